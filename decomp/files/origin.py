"""Naming an instance's files in result.json, so that they can be found again."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from decomp.files.tables.sheets import split_sheet_name


def name_files(origin: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A file is named twice, absolutely and from the folder, so that either may be moved."""
    named = dict(origin)
    for key, path in origin.items():
        if isinstance(path, Path):
            same_drive = path.drive == folder.absolute().drive
            relative = [Path(os.path.relpath(path, folder)).as_posix()] if same_drive else []
            named[key] = {"paths": [*relative, path.as_posix()]}
    return named


def find_file(entry: Any, folder: Path) -> Any:
    """The first of the entry's paths that exists; anything else is a name, and stays as it is."""
    if not isinstance(entry, dict):
        return entry
    # Earlier releases wrote Windows's backslashes, which elsewhere may be part of a name.
    written = [form for path in entry["paths"] for form in (path, path.replace("\\", "/"))]
    paths = [Path(os.path.normpath(folder.absolute() / path)) for path in written]
    nearby = [place / path.name for path in paths[-2:] for place in (folder, Path())]
    return next((path for path in paths + nearby if split_sheet_name(path)[0].exists()), paths[-1])
