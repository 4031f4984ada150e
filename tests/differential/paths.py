"""Random models on small graphs. The judge lists every walk, and combines them by sets of customers."""

import math
from collections import Counter
from itertools import permutations

import numpy as np

import decomp

STYLES = ("symmetric", "windows", "symmetric", "arcs", "acyclic", "covering", "no resource", "falling")
MOST_LOAD, MOST_MARKED = 14, 2


class Fleet:
    """One kind's graph, in plain lists. Node 0 is the source."""

    def __init__(self, rng, style, n, places, sign):
        self.sink = (
            n + 1
            if style == "acyclic" or (style not in ("symmetric", "covering") and rng.random() < 0.3)
            else 0
        )
        nodes, symmetric = range(max(n, self.sink) + 1), style == "symmetric"
        self.arcs = [
            (i, j)
            for i, j in permutations(nodes, 2)
            if (i < j or style != "acyclic")
            and (symmetric or rng.random() < (0.8 if n < 8 else 0.6) or 0 in (i, j) or n + 1 in (i, j))
        ]
        if not symmetric:
            self.arcs += [self.arcs[k] for k in rng.choice(len(self.arcs), 3)]
        length = [
            round(math.dist(places[i], places[j])) + (not symmetric) * int(rng.integers(3))
            for i, j in self.arcs
        ]
        fixed, prize = int(rng.choice([0, 0, 6])), int(rng.choice([0, 0, 0, 14]))
        self.cost = [
            sign * (d + fixed * (0 in arc) - prize) for d, arc in zip(length, self.arcs, strict=True)
        ]
        self.node_rows = {j: [j] for j in range(1, n + 1)}
        self.arc_rows = [[] for _ in self.arcs]
        if style == "arcs":  # customers on arcs, at two nodes, or two at a node
            self.node_rows[1], self.node_rows[2] = [], [2, 3]
            self.arc_rows = [[1] * (rng.random() < 0.15) + [4] * (rng.random() < 0.05) for _ in self.arcs]
        demand = [0, *rng.integers(1 + (style == "covering"), 8, len(nodes) - 1).tolist()]
        self.resources = [
            (
                [0] * len(self.arcs),
                demand,
                [0] * len(nodes),
                [int(rng.integers(10, 14 if style == "covering" else 21))] * len(nodes),
            )
        ]
        if style in ("windows", "acyclic", "falling") or (symmetric and rng.random() < 0.3):
            ready = [0 if j in (0, self.sink) or symmetric else int(rng.integers(60)) for j in nodes]
            due = [
                110 if j in (0, self.sink) or symmetric else ready[j] + int(rng.integers(20, 70))
                for j in nodes
            ]
            self.resources.insert(rng.integers(2), (length, [2] * len(nodes), ready, due))
        if style in ("falling", "no resource"):
            falling = (
                rng.integers(-3, 7, len(self.arcs)).tolist(),
                [0] * len(nodes),
                [0] * len(nodes),
                [6] * len(nodes),
            )
            self.resources = [falling, *self.resources * (style == "falling")]
        self.marked = [set(arc) == {1, 2} or set(arc) == {3, 5} for arc in self.arcs]
        self.count = int(rng.integers(2, n))
        self.least = int(rng.choice([0, 0, 0, 2, self.count]))

    def add_load(self, rng):
        for node in rng.choice(len(self.node_rows) + 1, 3).tolist():
            self.node_rows[node] = [*self.node_rows.get(node, []), "load"]
        for rows in self.arc_rows * int(rng.integers(2)):
            rows += ["load"] * (rng.random() < 0.3)

    def graph(self, step, with_quantities):
        return decomp.Graph(
            self.arcs,
            cost=[step * cost for cost in self.cost],
            source=0,
            sink=self.sink,
            resources=[decomp.Resource(arcs=a, nodes=b, lower=c, upper=d) for a, b, c, d in self.resources],
            node_rows=self.node_rows,
            arc_rows=self.arc_rows,
            arc_quantities=[["marked"] * (each and with_quantities) for each in self.marked],
        )

    def walks(self, once):
        """The arcs and the rows of each. With `once`, only those that have no customer twice."""
        leaving = {
            node: [a for a, arc in enumerate(self.arcs) if arc[0] == node]
            for arc in self.arcs
            for node in arc
        }
        waiting = [(0, [], self.node_rows.get(0, []), [each[2][0] for each in self.resources])]
        while waiting:
            node, arcs, rows, levels = waiting.pop()
            for a in leaving[node]:
                j = self.arcs[a][1]
                after = [
                    max(level + use[a] + own[node], low[j])
                    for level, (use, own, low, _) in zip(levels, self.resources, strict=True)
                ]
                more = rows + self.arc_rows[a] + (self.node_rows.get(j, []) if j else [])
                customers = [row for row in more if row != "load"]
                if any(level > each[3][j] for level, each in zip(after, self.resources, strict=True)) or (
                    once and len(set(customers)) < len(customers)
                ):
                    continue
                if j == self.sink:
                    yield [*arcs, a], more
                elif j:
                    waiting.append((j, [*arcs, a], more, after))


