"""Vehicle routing by branch, cut and price: `routing.py FILE [SECONDS]`.

It reads a file of Solomon's, with time windows, or a `.vrp` file of CVRPLIB, and minimises the total distance
with any number of vehicles. Node 0 is the depot. With PyVRP installed, its local search helps to find
solutions.
"""

import json
import re
import sys
import time
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

import decomp


class Case(NamedTuple):
    """All in integers: a unit of distance or time in the file is `scale` of them."""

    scale: int
    capacity: int
    distance: np.ndarray
    demand: np.ndarray
    windows: np.ndarray | None = None  # by node: when it is ready, when it is due, and its service time


def read(path: str) -> Case:
    text = Path(path).read_text(encoding="utf-8-sig")
    lines = [line.split() for line in text.splitlines() if re.fullmatch(r"\s*\d[-+.\deE\s]*", line)]
    table = {n: np.array([each for each in lines if len(each) == n], float) for n in (2, 3, 7)}
    if capacity := re.search(r"CAPACITY\s*:\s*(\d+)", text):
        if "EUC_2D" not in text or "DISTANCE" in text or not len(table[3]) == len(table[2]) > 1:
            raise ValueError("it needs EUC_2D coordinates and a demand for each node, and no DISTANCE limit")
        if not re.search(r"DEPOT_SECTION\s+1\s+-1", text):
            raise ValueError("its one depot must be node 1")
        lengths = np.linalg.norm(table[3][:, None, 1:] - table[3][:, 1:], axis=2)
        return Case(1, int(capacity[1]), (lengths + 0.5).astype(int), table[2][:, 1].astype(int))
    if not len(table[2]) or len(nodes := table[7]) < 2 or (nodes[:, 0] != range(len(nodes))).any():
        raise ValueError("it needs a line with the vehicles' number and capacity, and one a node from 0 on")
    lengths = (10 * np.linalg.norm(nodes[:, None, 1:3] - nodes[:, 1:3], axis=2) + 1e-9).astype(int)
    windows = (10 * nodes[:, 4:]).round().astype(int)
    return Case(10, int(table[2][0, 1]), lengths, nodes[:, 3].astype(int), windows)


def graph_of(case: Case) -> decomp.Graph:
    n, resources = len(case.demand), [decomp.Resource(nodes=case.demand, upper=case.capacity)]
    if case.windows is not None:
        ready, due, service = case.windows.T
        resources.insert(0, decomp.Resource(arcs=case.distance, nodes=service, lower=ready, upper=due))
    return decomp.Graph(
        np.argwhere(~np.eye(n, dtype=bool)),
        cost=case.distance / case.scale,
        source=0,
        sink=0,
        resources=resources,
        node_rows={customer: [customer] for customer in range(1, n)},
    )


def local_search(case: Case, seconds: float, seed: int) -> list[list[int]] | None:
    import pyvrp
    from pyvrp.stop import MaxRuntime, MultipleCriteria, NoImprovement

    n = len(case.demand)
    windows = np.tile([0, 10**12, 0], (n, 1)) if case.windows is None else case.windows
    ready, due, service = windows.T.tolist()
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in range(n)],
        [pyvrp.Client(j, [case.demand[j]], [], service[j], ready[j], due[j]) for j in range(1, n)],
        [pyvrp.Depot(0, ready[0], due[0], service[0])],
        [pyvrp.VehicleType(n - 1, [case.capacity], tw_early=ready[0], tw_late=due[0])],
        [case.distance],
        [case.distance],
    )
    stop = MultipleCriteria([MaxRuntime(seconds), NoImprovement(2 * n**2)])
    best = pyvrp.solve(data, stop, seed, collect_stats=False).best
    routes = [[1 + visit.idx for visit in route if visit.is_client()] for route in best.routes()]
    return routes if best.is_feasible() else None


def build(case: Case) -> decomp.ColumnModel:
    graph, customers, seeds = graph_of(case), range(1, len(case.demand)), count()

    def heuristic(best: list, seconds: float) -> list[decomp.Column] | None:
        routes = local_search(case, seconds, next(seeds))
        return routes and [graph.column([0, *route, 0]) for route in routes]

    return decomp.ColumnModel(
        rows=dict.fromkeys(customers, ("==", 1)),
        kinds=decomp.ColumnKind(graph, count=len(customers), name="route"),
        cost_step=1 / case.scale,
        heuristic=heuristic if find_spec("pyvrp") else None,
        name="routing",
    )


def main(path: str, seconds: str = "60") -> None:
    started = time.monotonic()
    try:
        result = decomp.solve(build(read(path)), time_limit=float(seconds), started=started)
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    answer = {"status": result.status, "objective": result.objective, "bound": result.bound}
    print(result.summary())
    print(json.dumps(answer | {"routes": [column.data.nodes[1:-1] for column, _ in result.columns]}))


if __name__ == "__main__":
    main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 3 else sys.exit(__doc__)
