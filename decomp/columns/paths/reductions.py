"""Leaving out the paths that no better solution has: by fixing arcs, and by listing the rest."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from decomp.columns.paths.enumeration import Steps, enumerate_paths
from decomp.columns.paths.labels import Costs, Labels
from decomp.columns.paths.path_list import PathList
from decomp.columns.paths.pricer import PathPricer
from decomp.columns.paths.subgraph import Subgraph
from decomp.columns.request import Request
from decomp.engine.control.clock import Clock

FIXING_LABELS = 3  # times the labels that pricing may have: they go on beyond the middle
PARTIAL_PATHS = 15  # for each complete one that is wanted
ATTEMPTS = 5  # at a false gap that gives about as many paths as are wanted


class PathReducer:
    """Reduces one `pricer`'s subgraph. A better solution's paths have reduced costs within the `slack`."""

    def __init__(self, pricer: PathPricer, sense: int) -> None:
        self.pricer, self.network, self.parameters = pricer, pricer.network, pricer.parameters
        self._sense, self._false_gap = sense, 0.0

    def reduced(self, request: Request, slack: float, clock: Clock) -> Subgraph:
        """What is left within the `slack`, if enough has changed for that to be worth finding."""
        subgraph, parameters = self.pricer.subgraph(request.restrictions), self.parameters
        if subgraph.listed is not None:
            if slack == math.inf or len(subgraph.listed) <= parameters.few_paths:
                return subgraph
            listed = self.listed(request, slack, 0, clock)
            shorter = listed is not None and len(listed) < parameters.shorter_list * len(subgraph.listed)
            return subgraph.with_list(listed) if listed is not None and shorter else subgraph
        if not slack < parameters.fixing_gap * subgraph.fixed_at:
            return subgraph
        listing = slack < parameters.listing_gap * subgraph.listed_at
        narrower, listed = self._within(request, slack, parameters.enumeration_labels * listing, clock)
        if listed is not None:
            return narrower.with_list(listed)
        return replace(narrower, fixed_at=slack, listed_at=slack if listing else subgraph.listed_at)

    def listed(self, request: Request, slack: float, most: int, clock: Clock) -> PathList | None:
        """All the paths within the `slack`, unless listing them takes more than `most` partial paths."""
        subgraph = self.pricer.subgraph(request.restrictions)
        if subgraph.listed is None:
            return self._within(request, slack, most, clock)[1]
        costs, constant = self.pricer.costs.at(request, subgraph.memories, clock)
        limit = _limit(slack, constant, request)
        own = subgraph.listed.costs(costs, self.network.head, limit, clock)
        return subgraph.listed.take(np.flatnonzero(own < limit))

    def best(self, request: Request, slack: float, count: int, clock: Clock) -> Subgraph:
        """A heuristic's subgraph, with at most so many of the cheapest elementary paths."""
        subgraph = self.pricer.subgraph(request.restrictions)
        costs, constant = self.pricer.costs.at(request, subgraph.memories, clock)
        listed = subgraph.listed
        if listed is None:
            listed = self._within_false_gap(request, costs, constant, slack, count, clock)
        cheapest = np.argsort(listed.costs(costs, self.network.head, math.inf, clock), kind="stable")
        return subgraph.with_list(listed.take(cheapest[:count]))

    def _within_false_gap(
        self, request: Request, costs: Costs, constant: float, slack: float, count: int, clock: Clock
    ) -> PathList:
        """The false gap is halved if it has too many paths, and doubled once if it has too few."""
        gap = min(self._false_gap or self.parameters.near_paths * request.unit, slack)
        search = self.pricer.search(request, costs, clock, FIXING_LABELS)
        within, listed = search.within(_limit(2 * gap, constant, request)), None
        for attempt in range(ATTEMPTS):
            if within:
                limit = _limit(gap, constant, request)
                listed = self._enumerated(within, costs, limit, PARTIAL_PATHS * count, clock)
            if listed is not None and (len(listed) > count / 2 or gap == slack or attempt):
                gap *= min(max(2 * count / (len(listed) + 1), 1.0) ** 0.2, 2.0)  # for the next time
                break
            gap = min(gap * (0.5 if listed is None else 2), slack)
        self._false_gap = gap
        return listed or PathList.of([])

    def _within(
        self, request: Request, slack: float, most: int, clock: Clock
    ) -> tuple[Subgraph, PathList | None]:
        subgraph = self.pricer.subgraph(request.restrictions)
        costs, constant = self.pricer.costs.at(request, subgraph.memories, clock)
        limit = _limit(slack, constant, request)
        if not (within := self.pricer.search(request, costs, clock, FIXING_LABELS).within(limit)):
            return subgraph, None
        return within[0], self._enumerated(within, costs, limit, most, clock) if most else None

    def _enumerated(
        self, within: tuple[Subgraph, Labels], costs: Costs, limit: float, most: int, clock: Clock
    ) -> PathList | None:
        (subgraph, backward), resources = within, range(self.network.use.shape[1])
        costs = costs._replace(carried=np.array(list(dict.fromkeys([*costs.carried.tolist(), *resources]))))
        listed = enumerate_paths(subgraph.forward, costs, self._steps, backward, limit, most, clock)
        return None if listed is None else listed.oriented(self.network.reverse).distinct()

    @cached_property
    def _steps(self) -> Steps:
        steps = Steps.of(self.network)
        return steps._replace(cost=-self._sense * steps.cost)


def _limit(slack: float, constant: float, request: Request) -> float:
    """With room for rounding error. A closed source leaves no path."""
    return slack + 1e-9 * request.unit - constant if constant < math.inf else -math.inf
