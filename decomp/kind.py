"""What a kind of problem brings, so that `solve` and the command line can run it and report on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from decomp.engine.problem import ProblemSeries
from decomp.engine.run import Run
from decomp.errors import InputError
from decomp.report.outcome import Answer, Outcome

Precompiler = Callable[[], None]  # a function of a module, so that another process can call it by name


class Subject(Protocol):
    """An instance of any kind. Output must not overwrite its `sources`. `sense` is −1 if it minimises."""

    @property
    def name(self) -> str: ...

    @property
    def sense(self) -> int: ...

    @property
    def sources(self) -> tuple[Path, ...]: ...

    def fingerprint(self) -> str:
        """Equal for instances that are the same problem."""

    def had(self, fingerprint: str) -> bool:
        """Whether a stored fingerprint is this instance's."""


class ProblemOptions(NamedTuple):
    """The options of `solve` and of the methods that the problem reads, and not the engine."""

    clusters: int | None = None
    partition: Mapping[str, Any] | None = None
    short_trips: bool = True
    start: Any = None
    graph: str = "covering"
    edge_weights: str = "none"
    formulation: str = "strong"

    @property
    def says_how_to_cut(self) -> bool:
        """Whether the user has chosen the clusters, their number or the graph."""
        return self._replace(short_trips=True, start=None) != ProblemOptions()

    def refuse_covering(self, model: Subject) -> None:
        """Raise an error for a method's option that only the PMCLAP has."""
        for option in ("graph", "formulation", "edge_weights"):
            if getattr(self, option) != self._field_defaults[option]:
                raise InputError(f"method.{option} applies to the PMCLAP only, and {model.name} is a model")


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """A kind of problem.

    Attributes:
        instances: The class of its instances.
        build: Makes of an instance what the methods solve.
        answer: Reads what came of that.
        files: Names those that the answer may write.
        unused_options: Given a method's name, refuses the options that do not fit the instance, and names
            those that will do nothing.
        precompilers: Call the kernels that an instance will need, so that they are compiled side by side.
        for_pricing: Likewise, for a process that only prices blocks or clusters.
        takes_start: Whether a run may begin from a solution that the user gives.
    """

    instances: type
    build: Callable[[Any, Run, ProblemOptions], ProblemSeries]
    answer: Callable[[Outcome], Answer]
    files: Callable[[Any], Iterable[str]] = lambda instance: ()
    unused_options: Callable[[Any, str, ProblemOptions], Iterable[str]] = lambda *_: ()
    precompilers: Callable[[Any], Sequence[Precompiler]] = lambda instance: ()
    for_pricing: Sequence[Precompiler] = ()
    takes_start: bool = False
