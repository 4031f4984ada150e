"""From a name, a file or a data frame to an instance."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from decomp.covering.instance.instance import Instance, assemble
from decomp.covering.instance.question import checked_unit, refuse_unbuilt
from decomp.covering.instance.queues import Queue
from decomp.covering.readers.layout import read_layout
from decomp.covering.readers.named import BUNDLED, locate, preset
from decomp.covering.readers.plausibility import of_unused_columns
from decomp.covering.readers.saved import read_baseline
from decomp.errors import InputError, InputWarning, hint
from decomp.files.formats import model_format
from decomp.files.tables.headers import Spelling
from decomp.files.tables.sheets import split_sheet_name


def load(
    source: Any = "town",
    *,
    p: int | None = None,
    budget: float | None = None,
    target: float | str | None = None,
    radius: float | None = None,
    queue: Queue | Literal["default"] = "default",
    sites: Any = None,
    distances: Any = None,
    existing: Iterable[Any] = (),
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    crs: str | int | None = None,
    no_route: float | None = None,
    symmetric: bool | None = None,
    objective: str = "coverage",
    assign: str = "planned",
    staff: int | None = None,
    unit: str | None = None,
    baseline: Any = None,
) -> Instance:
    """Read a PMCLAP. The keywords are the command line's options.

    Args:
        source: The demand points: a bundled name, a literature name, a file or a data frame.
        p: The number of centres to open.
        radius: How far people will go: in the `unit`, or else in metres if the places are on the Earth. It is
            optional if a distance is the objective.
        queue: A `QueueLength`, a `QueueTime`, a `Capacity` or None. By default it is what the name says.
        budget: The money for opening sites, in place of p or beside it.
        target: In place of p: the share of the people to serve with the fewest centres.
        sites: The candidate sites, as a file or a data frame. By default every point is one.
        distances: Travel distances or times, as pairs or a matrix. By default they are straight lines.
        existing: The ids of sites that stay open, and count toward p.
        columns: The title of the column for each role, where the usual names are not found.
        decimal: "point" or "comma", where a number such as 1.234 is ambiguous.
        encoding: Of text files that are not UTF-8.
        crs: The coordinate system of a file that does not name its own, such as "EPSG:31983".
        no_route: The number that stands for no route in the table of distances.
        symmetric: Whether that table gives each pair once, for both directions.
        objective: "coverage"; or "mean_distance" or "longest_distance", which serve everybody.
        assign: "planned", or "nearest" if everyone in reach of a centre goes to the nearest.
        staff: The most servers in all, which the plan shares among the centres.
        unit: What the radius and a table of distances are in, such as "km" or "minutes".
        baseline: A network to compare the plan with: "existing", a list of sites, or an earlier run's folder.

    Returns:
        The instance.

    Raises:
        InputError: If a file is missing, malformed or ambiguous, or an option is bad. The message names the
            cause.
    """
    if model_format(source):
        raise InputError(f"{source} is a model: read it with decomp.load_model")
    crs = None if crs is None else str(crs)
    said: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "crs": crs}
    said |= {"no_route": no_route, "symmetric": symmetric}
    spelling = Spelling(columns=columns or {}, **said)
    for option in ("no_route", "symmetric") if distances is None else ():
        if said[option] is not None:
            raise InputError(f"{option} applies to a table of distances, and there is no distances=")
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
        origin |= {"columns": {"row_id": "", **(columns or {})}, **said}
    if named := preset(source):
        source = locate(named.file)
        radius = named.radius if radius is None and objective == "coverage" else radius
        p = named.p if all(limit is None for limit in (p, budget, target, staff)) else p
    elif isinstance(source, str) and not Path(source).suffix and not Path(source).expanduser().exists():
        raise InputError(
            f"instance={source} is no file, no bundled name ({', '.join(BUNDLED)}) and no literature name "
            f"such as 324_20_0_2_95{hint(source, BUNDLED)}"
        )
    if spelling.columns.get("cost") and budget is None:
        warnings.warn("columns.cost counts only with budget=", InputWarning, stacklevel=2)

    weighted = spelling.columns.get("weight", "none") != "none"
    refuse_unbuilt(objective, assign, target=target is not None, weighted=weighted)
    layout = read_layout(
        source,
        sites,
        distances,
        radius,
        spelling,
        priced=budget is not None,
        objective=objective,
        unit=checked_unit(unit),
    )
    baseline, earlier = read_baseline(baseline, layout.sites.ids)
    listed = [existing] if isinstance(existing, str) else list(map(str, existing))
    if queue == "default":
        queue = named.queue if named else None
    unused = of_unused_columns(layout.site_table, queue, listed) if layout.site_table else ()
    for doubt in (*layout.doubts, *unused):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return assemble(
        layout.points,
        layout.sites,
        layout.reach,
        p,
        layout.radius,
        queue=queue,
        budget=budget,
        target=target,
        existing=listed + [site for site in layout.existing if site not in listed],
        objective=objective,
        assign=assign,
        staff=staff,
        unit=unit,
        baseline=baseline,
        travel=layout.travel,
        name=name,
        origin=origin,
        notes=layout.notes[bool(named) :],
        joined=layout.joined,
        sources=tuple(
            split_sheet_name(each)[0].absolute()
            for each in (source, sites, distances, earlier)
            if isinstance(each, str | PathLike)
        ),
    )
