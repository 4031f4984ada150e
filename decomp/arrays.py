"""Array helpers."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array: TypeAlias = NDArray[Any]


class Sparse(NamedTuple):
    """A matrix by rows, in the one set of types that kernels are compiled for."""

    start: Array
    indices: Array
    value: Array

    @classmethod
    def of(cls, matrix: csr_array) -> "Sparse":
        return cls(np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int32), matrix.data)


def owners(start: Array) -> Array:
    """For each entry of a compressed sparse layout, the row that holds it."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def starts(lengths: Any) -> Array:
    """The offsets of a compressed sparse layout whose rows have these lengths."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = lengths
    offsets.cumsum(out=offsets)
    return offsets


def ranges(first: Array, lengths: Array) -> tuple[Array, Array]:
    """The positions in ranges of these lengths, one range after another, and the offsets of the ranges."""
    own = starts(lengths)
    return np.arange(own[-1]) + np.repeat(first - own[:-1], lengths), own


def gather(start: Array, rows: Array) -> tuple[Array, Array]:
    """The entries of these rows of a compressed sparse layout, and the offsets of those rows alone."""
    return ranges(start[rows], start[rows + 1] - start[rows])


def groups(labels: Array, count: int) -> list[Array]:
    """The positions that carry each label from 0 to count − 1; negative labels are left out."""
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(count + 1))
    return [order[edges[k] : edges[k + 1]] for k in range(count)]


def largest_first(values: Array, least: float = 1e-6) -> Array:
    """The positions of the values above `least`, in falling order of value."""
    kept = np.flatnonzero(values > least)
    return kept[np.argsort(-values[kept], kind="stable")]


def decimal_units(values: Array, most: float = 2.0**52) -> tuple[float, int] | None:
    """A power of ten that makes the values integers with a sum below `most`, and their divisor then."""
    sizes = np.abs(values)
    for scale in 10.0 ** np.arange(10):
        scaled = np.round(sizes * scale)
        if scaled.sum() < most and (np.abs(sizes * scale - scaled) <= 4e-16 * scaled).all():
            return float(scale), int(np.gcd.reduce(scaled.astype(np.int64))) or 1
    return None


def power_of_two_scale(values: Array, target: float) -> float:
    """A factor that brings the largest magnitude near `target` with no rounding error."""
    largest = float(np.abs(values).max(initial=0.0))
    return 2.0 ** min(max(round(math.log2(target / largest)), -200), 200) if largest > 1e-200 else 1.0


def without_loops(graph: csr_array) -> csr_array:
    graph = csr_array(graph)
    graph.data[owners(graph.indptr) == graph.indices] = 0
    graph.eliminate_zeros()
    return graph


def order_within(group: Array, values: Array) -> Array:
    """The order by group, and within each by value. It is several times quicker than `lexsort`."""
    order = np.argsort(values)
    return order[np.sort(group[order].astype(np.int64) << 32 | np.arange(len(order))) & 2**32 - 1]
