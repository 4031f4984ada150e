"""The true optimum of a small model in bounded integer variables, by trying every combination."""

import math
from fractions import Fraction
from itertools import product

import numpy as np

MOST_COMBINATIONS = 1_500_000  # in one step


def enumerated(model):
    """The maximum, −inf if there is no solution, or None if there is too much to try.

    The blocks, and then the other variables, are given each of their values in turn. Of the partial
    solutions that load every remaining row alike only the best is kept, and none that must break a row.
    """
    matrix, low, high = _in_integers(model)
    gains = np.array([float(v.gain) for v in model.variables])
    box = np.array([(v.low, v.high) for v in model.variables], np.int64)
    groups = [model.members(block) for block in model.blocks]
    taken = [k for group in groups for k in group]
    groups = groups if len(set(taken)) == len(taken) else []
    groups += [[k] for k in sorted(set(range(len(box))).difference(*groups))]

    ends = matrix[:, :, None] * box
    least, most = ends.min(axis=2), ends.max(axis=2)  # by row and variable
    rest_least, rest_most = least.sum(axis=1), most.sum(axis=1)
    if ((rest_least > high) | (rest_most < low)).any():
        return -math.inf
    loads, values = np.zeros((1, len(low)), np.int64), np.zeros(1)
    for group in filter(None, groups):
        if np.prod(box[group, 1] - box[group, 0] + 1.0) > MOST_COMBINATIONS / 100:
            return None
        points = np.array(list(product(*(range(first, last + 1) for first, last in box[group]))))
        added = points @ matrix[:, group].T
        rest_least, rest_most = (
            rest_least - least[:, group].sum(axis=1),
            rest_most - most[:, group].sum(axis=1),
        )
        fits = (
            (added + loads.min(axis=0) + rest_least <= high) & (added + loads.max(axis=0) + rest_most >= low)
        ).all(1)
        points, added = points[fits], added[fits]
        if len(loads) * len(points) * (1 + len(low) / 20) > MOST_COMBINATIONS:
            return None
        loads = (loads[:, None] + added).reshape(-1, len(low))
        values = (values[:, None] + points @ gains[group]).ravel()
        fits = ((loads + rest_least <= high) & (loads + rest_most >= low)).all(axis=1)
        loads, values = loads[fits], values[fits]
        if not len(values):
            return -math.inf
        # All the loads with which a row is sure to hold are alike.
        sure = (loads + rest_least >= low) & (loads + rest_most <= high)
        loads = np.where(sure, np.where(np.isfinite(low), low - rest_least, high - rest_most), loads).astype(
            np.int64
        )
        order = np.lexsort([-values, *loads.T[np.ptp(loads, axis=0) > 0]])
        first = np.append(True, np.diff(loads[order], axis=0).any(axis=1))
        loads, values = loads[order[first]], values[order[first]]
    return model.offset + float(values.max())


def _in_integers(model):
    """Each row times what makes its numbers integers. A last one always holds, so that there is one."""
    matrix, sides = np.zeros((len(model.rows) + 1, len(model.variables)), np.int64), []
    for row, (terms, low, high) in enumerate(model.rows):
        scale = math.lcm(*(Fraction(a).denominator for a in (*terms.values(), low or 0, high or 0)))
        matrix[row, list(terms)] = [int(Fraction(a) * scale) for a in terms.values()]
        sides.append((-math.inf if low is None else low * scale, math.inf if high is None else high * scale))
    return matrix, *np.array([*sides, (0, 0)], float).T
