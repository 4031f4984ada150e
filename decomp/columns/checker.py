"""Checking solutions against the rows as the user gave them, and against the user's cuts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.columns.column import numbers
from decomp.columns.encoding import ColumnEncoding
from decomp.columns.model import Chosen, ColumnModel, Cut, sides_of
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.problem import Checker
from decomp.engine.solvers.scip import ScipModel
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.decomposition import Decomposition
from decomp.engine.structure.restrictions import FixedColumns
from decomp.engine.tree.integer_master import IntegerMaster
from decomp.errors import InputError, calling

TOLERANCE = 1e-9  # of the terms in a row
DEEP = 1e-5  # by which a cut must be broken, in units of its largest coefficient


class Solution(NamedTuple):
    """A solution in the user's objects. Its `values` are the variables', and then the penalties'."""

    chosen: Sequence[Chosen] = ()
    values: Sequence[float] = ()

    def cost(self, model: ColumnModel) -> float:
        own = (
            variable.cost * value for variable, value in zip(model._own_variables, self.values, strict=True)
        )
        return math.fsum([*(column.cost * times for column, times in self.chosen), *own])

    def faults(self, model: ColumnModel) -> list[str]:
        """With nothing of the engine's."""
        terms: dict[Any, list[float]] = {row: [] for row in model.rows}
        used, found = defaultdict[Any, list[float]](list), list[str]()
        for column, times in self.chosen:
            used[column.kind].append(times)
            for row, amount in column.rows.items():
                terms[row].append(times * amount)
            if (graph := model.kinds[column.kind or ""]._graph) and (fault := graph._fault(column.data.arcs)):
                found.append(fault)
        names = [*model.variables, *model.penalties]
        for name, variable, value in zip(names, model._own_variables, self.values, strict=True):
            for row, amount in variable.rows.items():
                terms[row].append(value * amount)
            if not variable.lower <= value <= variable.upper or (variable.integer and value % 1):
                found.append(f"variable {name!r} cannot be {value:g}")
        for name, kind in model.kinds.items():
            if (total := _outside(used[name], kind.least, kind.count)) is not None:
                limit = f"may have {kind.count}" if total > kind.count else f"needs {kind.least}"
                found.append(f"{name} has {total:g} columns, and {limit}")
        for row, (lower, upper) in model.rows.items():
            if (total := _outside(terms[row], lower, upper)) is not None:
                found.append(
                    f"row {row!r} has {total:g}, and its side is {lower if total < lower else upper:g}"
                )
        return found


def _outside(terms: list[float], lower: float, upper: float) -> float | None:
    """Their sum, unless it is between the sides."""
    total, room = math.fsum(terms), TOLERANCE * math.fsum(abs(term) for term in terms if term % 1)
    return None if lower - room <= total <= upper + room else total


