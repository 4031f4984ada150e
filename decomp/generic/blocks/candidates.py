"""Guesses at a model's coupling rows and linking variables: from its names, its rows' forms and its graph."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from decomp.arrays import Array, owners
from decomp.engine.structure.partition import partition, row_variable_graph
from decomp.engine.structure.program import Program

MOST_ENTRIES = 3_000_000  # that the candidates from one way of classing the rows may visit together


class Named(NamedTuple):
    """A normalised program, with the names of its variables and rows."""

    program: Program
    variables: Sequence[str]
    constraints: Sequence[str]


class Guess(NamedTuple):
    """Which rows go to the `master`, and which variables are `linking`, if any."""

    source: str
    master: Array
    linking: Array | None = None


def candidates(model: Named, clusters: int | None, partitioner: str, seed: int) -> Iterator[Guess]:
    program = model.program
    yield Guess("independent parts", np.zeros(program.n_rows, bool))
    if not program.matrix.nnz:
        return
    yield from _assignment_rows(program)
    yield from _by_class(program, "the constraints' names", [_parts(name)[0] for name in model.constraints])
    yield from _by_index(program, [_parts(name) for name in model.variables])
    yield from _by_class(program, "the rows' forms", _forms(program))
    for cut in _steps(np.diff(program.matrix.indptr)):
        yield Guess("the longest rows", cut)
    for cut in _steps(np.bincount(program.matrix.indices, minlength=program.n_variables)):
        yield Guess("linking variables", np.zeros(program.n_rows, bool), cut)
    graph = row_variable_graph(program.matrix)
    for count in (clusters,) if clusters else (2, 4, 8, 16):  # finer cuts leave most rows to the master
        labels = partition(graph, count, partitioner=partitioner, seed=seed)[program.n_rows :]
        yield Guess(f"a graph cut into {count}", program.row_blocks(labels) < 0)


def _assignment_rows(program: Program) -> Iterator[Guess]:
    """Rows whose coefficients are all 1."""
    matrix, length = program.matrix, np.diff(program.matrix.indptr)
    ones = matrix.sum(axis=1)
    unit = np.bincount(owners(matrix.indptr), np.abs(matrix.data) != 1, program.n_rows) == 0
    unit &= (np.abs(ones) == length) & (length > 1)
    demanding = unit & (np.where(ones > 0, program.row_lower, -program.row_upper) > 0)
    yield Guess("assignment rows", demanding)
    yield Guess("assignment and packing rows", unit)
    yield Guess("assignment and long packing rows", demanding | (unit & (length > 2)))


def _parts(name: str) -> list[str]:
    """The stem of a name and its indices: `flow[3,north]` and `flow_3_north` both give flow, 3 and north."""
    return re.findall(r"^[^\W\d_]+|[^\W_]+", name) or [name]


def _numbered(labels: Sequence[Any]) -> Array:
    known: dict[Any, int] = {}
    return np.array([known.setdefault(label, len(known)) for label in labels])


def _by_class(program: Program, source: str, classes: Sequence[Any]) -> Iterator[Guess]:
    """The master is one class of rows, or two, or three. Those with the longest rows are tried first."""
    label = _numbered(classes)
    lengths = np.bincount(label, np.diff(program.matrix.indptr)) / np.bincount(label)
    order = np.argsort(-lengths, kind="stable")[:12].tolist()
    choices = [each for size in range(1, min(4, len(lengths))) for each in combinations(order, size)]
    for chosen in choices[: min(60, max(6, MOST_ENTRIES // program.matrix.nnz))]:
        yield Guess(source, np.isin(label, chosen))


def _forms(program: Program) -> list[int]:
    """For each row, the answers to some questions that rows of one kind mostly answer alike."""
    matrix, length = program.matrix, np.diff(program.matrix.indptr)
    alone = np.bincount(matrix.indices)[matrix.indices] == 1
    integer, row = program.integer[matrix.indices], owners(matrix.indptr)
    has = (np.bincount(row, each, len(length)) > 0 for each in (integer, ~integer, matrix.data < 0, alone))
    equality = program.row_lower == program.row_upper
    answers = *has, equality, length > 2, ~equality & (program.row_sides == 0)
    forms: list[int] = (2 ** np.arange(len(answers)) @ np.array(answers)).tolist()
    return forms


def _by_index(program: Program, names: list[list[str]]) -> Iterator[Guess]:
    """A block for each value of one index of the variables. A row that has several values couples."""
    for place in range(1, min(4, max(map(len, names)))):
        label = _numbered([parts[place] if place < len(parts) else None for parts in names])
        if 0 < label.max() < len(label) // 2:
            yield Guess("the variables' names", program.row_blocks(label) < 0)


def _steps(sizes: Array) -> Iterator[Array]:
    """Which sizes are above each of the three widest steps between them, where a step is a fifth or more."""
    distinct = np.unique(sizes[sizes > 0])
    ratios = distinct[1:] / distinct[:-1]
    for k in np.argsort(-ratios, kind="stable")[:3]:
        if ratios[k] >= 1.2 and (sizes > distinct[k]).mean() <= 0.5:
            yield sizes > distinct[k]