class Routed:
    """Customers and one or two fleets; perhaps penalties, a variable, and a rule that only a cut knows."""

    def __init__(self, rng, style):
        self.n = n = int(rng.integers(6, 8 if style in ("no resource", "arcs", "covering") else 10))
        self.sense, self.step, self.rounds = (
            int(rng.choice([-1, -1, 1])),
            float(rng.choice([1, 0.1, 1000, math.pi])),
            rng.random() < 0.7,
        )
        places, optional = rng.integers(0, 30, (n + 2, 2)), 0.3 * (rng.random() < 0.3)
        self.senses = {
            j: ">=" if style == "covering" else "<=" if rng.random() < optional else "=="
            for j in range(1, n + 1)
        }
        self.penalties = {
            j: int(rng.integers(5, 40))
            for j, sense in self.senses.items()
            if sense != "<=" and rng.random() < optional
        }
        self.fleets = {
            name: Fleet(rng, style, n, places, -self.sense) for name in "ab"[: 1 + (rng.random() < 0.3)]
        }
        self.marks = rng.random() < 0.2
        self.limit, self.extra = (
            MOST_LOAD,
            None,
        )  # the extra is a variable's cost, its load, its most and its kind
        if rng.random() < 0.35:
            for fleet in self.fleets.values():
                fleet.add_load(rng)
            self.limit = int(rng.integers(5))
            self.extra = (
                int(rng.integers(1, 15)),
                int(rng.integers(1, 4)),
                int(rng.integers(1, 4)),
                rng.random() < 0.6,
            )
            self.rounds &= self.extra[3]
        self.step = math.pi if not self.rounds else self.step
        self.walks = {
            name: {tuple(arcs): rows for arcs, rows in fleet.walks(style != "covering")}
            for name, fleet in self.fleets.items()
        }

    def _load_cost(self, load):
        if load <= self.limit or not self.extra:
            return 0 if load <= self.limit else math.inf
        cost, size, most, integer = self.extra
        amount = math.ceil((load - self.limit) / size) if integer else (load - self.limit) / size
        return cost * amount if amount <= most else math.inf

    def solved(self, rng):
        """The maximum of sense · cost. And a solution that is best at slightly other costs, or else None."""
        return -self.step * self._best(lambda: 0)[0], self._best(lambda: rng.choice([0, 0, 1, 5]))[1]

    def _best(self, noise):
        """Add one walk at a time to the best solution for each set of customers, load and marked arcs."""
        sets, once = np.arange(2**self.n), ">=" not in self.senses.values()
        shape = len(sets), 1 + MOST_LOAD * bool(self.extra), 1 + MOST_MARKED * self.marks
        table, steps = np.full(shape, np.inf), []
        table[0, 0, 0] = 0
        for name, fleet in self.fleets.items():
            cheapest = {}
            for arcs, rows in self.walks[name].items():
                key = (
                    sum(1 << row - 1 for row in set(rows) - {"load"}),
                    rows.count("load"),
                    self.marks * sum(fleet.marked[a] for a in arcs),
                )
                cheapest[key] = min(
                    cheapest.get(key, (math.inf,)),
                    (-self.sense * sum(fleet.cost[a] for a in arcs) + noise(), arcs),
                )
            for number in range(fleet.count):
                before, table = table, np.full(shape, np.inf) if number < fleet.least else table.copy()
                reached = sets[np.isfinite(before).any(axis=(1, 2))]
                for (covered, load, marks), (cost, _) in cheapest.items():
                    own = reached[reached & covered * once == 0]
                    if load < shape[1] and marks < shape[2]:
                        np.minimum.at(
                            table[:, load:, marks:],
                            own | covered,
                            before[own, : shape[1] - load, : shape[2] - marks] + cost,
                        )
                steps.append((name, before, cheapest, number >= fleet.least))
        missing = sum(
            np.where(sets >> j - 1 & 1, 0, self.penalties.get(j, 0 if sense == "<=" else np.inf))
            for j, sense in self.senses.items()
        )
        totals = (
            table
            + missing[:, None, None]
            + np.array([self._load_cost(load) for load in range(shape[1])])[:, None]
        )
        if totals.min() == math.inf:
            return math.inf, None
        state, chosen = np.unravel_index(totals.argmin(), shape), []
        for name, before, cheapest, may_stay in steps[::-1]:
            if not (may_stay and before[state] == table[state]):
                state, arcs = next(
                    (earlier, arcs)
                    for (covered, load, marks), (cost, arcs) in cheapest.items()
                    if load <= state[1] and marks <= state[2] and not covered & ~state[0]
                    for own in ([state[0] ^ covered] if once else sets[sets | covered == state[0]])
                    if before[earlier := (own, state[1] - load, state[2] - marks)] + cost == table[state]
                )
                chosen.append((name, arcs))
            table = before
        return float(totals.min()), chosen

    def for_decomp(self, rng, start):
        graphs = {name: fleet.graph(self.step, self.marks) for name, fleet in self.fleets.items()}
        variables, searched = {}, rng.random() < 0.3
        start = start and [graphs[name].column(arcs=arcs, kind=name) for name, arcs in start]
        if self.extra:
            cost, size, most, integer = self.extra
            variables["extra"] = decomp.Variable(
                -self.sense * self.step * cost, {"load": -size}, upper=most, integer=bool(integer)
            )
        return decomp.ColumnModel(
            rows={j: (sense, 1) for j, sense in self.senses.items()} | {"load": ("<=", self.limit)},
            kinds=[
                decomp.ColumnKind(graphs[name], count=fleet.count, least=fleet.least, name=name)
                for name, fleet in self.fleets.items()
            ],
            variables=variables,
            penalties={row: self.step * price for row, price in self.penalties.items()},
            sense="max" if self.sense > 0 else "min",
            cost_step=self.step if self.rounds else None,
            quantities=["marked"] * self.marks,
            cuts=(lambda totals: [decomp.Cut(["marked"], "<=", MOST_MARKED)]) if self.marks else None,
            solution=None if searched else start,
            heuristic=(lambda best, seconds: start) if searched else None,
        )

    def assert_holds(self, result):
        rows, used, cost, marks = Counter(), Counter(), 0, 0
        for column, times in result.columns:
            fleet = self.fleets[column.kind]
            rows.update(self.walks[column.kind][tuple(column.data.arcs)] * times)
            used[column.kind] += times
            cost += times * sum(fleet.cost[a] for a in column.data.arcs)
            marks += times * sum(fleet.marked[a] for a in column.data.arcs)
        assert all(fleet.least <= used[name] <= fleet.count for name, fleet in self.fleets.items())
        assert not self.marks or marks <= MOST_MARKED
        for j, sense in self.senses.items():
            assert (rows[j] <= 1 or sense == ">=") and (
                rows[j] + result.missed.get(j, 0) >= 1 - 1e-9 or sense == "<="
            )
        price, size = self.extra[:2] if self.extra else (0, 0)
        extra = result.values.get("extra", 0)
        assert rows["load"] <= self.limit + size * extra + 1e-7
        cost -= self.sense * (price * extra + sum(self.penalties[j] * by for j, by in result.missed.items()))
        assert math.isclose(self.step * cost, result.objective, rel_tol=1e-12, abs_tol=1e-9)
