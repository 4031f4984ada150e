"""A network to compare a plan with."""

from collections.abc import Mapping
from typing import NamedTuple


class Baseline(NamedTuple):
    """The ids of its open `sites`. An earlier run also has its `assignment` and its `servers`, by ids."""

    name: str
    sites: tuple[str, ...]
    assignment: Mapping[str, str] | None = None
    servers: Mapping[str, int] | None = None
