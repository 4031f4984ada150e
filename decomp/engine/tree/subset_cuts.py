"""Separating subset-row cuts of three and of five items, each with the least memory that keeps it broken."""

from collections.abc import Iterator, Sequence

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.control.clock import Clock
from decomp.engine.jit import kernel
from decomp.engine.parameters import CutParameters
from decomp.engine.structure.columns import Columns
from decomp.engine.structure.coupling import Row
from decomp.engine.structure.subset_rows import PackingSets, Subset


def subset_cuts(
    columns: Columns,
    weights: Array,
    packing: PackingSets,
    present: Sequence[Subset],
    parameters: CutParameters,
    clock: Clock,
    *,
    limited: bool,
) -> list[Row]:
    """The cuts that these columns break most at these weights, with few on any one item.

    Unless their memory is `limited`, they forget nothing. A cut on the items of one that is `present` gets
    its memory too, and is to take its place.
    """
    fractional = np.flatnonzero(np.abs(weights - np.round(weights)) > 1e-6)
    columns, weights = columns.take(fractional), weights[fractional]
    item = packing.item[columns.variable]
    items, place = np.unique(item[item >= 0], return_inverse=True)
    visits = np.zeros((len(items), len(columns)), np.int32)
    np.add.at(visits, (place, owners(columns.start)[item >= 0]), columns.value[item >= 0].astype(np.int32))
    clock.spend(2e-3 + 1e-8 * len(items) ** 2 * len(columns))
    known, cuts = {each.items: each for each in present}, list[Row]()
    for chosen in _spread(_broken_subsets(visits, weights, parameters), len(items), parameters):
        own = tuple(items[list(chosen)].tolist())
        counted, memory = np.isin(packing.item, own), None
        if limited:
            paired = columns.take(np.flatnonzero(visits[list(chosen)].sum(axis=0) >= 2))
            memory = _memory(paired, counted, packing, known.get(own))
        none = np.zeros(0, np.int64)
        subset = Subset(own, np.flatnonzero(counted), memory)
        cuts.append(Row(none, 1.0 * none, upper=len(own) // 2, cut=True, subset=subset))
    return cuts


def _broken_subsets(visits: Array, weights: Array, parameters: CutParameters) -> list[tuple[int, ...]]:
    """The most broken first. A single item is broken by columns that visit it twice."""
    least = parameters.least_violation
    repeats = (visits // 2) @ weights
    found: dict[tuple[int, ...], float] = {(i,): repeats[i] for i in np.flatnonzero(repeats > least).tolist()}
    together = (visits * weights) @ visits.T
    triples, levels = _triples(visits, weights, together)
    best = np.argsort(-levels, kind="stable")
    for k in best[: 20 * parameters.subset_cuts].tolist():
        if levels[k] > 1 + least:
            found[tuple(triples[k].tolist())] = levels[k] - 1
    if len(found) < parameters.five_rows * parameters.subset_cuts:
        for k in best[: 10 * parameters.subset_cuts].tolist():
            five, level = _best_five(visits, weights, together, triples[k])
            if level > 2 + least:
                found[tuple(five.tolist())] = level - 2
    return sorted(found, key=lambda subset: -found[subset])


def _spread(
    subsets: list[tuple[int, ...]], n_items: int, parameters: CutParameters
) -> Iterator[tuple[int, ...]]:
    used, count = [0] * n_items, 0
    for subset in subsets:
        if count < parameters.subset_cuts and all(used[i] < parameters.cuts_per_item for i in subset):
            count += 1
            for i in subset:
                used[i] += 1
            yield subset


def _memory(columns: Columns, counted: Array, packing: PackingSets, before: Subset | None) -> Array | None:
    """The arcs between the visits that these columns pair, both ways, and those that it had `before`."""
    arcs = _arcs_between(columns.start, columns.variable, counted, packing.ends[:, 0] >= 0)
    if before:
        if before.memory is None:
            return None
        arcs = np.append(arcs, before.memory)
    own = packing.ends[arcs]
    inside = np.zeros(packing.ends.max() + 2, bool)
    inside[own] = True
    among = np.flatnonzero(inside[packing.ends[:, 0]] & inside[packing.ends[:, 1]])
    edges = (np.sort(each, axis=1) @ [len(inside), 1] for each in (packing.ends[among], own))
    return among[np.isin(*edges)]


@kernel
def _triples(visits: Array, weights: Array, together: Array) -> tuple[Array, Array]:
    """The triples that are broken or nearly so, and their left sides. One item shares with both others."""
    found, levels = [0][:0], [0.0][:0]
    for i in range(len(visits)):
        near: Array = np.flatnonzero(together[i] > 1e-6)
        for j in near:
            for k in near:
                first = together[j, k] <= 1e-6 or i < j  # else another of the three finds it
                if (
                    j < k
                    and i != j
                    and i != k
                    and first
                    and together[i, j] + together[i, k] + together[j, k] > 0.9
                ):
                    level = 0.0
                    for column in range(len(weights)):
                        level += weights[column] * (
                            (visits[i, column] + visits[j, column] + visits[k, column]) >> 1
                        )
                    if level > 0.9:
                        found += [min(i, j), max(j, min(i, k)), max(i, k)]
                        levels.append(level)
    return np.array(found).reshape(-1, 3), np.array(levels)


@kernel
def _best_five(visits: Array, weights: Array, together: Array, triple: Array) -> tuple[Array, float]:
    """Add the best item twice, and then put the best in the place of each in turn while that gains."""
    chosen, level, unchanged, turn = np.full(5, -1), 0.0, 0, 3
    chosen[:3] = triple
    total = visits[triple[0]] + visits[triple[1]] + visits[triple[2]]
    while unchanged < 5:
        old, chosen[turn] = chosen[turn], -1
        if old >= 0:
            total -= visits[old]
        best, most = old, level + 1e-6
        for i in range(len(visits)):
            shared, member = 0.0, False
            for other in chosen:
                shared, member = shared + (together[i, other] if other >= 0 else 0.0), member or other == i
            if shared > 0.1 and not member:
                with_it = 0.0
                for column in range(len(weights)):
                    with_it += weights[column] * ((total[column] + visits[i, column]) >> 1)
                if with_it > most or best < 0:
                    best, most = i, with_it
        if best < 0:
            return chosen, 0.0
        unchanged, level = (unchanged + 1, level) if best == old else (1, most)
        chosen[turn], turn = best, (turn + 1) % 5
        total += visits[best]
    return np.sort(chosen), level


@kernel
def _arcs_between(start: Array, variable: Array, counted: Array, is_arc: Array) -> Array:
    """Of an odd number of visits, the one is left unpaired that spares the most arcs."""
    kept = np.zeros(len(variable), np.bool_)
    for k in range(len(start) - 1):
        at = start[k] + np.flatnonzero(counted[variable[start[k] : start[k + 1]]])
        spare, fewest = len(at), len(variable) + 1
        for left in range(0, len(at) * (len(at) % 2), 2):
            others = np.delete(at, left)
            length = (others[1::2] - others[::2]).sum()
            if length < fewest:
                spare, fewest = left, length
        at = np.delete(at, spare) if spare < len(at) else at
        for pair in range(0, len(at), 2):
            kept[at[pair] : at[pair + 1]] = True
    return variable[kept & is_arc[variable]]
