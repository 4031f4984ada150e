"""The multipliers that one run leaves for another."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from decomp.errors import InputError
from decomp.files.disk import read_json, write_json
from decomp.files.formats import FORMAT_VERSION


@dataclass(frozen=True, kw_only=True)
class Multipliers:
    """A run's best multipliers by row name, in the sign of a maximisation, and whose they are."""

    instance: str
    fingerprint: str
    values: Mapping[str, float] = field(repr=False)


def write_multipliers(path: Path, multipliers: Multipliers) -> None:
    whose = {"instance": multipliers.instance, "fingerprint": multipliers.fingerprint}
    write_json(path, {"format_version": FORMAT_VERSION, **whose, "multipliers": dict(multipliers.values)})


def in_run(source: str | PathLike[str], name: str) -> Path:
    """The file itself, or the file of this name if `source` is a run's folder."""
    path = Path(source).expanduser()
    return path / name if path.is_dir() else path


def load_multipliers(source: str | PathLike[str]) -> Multipliers:
    """Read the multipliers that a run has saved.

    Args:
        source: The run's folder, or its multipliers.json.

    Returns:
        What `solve(multipliers=…)` takes.

    Raises:
        InputError: If it is no such file, or is of a later format.
    """
    path = in_run(source, "multipliers.json")
    content = read_json(path)
    try:
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {content['format_version']}; upgrade decomp to read it"
            )
        values = content["multipliers"]
        if all(math.isfinite(value) and abs(value) < 1e100 for value in values.values()):
            return Multipliers(
                instance=content["instance"], fingerprint=content["fingerprint"], values=values
            )
    except (TypeError, KeyError, AttributeError, OverflowError):
        pass
    raise InputError(f"{path} is not a multipliers.json that a run has saved")
