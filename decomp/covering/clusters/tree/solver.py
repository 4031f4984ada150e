"""A cluster's trees, one for each component, as one solver."""

import math
from collections.abc import Iterator

import numpy as np

from decomp.arrays import Array
from decomp.covering.clusters.prices import ClusterPrices, Price
from decomp.covering.clusters.tree.components import Component, components, needed_sites
from decomp.covering.clusters.tree.kernels import Subproblem
from decomp.covering.clusters.tree.search import ClusterTree
from decomp.covering.instance.packed import can_bind
from decomp.engine.parameters import ClusterParameters

MOST_POINTS = 3000  # of a component: the tableau grows with their square
MOST_MEMBERS = 100  # points that fill a centre, beyond which fillings are too many to generate


class TreeSolver:
    """Prices a cluster at its `first` prices, or at any others. A solution is y a site, then x a pair.

    Reduced costs fix sites at the first prices alone: other prices get the whole cluster.
    """

    def __init__(self, first: ClusterPrices, precision: float, parameters: ClusterParameters) -> None:
        self.first, self.packed, self.precision, self.parameters = first, first.packed, precision, parameters
        self._worth, self._trees = first.profit - first.multipliers, list[tuple[Component, ClusterTree]]()
        self._started = self._whole = False

    def start(self, profit: Array, price: Price, known: Array) -> None:
        """Begin at these prices, of which no site's is negative, with a `known` solution."""
        packed, first, sites = self.packed, self.first, len(self.packed.capacity)
        profit, price = profit.clip(0), np.broadcast_to(price, sites)
        self._open, self._earning = packed.existing, profit > 0
        self._due, price = float(price @ self._open), price * ~self._open
        limited = math.inf if self._started or first.most is None else first.site_bound + self._due
        if not self._whole:
            kept = np.ones(sites, bool)
            kept = kept if self._started else needed_sites(first, known[:sites] > 0, self._assignment(known))
            self._trees = [(part, self._tree(part)) for part in self._split(kept)]
            self._started, self._whole = True, bool(kept.all())
        # The sites' knapsacks at the first prices give a bound at any.
        at_points, at_sites = (profit - self._worth).clip(0), (first.worth - price).clip(0)
        for part, tree in self._trees:
            bound = min(at_points[part.points].sum() + at_sites[part.sites].sum(), limited)
            prices = part.total(profit), price[part.sites], part.total(self._worth)
            tree.start(*prices, bound * (1 + 1e-14), self.precision / len(self._trees))
        self.steps = self._steps()
        self.offer(known)

    def _split(self, kept: Array) -> list[Component]:
        if self.first.most is None:
            return components(self.packed, kept)
        return [Component.of(self.packed, np.flatnonzero(kept))] if kept[self.packed.site].any() else []

    def _tree(self, part: Component) -> ClusterTree:
        uses, upper = np.zeros((0, len(part.sites))), np.zeros(0)
        if self.first.most is not None:
            limits, existing = self.packed.limits._replace(p=self.first.most), self.packed.existing
            uses, upper = (limits.uses * ~existing)[:, part.sites], limits.upper - limits.uses @ existing
            scale = 2.0 ** -np.floor(np.log2(uses.max(axis=1).clip(1e-9)))
            uses, upper = np.ascontiguousarray(uses * scale[:, None]), upper * scale
        root = Subproblem(uses, np.full(len(upper), -np.inf), upper, np.ones(len(part.packed.site), bool))
        return ClusterTree(part.packed, root, self.parameters)

    def _steps(self) -> Iterator[float]:
        """The trees take turns. Each step yields its work."""
        waiting = [tree for part, tree in self._trees if _suits(part)]
        while waiting:
            for tree in list(waiting):
                if (work := next(tree.steps, None)) is None:
                    waiting.remove(tree)
                else:
                    yield work

    @property
    def bound(self) -> float:
        return sum(tree.bound for _, tree in self._trees) - self._due

    @property
    def finished(self) -> bool:
        return all(tree.finished for _, tree in self._trees)

    def offer(self, solution: Array) -> None:
        assignment = self._assignment(solution)
        for part, tree in self._trees:
            tree.offer(part.own(assignment))

    def _assignment(self, solution: Array) -> Array:
        assignment, taken = np.full(len(self._worth), -1), solution[len(self._open) :] > 0
        assignment[self.packed.point[taken]] = self.packed.site[taken]
        return assignment

    def solutions(self) -> list[Array]:
        """The best first."""
        ranked, found = [tree.ranked() for _, tree in self._trees], []
        for rank in range(max(map(len, ranked), default=1)):
            assignment = np.full(len(self._worth), -1)
            for (part, _), own in zip(self._trees, ranked, strict=True):
                part.write(own[rank % len(own)], assignment)
            assignment[~self._earning] = -1
            y = self._open | (np.bincount(assignment + 1, minlength=len(self._open) + 1)[1:] > 0)
            found.append(np.append(y, assignment[self.packed.point] == self.packed.site).astype(float))
        return found


def _suits(part: Component) -> bool:
    packed = part.packed
    load = np.bincount(packed.site, packed.weight[packed.point], len(part.sites))
    members = (np.diff(packed.start) * packed.capacity / load.clip(1))[can_bind(packed)]
    return len(packed.weight) <= MOST_POINTS and members.sum() <= MOST_MEMBERS * len(members)
