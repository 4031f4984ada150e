"""Random models of the shapes that the strategies for general blocks are made for."""

from dataclasses import replace
from fractions import Fraction

from differential.models import Model


def two_stage(rng):
    """Some first stages leave a scenario with no solution, and a recourse may be integer."""
    model = Model()
    first = [
        model.add(True, 0, int(rng.integers(1, 3)), int(rng.integers(-9, 3)))
        for _ in range(rng.integers(1, 4))
    ]
    if rng.random() < 0.5:
        spare = {model.add(False, 0, 2, -1): -1} if rng.random() < 0.5 else {}
        model.require({k: int(rng.integers(1, 4)) for k in first} | spare, None, int(rng.integers(1, 6)))
    for _ in range(rng.integers(2, 4)):
        own = [
            model.add(rng.random() < 0.6, 0, int(rng.integers(1, 4)), Fraction(int(rng.integers(-8, 30)), 4))
            for _ in range(rng.integers(1, 4))
        ]
        overflow = {model.add(False, 0, None, -int(rng.integers(3, 20))): -1} if rng.random() < 0.6 else {}
        load = {k: int(rng.integers(1, 7)) for k in own} | {k: -int(rng.integers(0, 8)) for k in first}
        rows = [model.require(load | overflow, None, int(rng.integers(-2, 4)))]
        if rng.random() < 0.6:
            rows.append(model.require(dict.fromkeys(own, 1), 1, 1 if rng.random() < 0.5 else None))
        model.blocks.append(rows)
    return model


def fixed_charge(rng):
    """Each block may be switched on to serve the customers, up to its capacity."""
    model, demands = Model(), rng.integers(1, 8, rng.integers(2, 4)).tolist()
    served = [{model.add(False, 0, None, -40): 1} if rng.random() < 0.5 else {} for _ in demands]
    for _ in range(rng.integers(2, 5)):
        switch = model.add(True, 0, 1, -int(rng.integers(0, 30)))
        flows = [
            model.add(False, Fraction(rng.random() < 0.05, 2), None, -int(rng.integers(-2, 9)))
            for _ in demands
        ]
        load = {k: Fraction(int(rng.integers(1, 5)), 2) for k in flows}
        rows = [model.require(load | {switch: -int(rng.integers(3, 15))}, None, int(rng.random() < 0.2))]
        for flow, demand, terms in zip(flows, demands, served, strict=True):
            rows += [model.require({flow: 1, switch: -demand}, None, 0)] if rng.random() < 0.7 else []
            terms[flow] = 1
        model.blocks.append(rows)
    for demand, terms in zip(demands, served, strict=True):
        model.require(terms, demand, demand)
    return model


def banded(rng):
    """Short rows on neighbouring variables, in blocks that share some of them."""
    model = Model()
    x = [model.add(rng.random() < 0.97, 0, 1, int(rng.integers(1, 9))) for _ in range(rng.integers(8, 14))]
    for _ in range(rng.integers(8, 18)):
        start = int(rng.integers(len(x) - 3))
        members = rng.choice(x[start : start + 4], rng.integers(2, 4), replace=False).tolist()
        terms = {k: 1 if rng.random() < 0.7 else int(rng.integers(-2, 4)) for k in members}
        model.require(terms, 1 if rng.random() < 0.05 else None, max(1, *terms.values()))
    rows = sorted(range(len(model.rows)), key=lambda row: min(model.rows[row].terms))
    model.blocks = [rows[k : k + 4] for k in range(0, len(rows) - 2, 5)]
    return model


def ramping(rng):
    """Units that are on or off in each of two periods, with limits on their output and on its change."""
    model = Model()
    supply = [{model.add(False, 0, None, -30): 1} for _ in range(2)]
    for _ in range(2):
        most, ramp = int(rng.integers(6, 12)), Fraction(int(rng.integers(3, 12)), 2)
        least, big, rows, before = int(rng.integers(3)), most * int(rng.choice([1, 1, 7])), [], {}
        for terms in supply:
            on = model.add(True, 0, 1, -int(rng.integers(0, 40)))
            output = model.add(False, 0, most, -int(rng.integers(-2, 9)))
            # The switch may as well be one that says "off".
            limit = (
                ({output: 1, on: -big}, None, 0)
                if rng.random() < 0.7
                else ({output: -1, on: -big}, -big, None)
            )
            rows += [model.require(*limit), model.require({output: 1} | before, None, ramp)]
            rows += [model.require({output: 1, on: -least}, 0, None)] if least and limit[1] is None else []
            terms[output], before = 1, {output: -1}
        model.blocks.append(rows)
    for terms in supply:
        model.require(terms, int(rng.integers(1, 12)), None)
    return model


def draw_structured(rng, seed, ramps=False):
    model = (ramping if ramps else (two_stage, fixed_charge, banded)[seed % 3])(rng)
    return replace(model, offset=int(rng.integers(-20, 20)), sense=int(rng.choice([-1, 1])))
