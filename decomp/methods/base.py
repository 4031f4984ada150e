"""What all methods, and the ones that take subgradient steps or cut a graph, have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from decomp.engine.dual.step_rules import Steps
from decomp.engine.phases import Stall
from decomp.engine.problem import Problem, Question, StartAgain
from decomp.engine.structure.partition import PARTITIONERS
from decomp.engine.structure.views import Clustering
from decomp.errors import require_choice, require_flag, require_integer, require_number

# First step factors. Polyak's is 2, as in the paper, but so long a step would throw a warm start away.
VOLUME_FACTOR, POLYAK_FACTOR, WARM_POLYAK_FACTOR = 0.1, 2.0, 0.5
LAST_FACTOR = 1e-3  # of the first, or of the volume algorithm's: shorter steps no longer move the bound
TIGHT_FACTOR = 0.01
FRUITLESS = 0.005  # of the gap: if all the rounds closed less, their clusters are not worth further steps
TIGHT_STALL, TIGHT_FIRST_STALL = Stall(0.01, work=0.2, steps=3), Stall(0.01, work=0.0, steps=1)


class Pace(NamedTuple):
    """The volume algorithm's first factor, and when a method, or the steps that only lead up to it, stall."""

    factor: float = VOLUME_FACTOR
    stall: Stall | None = None
    first_stall: Stall | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Pace":
        """Tight clusters start from the sites' best multipliers, which are nearly their own."""
        return cls(TIGHT_FACTOR, TIGHT_STALL, TIGHT_FIRST_STALL) if problem.tight else cls()


class Finish(NamedTuple):
    """How a method ended, unless the gap or the clock ended it. `bound` replaces the record's as its own."""

    iterations: int = 0
    converged: bool = True
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    name: ClassVar[str]

    def __post_init__(self) -> None:  # noqa: B027
        """Check the options. Subclasses check their own and pass the call on."""

    def prepare(self, problem: Problem) -> None:  # noqa: B027
        """Partition the problem, so that bad input shows before any long work."""

    @abstractmethod
    def run(self, problem: Problem) -> Finish: ...

    def _begin(self, problem: Problem) -> None:
        problem.heuristics.first(search=True)


def execute(method: Method, question: Question) -> Finish:
    """How the last of its trials ended, with the iterations of all."""
    finishes = [_attempt(method, problem) for problem in question.trials()] or [Finish()]
    own_bound = finishes[-1].bound if isinstance(question, Problem) else None
    return Finish(sum(each.iterations for each in finishes), finishes[-1].converged, own_bound)


def _attempt(method: Method, problem: Problem) -> Finish:
    """Run the method under the problem's referee, and again if an assumption turns out false."""
    method.prepare(problem)
    while True:
        try:
            finish = Finish()
            if not problem.referee.settle():
                method._begin(problem)
                finish = method.run(problem)
            problem.referee.conclude()
            return finish
        except StartAgain:
            problem.referee.start_again()


@dataclass(frozen=True, kw_only=True)
class Iterative(Method):
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_iterations is not None:
            require_integer("method.max_iterations", self.max_iterations, 1)

    @property
    def _limit(self) -> float:
        return self.max_iterations or math.inf


@dataclass(frozen=True, kw_only=True)
class Stepping(Iterative):
    step_rule: str = "volume"
    step_factor: float | None = None
    patience: int | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method.step_rule", self.step_rule, ("volume", "polyak"))
        if self.step_factor is not None:
            require_number("method.step_factor", self.step_factor, 0, strict=True)
        if self.patience is not None:
            require_integer("method.patience", self.patience, 1)
        if self.target is not None:
            require_number("method.target", self.target, -1e300, 1e300)

    def _steps(self, problem: Problem, patience: int) -> Steps:
        polyak = WARM_POLYAK_FACTOR if problem.run.multipliers else POLYAK_FACTOR
        factor = self.step_factor or (Pace.of(problem).factor if self.step_rule == "volume" else polyak)
        return Steps(
            rule=self.step_rule,
            factor=factor,
            patience=self.patience or patience,
            min_factor=LAST_FACTOR * min(factor, VOLUME_FACTOR),
            target=None if self.target is None else problem.sense * self.target,
        )


@dataclass(frozen=True, kw_only=True)
class Clustered(Iterative):
    warm_start: bool = True
    partitioner: str = "metis"
    edge_weights: str = "none"
    tighten: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_flag("method.warm_start", self.warm_start)
        require_flag("method.tighten", self.tighten)
        require_choice("method.partitioner", self.partitioner, PARTITIONERS)
        require_choice("method.edge_weights", self.edge_weights, ("none", "shared_points"))

    def prepare(self, problem: Problem) -> None:
        problem.partition(self._clustering)

    @property
    def _clustering(self) -> Clustering:
        """Tight clusters rest on the site-level multipliers, which a cold start does not have."""
        tighten = self.tighten and self.warm_start
        return Clustering(partitioner=self.partitioner, edge_weights=self.edge_weights, tighten=tighten)

    def _recut(self, problem: Problem) -> int:
        """Let the problem look for better clusters, and return the rounds that this took."""
        run, rounds = problem.run, 0
        if problem.tight:
            run.record.enter("lagclus")
        for rounds, _ in enumerate(problem.rounds or (), 1):
            run.record.iteration = rounds
            run.keep_searching()
            if run.record.done or rounds >= self._limit:
                break
        return rounds

    def run(self, problem: Problem) -> Finish:
        """An iteration is a round that chooses clusters, or one of the method's own on those chosen."""
        record = problem.run.record
        self._warm_up(problem)
        before = record.raw_bound
        rounds = 0 if record.done else self._recut(problem)
        own = Finish(converged=False)
        if not record.done and rounds < self._limit:
            single = problem.run.cut and not problem.run.cut.rows_relaxed
            fruitless = before - record.raw_bound < FRUITLESS * (before - record.objective)
            settled = rounds and (single or fruitless)
            own = Finish() if settled else self._on_clusters(problem, self._limit - rounds)
        problem.heuristics.last()
        if problem.tight:
            record.prove(record.reported(record.raw_bound))
        return Finish(rounds + own.iterations, own.converged)

    @abstractmethod
    def _on_clusters(self, problem: Problem, max_iterations: float) -> Finish: ...

    def _warm_up(self, problem: Problem) -> None:
        """A round of cluster pricing may outlast the run, so a good solution is sought first."""
        if self.warm_start and not problem.run.multipliers:
            problem.start.warm(thorough=not problem.tight)
        problem.heuristics.head_start()


def require_smoothing(smoothing: float) -> None:
    require_number("method.smoothing", smoothing, 0, 0.99)
