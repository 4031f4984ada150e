"""What a column's title says of its role, and what the user has said about the files."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decomp.errors import require_choice, require_flag, require_number

_GIS_IDS = r"objectid\d*|[of]id\d*|ogcfid|gid"
_PEOPLE = (
    "population|pop|demand|people|persons|inhabitants|residents|patients|populacao|demanda|habitantes|"
    "pessoas|moradores|poblacion|pob|personas|residentes|pacientes"
)
_SITE = "site|candidate|facility|centre|center|clinic|store|local|candidato|unidade|centro|sitio|"
_SITE += "clinica|posto|loja"
_POINT = "point|ponto|punto|neighbou?rhood|bairro|barrio|colonia|tract|block|zone|zona|setor|sector|"
_POINT += "district|distrito"
_ID = "id|code|cod|codigo|identifier|identificador|clave"
_NAME = "name|nome|nombre"
_IDS = (_ID, f"({_POINT}|{_SITE}|geo)({_ID})|({_ID})(d[aeo]l?)?({_POINT}|{_SITE})", _NAME)
_LABELS = f"({_NAME})(d[aeo]l?)?({{0}})|({{0}})({_NAME})?"
# Patterns of simplified headers. An earlier one wins; two columns that match the same one are ambiguous.
USUAL_NAMES: dict[str, tuple[str, ...]] = {
    "id": (*_IDS, _LABELS.format(_POINT), "featureid|index"),
    "site_id": (*_IDS, _LABELS.format(_SITE), _LABELS.format(_POINT), "featureid|index"),
    "demand": (
        rf"(total|number|numero|n|no)?(of|de)?({_PEOPLE})(total|residente)?\d*",
        "weight|peso",
        "pop(ulation)?(tot|count|est(imate)?|sum)\\d*|tot(al)?pop\\w*|pobtot",
        "(total|number|n|no)?(of)?(admissions|attendances|visits|cases|births)",
    ),
    "weight": (),
    "group": (),
    "x": ("geometryx", "(coord|coordenada|utm|point)?x(coord|coordinate)?|easting|leste|este"),
    "y": ("geometryy", "(coord|coordenada|utm|point)?y(coord|coordinate)?|northing|norte"),
    "lat": ("geometrylat", "lat|latitude|latitud"),
    "lon": ("geometrylon", "lon|lng|long|longitude|longitud"),
    "shape": ("wkt|geometry|geometria|(the)?geom(wkt)?|wktgeom(etry)?|wkbgeometry|shape",),
    "name": (
        _NAME,
        _LABELS.format(_SITE),
        _LABELS.format(_POINT),
        f"n[mo]m?({_POINT}|{_SITE}|mun)|namelsad\\d*",
    ),
    "cost": ("cost|custo|costo|coste|price|preco|precio", "\\w*(cost|custo|costo|price)\\w*"),
    "existing": (),
    "row_id": (_GIS_IDS,),
    "capacity": ("capacity|capacidade|capacidad",),
    "servers": ("servers|servidores|atendentes",),
    "service_rate": ("servicerate|taxade(servico|atendimento)|tasade(servicio|atencion)",),
    "distance": (
        "(travel|total|network)?(distance|dist|distancia|time|tempo|tiempo|minutes|minutos|duration|duracao|duracion|"
        "cost|custo|costo|length|metres|meters|metros|km)(m|km|min)?",
    ),
    "point": (
        f"({_POINT}|demand|demanda|client|cliente|home)({_ID}|{_NAME})?",
        f"(from|origin|origem|origen|de|source)({_ID})?",
        f"(input|in|orig|o|start|src|incident)({_ID}|f?id|oid)|(from|origin|origem|origen)\\w+",
    ),
    "site": (
        f"({_SITE})({_ID}|{_NAME})?",
        f"(to|dest|destination|destino|para|target)({_ID})?",
        f"(near|d|end|dst|facility)({_ID}|f?id|oid)|(to(?!tal)|dest|target)\\w+",
    ),
    "cluster": ("cluster|group|grupo|part",),
}
# Looked for only in a table that has no coordinates under the usual names.
OTHER_AXES = {
    "lat": r"(intpt|cent(roid|er|re)?|point)?lat(itude|itud)?(dd|deg|decimal|wgs84)?\d*",
    "lon": r"(intpt|cent(roid|er|re)?|point)?(lon|lng|long|longitude|longitud)(dd|deg|decimal|wgs84)?\d*",
    "x": r"cent(roid|er|re)?x|xcent(roid)?",
    "y": r"cent(roid|er|re)?y|ycent(roid)?",
}
# HXL's hashtags, for a table whose titles do not tell.
TAGS = {
    "lat": r"#geo(\+\w+)*\+lat(\+\w+)*",
    "lon": r"#geo(\+\w+)*\+lon(\+\w+)*",
    "demand": r"#population(\+(total|all|num|ind|individuals))*",
    "name": r"#loc(\+name)?",
}
# Words by which a title speaks of a role, though it is not one of the role's usual names.
ROLE_WORDS = {
    "demand": rf"(tot|total)?({_PEOPLE})(tot|total|all|count|est(imate)?|sum)?",
    "existing": r"\w*(exist(s|ing|entes?|e)|status)\w*|current(ly)?|already|operational|situacao|estado",
    "cost": r"\w*(cost|custo|costo|price)\w*",
    "capacity": r"\w*capacity\w*|capacidade?\w*",
    "servers": r"\w*(servers|servidores|atendentes)",
}
FRAME_INDEX = "frame index"  # the title that a data frame's plain row labels get
ROW_IDS = rf"|{_GIS_IDS}|row(id|number|num)?|(frame)?index|unnamed\d+"
_CODES = r"ids?|code?|codigo|cd|cve|clave|key|fips|geoid|gisjoin|cvegeo|geocodi(go)?|zip|zcta|postcode"
_MEASURES = "distance|distancia|dist|time|traveltime|tempo|tiempo|duration|duracao|duracion|cost|length|"
_MEASURES += "minutes|minutos|mins?|seconds|secs?|hours|km|kilomet(er|re)s|met(er|re|ro)s|miles"
# Without its capitals, TotalDriveTime is one word.
_MEASURES = rf"(total)?(travel|drive|driving|walk|walking|road|network)?({_MEASURES})(km|m|mins?|minutes)?"


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """Column names by role, the decimal mark, the encoding, and the system of x and y where none is given.

    A table of distances may write a number for `no_route`, and give each pair once if it is `symmetric`.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    crs: str | None = None
    no_route: float | None = None
    symmetric: bool | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("a key of columns", role, USUAL_NAMES)
        if self.decimal is not None:
            require_choice("decimal", self.decimal, ("point", "comma"))
        if self.no_route is not None:
            require_number("no_route", self.no_route, -1e300, 1e300)
        if self.symmetric is not None:
            require_flag("symmetric", self.symmetric)


