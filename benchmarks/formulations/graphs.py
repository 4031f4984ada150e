"""Problems on graphs. They come with no blocks."""

from pathlib import Path

from pyscipopt import quicksum

from formulations.builder import Formulation, Numbers


def map_labels(path: Path) -> Formulation:
    """The most labels that do not overlap. Each conflict is in a clique, which is grown greedily."""
    numbers, model = Numbers(path), Formulation("maximize")
    points, positions = numbers.integers(2)
    x = [model.integer(f"x_{a}", 1) for a in range(points * positions)]
    rivals = [{b - 1 for b in numbers.integers(*numbers.integers(1)) if b - 1 != a} for a in range(len(x))]
    covered = [set[int]() for _ in x]
    for a, own in enumerate(rivals):
        for b in (b for b in sorted(own) if b > a and b not in covered[a]):
            clique, candidates = [a, b], own & rivals[b]
            while candidates:
                clique.append(min({c for c in candidates if c > a} - covered[a] or candidates))
                candidates = candidates & rivals[clique[-1]]
            for member in clique:
                covered[member].update(clique)
            model.require(quicksum(x[member] for member in clique) <= 1)
    return model


def binary_quadratic(path: Path) -> Formulation:
    """Each product gets a variable, with the rows that its cost presses against (Fortet, 1960)."""
    numbers, model = Numbers(path), Formulation()
    count, size = numbers.integers(2)
    entries = numbers.integers(size, 3)
    linear = {i: cost for i, j, cost in entries if i == j}
    x = {i: model.integer(f"x_{i}", linear.get(i, 0)) for i in range(1, count + 1)}
    for i, j, cost in (entry for entry in entries if entry[0] != entry[1] and entry[2]):
        product = model.continuous(f"z_{i}_{j}", 2 * cost, 1)
        for row in [x[i] + x[j] - product <= 1] if cost > 0 else [product <= x[i], product <= x[j]]:
            model.require(row)
    return model
