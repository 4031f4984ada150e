"""A model of the user's own columns as a kind of problem."""

from collections.abc import Iterator, Mapping
from typing import Any

from decomp.columns.answer import ColumnAnswer
from decomp.columns.model import ColumnModel
from decomp.columns.problem import pose
from decomp.engine.rehearsal import ENGINE, SMALL_MASTERS
from decomp.engine.run import Settings
from decomp.kind import Kind, refuse_covering_options


def _idle(model: ColumnModel, method: str, options: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    refuse_covering_options(model, options)
    yield from (name for name in ("clusters", "partition") if getattr(settings, name) is not None)


COLUMNS = Kind(
    instances=ColumnModel,
    pose=pose,
    answer=ColumnAnswer,
    idle=_idle,
    rehearsals=lambda _: [*SMALL_MASTERS, *ENGINE],
)
