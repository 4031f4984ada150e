"""Giving every variable exactly one block, and finding the blocks that are identical."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from decomp.arrays import Array, gather, groups, owners, starts
from decomp.engine.structure.partition import renumber
from decomp.engine.structure.program import Program
from decomp.generic.model import Structure


@dataclass(frozen=True, eq=False)
class BlockLayout:
    """The program with a copy of a shared variable for each further block, tied to it by a master row.

    The original variables and rows come first. A variable in no block is a block of its own.
    `original` gives what each variable stands for, and `given` each block's number in the
    structure, or −1. The rows are normalised: each is the model's own, divided by its `row_factor`.
    """

    program: Program
    block_of: Array
    row_block: Array
    original: Array
    given: Array
    row_factor: Array


def lay_out(program: Program, structure: Structure) -> BlockLayout:
    program, row_factor = program.normalised()
    matrix, n = program.matrix, program.n_variables
    row_block = np.where(np.diff(matrix.indptr) > 0, structure.row_block, -1)
    entry_block = row_block[owners(matrix.indptr)]
    inside, stride = entry_block >= 0, structure.n_blocks + 1
    entry_keys = matrix.indices[inside].astype(np.int64) * stride + entry_block[inside]
    listed = [variables * stride + block for block, variables in enumerate(structure.variables)]
    keys = np.unique(np.concatenate([entry_keys, *listed]))
    variable, block = np.divmod(keys, stride)
    is_copy = np.diff(variable, prepend=-1) == 0
    copies = int(is_copy.sum())
    column = np.where(is_copy, n + np.cumsum(is_copy) - 1, variable)
    original = np.append(np.arange(n), variable[is_copy])
    labels = structure.n_blocks + np.arange(n + copies)
    labels[column] = block

    indices = matrix.indices.copy()
    indices[inside] = column[np.searchsorted(keys, entry_keys)]
    tied = np.column_stack([original[n:], n + np.arange(copies)]).ravel()
    ties = csr_array((np.tile([1.0, -1.0], copies), tied, 2 * np.arange(copies + 1)), (copies, n + copies))
    rows = csr_array((matrix.data.copy(), indices, matrix.indptr), (program.n_rows, n + copies))
    wider = replace(
        program,
        objective=np.append(program.objective, np.zeros(copies)),
        matrix=csr_array(vstack([rows, ties], format="csr")),
        row_lower=np.append(program.row_lower, np.zeros(copies)),
        row_upper=np.append(program.row_upper, np.zeros(copies)),
        lower=program.lower[original],
        upper=program.upper[original],
        integer=program.integer[original],
    )
    used = np.unique(labels)
    row_block = np.append(np.where(row_block >= 0, np.searchsorted(used, row_block), -1), np.full(copies, -1))
    given = np.where(used < structure.n_blocks, used, -1)
    return BlockLayout(
        wider, renumber(labels), row_block, original, given, np.append(row_factor, np.ones(copies))
    )


def identical_blocks(layout: BlockLayout, kinds: list[int]) -> Array | None:
    """For each block the first of its kind that matches it variable by variable; None if all differ."""
    program, count = layout.program, len(layout.given)
    coupling = csr_array(program.matrix[np.flatnonzero(layout.row_block < 0)].T)
    rows, variables = groups(layout.row_block, count), groups(layout.block_of, count)

    def outside(block: int) -> tuple[object, ...]:
        own = variables[block]
        entries, start = gather(coupling.indptr, own)
        by_variable = (
            each[own] for each in (program.objective, program.lower, program.upper, program.integer)
        )
        arrays = *by_variable, start, coupling.indices[entries], coupling.data[entries]
        return kinds[block], *((a + 0.0).tobytes() for a in arrays)

    def inside(block: int) -> frozenset[object]:
        part = program.part(rows[block], variables[block])
        inner = part.matrix
        inner.sort_indices()
        indices, data = inner.indices.astype(np.int64).tobytes(), inner.data.astype(float).tobytes()
        terms = [indices[a:b] + data[a:b] for a, b in pairwise((8 * inner.indptr.astype(int)).tolist())]
        return frozenset(zip(part.row_lower.tolist(), part.row_upper.tolist(), terms, strict=True))

    # Only blocks with the same sums of costs and of coupling coefficients are worth a closer look.
    sums = [
        np.bincount(layout.block_of, each)
        for each in (program.objective, coupling @ np.sqrt(np.arange(2, coupling.shape[1] + 2)))
    ]
    _, kin, times = np.unique(sums[0] + np.pi * sums[1], return_inverse=True, return_counts=True)
    alike, identical_to = defaultdict(list), np.arange(count)
    for block in np.flatnonzero((layout.given >= 0) & (times[kin] > 1)).tolist():
        alike[outside(block)].append(block)
    for blocks in alike.values():
        seen: dict[frozenset[object], int] = {}
        for block in blocks if len(blocks) > 1 else ():
            identical_to[block] = seen.setdefault(inside(block), block)
    return identical_to if len(set(identical_to)) < count else None


def one_of_each(layout: BlockLayout, identical_to: Array | None) -> tuple[Program, Array, Array]:
    """A program with the same linear relaxation, in which identical blocks are aggregated.

    Also returns the layout's rows that it has, and its variable for each of the layout's.
    """
    program, row_block = layout.program, layout.row_block
    if identical_to is None:
        return program, np.arange(program.n_rows), np.arange(program.n_variables)
    copies = np.bincount(identical_to, minlength=len(identical_to))
    rows = np.flatnonzero((row_block < 0) | (copies[row_block] > 0))
    variables = np.flatnonzero(copies[layout.block_of])
    weight, matrix = copies[layout.block_of[variables]], csr_array(program.matrix[rows][:, variables])
    matrix.data *= np.where(row_block[rows][owners(matrix.indptr)] < 0, weight[matrix.indices], 1)
    order, first = np.argsort(layout.block_of, kind="stable"), starts(np.bincount(layout.block_of))
    counterpart = order[np.argsort(order) - first[layout.block_of] + first[identical_to[layout.block_of]]]
    aggregated = Program(
        objective=program.objective[variables] * weight,
        matrix=matrix,
        row_lower=program.row_lower[rows],
        row_upper=program.row_upper[rows],
        lower=program.lower[variables],
        upper=program.upper[variables],
        integer=program.integer[variables],
        offset=program.offset,
    )
    return aggregated, rows, np.searchsorted(variables, counterpart)
