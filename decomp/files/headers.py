"""What a column's title says of its role, and what the user has said about the files."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from decomp.errors import require_choice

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
    ),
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
FRAME_INDEX = "frame index"  # the title that a data frame's plain row labels get
ROW_IDS = r"|objectid\d*|[of]id\d*|ogcfid|gid|row(id|number|num)?|(frame)?index|unnamed\d+"
_CODES = r"ids?|code?|codigo|cd|cve|clave|key|fips|geoid|gisjoin|cvegeo|geocodi(go)?|zip|zcta|postcode"
_MEASURES = "distance|distancia|dist|time|traveltime|tempo|tiempo|duration|duracao|duracion|cost|length|"
_MEASURES += "minutes|minutos|mins?|seconds|secs?|hours|km|kilomet(er|re)s|met(er|re|ro)s|miles"


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """Column names by role, the decimal mark, the encoding, and the system of x and y where none is given."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("a key of columns", role, USUAL_NAMES)
        if self.decimal is not None:
            require_choice("decimal", self.decimal, ("point", "comma"))


def simplified(header: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)|\[.*?\]", "", header)).casefold()
    return "".join(letter for letter in letters if letter.isalnum())


def has_role(title: str, roles: Sequence[str], tiers: int | None = None) -> bool:
    """By any of the roles' usual names, or by the first few `tiers` of them."""
    plain = simplified(title)
    return any(re.fullmatch(pattern, plain) for role in roles for pattern in USUAL_NAMES[role][:tiers])


def words(title: str) -> list[str]:
    """`Total_TravelTime` has three, and digits are no part of one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return [simplified(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def is_row_id(title: str) -> bool:
    """Whether a program, and not the user, numbered the rows in this column."""
    return bool(re.fullmatch(ROW_IDS, simplified(title)))


def is_code(title: str) -> bool:
    return has_role(title, ("id", "site_id")) or any(re.fullmatch(_CODES, word) for word in words(title))


def is_measure(title: str) -> bool:
    """Of a distance or a time. The length of a drawn line is not one that anybody travels."""
    drawn = simplified(title).startswith("shape")
    return not drawn and any(re.fullmatch(_MEASURES, word) for word in words(title))