class ColumnChecker(Checker):
    """Checks and reports solutions. The incumbent is kept as the engine's columns with their counts."""

    def __init__(self, encoding: ColumnEncoding, state: OptimisationState) -> None:
        self.encoding, self.model, self.state = encoding, encoding.model, state

    def decoded(self, taken: FixedColumns) -> Solution:
        """Each column once."""
        encoding, (columns, counts), merged = self.encoding, taken, dict[bytes, Chosen]()
        for k in np.flatnonzero(counts).tolist():
            if column := encoding.decode(columns, k):
                times = round(counts[k]) if encoding.whole[columns.block[k]] else float(counts[k])
                earlier = merged.get(columns.key(k))
                merged[columns.key(k)] = Chosen(column, times + (earlier.times if earlier else 0))
        values = (
            columns.combine(counts, encoding.n_variables)[encoding.own].tolist() if len(encoding.own) else []
        )
        return Solution(list(merged.values()), values)

    def choose(self, taken: FixedColumns, decomposition: Decomposition) -> list[str]:
        """Keep a solution if it holds, and else say why not.

        If it does not as it is, its whole columns stay, and the rest is solved for.
        """
        taken = _rounded(taken, decomposition)
        solution = self.decoded(taken)
        found, has_rest = solution.faults(self.model), len(self.encoding.own) or not self.encoding.whole.all()
        if found and has_rest and (completed := self._completed(taken, decomposition)):
            taken = _rounded(completed, decomposition)
            solution = self.decoded(taken)
            found = solution.faults(self.model)
        elif found and has_rest and self.state.clock.expired:
            return []  # there was no time to tell
        value = self.model.sense * solution.cost(self.model)
        if step := self.model.cost_step:
            value = float(f"{round(value / step) * step:.15g}")
        if not found and value > self.state.objective:
            if self.separate(taken.columns.combine(taken.counts, self.encoding.n_variables)):
                return ["a cut from the model's `cuts` is broken"]
            self.state.offer(value, taken)
        return found

    def _completed(self, taken: FixedColumns, decomposition: Decomposition) -> FixedColumns | None:
        root, clock = decomposition.unrestricted, self.state.clock
        kept = np.flatnonzero(
            decomposition.has_columns[taken.columns.block] & (np.diff(taken.columns.start) > 0)
        )
        columns = Columns.join([taken.columns.take(kept), Columns.empty(np.arange(len(self.encoding.kinds)))])
        program, columns = IntegerMaster.of(decomposition, columns, root, root.copies)
        fixed = np.flatnonzero(decomposition.is_whole(columns)[: len(kept)])
        program.lower[fixed] = program.upper[fixed] = taken.counts[kept[fixed]]
        clock = Clock(max(clock.remaining, 1.0))  # a starting solution counts, however short the time
        solutions = ScipModel(program, clock).solve(clock, nodes=100).solutions
        self.state.clock.add(clock)
        return FixedColumns(columns, solutions[0]) if solutions else None

    def separate(self, x: Array) -> list[Row]:
        encoding, first = self.encoding, 1 + len(self.encoding.rows)
        if not self.model.cuts:
            return []
        totals = (
            x[: len(encoding.kinds) * encoding.size]
            .reshape(-1, encoding.size)
            .sum(axis=0)[: len(encoding.names)]
        )
        flows = {
            encoding.names[place]: float(totals[place])
            for place in first + np.flatnonzero(totals[first:] > 1e-9)
        }
        rows = [self._row(cut) for cut in self._ask(flows)]
        levels = (float(row.coefficients @ x[row.variables]) for row in rows)
        return [
            row
            for row, level in zip(rows, levels, strict=True)
            if max(row.lower - level, level - row.upper) > DEEP * row.size
        ]

    def _ask(self, flows: Mapping[Any, float]) -> list[Cut]:
        assert self.model.cuts is not None
        with calling("the function `cuts`"):
            answer = self.model.cuts(flows)
            cuts = list(answer) if isinstance(answer, Iterable) else [answer] * (answer is not None)
        if not all(isinstance(cut, Cut) for cut in cuts):
            raise InputError(f"the function `cuts` must return a list of Cut, not {answer!r:.200}")
        return cuts

    def _row(self, cut: Cut) -> Row:
        places = np.array(self.encoding.places(cut.quantities, "quantity", "a cut"), int)
        amounts = numbers(list(cut.quantities.values()))
        if not np.isfinite(amounts).all():
            raise InputError(f"a cut's coefficients must be finite numbers, not {cut.quantities!r:.200}")
        order = np.argsort(places)
        coefficients = np.repeat(amounts[order], len(self.encoding.kinds))
        return Row(
            self.encoding.variables(places[order]),
            coefficients,
            *sides_of((cut.sense, cut.side), "a cut"),
            cut=True,
        )

    def confirm(self) -> None:
        if self.state.contradicted:
            self.state.withdraw(
                "a solution contradicted the bound, which was withdrawn: a pricer's bound or a cut is wrong"
            )


def _rounded(taken: FixedColumns, decomposition: Decomposition) -> FixedColumns:
    """With whole counts where they must be, and a column for each master variable that is not 0."""
    (columns, counts), program, own = taken, decomposition.master, decomposition.master_variables
    counts = np.where(decomposition.is_whole(columns), np.round(counts), counts * (counts > 1e-12))
    if not len(own):
        return FixedColumns(columns, counts)
    values = program.rounded(columns.combine(taken.counts, program.n_variables))[own].clip(
        program.lower[own], program.upper[own]
    )
    used, kept = np.flatnonzero(values), np.flatnonzero(decomposition.has_columns[columns.block])
    variables = Columns(
        decomposition.block_of[own[used]],
        np.zeros(len(used), bool),
        np.arange(len(used) + 1),
        own[used],
        values[used],
    )
    return FixedColumns(
        Columns.join([columns.take(kept), variables]), np.append(counts[kept], np.ones(len(used)))
    )
