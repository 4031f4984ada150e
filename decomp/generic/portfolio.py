"""The strategies of `auto` on a block model."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain

from decomp.engine.branch_and_price import TreeSearch, tree_search
from decomp.engine.control.scheduler import Task
from decomp.engine.phases import solve_compact
from decomp.generic.reduced_model import reduced_model_steps
from decomp.generic.search.portfolio import GeneralPortfolio
from decomp.generic.strategies import ModelStart

# Delays, in nominal seconds of the strategy that goes first.
HEAD_START = 2.0  # in which that one proves an easy model
COMPACT_DELAY = 0.5  # where the tree goes first but has no local search, so that SCIP's heuristics are needed
CONFLICTS_DELAY = 0.03  # SCIP's propagation settles a colouring with few colours long before the tree does


class ModelPortfolio:
    """Knapsacks go to the tree at once. For other blocks it is not known beforehand what will pay."""

    needs_blocks = True

    def __init__(self, start: ModelStart) -> None:
        self.start, self.relaxations, self.run = start, start.relaxations, start.run

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        relaxations, blocks = self.relaxations, self.relaxations.blocks
        useful = not relaxations.detection or relaxations.detection.useful
        knapsacks = useful and (
            blocks.assignment or (blocks.packing.packs.all() and blocks.identical_to is not None)
        )
        with ExitStack() as stack:
            if not (knapsacks or blocks.ill_conditioned or relaxations.model.has_pricers):
                yield GeneralPortfolio(self.start, stack, useful).tasks()
                return
            compact = []
            if relaxations.model.explicit:
                compact = [Task("compact", solve_compact(self.run, relaxations.compact()), timer="compact")]
            yield (
                self._with_tree(
                    stack.enter_context(tree_search(self.start.heuristics, relaxations.finest())), compact
                )
                if useful
                else compact
            )

    def _with_tree(self, search: TreeSearch, compact: list[Task]) -> list[Task]:
        """The cheaper steps go first: the tree's if no block needs SCIP, else the compact model's."""
        ours, blocks = search.strategies(), self.relaxations.blocks
        ours[0].steps = chain(self._warm_start(search), ours[0].steps)
        if blocks.priced_in_scip or blocks.ill_conditioned:
            return [*map(_after_compact, [*ours, search.integer_master()]), *compact]
        if blocks.assignment:
            return [*ours, self._reduced_model(search, bool(len(blocks.assignment.rival)))]
        return [*ours, search.integer_master(), *(replace(each, delay=COMPACT_DELAY) for each in compact)]

    def _warm_start(self, search: TreeSearch) -> Iterator[None]:
        """Bins or colours that are all alike need none: the first columns give better duals."""
        blocks = self.relaxations.blocks
        if not self.run.multipliers and not (
            blocks.assignment and blocks.decomposition.identical_to is not None
        ):
            self.start.solve(search.after_step)
        yield

    def _reduced_model(self, search: TreeSearch, conflicts: bool) -> Task:
        """SCIP is seldom the quicker on an assignment without conflicts. The tree has the other cores too."""
        share, delay = (0.5, CONFLICTS_DELAY) if conflicts else (0.05, HEAD_START)
        cores, steps = self.run.workers.cores, reduced_model_steps(self.relaxations, search.tree)
        return Task("compact", steps, share * cores, delay / cores, timer="compact")


def _after_compact(task: Task) -> Task:
    """A node that prices in SCIP costs many of SCIP's own, so such a tree gets a fifth of its usual share."""
    return replace(task, share=task.share / 5, delay=HEAD_START + 5 * task.delay)
