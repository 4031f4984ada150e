"""From the command line's options, as plain dictionaries, to an instance."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.queues import QUEUES, Queue, kind_of_queue
from decomp.covering.readers.load import load
from decomp.covering.readers.named import preset
from decomp.errors import InputError, require_choice
from decomp.files.disk import read_json

Options = dict[str, Any]
OWN = "p", "radius", "sites", "distances", "existing", "partition", "centres", "plan", "simulate", "export"
# Options that the configs and results of earlier releases may lack, with their defaults.
ADDED: Options = dict.fromkeys(
    ("target", "budget", "crs", "no_route", "symmetric", "staff", "unit", "baseline")
)
ADDED |= {"objective": "coverage", "assign": "planned"}
STORED = "plan", "partition", "multipliers"  # which may be an earlier run's


def added_options(options: Mapping[str, Any]) -> Options:
    return {name: default if options.get(name) is None else options[name] for name, default in ADDED.items()}


def own_options(options: Options) -> list[str]:
    """Those of the options that are set, and that only the PMCLAP has."""
    added = [name for name, value in added_options(options).items() if value != ADDED[name]]
    return [name for name in OWN if options[name]] + added + ["queue"] * bool(_given(options["queue"]))


def instance_from(options: Options, in_sweep: bool) -> Instance:
    source = options["instance"]
    named, scoring = preset(source), options["centres"] or options["plan"]
    added = added_options(options)
    columns = {role: str(name) for role, name in _given(options["columns"]).items()}
    if "row_id" not in options["columns"] or any(
        map(_had_row_numbers, filter(None, map(options.get, STORED)))
    ):
        columns.setdefault("row_id", "none")
    if scoring and (options["existing"] or columns.setdefault("existing", "none").lower() != "none"):
        raise InputError("existing does nothing when a network is scored: list every open site in centres")
    for name in ("target", "budget"):
        if scoring and added[name] is not None:
            raise InputError(f"{name} does nothing when a network is scored, since its centres are given")
    return load(
        source,
        p=1 if scoring else options["p"],  # the network's own size replaces it
        queue=_queue_from(options["queue"], named and named.queue, in_sweep),
        existing=options["existing"] or (),
        columns=columns,
        **{name: options[name] for name in ("radius", "sites", "distances", "decimal", "encoding")},
        **added,
    )


def _had_row_numbers(stored: Any) -> bool:
    """Whether these are files of a release that called rows by their numbers, even beside an OBJECTID."""
    path = Path(str(stored)).expanduser()
    saved = (path if path.is_dir() else path.parent) / "result.json"
    written = path.is_dir() or path.name in (
        "result.json",
        "assignment.csv",
        "clusters.csv",
        "multipliers.json",
    )
    result = read_json(saved) if written and saved.is_file() else None
    origin = result.get("origin", {}) if isinstance(result, dict) else None
    return isinstance(origin, dict) and origin.get("columns", {}).get("row_id", "none") == "none"


def _queue_from(options: Options, named: Queue, in_sweep: bool) -> Queue:
    """What is not given comes from the queue that the instance's name implies."""
    values = _given(options)
    kind = values.pop("kind", None) or kind_of_queue(named)
    require_choice("queue", kind, QUEUES)
    takes = {field.name: field.default for field in fields(QUEUES[kind])} if QUEUES[kind] else {}
    for option in values.keys() - takes.keys():
        if options["kind"] is None or not in_sweep:
            others = [
                name for name, queue in QUEUES.items() if queue and option in {f.name for f in fields(queue)}
            ]
            raise InputError(
                f"queue.{option} does nothing with queue={kind}; it needs queue={' or '.join(others)}"
            )
    values = {
        name: value for name, value in ((asdict(named) if named else {}) | values).items() if name in takes
    }
    if missing := [
        f"queue.{name}" for name, default in takes.items() if default is MISSING and name not in values
    ]:
        raise InputError(f"queue={kind} also needs {', '.join(missing)}")
    return QUEUES[kind] and QUEUES[kind](**values)


def _given(options: Options) -> Options:
    return {name: value for name, value in options.items() if value is not None}
