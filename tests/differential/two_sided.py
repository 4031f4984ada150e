"""Small integer models with two-sided rows, in which most coefficients are multiples of one number."""

from dataclasses import replace
from fractions import Fraction

from differential.models import Model, Row

FACTORS = (-1, -1, 2, -3, 10, Fraction(1, 2), Fraction(-1, 10))


def draw_two_sided(rng):
    """SCIP reasons about such a row by the common divisor, as in 36 ≤ 21a + 41b + 41c ≤ 41."""
    model, at = Model(sense=int(rng.choice([-1, 1]))), {}
    for _ in range(rng.integers(1, 4)):
        unit, terms = int(rng.integers(3, 60)), {}
        for k in range(rng.integers(3, 5)):
            high = 1 if rng.random() < 0.8 else int(rng.integers(2, 4))
            v = model.add(True, 0, high, int(rng.integers(-9, 10)))
            at[v] = int(rng.integers(0, high + 1))
            multiple = unit * int(rng.choice([1, 1, 1, 2, -1])) + int(rng.choice([-1, 1])) * (
                rng.random() < 0.1
            )
            terms[v] = multiple if k else int(rng.integers(1, unit))
        level = sum(a * at[v] for v, a in terms.items()) + int(rng.random() < 0.1)
        low, high = level - int(rng.integers(0, unit // 2 + 1)), level + int(rng.integers(0, 3))
        if rng.random() < 0.75:
            model.blocks.append([model.require(terms, low, high)])
        else:  # SCIP joins the two sides again
            model.blocks.append([model.require(terms, low, None), model.require(terms, None, high)])
    for _ in range(rng.integers(0, 3)):
        terms = {v: int(rng.integers(-3, 5)) for v in at if rng.random() < 0.6}
        model.require(terms, None, sum(a * at[v] for v, a in terms.items()) + int(rng.integers(0, 5)))
    return model


def with_rows_scaled(model, rng):
    """The same model with its rows multiplied or negated: all alike, or each in its own way."""
    factors = rng.choice(len(FACTORS), len(model.rows) if rng.random() < 0.5 else 1)
    rows = []
    for k, (terms, *sides) in enumerate(model.rows):
        factor = FACTORS[factors[k % len(factors)]]
        sides = [side and side * factor for side in sides][:: 1 if factor > 0 else -1]
        rows.append(Row({v: a * factor for v, a in terms.items()}, *sides))
    return replace(model, rows=rows)
