"""How an instance was read, kept in result.json so that it can be read again."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.queues import QUEUES
from decomp.covering.readers.load import load
from decomp.files.sheets import split_sheet_name

FILES = ("instance", "sites", "distances")


def describe_origin(instance: Any, folder: Path) -> dict[str, Any] | None:
    """A file is named twice, absolutely and from the folder, so that either may be moved. None: no files."""
    if instance.origin is None:
        return None
    origin = dict(instance.origin)
    for key, path in instance.origin.items():
        if isinstance(path, Path):
            same_drive = path.drive == folder.absolute().drive
            origin[key] = {"paths": [*[os.path.relpath(path, folder)] * same_drive, str(path)]}
    if isinstance(instance, Instance):
        kind = next(
            name for name, queue in QUEUES.items() if queue is (instance.queue and type(instance.queue))
        )
        settings = asdict(instance.queue) if instance.queue else {}
        origin |= {
            "p": instance.p,
            "radius": min(instance.radius, 1e300),
            "existing": instance.existing,
            "queue": {"kind": kind}
            | {k: v if v is None else min(float(v), 1e300) for k, v in settings.items()},
        }
    return origin


def find_file(entry: Any, folder: Path) -> Any:
    """The first of the entry's paths that exists; anything else is a name, and stays as it is."""
    if not isinstance(entry, dict):
        return entry
    paths = [Path(os.path.normpath(folder.absolute() / path)) for path in entry["paths"]]
    nearby = [folder / paths[-1].name, Path(paths[-1].name)]
    return next((path for path in paths + nearby if split_sheet_name(path)[0].exists()), paths[-1])


def load_again(origin: Mapping[str, Any], folder: Path) -> Instance:
    settings = dict(origin["queue"])
    queue = QUEUES[settings.pop("kind")]
    source, sites, distances = (find_file(origin.get(key), folder) for key in FILES)
    rest = {key: origin[key] for key in ("p", "radius", "existing", "columns", "decimal", "encoding")}
    return load(source, sites=sites, distances=distances, queue=queue and queue(**settings), **rest)