def simplified(header: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    characters = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", "", header)).casefold()
    return "".join(character for character in characters if character.isalnum())


def has_role(title: str, roles: Sequence[str], tiers: int | None = None) -> bool:
    """By any of the roles' usual names, or by the first few `tiers` of them."""
    plain = simplified(title)
    return any(re.fullmatch(pattern, plain) for role in roles for pattern in USUAL_NAMES[role][:tiers])


def words(title: str) -> list[str]:
    """`Total_TravelTime` has three, and digits are no part of one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return [simplified(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def mentions(title: str, pattern: str) -> bool:
    """Whether any word of the title is such."""
    return any(re.fullmatch(pattern, word) for word in words(title))


def is_tag_row(row: Sequence[str]) -> bool:
    """Whether these are the hashtags of the Humanitarian Exchange Language, such as `#geo+lat`."""
    cells = [cell.lower().replace(" ", "") for cell in row if cell]
    tags = [cell for cell in cells if re.fullmatch(r"#[a-z]\w*(\+\w+)*", cell)]
    usual = r"#(\w+\+.*|loc|geo|adm\d|country|region|population|affected|inneed|capacity|date|meta)"
    return 2 * len(tags) > len(cells) and any(re.fullmatch(usual, tag) for tag in tags)


def is_row_id(title: str) -> bool:
    """Whether a program, and not the user, numbered the rows in this column."""
    return bool(re.fullmatch(ROW_IDS, simplified(title)))


def is_code(title: str) -> bool:
    return has_role(title, ("id", "site_id")) or mentions(title, _CODES)


def is_measure(title: str) -> bool:
    """Of a distance or a time. The length of a drawn line is not one that anybody travels."""
    drawn = simplified(title).startswith("shape")
    return not drawn and mentions(title, _MEASURES)
