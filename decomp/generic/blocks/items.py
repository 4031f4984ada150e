"""Items: master rows that give a thing to at most one block. Identical blocks branch on their pairs."""

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners
from decomp.engine.structure.program import Program


def find_items(master: Program, block_of: Array, is_switch: Array, droppable: Array) -> Array:
    """For each variable the row of its item, or −1.

    A row that asks for at least one counts too if each of its variables is `droppable` from its block, is
    in no other row and earns nothing: then some best solution has exactly one.
    """
    matrix = master.matrix
    row, v = owners(matrix.indptr), matrix.indices
    binary = master.integer & (master.lower >= 0) & (master.upper <= 1) & ~is_switch
    spare = droppable & (np.bincount(v, minlength=master.n_variables) == 1) & (master.objective <= 0)
    spare &= master.lower == 0

    def all_of(holds: Array) -> Array:
        return np.bincount(row, ~holds, master.n_rows) == 0

    _, place, times = np.unique(
        row * (block_of.max() + 1) + block_of[v], return_inverse=True, return_counts=True
    )
    once = all_of((matrix.data == 1) & binary[v] & (times[place] == 1))
    once &= (master.row_upper == 1) | ((master.row_lower == 1) & all_of(spare[v]))
    once &= all_of(np.bincount(v, once[row], master.n_variables)[v] == 1)
    item_of = np.full(master.n_variables, -1)
    item_of[v[once[row]]] = row[once[row]]
    return item_of


def keeping_pairs(block: Program, item_of: Array, pairs: Array) -> Program:
    """The block with x = x′ for two items that go together, and x + x′ ≤ 1 for two that do not."""
    first, second = (1.0 * (item_of == pairs[:, [end]]) for end in range(2))
    together = pairs[:, 2] == 1
    rows = np.vstack([(first + second)[~together], (first - second)[together], (second - first)[together]])
    limited = block.with_limits(csr_array(rows), 1.0 * (np.arange(len(rows)) < (~together).sum()))
    return limited.with_rows(np.flatnonzero(np.diff(limited.matrix.indptr)))


def aggregated_sums(master: Program, tables: list[Array], item_of: Array) -> list[Array]:
    """The sums to branch on: each integer variable's copies in identical blocks. A table has a row a block.

    Left out are sums that a row fixes already, and one that is the objective: rounding that up only flattens
    the master, and the bound is rounded anyway.
    """
    sums, costly = [], np.count_nonzero(master.objective)
    lengths = np.where(master.row_lower >= 1, np.diff(master.matrix.indptr), 0)
    for table in tables:
        for copies in table.T:
            v = copies[0]
            fixed = item_of[v] >= 0 and lengths[item_of[v]] == len(copies)
            if master.integer[v] and not fixed and not (master.objective[v] and costly == len(copies)):
                sums.append(copies)
    return sums
