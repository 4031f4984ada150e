"""Pricers as users write them: exact or not, forgetful, broken, or wiser than the rows."""

import math
from dataclasses import replace
from itertools import count, product

import numpy as np

import decomp

KINDS = ("exact", "shared", "heuristic", "forgetful", "stricter", "shared stricter", "none", "raises")


def with_pricers(model, kind, rng):
    """The blocks for decomp, and the model that they truly describe."""
    hidden = rng.random() < 0.4  # then the blocks have no rows
    if kind == "heuristic" and not hidden:  # it tries only whole values, though others may be better
        model = replace(model, variables=[v._replace(whole=rng.random() < 0.5) for v in model.variables])
    truth, solutions = replace(model, rows=list(model.rows)), {}
    for block in model.blocks:
        members, rows = model.members(block), list(block)
        if "stricter" in kind and members and rng.random() < 0.6:
            most = sum(model.variables[k].high for k in members) - int(rng.integers(1, 3))
            rows.append(truth.require(dict.fromkeys(members, 1), None, most))
        solutions[tuple(f"v{k}" for k in members)] = _enumerated(truth, members, rows)
    calls, odd = count(), int(rng.integers(0, 12))

    def answer(points, problem):
        fitting = points[((points >= problem.lower) & (points <= problem.upper)).all(axis=1)]
        fitting = fitting[np.argsort(-fitting @ problem.gains, kind="stable")]
        if next(calls) == odd and kind in ("forgetful", "none", "raises"):
            if kind == "raises":
                raise ZeroDivisionError("on purpose")
            return None if kind == "none" else decomp.PricingResult(solutions=[], bound=math.inf)
        if kind == "heuristic":
            return decomp.PricingResult(solutions=fitting[odd % 2 :][:2], bound=math.inf)
        return decomp.PricingResult(
            solutions=fitting[:1], bound=max(fitting @ problem.gains, default=-math.inf)
        )

    def shared(problem):
        return answer(solutions[problem.variables], problem)

    def own(names):
        return lambda problem: answer(solutions[names], problem)

    blocks = []
    for block in model.blocks:
        names = tuple(f"v{k}" for k in model.members(block))
        rows = [] if hidden and names else [f"r{row}" for row in block]
        blocks.append(
            decomp.Block(constraints=rows, variables=names, pricer=shared if "shared" in kind else own(names))
        )
    inner = {row for block in model.blocks if hidden and model.members(block) for row in block}
    shown = [row._replace(terms={}, low=0, high=0) if k in inner else row for k, row in enumerate(model.rows)]
    return replace(model, rows=shown).for_decomp(blocks), truth


def _enumerated(model, members, rows):
    def holds(values):
        x = dict(zip(members, values, strict=True))
        for terms, low, high in (model.rows[row] for row in rows):
            level = sum(a * x[k] for k, a in terms.items() if a)
            if (low is not None and level < low) or (high is not None and level > high):
                return False
        return True

    ranges = (range(model.variables[k].low, model.variables[k].high + 1) for k in members)
    points = [values for values in product(*ranges) if holds(values)]
    return np.array(points, float).reshape(len(points), len(members))
