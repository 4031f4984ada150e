"""Vehicle routing with time windows, by branch, cut and price: `routing.py FILE [SECONDS]`.

It reads a file in Solomon's format and minimises the total distance, with any number of vehicles.
A column is a route. Node 0 is the depot, and all lengths and times are whole numbers of tenths.
"""

import heapq
import json
import math
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

import decomp

NEIGHBOURS = 10  # a route remembers a customer only while it stays among its neighbours: an ng-route
ROUTES = 40  # from one call of a pricer
MOST_LABELS = 10_000  # at one customer
LARGEST_SET = 12  # of customers, in a cut
FLEET = "fleet"  # a quantity beside the arcs: every route uses one vehicle


class Customers(NamedTuple):
    distance: np.ndarray
    travel: np.ndarray  # the service at a node, and then the way to the next
    demand: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    capacity: int


def read(path: str) -> Customers:
    lines = [line.split() for line in Path(path).read_text().splitlines()]
    numbers = [[float(word) for word in words] for words in lines if words and words[0].isdigit()]
    fleet, nodes = [row for row in numbers if len(row) == 2], [row for row in numbers if len(row) == 7]
    if not fleet or len(nodes) < 2:
        raise ValueError("it needs a line with the vehicles' number and capacity, and one for each node")
    _, x, y, demand, *times = np.array(nodes).T
    ready, due, service = np.round(10 * np.array(times)).astype(np.int64)
    distance = np.floor(10 * np.hypot(x[:, None] - x, y[:, None] - y) + 1e-9).astype(np.int64)
    return Customers(
        distance, service[:, None] + distance, demand.astype(np.int64), ready, due, int(fleet[0][1])
    )


def is_feasible(data: Customers, route: list[int]) -> bool:
    time = data.ready[0]
    for i, j in pairwise([0, *route, 0]):
        time = max(time + data.travel[i, j], data.ready[j])
        if time > data.due[j]:
            return False
    return data.demand[route].sum() <= data.capacity


@numba.njit(nogil=True)
def label(cost, data, latest, place, neighbours, exact):
    """Extend paths from the depot in the order of their times, and drop those that another dominates.

    One path dominates another at the same node if it is no later, dearer or fuller, and may still visit
    whatever the other may. Without `exact`, no later and no dearer is enough. Returns the cheapest routes
    that cost less than 0, and the least cost if that is proved.
    """
    n, (_, travel, demand, ready, due, capacity) = len(cost), data
    costs, cheapest, kept = np.empty((n, MOST_LABELS)), np.full(n, np.inf), np.zeros(n, np.int64)  # by node
    loads, memories = np.empty((n, MOST_LABELS), np.int64), np.empty((n, MOST_LABELS), np.int64)

    def is_dominated(i, spent, load, memory):
        for k in range(kept[i] - 1 if cheapest[i] <= spent else -1, -1, -1):
            if not exact or (costs[i, k] <= spent) & (loads[i, k] <= load) & (memories[i, k] & ~memory == 0):
                return True
        return False

    paths = [(0, -1, 0.0, 0, 0, -1)]  # node, parent, cost, load, memory, and the next path of the same time
    home = [(0.0, 0)]  # the cost of going home from a path

    def routes():
        found = [[0][:0] for _ in home[:ROUTES]]
        for route in found:
            path = heapq.heappop(home)[1]
            while path:
                route.insert(0, paths[path][0])
                path = paths[path][1]
        return found

    waiting = np.full(due.max() + 1, -1)  # the first path of each time
    waiting[ready[0]] = 0
    for time in range(len(waiting)):
        while waiting[time] >= 0:
            path = waiting[time]
            i, _, spent, load, memory, waiting[time] = paths[path]
            if is_dominated(i, spent, load, memory):
                continue
            if kept[i] == MOST_LABELS:
                return routes(), None
            costs[i, kept[i]], loads[i, kept[i]], memories[i, kept[i]] = spent, load, memory
            kept[i], cheapest[i] = kept[i] + 1, min(cheapest[i], spent)
            if time + travel[i, 0] <= due[0] and spent + cost[i, 0] < 0:
                heapq.heappush(home, (spent + cost[i, 0], path))
            for j in range(1, n):
                arrival, dearer, fuller = (
                    max(time + travel[i, j], ready[j]),
                    spent + cost[i, j],
                    load + demand[j],
                )
                if arrival > due[j] or dearer >= (np.inf if exact else cheapest[j]):
                    continue
                remembered = 0
                for bit in range(
                    neighbours.shape[1]
                ):  # one that is out of reach may as well count as visited
                    k = neighbours[j, bit]
                    remembered |= ((k == j) | (memory & place[i, k] != 0) | (arrival > latest[j, k])) << bit
                if (
                    fuller <= capacity
                    and not memory & place[i, j]
                    and not is_dominated(j, dearer, fuller, remembered)
                ):
                    paths.append((j, path, dearer, fuller, remembered, waiting[arrival]))
                    waiting[arrival] = len(paths) - 1
    least = home[0][0]
    return routes(), least if exact else None


