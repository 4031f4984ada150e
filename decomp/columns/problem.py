"""A column model as the methods see it, for one run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity, vstack

from decomp.arrays import Array, power_of_two_scale
from decomp.columns.checker import ColumnChecker
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.model import Chosen, Column, ColumnModel, Prices
from decomp.columns.pricer import StagedPricer, ask
from decomp.engine.branch_and_price import tree_search
from decomp.engine.control.scheduler import Task
from decomp.engine.parallel.workers import Workers
from decomp.engine.problem import FinalResult, Heuristics, Problem
from decomp.engine.run import Run
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.formulations import (
    Clustering,
    CompactModel,
    Partition,
    PartitionSummary,
    Reformulation,
)
from decomp.engine.structure.restrictions import FixedColumns
from decomp.engine.tree.search import UNRESOLVED
from decomp.errors import InputError
from decomp.kind import ProblemOptions

TRIAL_PRICES = 0.0, *(4.0**power for power in range(20))  # until a pricer shows what its columns cost
DUMMY = 1e3  # times a cheap column's cost: a dearer one is a penalty, and says nothing of the duals
DUAL_RANGE = 1e7  # times their scale: the duals must reach a dummy's cost, where a solution needs it
NO_BOUND = "no pricer gave a bound for every kind, so nothing is proved"
NO_BRANCH = "the master stayed fractional with nothing to branch on: give the model `quantities` or `pairs`"


class ColumnDetails(NamedTuple):
    chosen: list[Chosen]
    duals: Mapping[Any, float]


def build_problem(model: ColumnModel, run: Run, options: ProblemOptions) -> Problem:
    run.state.granularity, run.state.relative_tolerance = model.cost_step, 1e-7
    relaxations = ColumnRelaxations(model, run)
    return Problem(
        run=run,
        relaxations=relaxations,
        portfolio=relaxations,
        checker=relaxations.checker,
        finish=relaxations.finish,
        heuristics=Heuristics(run),
    )


class ColumnRelaxations:
    """There is one relaxation, and `auto` searches its tree."""

    needs_blocks = True

    def __init__(self, model: ColumnModel, run: Run) -> None:
        self.model, self.run, self.encoding = model, run, ColumnEncoding(model)
        self.checker = ColumnChecker(self.encoding, run.state)
        run.own(self)

    def compact(self) -> CompactModel:
        raise InputError(
            f"{self.model.name} is known only to its pricers, so there is no compact model for lp or mip"
        )

    def partition(self, clustering: Clustering | None) -> Partition:
        return Partition(PartitionSummary(len(self.model.kinds), 0, len(self.model.rows)), self.finest)

    def finest(self) -> Reformulation:
        return self._reformulation

    @contextmanager
    def strategies(self) -> Iterator[list[Task]]:
        with tree_search(Heuristics(self.run), self._reformulation) as search:
            yield [*search.strategies(), search.integer_master()]

    @cached_property
    def _reformulation(self) -> Reformulation:
        model, encoding, state = self.model, self.encoding, self.run.state
        given = [*model.columns, *(column for column, _ in model.solution or ())]
        kinds = np.array([encoding.kind_of(column, "a starting column") for column in given], np.int64)
        seen = encoding.encode(given, kinds, "a starting column"), self._trial_columns()
        sample, dearest = _typical(*seen, encoding), _costs(Columns.join(seen), encoding).max(initial=0.0)
        cost, price_scale = _scales(sample, encoding)
        price_scale *= max(1.0, dearest / cost / DUAL_RANGE)
        state.tolerance = _tolerance(sample, encoding)
        encoding.unit = 1 / power_of_two_scale(np.array([cost]), 1.0)
        first, master = encoding.encode(given, kinds, "a starting column"), encoding.program()
        if model.solution is not None:
            start = FixedColumns(
                first.take(np.arange(len(model.columns), len(given))),
                np.array([n for _, n in model.solution], float),
            )
            if broken := self.checker.choose(start):
                raise InputError(f"the starting solution does not hold: {broken[0]}")
        workers = self.run.workers if model.threads else Workers(1)
        decomposition = Decomposition(
            master=master,
            block_of=np.repeat(np.arange(len(encoding.kinds)), encoding.size),
            n_blocks=len(encoding.kinds),
            pricer=StagedPricer(encoding, master.objective, first, workers),
            price_scale=price_scale,
            multiplicity=np.array([kind.count for kind in model.kinds.values()], float),
            first_columns=Columns.join([Columns.empty(np.arange(len(encoding.kinds))), first]),
            sums=self._sums(),
            item_of=encoding.item_of,
            paired=bool(model.pairs),
            many_nodes=True,
            proper=model.limits,
        )
        return self._reformulation_for(self.run, decomposition)

    def _reformulation_for(self, run: Run, decomposition: Decomposition) -> Reformulation:
        """Threads go to the kinds if there are several, and else to the tree."""
        model, checker = self.model, ColumnChecker(self.encoding, run.state)

        def for_worker(other: Run) -> tuple[Reformulation, Heuristics]:
            own = decomposition.pricer
            assert isinstance(own, StagedPricer)
            pricer = StagedPricer(self.encoding, own.objective, own.starting, other.workers)
            return self._reformulation_for(other, replace(decomposition, pricer=pricer)), Heuristics(other)

        return Reformulation(
            decomposition=decomposition,
            names=[str(row) for row in model.rows],
            separate=checker.separate if model.cuts else None,
            offer_columns=checker.choose,
            incumbent_columns=lambda: run.state.solution,
            for_worker=for_worker if model.threads and len(model.kinds) == 1 else None,
            share_memory=True,
        )

    def _sums(self) -> csr_array:
        """Each quantity's total; and for a row of `pairs`, whether it is covered, and by which kind."""
        encoding, rows = self.encoding, [self.encoding.rows[row] for row in self.model.pairs]
        own = csr_array(identity(encoding.size * len(encoding.kinds), format="csr"))[
            encoding.variables(rows if len(encoding.kinds) > 1 else [])
        ]
        return csr_array(vstack([encoding.sums([*encoding.quantities.values(), *rows]), own], format="csr"))

    def _trial_columns(self) -> Columns:
        """Offer more and more for the rows that ask for something, until the first stages answer."""
        model, clock = self.model, self.run.state.clock
        wanted = {
            row: -model.sense * (int(lower > 0) - int(upper < 0))
            for row, (lower, upper) in model.rows.items()
        }
        for price in TRIAL_PRICES if any(wanted.values()) else TRIAL_PRICES[:1]:
            found: list[tuple[Column, int]] = []
            for k, (name, kind) in enumerate(model.kinds.items()):
                if kind.count and not clock.expired:
                    prices = Prices(
                        duals={row: price * sign + 0.0 for row, sign in wanted.items()},
                        kind=name,
                        exact=False,
                    )
                    found += [
                        (column, k)
                        for column in ask(kind.pricers[0], replace(prices, seconds=clock.remaining))[0]
                    ]
            columns = self.encoding.encode(
                [c for c, _ in found], np.array([k for _, k in found], np.int64), "a column from a pricer"
            )
            if (columns.variable % self.encoding.size).any():
                break
        return columns

    def finish(self, found: FinalResult) -> FinalResult:
        state, model, multipliers = self.run.state, self.model, self.run.multipliers
        pricer = self._reformulation.decomposition.pricer
        assert isinstance(pricer, StagedPricer)
        if pricer.has_bounded is False:
            state.caveats[:] = [NO_BOUND]
        elif not model.quantities and not model.pairs:
            state.caveats[:] = [NO_BRANCH if caveat == UNRESOLVED else caveat for caveat in state.caveats]
        duals = {
            row: model.sense * multipliers[str(row)] + 0.0 for row in model.rows if str(row) in multipliers
        }
        chosen = self.checker.chosen(found.solution) if found.solution else []
        self.run.partition = None  # no graph was cut
        bound = float(f"{found.bound:.15g}") if model.cost_step else found.bound
        return found._replace(bound=bound, details=ColumnDetails(chosen, duals))


