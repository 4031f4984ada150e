"""Simulated annealing from the best solution, on a model whose continuous variables follow the others."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array
from decomp.engine.control.scheduler import Task
from decomp.engine.run import Run
from decomp.engine.structure.program import Program
from decomp.generic.search.moves import Position, anneal
from decomp.generic.search.neighbourhoods import recombined, unfixed_integers

BATCH = 2000  # moves at one temperature


def suits_annealing(program: Program) -> bool:
    """A move can set a slack or two in a row. With more continuous variables there it would need an LP."""
    in_rows = csr_array(program.magnitudes > 0) @ (~program.integer * 1.0)
    return bool(len(unfixed_integers(program)) > 2 and in_rows.max(initial=0) <= 2)


class Annealing:
    """Its `task` may take steps once the run has a solution. `offer` checks and reports a point.

    Each cooling starts at a new temperature, as a fraction of what a typical move loses. After one that fails
    the next is longer, and the task has a smaller share.
    """

    def __init__(self, program: Program, run: Run, offer: Callable[[Array], object]) -> None:
        self.program, self.state, self.offer = program, run.state, offer
        self.parameters, self._rng = run.parameters.model, np.random.default_rng([run.seed, 3])
        self._choices = unfixed_integers(program)
        self.task = Task("search", self._steps(), self.parameters.annealing_share)

    def _steps(self) -> Iterator[None]:
        program, state, parameters = self.program, self.state, self.parameters
        position, x = Position.of(program), state.solution
        moves = float(parameters.annealing_sweeps * len(self._choices))
        while True:
            x = x if program.value(x) >= state.objective else state.solution  # a tie moves it on
            position.x[:], position.activity[:] = x, program.matrix @ x
            losses = -self._batch(position, 0.0, min(BATCH, 4 * len(self._choices)))
            losses = losses[(losses > 0) & (losses < np.inf)]
            first = (np.median(losses) if len(losses) else 0.0) * parameters.annealing_heat
            batches = int(moves // BATCH) + 5
            for cooling in np.geomspace(1, parameters.annealing_cooling, batches) * 0.1 ** self._rng.random():
                self._batch(position, first * cooling, int(moves / batches) + 1)
                yield
            self._batch(position, 0.0, 2 * len(self._choices))
            x = recombined(program, recombined(program, x, position.x), state.solution)
            state.clock.spend(1e-3 + 1e-7 * program.matrix.nnz)
            before = state.objective
            if program.value(x) > state.objective_limit:
                self.offer(x)
            if state.objective > before:
                self.task.reshare(parameters.annealing_share)
            else:
                self.task.reshare(
                    max(parameters.annealing_decay * self.task.share, parameters.trailing_share)
                )
                moves *= parameters.annealing_growth
            x = x if program.value(x) <= state.objective else state.solution

    def _batch(self, position: Position, temperature: float, moves: int) -> Array:
        """Try so many moves, and return what each would gain."""
        gains, position.counts[1] = np.zeros(moves), 0
        anneal(position, self._choices, float(temperature), gains, int(self._rng.integers(2**31)))
        self.state.clock.spend(2e-5 + 1e-7 * moves + 9e-9 * position.counts[1])
        return gains
