"""What the parts of one run share."""

from dataclasses import dataclass, field

import numpy as np

from decomp.arrays import Array
from decomp.engine.control.state import OptimisationState
from decomp.engine.parallel.workers import Workers
from decomp.engine.parameters import Parameters
from decomp.engine.structure.formulations import PartitionSummary, Reformulation


@dataclass(eq=False)
class Run:
    """One run of a method on a problem.

    Attributes:
        state: The incumbent, the dual bound and the clock.
        workers: Where work is done in parallel.
        parameters: The method's.
        seed: Of every random choice.
        multipliers: The best so far, by the name of their row, so that they pass between decompositions.
        partition: The size of the decomposition in use, for the report.
    """

    state: OptimisationState
    workers: Workers = field(default_factory=Workers)
    parameters: Parameters = field(default_factory=Parameters)
    seed: int = 0
    multipliers: dict[str, float] = field(default_factory=dict)
    partition: PartitionSummary | None = None
    _owned: list[object] = field(default_factory=list)

    def multipliers_for(self, reformulation: Reformulation) -> Array:
        """The best multipliers of its coupling rows, with 0 for any row that has none yet."""
        values = [self.multipliers.get(name, 0.0) for name in reformulation.names]
        return np.array(values) * reformulation.row_factor

    def keep_multipliers(self, reformulation: Reformulation, multipliers: Array) -> None:
        values = (multipliers / reformulation.row_factor).tolist()
        self.multipliers.update(zip(reformulation.names, values, strict=True))

    def for_worker(self, number: int) -> "Run":
        """A run for a further core. Its seed is far from this one's, so that it repeats no nearby run."""
        return Run(self.state.for_worker(), parameters=self.parameters, seed=self.seed + 7919 * number)

    def own(self, *objects: object) -> None:
        """Have `close` empty these objects, which are in cycles of references with their own callbacks.

        Python's collector counts objects and not bytes, so it would leave their arrays for hundreds of runs.
        """
        self._owned += objects

    def close(self) -> None:
        """Free the run's working memory. Its state and its multipliers stay."""
        while self._owned:
            vars(self._owned.pop()).clear()
