"""Letting names and paths work as typed.

Hydra's grammar would read 324_20_0_2_95 as a number, 007 as 7, and stop at an accent or a bracket,
so such values are quoted before it sees them.
"""

import os
import re
from collections.abc import Iterable

from decomp.errors import InputError
from decomp.installation import available_cores

TEXT = (
    "instance",
    "sites",
    "distances",
    "partition",
    "dec",
    "multipliers",
    "start",
    "plan",
    "export",
    "encoding",
    "crs",
    "unit",
    "baseline",
)
FOLDERS = ("hydra.run.dir", "hydra.sweep.dir")
FLAGS_WITH_VALUES = (
    "-c",
    "--cfg",
    "-p",
    "--package",
    "-cp",
    "--config-path",
    "-cn",
    "--config-name",
    "-cd",
    "--config-dir",
    "-i",
    "--info",
)
_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""


def for_hydra(words: list[str]) -> list[str]:
    """Flags first, then the overrides."""
    sweep = bool({"-m", "--multirun"} & set(words))
    flags, overrides = [], []
    for before, word in zip(["", *words], words, strict=False):
        if word.startswith("-") or before in FLAGS_WITH_VALUES:
            flags.append(word)
        elif "=" in word or word.startswith("~"):
            overrides.append(_override(word, sweep))
        else:
            raise InputError(f"options are written as name=value, such as instance={word}; see --help")
    if "hydra/launcher=submitit_local" in overrides:  # which would start every job at once
        overrides.insert(0, f"hydra.sweeper.max_batch_size={available_cores()}")
    if "hydra/launcher=ray" in overrides and not any("ray.init." in word for word in overrides):
        # On any system, this keeps Ray on loopback.
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        overrides.append("+hydra.launcher.ray.init.include_dashboard=false")
    return flags + overrides


def _override(word: str, sweep: bool) -> str:
    key, _, value = word.partition("=")
    name = key.lstrip("+")
    # The job checks these, so that a sweep may mix methods with different options.
    if name.startswith("method."):
        return f"++{name}={value}"
    if value == "null" or not value:
        return word
    if name in FOLDERS:
        return f"{key}={_quoted(os.path.expanduser(value), interpolate=True)}"
    if name in ("existing", "centres") or (name == "baseline" and value.startswith("[")):
        lists = re.findall(r"\[(.*?)\](?=,\[|$)", value) if value.startswith("[") else []
        return f"{key}=" + ",".join(
            "[" + ",".join(map(_quoted, _items(ids))) + "]" for ids in lists or [value]
        )
    if name in TEXT or name.startswith("columns."):
        several = sweep and not os.path.exists(os.path.expanduser(value))
        values = _items(re.sub(r"^choice\((.*)\)$", r"\1", value)) if several else [value]
        return f"{key}=" + ",".join(map(_quoted, values))
    return word


def _items(text: str) -> list[str]:
    return [item.strip() for item in re.findall(rf"\s*(?:{_QUOTED})\s*(?=,|$)|[^,]+", text)]


def _quoted(value: str, interpolate: bool = False) -> str:
    if re.fullmatch(_QUOTED, value):
        return value
    if not interpolate:
        value = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)
    value = re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + (match[2] and "\\'"), value)
    return f"'{value}'"


def as_typed(overrides: Iterable[str]) -> dict[str, str]:
    """A job's options by name, without the quoting."""

    def unquoted(match: re.Match[str]) -> str:
        return re.sub(r"""\\(['"$])""", r"\1", match[0][1:-1])

    pairs = (word.partition("=") for word in overrides)
    return {key.lstrip("+"): re.sub(_QUOTED, unquoted, value) for key, _, value in pairs}
