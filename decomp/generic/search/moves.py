"""The moves of simulated annealing on any model. Every point that they reach is a solution.

A move steps one integer variable up or down. Each row that then breaks is repaired by its cheapest variables,
and so on, as in an ejection chain (Glover, 1996). Last, the continuous variables take up what room is left.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, Sparse
from decomp.engine.jit import hot_kernel, inner_kernel
from decomp.engine.structure.program import Program

TOLERANCE = 1e-9
MOST_INTEGERS = 8  # that one move changes


class Position(NamedTuple):
    """A program and a solution x of it, which the moves change.

    Attributes:
        continuous: The rows again, with only their continuous variables that have a cost.
        changed: The variables that the present move has changed, in order.
        step: By how much it has changed each variable.
        counts: The length of `changed`, and the entries of the matrix that have been read.
    """

    rows: Sparse
    columns: Sparse
    continuous: Sparse
    objective: Array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    x: Array
    activity: Array
    changed: Array
    step: Array
    counts: Array

    @classmethod
    def of(cls, program: Program) -> "Position":
        matrix, count = program.matrix, program.n_variables
        continuous = csr_array(matrix * (~program.integer & (program.objective != 0)))
        continuous.eliminate_zeros()
        return cls(
            Sparse.of(matrix), Sparse.of(csr_array(matrix.T)), Sparse.of(continuous), program.objective,
            program.row_lower, program.row_upper, program.lower, program.upper, program.integer,
            np.zeros(count), np.zeros(program.n_rows), np.zeros(count, np.int64), np.zeros(count),
            np.zeros(2, np.int64),
        )  # fmt: skip


@hot_kernel
def anneal(position: Position, choices: Array, temperature: float, gains: Array, seed: int) -> None:
    """Try a move of one of the `choices` for each item of `gains`, and note there what it would gain.

    One that loses d is kept with probability exp(−d / temperature). One that finds no repair gains −inf.
    """
    np.random.seed(seed)
    place = np.random.randint(len(choices))
    for k in range(len(gains)):
        place = (place + 1 + (np.random.random() < 0.5)) % len(choices)  # in order, for the cache's sake
        v = choices[place]
        up = position.x[v] <= position.lower[v] or (
            position.x[v] < position.upper[v] and np.random.random() < 0.5
        )
        gains[k] = gain = _move(position, v, 1.0 if up else -1.0, np.random.random() < 0.7)
        keep = gain >= 0 or (gain > -20 * temperature and np.random.random() < np.exp(gain / temperature))
        for v in position.changed[: position.counts[0]]:
            if not keep:
                _shift(position, v, -position.step[v])
            position.step[v] = 0.0
        position.counts[0] = 0


@inner_kernel
def _move(position: Position, first: int, step: float, continuous_first: bool) -> float:
    """Change the first variable, and whatever must follow. No variable changes twice.

    An integer variable's own cost may say little of what follows it, hence `continuous_first`.
    """
    columns, continuous, head, integers = position.columns, position.continuous, 0, 1
    gain = _change(position, first, step)
    while head < position.counts[0]:
        v = position.changed[head]
        for k in range(columns.start[v], columns.start[v + 1]):
            row = columns.indices[k]
            while _need(position, row):
                other, step = _cheapest_repair(position, continuous, row) if continuous_first else (-1, 0.0)
                if other < 0:
                    other, step = _cheapest_repair(position, position.rows, row)
                if other < 0 or (position.integer[other] and integers == MOST_INTEGERS):
                    return -np.inf
                integers += position.integer[other]
                gain += _change(position, other, step)
        head += 1
    for v in position.changed[: head * (len(continuous.indices) > 0)]:
        for row in columns.indices[columns.start[v] : columns.start[v + 1]]:
            for other in continuous.indices[continuous.start[row] : continuous.start[row + 1]]:
                step = 0.0 if position.step[other] else _room(position, other)
                if step:
                    gain += _change(position, other, step)
    return gain


@inner_kernel
def _change(position: Position, v: int, step: float) -> float:
    position.changed[position.counts[0]], position.step[v] = v, step
    position.counts[0] += 1
    _shift(position, v, step)
    gain: float = position.objective[v] * step
    return gain


@inner_kernel
def _shift(position: Position, v: int, step: float) -> None:
    columns = position.columns
    position.x[v] += step
    for k in range(columns.start[v], columns.start[v + 1]):
        position.activity[columns.indices[k]] += columns.value[k] * step
    position.counts[1] += columns.start[v + 1] - columns.start[v]


@inner_kernel
def _need(position: Position, row: int) -> float:
    """What must be added to a row for it to hold."""
    activity = position.activity[row]
    need: float = min(max(activity, position.row_lower[row]), position.row_upper[row]) - activity
    return need if abs(need) > TOLERANCE else 0.0


@inner_kernel
def _cheapest_repair(position: Position, rows: Sparse, row: int) -> tuple[int, float]:
    """The variable, or −1, and the step that gain most for each unit of the need, with some chance in it."""
    need, best, best_step, best_rate = _need(position, row), -1, 0.0, -np.inf
    for k in range(rows.start[row], rows.start[row + 1]):
        v, a = rows.indices[k], rows.value[k]
        room = position.upper[v] - position.x[v] if a * need > 0 else position.x[v] - position.lower[v]
        if room > TOLERANCE and not position.step[v]:
            size = min(
                np.ceil(abs(need / a) * (1 - TOLERANCE)) if position.integer[v] else abs(need / a), room
            )
            step = size if a * need > 0 else -size
            rate = (position.objective[v] * step - TOLERANCE) / min(abs(a * step), abs(need))
            rate *= 1 + np.random.random()
            if rate > best_rate:
                best, best_step, best_rate = v, step, rate
    position.counts[1] += rows.start[row + 1] - rows.start[row]
    return best, best_step


@inner_kernel
def _room(position: Position, v: int) -> float:
    """The longest step of a continuous variable that gains and keeps the rows."""
    columns, up = position.columns, position.objective[v] > 0
    room: float = position.upper[v] - position.x[v] if up else position.x[v] - position.lower[v]
    for k in range(columns.start[v], columns.start[v + 1] if room > TOLERANCE else 0):
        row, a = columns.indices[k], columns.value[k]
        side = position.row_upper[row] if (a > 0) == up else position.row_lower[row]
        room = min(room, (side - position.activity[row]) / (a if up else -a))
    position.counts[1] += 1 + columns.start[v + 1] - columns.start[v]
    return (room if up else -room) if TOLERANCE < room < np.inf else 0.0
