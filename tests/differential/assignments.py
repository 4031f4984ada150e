"""Random models that give items to blocks, large enough for a tree: pairs, sums, cuts, fixing and guesses."""

import math
from itertools import combinations

import numpy as np
import pyscipopt
from oracles import SAFE_SCIP
from scipy.optimize import milp

from differential.enumeration import enumerated
from differential.models import Model

SHAPES = ("agents", "medians", "plants", "bins", "colours", "prizes", "two sizes", "two rows")


def draw_assignment(rng, shape):
    """Each shape gets, now and then, the features of the others."""
    alike = shape in ("bins", "colours", "two sizes", "two rows")
    items = int(rng.integers(7, 13) if alike else rng.integers(8, 17))
    blocks = int(
        rng.integers(4, 7) if alike else rng.integers(3, 6) if shape == "agents" else rng.integers(5, 9)
    )
    kind = np.arange(blocks) * (not alike) + np.arange(blocks) % 2 * (shape == "two sizes")
    switched = shape != "agents" and rng.random() < 0.93
    used = blocks if shape == "agents" else int(rng.integers(2, 5)) if not alike else blocks - 1

    weight = rng.integers(2, 20, (blocks, items))[kind if shape == "agents" else 0 * kind]
    weight *= shape != "colours" or rng.random() < 0.3
    even = shape in ("medians", "agents")
    room = (
        weight.sum(axis=1)
        / used
        * rng.uniform(0.75, 1.25 if shape == "agents" else 1.5) ** (1 if even else 0.3)
    ).astype(int)
    room = (room * (1 if even else rng.uniform(0.8, 1.7, blocks)))[kind].astype(int) + 1
    places = rng.random((blocks + items, 2))
    distance = (30 * np.linalg.norm(places[:blocks, None] - places[blocks:], axis=2)).astype(int)
    cost = (25 - weight + rng.integers(0, 5, weight.shape) if shape == "agents" else distance)[kind]
    cost = cost * (not alike or rng.random() < 0.25) - 25 * (shape == "prizes")
    opening = (rng.integers(1, 60, blocks) * (shape != "medians") - 3 * (rng.random() < 0.1))[kind]
    density = rng.uniform(0.25, 0.6) if shape == "colours" else 0.12 * (rng.random() < 0.25)
    rivals = [pair for pair in combinations(range(items), 2) if rng.random() < density]
    missing = (rng.random((blocks, items)) < 0.15 * (rng.random() < 0.3))[kind]
    second, tied = rng.integers(1, 6, items).tolist(), shape == "colours" or rng.random() < 0.5

    model, options, switches = Model(sense=int(rng.choice([-1, 1]))), [{} for _ in range(items)], []
    for b in range(blocks):
        x = {i: model.add(True, 0, 1, -int(cost[b, i])) for i in range(items) if not missing[b, i]}
        y = model.add(True, 0, 1, -int(opening[b])) if switched else None

        def limit(terms, side, y=y):
            return (
                model.require(terms, None, side) if y is None else model.require(terms | {y: -side}, None, 0)
            )

        rows = [limit({v: int(weight[b, i]) for i, v in x.items()}, int(room[b]))]
        rows += [limit({x[i]: 1, x[k]: 1}, 1) for i, k in rivals if i in x and k in x]
        rows += [limit({v: 1}, 1) for v in x.values() if tied]
        if shape == "two rows":  # which no kernel prices
            rows.append(limit({v: second[i] for i, v in x.items()}, sum(second) // used + 3))
        model.blocks.append(rows)
        switches += [y] * switched
        for i, v in x.items():
            options[i][v] = 1
    sides = [(1, 1), (1, 1), (1, None)][rng.integers(3)]
    for terms in options:
        if rng.random() < 0.03:  # the item may be left out, at a price
            terms[model.add(True, 0, 1, -40)] = 1
        model.require(terms, *((None, 1) if shape == "prizes" else sides))
    if shape == "medians":
        model.require(dict.fromkeys(switches, 1), used * switched if rng.random() < 0.7 else None, used)
    if shape == "prizes" or rng.random() < 0.15:
        prices = rng.integers(3, 12, blocks)[kind]
        model.require(
            dict(zip(switches, prices.tolist(), strict=False)), None, int(prices.mean() * (used + 0.6))
        )
    return model


def true_optimum(model):
    """By enumeration or, where there is too much to try, by SCIP and HiGHS, which must agree."""
    if (best := enumerated(model)) is not None:
        return best
    best, other = best_by_scip(model)[0], best_by_highs(model)
    assert math.isclose(best, other, abs_tol=1e-5), f"the judges differ: SCIP has {best}, and HiGHS {other}"
    return best


def best_by_highs(model):
    matrix = np.zeros((len(model.rows), len(model.variables)))
    for row, (terms, _, _) in enumerate(model.rows):
        matrix[row, list(terms)] = list(map(float, terms.values()))
    low = [-np.inf if row.low is None else float(row.low) for row in model.rows]
    high = [np.inf if row.high is None else float(row.high) for row in model.rows]
    _, lower, upper, gains = np.array(model.variables, float).T
    options = {"mip_rel_gap": 0}
    found = milp(
        -gains, integrality=1, bounds=(lower, upper), constraints=(matrix, low, high), options=options
    )
    return -math.inf if found.x is None else model.offset + float(gains @ np.round(found.x))


def best_by_scip(model, costs=None):
    """The optimum and its point, by the compact model alone."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    gains = [v.gain for v in model.variables] if costs is None else costs
    x = [
        scip.addVar(vtype="I", lb=v.low, ub=v.high, obj=gain)
        for v, gain in zip(model.variables, gains, strict=True)
    ]
    for terms, low, high in model.rows:
        scip.addCons(pyscipopt.ExprCons(pyscipopt.quicksum(a * x[k] for k, a in terms.items()), low, high))
    scip.setMaximize()
    scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
    scip.setParams({"limits/solutions": -1 if costs is None else 1, **SAFE_SCIP})
    scip.optimize()
    if not scip.getNSols():
        return -math.inf, None
    point = np.round([scip.getVal(v) for v in x])
    return model.offset + sum(
        v.gain * int(value) for v, value in zip(model.variables, point, strict=True)
    ), point
