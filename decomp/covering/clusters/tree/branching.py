"""Branching in a cluster: on the number of centres in a district, and then on who serves a point."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from decomp.arrays import Array, gather, owners, starts
from decomp.covering.clusters.tree.kernels import Fillings, Subproblem
from decomp.covering.clusters.tree.program import NodeProgram
from decomp.covering.instance.packed import Packed
from decomp.engine.parameters import ClusterParameters

Child = tuple[Subproblem, Fillings]


def with_rows(node: Subproblem, uses: Array, lower: float, upper: float) -> Subproblem:
    return Subproblem(
        np.concatenate([node.uses, uses]),
        np.append(node.lower, [lower] * len(uses)),
        np.append(node.upper, [upper] * len(uses)),
        node.allowed,
    )


class DistrictBrancher:
    """Chooses by strong branching, among the candidates whose pseudo-costs promise most.

    Branching on one site is weak, as a neighbour takes its place. So it may on a *district*: the sites that
    reach a point, those and their rivals, or all the sites.
    """

    def __init__(self, packed: Packed, parameters: ClusterParameters) -> None:
        self.packed, self.parameters = packed, parameters

    @cached_property
    def districts(self) -> csr_array:
        packed, sites = self.packed, len(self.packed.capacity)
        reach = csr_array(
            (np.ones(len(packed.site)), packed.point, packed.start), (sites, len(packed.weight))
        )
        near = csr_array(reach.T)
        every = csr_array(vstack([eye_array(sites), np.ones((1, sites)), near, near @ (reach @ near)]))
        every.data[:] = 1.0
        self._marks = np.random.default_rng(0).integers(1, 2**36, sites).astype(float)  # sums tell sets apart
        return csr_array(every[np.sort(np.unique(every @ self._marks, return_index=True)[1])])

    @cached_property
    def _pseudo_costs(self) -> Array:
        """For each district: the sum of the losses a unit down, that of those up, and their number."""
        return np.zeros((self.districts.shape[0], 3))

    def children(
        self, program: NodeProgram, node: Subproblem, fillings: Fillings, weights: Array, gap: float
    ) -> list[Child]:
        """Two that cut off the program's solution, the better one last; or none if nothing is fractional."""
        y = np.bincount(fillings.site[: len(weights)], weights, len(self.packed.capacity))
        centres = self.districts @ y
        part = centres - np.floor(centres)
        if not len(candidates := self._candidates(y, part)):
            return self._on_point(node, fillings, weights)
        rows, part = np.zeros((len(candidates), len(y))), part[candidates]
        entries, start = gather(self.districts.indptr, candidates)
        rows[owners(start), self.districts.indices[entries]] = 1.0
        losses = program.strong_branching(rows, self.parameters.branching_pivots, gap)
        self._pseudo_costs[candidates] += np.c_[losses[:, 0] / part, losses[:, 1] / (1 - part), part > 0]
        best = np.argmax((losses + 1e-4 * gap).prod(axis=1))
        row, below = rows[best : best + 1], np.floor(centres[candidates[best]])
        sides = (-np.inf, below), (below + 1, np.inf)
        return [(with_rows(node, row, *sides[k]), fillings) for k in np.argsort(-losses[best], kind="stable")]

    def _candidates(self, y: Array, part: Array) -> Array:
        """The most promising fractional districts. Of those with the same open sites, one is enough."""
        fractional = np.flatnonzero((part > 1e-4) & (part < 1 - 1e-4))
        seen, total = self._pseudo_costs[fractional], self._pseudo_costs.sum(axis=0) + 1e-9
        # One that has not been tried is hoped to be better than the average.
        costs = (seen[:, :2] + 0.45 * total[:2] / total[2]) / (seen[:, 2:] + 0.3)
        ranked = fractional[np.argsort(-costs.prod(axis=1) * (part * (1 - part))[fractional], kind="stable")]
        first = np.unique((self.districts @ (self._marks * (y > 1e-9)))[ranked], return_index=True)[1]
        return ranked[np.sort(first)[: self.parameters.branching_candidates]]

    def _on_point(self, node: Subproblem, fillings: Fillings, weights: Array) -> list[Child]:
        """On the heaviest point that sites share: its main site does not serve it, or no other does."""
        packed, site = self.packed, fillings.site[owners(fillings.start)]
        pairs, basic = packed.pairs(site, fillings.points), np.diff(fillings.start[: len(weights) + 1])
        x = np.bincount(pairs[: basic.sum()], np.repeat(weights, basic), len(packed.site))
        largest = np.zeros(len(packed.weight))
        np.maximum.at(largest, packed.point, x)
        split = np.bincount(packed.point, x, len(largest)).clip(max=1) - largest
        if split.max() < 1e-6:
            return []
        own = packed.point == np.argmax(split * (split >= 1e-6) * packed.weight)
        main, children = np.arange(len(x)) == np.argmax(x * own), []
        for banned in (main, own & ~main):
            kept = ~banned[pairs]
            start = starts(np.bincount(owners(fillings.start)[kept], minlength=len(fillings.site)))
            rest = fillings._replace(start=start, points=fillings.points[kept])
            children.append((node._replace(allowed=node.allowed & ~banned), rest))
        return children
