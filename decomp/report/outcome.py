"""The plain data that summaries and pages are drawn from, and the part that each problem adds to them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from decomp.engine.control.history import Iteration, Statistics
from decomp.engine.control.state import TraceRow
from decomp.engine.structure.formulations import PartitionSummary
from decomp.files.multipliers import Multipliers


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    """The fields are those of result.json. Only the instance's own `Answer` reads the last two."""

    instance: Any
    method: str
    status: str
    stop_reason: str
    objective: float | None
    bound: float | None
    method_bound: float | None
    seconds: float
    iterations: int
    decomposition: PartitionSummary | None
    trace: tuple[TraceRow, ...]
    multipliers: Multipliers | None
    settings: Mapping[str, Any]
    caveats: tuple[str, ...] = ()
    certified_bound: float | None = None
    start_bound: float | None = None
    history: tuple[Iteration, ...] = ()
    statistics: Mapping[str, float] = field(default_factory=lambda: Statistics().as_dict())
    _job: str = ""  # its title, in a sweep
    _solution: Any = None
    _details: Any = None

    @property
    def gap(self) -> float | None:
        """The distance between the bound and the objective, as a fraction of the objective."""
        return relative_gap(self.objective, self.bound)


class Charted(NamedTuple):
    """What a page's chart shows: its `measure`, and a trace of that. It is `whole` if that is a count."""

    measure: str
    trace: Sequence[TraceRow]
    whole: bool = False


class Answer(Protocol):
    """An outcome in its problem's own terms.

    If it has a method `lead`, which gives a headline and the labels of the facts that its section tells,
    that section comes first on the page. A method `chart` may give what is `Charted` instead.
    """

    def faults(self) -> list[str]:
        """Every way in which the solution breaks the instance."""

    def facts(self) -> list[tuple[str, str]]:
        """The first lines of the summary, each with its label."""

    def fields(self, folder: Path) -> dict[str, Any]:
        """More keys for the result.json in this folder."""

    def write(self, folder: Path) -> None:
        """Files of its own."""

    def section(self) -> tuple[str, Iterable[tuple[str, Any]]]:
        """Its part of the page, as text or from `page.render`, and more rows for the page's settings."""


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    gap = 0.0 if bound == objective else abs(bound - objective) / abs(objective) if objective else math.inf
    return gap if math.isfinite(gap) else None
