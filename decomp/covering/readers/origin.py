"""How an instance was read, kept in result.json so that it can be read again."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.queues import QUEUES, kind_of_queue
from decomp.covering.readers.load import load
from decomp.covering.readers.options import added_options
from decomp.files.origin import find_file, name_files

FILES = ("instance", "sites", "distances")


def describe_origin(instance: Instance, folder: Path) -> dict[str, Any] | None:
    """None for an instance that came from no files."""
    if instance.origin is None:
        return None
    settings = asdict(instance.queue) if instance.queue else {}
    unused = ["servers"] * bool(instance.staff)  # they count only for a baseline
    settings = {name: value for name, value in settings.items() if name not in unused}
    settled = ["group", *["cost"] * (instance.budget is None)]
    return name_files(instance.origin, folder) | {
        "p": instance.p,
        "budget": instance.budget,
        "target": instance.target,
        **{name: getattr(instance, name) for name in ("objective", "assign", "staff", "unit")},
        "columns": {role: name for role, name in instance.origin["columns"].items() if role not in settled}
        | dict.fromkeys(("existing", *unused), "none"),
        "radius": min(instance.radius, 1e300),
        "existing": instance.existing,
        "queue": {"kind": kind_of_queue(instance.queue)}
        | {k: v if v is None else min(float(v), 1e300) for k, v in settings.items()},
    }


def load_again(origin: Mapping[str, Any], folder: Path) -> Instance:
    settings = dict(origin["queue"])
    queue = QUEUES[settings.pop("kind")]
    source, sites, distances = (find_file(origin.get(key), folder) for key in FILES)
    rest = {key: origin[key] for key in ("p", "radius", "existing", "columns", "decimal", "encoding")}
    rest |= added_options(origin)
    rest["columns"] = {"row_id": "none", **origin["columns"]}  # earlier releases passed over an OBJECTID
    return load(source, sites=sites, distances=distances, queue=queue and queue(**settings), **rest)
