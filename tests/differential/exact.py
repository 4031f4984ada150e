"""The true optimum of a small model: branch and bound over a simplex method in whole numbers."""

import math
from fractions import Fraction

import numpy as np

MAX_NODES = 1500


def optimum(model):
    """The maximum: −inf if there is no solution, inf if there is no limit, None if the search is too long."""
    box = [(v.low, v.high) for v in model.variables]
    costs = [v.gain for v in model.variables]
    whole = [k for k, v in enumerate(model.variables) if v.whole]
    if _relaxation(costs, model.rows, box)[0] == math.inf:
        found = _search([0] * len(costs), model.rows, box, whole)
        return math.inf if found == 0 else found
    found = _search(costs, model.rows, box, whole)
    return None if found is None else found + model.offset


def _search(costs, rows, box, whole):
    best, waiting = -math.inf, [(math.inf, box)]
    for _ in range(MAX_NODES):
        waiting = sorted((node for node in waiting if node[0] > best), key=lambda node: node[0])
        if not waiting:
            return best
        box = waiting.pop()[1]
        value, x = _relaxation(costs, rows, box)
        if value > best:
            split = sorted((k for k in whole if x[k].denominator > 1), key=lambda k: None in box[k])
            if not split:
                best = value
            for k in split[:1]:
                for part in ((box[k][0], math.floor(x[k])), (math.ceil(x[k]), box[k][1])):
                    waiting.append((value, [*box[:k], part, *box[k + 1 :]]))
    return None


def _relaxation(costs, rows, box):
    """Write x = origin + Σ sign·u with u ≥ 0, and every row and bound as a·u ≤ b."""
    origin = [low if low is not None else high or 0 for low, high in box]
    columns = [
        (k, sign)
        for k, (low, high) in enumerate(box)
        for sign in ((1, -1) if low is high is None else (-1,) if low is None else (1,) * (low != high))
    ]
    limits = [
        [*(int(k == other) for other, _ in columns), box[k][1] - box[k][0]]
        for k, _ in columns
        if None not in box[k]
    ]
    for terms, low, high in rows:
        level = sum(a * origin[k] for k, a in terms.items())
        for side, sense in ((high, 1), (low, -1)):
            if side is not None:
                limits.append([*(sense * s * terms.get(k, 0) for k, s in columns), sense * (side - level)])
    u = _maximise([sign * costs[k] for k, sign in columns], limits)
    if isinstance(u, float):
        return u, None
    x = list(map(Fraction, origin))
    for (k, sign), amount in zip(columns, u, strict=True):
        x[k] += sign * amount
    return sum(c * value for c, value in zip(costs, x, strict=True)), x


def _maximise(costs, limits):
    """The best u ≥ 0, or ±inf. The criss-cross method needs no first phase, and cannot cycle."""
    n, m = len(costs), len(limits)
    table = np.array([_whole(row) for row in (*limits, [*(-c for c in costs), 0])], dtype=object)
    basic, others, divisor = list(range(n, n + m)), list(range(n)), 1
    while True:
        wrong = [(basic[r], r, None) for r in range(m) if table[r, -1] < 0]
        wrong += [(others[c], None, c) for c in range(n) if table[-1, c] < 0]
        if not wrong:
            values = {name: Fraction(table[r, -1], divisor) for r, name in enumerate(basic)}
            return [values.get(k, 0) for k in range(n)]
        _, r, c = min(wrong)
        if c is None:
            c = min((c for c in range(n) if table[r, c] < 0), key=others.__getitem__, default=None)
            if c is None:
                return -math.inf
        else:
            r = min((r for r in range(m) if table[r, c] > 0), key=basic.__getitem__, default=None)
            if r is None:
                return -math.inf if _maximise([0] * n, limits) == -math.inf else math.inf
        pivot, row, column = table[r, c], table[r].copy(), table[:, c].copy()
        table = (table * pivot - np.outer(column, row)) // divisor
        table[r], table[:, c] = row, -column
        table[r, c], divisor = divisor, abs(pivot)
        table *= 1 if pivot > 0 else -1
        basic[r], others[c] = others[c], basic[r]


def _whole(row):
    scale = math.lcm(*(value.denominator for value in row))
    return [int(value * scale) for value in row]
