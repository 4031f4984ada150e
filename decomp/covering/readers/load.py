"""From a name, a file or a data frame to an instance."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from decomp.covering.instance.instance import Instance, assemble
from decomp.covering.instance.queues import Queue
from decomp.covering.instance.reach import from_coordinates
from decomp.covering.readers.distances import read_distances
from decomp.covering.readers.named import BUNDLED, locate, preset
from decomp.covering.readers.points import read_points, read_sites
from decomp.errors import InputError, hint, require_number
from decomp.files.formats import model_format
from decomp.files.sheets import split_sheet_name
from decomp.files.table import Spelling


def load(
    source: Any = "town",
    *,
    p: int | None = None,
    radius: float | None = None,
    queue: Queue | Literal["default"] = "default",
    sites: Any = None,
    distances: Any = None,
    existing: Iterable[Any] = (),
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """A PMCLAP from a bundled name, a literature name, a file or a data frame.

    The keywords are the command line's options. `queue` is by default what the name says, else None.
    """
    if model_format(source):
        raise InputError(f"{source} is a model: read it with decomp.load_model")
    spelling = Spelling(columns=columns or {}, decimal=decimal, encoding=encoding)
    given = {"instance": source, "sites": sites, "distances": distances}
    for option, value in given.items():
        if not (
            isinstance(value, str | PathLike)
            or hasattr(value, "columns")
            or (value is None and option != "instance")
        ):
            raise InputError(f"{option} must be a name, a file or a data frame; arrays go to decomp.Instance")
    name = "data frame" if hasattr(source, "columns") else str(source)
    origin: dict[str, Any] | None = None
    if not any(hasattr(value, "columns") for value in given.values()):
        origin = {option: Path(value).expanduser().absolute() for option, value in given.items() if value}
        origin |= {"instance": source} if preset(source) else {}
        origin |= {"columns": dict(columns or {}), "decimal": decimal, "encoding": encoding}
    if named := preset(source):
        source, p, radius = (
            locate(named.file),
            named.p if p is None else p,
            named.radius if radius is None else radius,
        )
    elif isinstance(source, str) and not Path(source).suffix and not Path(source).expanduser().exists():
        raise InputError(
            f"instance={source} is no file, no bundled name ({', '.join(BUNDLED)}) and no literature name "
            f"such as 324_20_0_2_95{hint(source, BUNDLED)}"
        )

    file = read_points(source, spelling, as_sites=sites is None, located=distances is None)
    candidates, notes = file.sites, [file.note]
    if candidates is None:
        candidates, note = read_sites(sites, spelling, located=distances is None)
        notes.append(note)
    radius = require_number("radius", file.radius if radius is None else radius, 0)
    if distances is None:
        reach = from_coordinates(candidates, file.points, radius)
    else:
        reach, note = read_distances(distances, file.points, candidates, radius, spelling)
        notes.append(note)
    if queue == "default":
        queue = named.queue if named else None
    return assemble(
        file.points,
        candidates,
        reach,
        p,
        radius,
        queue=queue,
        existing=existing,
        name=name,
        origin=origin,
        notes=tuple(notes[bool(named) :]),
        sources=tuple(
            split_sheet_name(each)[0].absolute()
            for each in (source, sites, distances)
            if isinstance(each, str | PathLike)
        ),
    )