class Routing:
    def __init__(self, data: Customers) -> None:
        self.data, n = data, len(data.demand)
        # Rounded distances may break the triangle inequality, so what is in reach goes by the quickest way.
        self.quickest = data.travel.copy()
        for k in range(1, n):
            self.quickest = np.minimum(self.quickest, self.quickest[:, [k]] + self.quickest[k])
        self.latest = data.due - self.quickest  # at one node, for another to be reached
        usable = (data.ready[:, None] + data.travel <= data.due) & ~np.eye(n, dtype=bool)
        self.length = np.where(usable, data.distance / 10, np.inf)
        self.arcs = [(i, j) for i, j in np.argwhere(usable).tolist()]
        self.neighbours = 1 + np.argsort((data.distance - np.eye(n))[:, 1:], axis=1)[:, :NEIGHBOURS]
        self.place = np.zeros((n, n), np.int64)  # the bit that stands for a neighbour in a node's memory
        np.put_along_axis(self.place, self.neighbours, 1 << np.arange(self.neighbours.shape[1]), axis=1)
        self.needs_two = cache(self.needs_two)

    def column(self, route: list[int]) -> decomp.Column:
        arcs = list(pairwise([0, *route, 0]))
        length = int(self.data.distance[[0, *route], [*route, 0]].sum()) / 10
        return decomp.Column(length, route, quantities=[FLEET, *arcs], data=route)

    def price(self, prices: decomp.Prices) -> decomp.Offer:
        """Branches and cuts only change the arcs' costs, so it is always a shortest path with resources."""
        cost = self.length - [prices.quantity_duals.get(FLEET, 0.0), *prices.duals.values()]
        for arc, dual in prices.quantity_duals.items():
            if arc != FLEET:
                cost[arc] -= dual
        for arc in prices.forbidden:
            cost[0 if arc == FLEET else arc] = np.inf
        routes, least = label(cost, self.data, self.latest, self.place, self.neighbours, prices.exact)
        return decomp.Offer([self.column(route) for route in routes if route], bound=least)

    def cuts(self, flows: dict) -> list[decomp.Cut]:
        """Two-path cuts: customers that no one vehicle can serve together are entered at least twice."""
        flow = np.zeros(self.length.shape)
        for arc in flows.keys() - {FLEET}:
            flow[arc] = flows[arc]
        both, found = flow + flow.T, {}
        for seed in range(1, len(flow)):
            members, ties, entering = [seed], both[seed].copy(), 1.0
            while len(members) < LARGEST_SET:  # add the customer that is most tied to those so far
                ties[[0, *members]] = 0
                best = int(ties.argmax())
                entering += 1 - ties[best]
                if not ties[best] or entering > 2.5:
                    break
                members, ties = [*members, best], ties + both[best]
                if entering < 1.95 and self.needs_two(frozenset(members)):
                    found[frozenset(members)] = entering
                    break
        deepest = sorted(found, key=found.get)[:20]
        return [decomp.Cut([(i, j) for i, j in self.arcs if j in s and i not in s], ">=", 2) for s in deepest]

    def needs_two(self, members: frozenset[int]) -> bool:
        nodes = np.array([0, *sorted(members)])
        if self.data.demand[nodes[1:]].sum() > self.data.capacity:
            return True
        return not has_tour(self.quickest[np.ix_(nodes, nodes)], self.data.ready[nodes], self.data.due[nodes])

    def greedy_routes(self) -> list[list[int]]:
        """Each customer goes where it adds least, so that there is an answer however short the time."""
        routes, distance = [], self.data.distance
        for j in np.argsort(self.data.due[1:], kind="stable") + 1:
            places = [
                (distance[a, j] + distance[j, b] - distance[a, b], r, k)
                for r, route in enumerate([*routes, []])
                for k, (a, b) in enumerate(pairwise([0, *route, 0]))
            ]
            for _, r, k in sorted(places):
                route = [*routes, []][r]
                if is_feasible(self.data, longer := [*route[:k], int(j), *route[k:]]):
                    routes[r : r + 1] = [longer]
                    break
        return routes

    def model(self) -> decomp.ColumnModel:
        customers, start = range(1, len(self.length)), self.greedy_routes()
        longest = float(self.data.due[0] - self.data.ready[0]) / 10
        return decomp.ColumnModel(
            rows=dict.fromkeys(customers, ("==", 1)),
            kinds=decomp.ColumnKind(self.price, count=len(customers), name="route", worst_cost=longest),
            cost_step=0.1,
            quantities=[FLEET, *self.arcs],
            cuts=self.cuts,
            solution=[self.column(route) for route in start]
            if sum(map(len, start)) == len(customers)
            else None,
            threads=True,
            name="routing",
        )


@numba.njit(nogil=True)
def has_tour(travel, ready, due):
    """Whether one vehicle can visit all these nodes in time, by the earliest for each subset and end."""
    n = len(ready)
    earliest = np.full((1 << n, n), 1 << 60)
    earliest[1, 0] = ready[0]
    for subset in range(1, 1 << n, 2):
        for i in range(n):
            for j in range(1, n if earliest[subset, i] <= due[i] else 0):
                if not subset >> j & 1:
                    arrival = max(earliest[subset, i] + travel[i, j], ready[j])
                    earliest[subset | 1 << j, j] = min(earliest[subset | 1 << j, j], arrival)
    return ((earliest[-1] <= due) & (earliest[-1] + travel[:, 0] <= due[0])).any()


def main(path: str, seconds: str = "60") -> None:
    try:
        data, limit = read(path), float(seconds)
        result = decomp.solve(Routing(data).model(), time_limit=limit)
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    routes = [column.data for column, _ in result.columns]
    if result.objective is not None:
        assert sorted(customer for route in routes for customer in route) == list(range(1, len(data.demand)))
        assert all(is_feasible(data, route) for route in routes)
        assert math.isclose(sum(data.distance[[0, *r], [*r, 0]].sum() for r in routes) / 10, result.objective)
    print(result.summary())
    print(
        json.dumps(
            {"status": result.status, "objective": result.objective, "bound": result.bound, "routes": routes}
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 3 else sys.exit(__doc__)
