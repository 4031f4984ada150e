"""The textbook models of five classic problems, from their standard files. All minimise."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

Terms = list[tuple[float, str]]
Row = tuple[Terms, str, float]


class Textbook(NamedTuple):
    costs: Terms
    master: list[Row]
    blocks: list[list[Row]]


def _assigned(cost: np.ndarray, sense: str, opening: np.ndarray | None) -> tuple[Terms, list[Row]]:
    """`cost` has a row a block. Each item goes to one block, or to at least one."""
    costs = [(c, f"x_{b}_{i}") for (b, i), c in np.ndenumerate(cost)]
    costs += [] if opening is None else [(c, f"y_{b}") for b, c in enumerate(opening)]
    return costs, [([(1, f"x_{b}_{i}") for b in range(len(cost))], sense, 1) for i in range(cost.shape[1])]


def _load(b: int, weights: np.ndarray) -> Terms:
    return [(w, f"x_{b}_{i}") for i, w in enumerate(weights)]


def _opened(b: int, weights: np.ndarray, capacity: float, tied: bool) -> Iterator[Row]:
    """The rows x ≤ y are implied, but without them a general solver's bound is needlessly weak."""
    yield [*_load(b, weights), (-capacity, f"y_{b}")], "<=", 0
    for i in range(len(weights) * tied):
        yield [(1, f"x_{b}_{i}"), (-1, f"y_{b}")], "<=", 0


def _numbers(path: Path) -> np.ndarray:
    return np.array(path.read_text().split(), float)


def gap(path: Path) -> Textbook:
    values = _numbers(path)
    agents, jobs = map(int, values[:2])
    cost, weight = values[2 : 2 + 2 * agents * jobs].reshape(2, agents, jobs)
    rooms = [[(_load(b, weight[b]), "<=", room)] for b, room in enumerate(values[2 + 2 * agents * jobs :])]
    return Textbook(*_assigned(cost, "=", None), rooms)


def cpmp(path: Path) -> Textbook:
    """Osman and Christofides round distances down; the files of Lorena and Senne have no such rule."""
    values, whole = _numbers(path), path.stem.startswith("pmedcap")
    n, p = map(int, values[2:4] if whole else values[:2])
    table = values[5 if whole else 2 :][: 4 * n].reshape(n, 4)
    places, capacity = (table[:, 1:3], values[4]) if whole else (table[:, :2], table[0, 2])
    exact = [[math.dist(a, b) for b in places] for a in places]
    costs, once = _assigned(np.floor(exact) if whole else np.round(exact, 4), "=", np.zeros(n))
    count = [(1, f"y_{b}") for b in range(n)], "=", p
    return Textbook(costs, [*once, count], [list(_opened(b, table[:, 3], capacity, True)) for b in range(n)])


def sscflp(path: Path) -> Textbook:
    values = _numbers(path)
    sites, clients = map(int, values[:2])
    capacity, opening, demand, cost = np.split(values[2:], np.cumsum([sites, sites, clients]))
    blocks = [list(_opened(b, demand, capacity[b], True)) for b in range(sites)]
    return Textbook(*_assigned(cost[: sites * clients].reshape(clients, sites).T, "=", opening), blocks)


def bpp(path: Path) -> Textbook:
    """With the bins that first-fit decreasing needs."""
    values = _numbers(path)
    capacity, weights, loads = values[1], values[2:], np.zeros(len(values))
    for weight in np.sort(weights)[::-1]:
        loads[np.argmax(loads + weight <= capacity)] += weight
    bins = np.count_nonzero(loads)
    blocks = [list(_opened(b, weights, capacity, False)) for b in range(bins)]
    return Textbook(*_assigned(np.zeros((bins, len(weights))), ">=", np.ones(bins)), blocks)


def coloring(path: Path) -> Textbook:
    """With the colours that a greedy colouring by falling degree needs."""
    lines = [line.split() for line in path.read_text().splitlines()]
    n = next(int(words[2]) for words in lines if words[:1] == ["p"])
    ends = np.array([words[1:3] for words in lines if words[:1] == ["e"]], int) - 1
    near = np.zeros((n, n), bool)
    near[ends[:, 0], ends[:, 1]] = near[ends[:, 1], ends[:, 0]] = ends[:, 0] != ends[:, 1]
    colour = np.full(n, -1)
    for v in np.argsort(-near.sum(axis=1), kind="stable"):
        colour[v] = np.setdiff1d(np.arange(n), colour[near[v]])[0]
    count, apart = colour.max() + 1, [*np.argwhere(np.triu(near)), *np.argwhere(~near.any(axis=1))]
    blocks = [
        [([*((1, f"x_{b}_{v}") for v in edge), (-1, f"y_{b}")], "<=", 0) for edge in apart]
        for b in range(count)
    ]
    costs, once = _assigned(np.zeros((count, n)), ">=", np.ones(count))
    return Textbook(costs[-count:] + costs[:-count], once, blocks)


READERS = {read.__name__: read for read in (gap, cpmp, sscflp, bpp, coloring)}


def write(source: Path, lp: Path) -> Path:
    """The model of a file, whose folder names its family, with a .dec beside it."""
    costs, master, blocks = READERS[source.parent.name](source)

    def written(terms: Terms) -> str:
        return "\n".join(f" {coefficient:+.12g} {name}" for coefficient, name in terms)

    rows, dec = [], ["NBLOCKS", str(len(blocks))]
    for b, block in enumerate([master, *blocks]):
        dec += [f"BLOCK {b}" if b else "MASTERCONSS", *(f"row_{b}_{k}" for k in range(len(block)))]
        rows += [
            f" row_{b}_{k}:{written(terms)} {sense} {side:.12g}"
            for k, (terms, sense, side) in enumerate(block)
        ]
    sections = (
        "Minimize",
        f" cost:{written(costs)}",
        "Subject To",
        *rows,
        "Binaries",
        *(f" {v}" for _, v in costs),
    )
    lp.parent.mkdir(parents=True, exist_ok=True)
    lp.write_text("\n".join([*sections, "End", ""]))
    first_block = 3 + len(master)
    ordered = "PRESOLVED", "0", *dec[:2], *dec[first_block:], *dec[2:first_block], ""
    lp.with_suffix(".dec").write_text("\n".join(ordered))
    return lp
