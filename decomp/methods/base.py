"""What all methods have in common: their parameters, and how one is run on a problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

from decomp.engine.parameters import (
    HeuristicParameters,
    ModelParameters,
    ParameterGroup,
    Parameters,
    StepParameters,
)
from decomp.engine.problem import Problem, ProblemSeries, Restart
from decomp.engine.structure.formulations import Partition
from decomp.errors import InputError, require_choice, require_integer


class MethodResult(NamedTuple):
    """How a method ended, unless the gap or the clock ended it. A `bound` replaces the state's as its own."""

    iterations: int = 0
    converged: bool = True
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A method's fields are its options. A group of parameters may be given as a mapping."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for option in fields(self):
            group: Any = type(option.default)
            if issubclass(group, ParameterGroup) and not isinstance(
                given := getattr(self, option.name), group
            ):
                if not isinstance(given, Mapping):
                    raise InputError(f"method.{option.name} is a group of parameters, not {given!r}")
                for name in given:
                    require_choice(
                        f"a key of method.{option.name}", name, [each.name for each in fields(group)]
                    )
                object.__setattr__(self, option.name, group(**given))

    def _options_for(self, names: Any) -> dict[str, Any]:
        """Those of these options that the method has."""
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    @property
    def _parameters(self) -> Parameters:
        return Parameters(**self._options_for(each.name for each in fields(Parameters)))

    @property
    def _settings(self) -> dict[str, Any]:
        """For the report: the options, and of the groups' parameters those that were changed."""
        settings: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, ParameterGroup):
                changed = vars(value).items() - vars(type(value)()).items()
                settings |= {f"method.{name}.{key}": number for key, number in sorted(changed)}
            else:
                settings[f"method.{name}"] = value
        return settings

    def _partition(self, problem: Problem) -> Partition | None:
        """The method's blocks. They are chosen first, so that bad input shows before any long work."""
        return problem.relaxations.partition(None)

    def _first_solution(self, problem: Problem) -> None:
        problem.heuristics.first_solution(search=True)

    @abstractmethod
    def _run(self, problem: Problem, partition: Any) -> MethodResult:
        """The method itself."""


@dataclass(frozen=True, kw_only=True)
class DecompositionMethod(Method):
    """A method that takes subgradient steps, at least to start with, and has heuristics beside them."""

    steps: StepParameters = StepParameters()
    heuristics: HeuristicParameters = HeuristicParameters()
    model: ModelParameters = ModelParameters()


@dataclass(frozen=True, kw_only=True)
class IterativeMethod(DecompositionMethod):
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_iterations is not None:
            require_integer("method.max_iterations", self.max_iterations, 1)

    @property
    def _limit(self) -> float:
        return self.max_iterations or math.inf


def execute(method: Method, series: ProblemSeries) -> MethodResult:
    """Run the method on each problem, and return how the last one ended, with the iterations of all."""
    results = [_attempt(method, problem) for problem in series.problems()] or [MethodResult()]
    own_bound = results[-1].bound if isinstance(series, Problem) else None
    return MethodResult(sum(each.iterations for each in results), results[-1].converged, own_bound)


def _attempt(method: Method, problem: Problem) -> MethodResult:
    """Run the method between the problem's checks, and again if an assumption turns out false."""
    partition = method._partition(problem)
    problem.run.partition = partition.summary if partition else None
    while True:
        try:
            result = MethodResult()
            if not problem.checker.presolve():
                with problem.run.state.clock.statistics.timing("heuristics"):
                    method._first_solution(problem)
                result = method._run(problem, partition)
            problem.checker.confirm()
            return result
        except Restart:
            problem.checker.restart()
