"""The column pool: every column that a master has been given, once."""

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel, kernel
from decomp.engine.structure.columns import Columns

BY_COLUMN = "block", "ray", "start", "cost", "used", "allowed", "loaded", "originals"


class Pool:
    """The columns, in arrays that have room beyond the last.

    Attributes:
        cost: Each column's objective coefficient.
        used: The number of the master's solve in which it was last used.
        allowed: Whether it keeps the current restrictions.
        loaded: Whether it is in the LP.
    """

    def __init__(self, objective: Array, ordered: bool = False) -> None:
        """If they are `ordered`, as paths are, columns with the same entries in another order differ."""
        self._objective, self._ordered, self._positions = objective, ordered, dict[int, int]()
        self.block, self.start, self.used, self.variable = (np.zeros(256, np.int64) for _ in range(4))
        self.ray, self.allowed, self.loaded = (np.zeros(256, bool) for _ in range(3))
        self.cost, self.value = np.zeros(256), np.zeros(256)
        self.originals, self._has_originals = np.zeros(256, object), False

    def __len__(self) -> int:
        return len(self._positions)

    @property
    def n_entries(self) -> int:
        return int(self.start[len(self)])

    @property
    def columns(self) -> Columns:
        count = len(self)
        originals = self.originals[:count] if self._has_originals else None
        return Columns(
            self.block[:count],
            self.ray[:count],
            self.start[: count + 1],
            self.variable,
            self.value,
            originals,
        )

    def add(self, columns: Columns) -> Array:
        """Add the new columns, and return the positions of all.

        A clash of hashes could cost a column, no bound.
        """
        known, index = len(self), self._positions
        entries = self.start[known] + columns.start[-1]
        if known + len(columns) >= len(self.block):
            self._grow(BY_COLUMN, 2 * (known + len(columns)))
        if entries > len(self.value):
            self._grow(("variable", "value"), 2 * entries)
        given = columns.block, columns.ray, columns.start, columns.variable, columns.value
        positions = np.array(
            [index.setdefault(key, len(index)) for key in _hashes(*given, self._ordered).tolist()], np.int64
        )
        own = self.block, self.ray, self.start, self.variable, self.value
        _append(positions, known, self._objective, self.cost, *given, *own)
        if columns.originals is not None:
            self.originals[positions], self._has_originals = columns.originals, True
        return positions

    def _grow(self, names: tuple[str, ...], size: int) -> None:
        for name in names:
            values = getattr(self, name)
            setattr(self, name, np.concatenate([values, np.zeros(size - len(values), values.dtype)]))

    def part(self, kept: Array) -> "Pool":
        """A pool of only the columns at these positions."""
        smaller = Pool(self._objective, self._ordered)
        smaller.add(self.columns.take(kept))
        for name in ("used", "allowed", "loaded"):
            getattr(smaller, name)[: len(kept)] = getattr(self, name)[kept]
        return smaller

    def best_waiting(
        self, profits: Array, block_duals: Array, least: Array, each: int
    ) -> tuple[Array, Array]:
        """About `each` allowed columns a block from outside the LP, and by how much they beat `least`."""
        own = self.block, self.ray, self.start, self.variable, self.value, self.allowed, self.loaded
        return _best_waiting(len(self), profits, block_duals, least, each, *own)


@kernel
def _hashes(block: Array, ray: Array, start: Array, variable: Array, value: Array, ordered: bool) -> Array:
    hashes, bits = np.empty(len(block), np.int64), value.view(np.int64)
    for k in range(len(block)):
        hashes[k] = 2 * block[k] + ray[k]
        for entry in range(start[k], start[k + 1]):
            mixed = (variable[entry] + 1) * 0x2545F4914F6CDD1D + bits[entry]
            mixed = (mixed ^ (mixed >> 32)) * 0x5851F42D4C957F2D
            mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
            hashes[k] = hashes[k] * (0x5851F42D4C957F2D if ordered else 1) + (mixed ^ (mixed >> 32))
    return hashes


@hot_kernel
def _append(
    positions: Array, count: int, objective: Array, cost: Array,
    block: Array, ray: Array, start: Array, variable: Array, value: Array,
    own_block: Array, own_ray: Array, own_start: Array, own_variable: Array, own_value: Array,
) -> None:  # fmt: skip
    for k in range(len(positions)):
        if positions[k] == count:
            end, own_block[count], own_ray[count], cost[count] = own_start[count], block[k], ray[k], 0.0
            for entry in range(start[k], start[k + 1]):
                own_variable[end], own_value[end] = variable[entry], value[entry]
                cost[count] += objective[variable[entry]] * value[entry]
                end += 1
            count += 1
            own_start[count] = end


@kernel
def _best_waiting(
    count: int, profits: Array, block_duals: Array, least: Array, each: int,
    block: Array, ray: Array, start: Array, variable: Array, value: Array, allowed: Array, loaded: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """A block has `each` places, and a column competes for the one that its position gives."""
    best, most = np.zeros(each * len(block_duals), np.int64), np.zeros(each * len(block_duals))
    for k in range(count):
        if allowed[k] and not loaded[k]:
            profit, place = -least[k] - (0.0 if ray[k] else block_duals[block[k]]), each * block[k] + k % each
            for entry in range(start[k], start[k + 1]):
                profit += value[entry] * profits[variable[entry]]
            if profit > most[place]:
                best[place], most[place] = k, profit
    found = 0
    for place in range(len(best)):
        best[found], most[found] = best[place], most[place]
        found += most[place] > 0
    return best[:found], most[:found]