def _costs(columns: Columns, encoding: ColumnEncoding) -> Array:
    """The size of each column's cost, while the space still counts costs in ones."""
    return np.abs(columns.dot(1.0 * (np.arange(encoding.size * len(encoding.kinds)) % encoding.size == 0)))


def _typical(starting: Columns, priced: Columns, encoding: ColumnEncoding) -> Columns:
    """The columns that show the usual cost: those to start from, else the pricers', without the dummies."""
    costs = _costs(priced, encoding)
    kinds = [costs[(priced.block == kind) & (costs > 0)] for kind in np.unique(priced.block[costs > 0])]
    most = DUMMY * min((np.quantile(each, 0.25, method="lower") for each in kinds), default=np.inf)
    for columns in (starting, priced):
        costs = _costs(columns, encoding)
        if (costs[costs > 0] <= most).any():
            return columns.take(np.flatnonzero(costs <= most))
    return Columns.join([starting, priced])


def _tolerance(sample: Columns, encoding: ColumnEncoding) -> float:
    """By how much a bound may miss a solution that is worth about 0. No dear column can widen that."""
    costs = _costs(sample, encoding)
    return 1e-7 * float(costs[costs > 0].min(initial=10.0))


def _scales(sample: Columns, encoding: ColumnEncoding) -> tuple[float, Array]:
    """A usual cost, and what a unit of each row may be worth: that cost, shared over a column's rows."""
    place, size = sample.variable % encoding.size, np.abs(sample.value)
    cost = float(size[place == 0].mean()) if (place == 0).any() else 1.0
    rows = slice(1, 1 + len(encoding.rows))
    times, total = (np.bincount(place, weights, encoding.size)[rows] for weights in (None, size))
    usual = np.where(times > 0, total / np.maximum(times, 1), 1.0)
    return cost, cost / max(1.0, times.sum() / max(len(sample), 1)) / usual
