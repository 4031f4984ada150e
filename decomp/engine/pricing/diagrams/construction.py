"""Building decision diagrams: from the top by states, and then reduced from the bottom (Bryant, 1986).

A *state* is the slack of each open row, capped by what the later layers could take of it. Paths that reach
the same state have the same completions, and so share a node. The diagrams are zero-suppressed
(Minato, 1993): an arc may skip layers, which then are 0.

A state is packed into integers, with a *field* of a few bits for each open row and a guard bit above each
field. One subtraction then serves many rows, and a row that is overdrawn loses its guard bit.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from decomp.arrays import Array, starts
from decomp.engine.control.clock import Clock
from decomp.engine.jit import inner_kernel, kernel
from decomp.engine.pricing.diagrams.layers import Layers

LAYER, ZERO, ONE = range(3)  # what a node holds: its layer, and its child for each decision
DEAD, TERMINAL = range(2)  # the first two nodes of every diagram


class Diagrams(NamedTuple):
    """A diagram for each block of the `layers`, with the `nodes` from `start[b]` on; none if too large.

    Nodes are numbered within their diagram, children first, so that the last is the root.
    """

    layers: Layers
    start: Array
    nodes: Array


class _Fields(NamedTuple):
    """Each row's field; for each entry what its row may need after it; and each block's fields and bits."""

    field: Array
    needed: Array
    used: Array
    bits: Array


def construct(layers: Layers, most_states: Array, clock: Clock) -> Generator[None, None, Diagrams]:
    """Build the diagrams in short steps. A block is given up once it is set to outgrow its `most_states`."""
    fields, widths = _assign_fields(layers), np.zeros(len(layers.level), np.int64)
    sizes, nodes = np.zeros(len(most_states), np.int64), [np.zeros((0, 3), np.int32)]
    block, layer, states, children = 0, 0, np.zeros((0, 0), np.int64), np.empty((1 << 16, 2), np.int32)
    while block < len(sizes) and not clock.expired:
        block, layer, states, children, finished, steps = _advance(
            layers, fields, most_states, block, layer, states, children, widths, sizes
        )
        nodes.append(finished)
        clock.spend(5e-5 + 4e-9 * steps)
        yield
    return Diagrams(layers, starts(sizes), np.concatenate(nodes))


@kernel
def _assign_fields(layers: Layers) -> _Fields:
    """A row takes a field at its first layer, and gives it back after its last."""
    field, left = np.full(len(layers.slack), -1), np.zeros(len(layers.slack), np.int64)
    needed, most = np.empty(len(layers.row), np.int64), layers.slack.copy()
    for entry in range(len(needed) - 1, -1, -1):
        needed[entry] = left[layers.row[entry]]
        left[layers.row[entry]] += layers.reach[entry]
        most[layers.row[entry]] += layers.forced[entry]
    count, bits = np.zeros(len(layers.start) - 1, np.int64), np.full(len(layers.start) - 1, 2)
    spare = np.empty(len(field), np.int64)
    for block in range(len(count)):
        n_spare = 0
        for layer in range(layers.start[block], layers.start[block + 1]):
            for entry in range(layers.entry_start[layer], layers.entry_start[layer + 1]):
                row = layers.row[entry]
                if field[row] < 0:
                    field[row] = spare[n_spare - 1] if n_spare else count[block]
                    count[block], n_spare = count[block] + (n_spare == 0), max(n_spare - 1, 0)
                    while most[row] >= 1 << (bits[block] - 1):
                        bits[block] += 1
            for entry in range(layers.entry_start[layer], layers.entry_start[layer + 1]):
                if not needed[entry]:
                    spare[n_spare] = field[layers.row[entry]]
                    n_spare += 1
    return _Fields(field, needed, count, bits)


@kernel
def _advance(
    layers: Layers, fields: _Fields, most_states: Array, block: int, layer: int, states: Array,
    children: Array, widths: Array, sizes: Array,
) -> tuple[int, int, Array, Array, Array, int]:  # fmt: skip
    """Go on from this layer and its states for some milliseconds. Returns where it is, and new diagrams."""
    finished, steps, opened = [np.empty((0, 3), np.int32)], 0, np.zeros(len(layers.slack), np.bool_)
    opened[layers.row[layers.entry_start[layers.start[block]] : layers.entry_start[layer]]] = True
    total = widths[layers.start[block] : layer].sum()
    while block < len(sizes) and steps < 10_000_000:
        first, end = layers.start[block], layers.start[block + 1]
        if layer == first:
            states, total = np.zeros((1, 1 + fields.used[block] // (63 // fields.bits[block])), np.int64), 0
        widths[layer] = len(states)
        if total + len(states) > len(children):
            children = np.concatenate((children, np.empty((total + len(states), 2), np.int32)))
        changes = _changes(layers, fields, layer, fields.bits[block], states.shape[1], opened)
        states = _next_states(states, changes, fields.bits[block], children[total:])
        steps += 100 + widths[layer] * (6 + 2 * states.shape[1])
        total, layer = total + widths[layer], layer + 1
        if layer == end:
            finished.append(_reduce(children[:total], widths[first:end], first))
            sizes[block], block = len(finished[-1]), block + 1
        elif total * (1 + states.shape[1] // 16) + 10 * states.size > most_states[block] * min(
            1.0, 0.02 + 3 * (layer - first) / (end - first)
        ):
            block, layer = block + 1, end
    nodes, count = np.empty((sum([len(each) for each in finished]), 3), np.int32), 0
    for each in finished:
        nodes.ravel()[3 * count : 3 * (count + len(each))] = each.ravel()
        count += len(each)
    return block, layer, states, children, nodes, steps


@kernel
def _changes(layers: Layers, fields: _Fields, layer: int, bits: int, words: int, opened: Array) -> Array:
    """Packed like a state: what a 0 takes, what a 1 takes, the slack of the rows that open, and the caps."""
    changes, guard = np.zeros((4, words), np.int64), 1 << (bits - 1)
    changes[3] = _guards(bits) - (_guards(bits) >> (bits - 1))
    for entry in range(layers.entry_start[layer], layers.entry_start[layer + 1]):
        row, coefficient = layers.row[entry], layers.coefficient[entry]
        word, place = divmod(fields.field[row], 63 // bits)
        for decision in range(2):
            taken = abs(coefficient) * (decision == (coefficient > 0))
            changes[decision, word] += (guard if layers.slack[row] < 0 else min(taken, guard)) << place * bits
        changes[2, word] += (
            (0 if opened[row] else layers.slack[row]) + layers.forced[entry] << place * bits
            if layers.slack[row] >= 0
            else 0
        )
        changes[3, word] -= max(guard - 1 - fields.needed[entry], 0) << place * bits
        opened[row] = True
    return changes


@inner_kernel
def _guards(bits: int) -> int:
    guards = 0
    for place in range(63 // bits):
        guards |= 1 << (place * bits + bits - 1)
    return guards


@kernel
def _next_states(states: Array, changes: Array, bits: int, children: Array) -> Array:
    """The next layer's states. Each of these gets its two `children` among them, or −1 where a row breaks."""
    words, guards = states.shape[1], _guards(bits)
    following, count, table = np.empty((2 * len(states), words), np.int64), 0, _table(2 * len(states))
    for node in range(len(states)):
        for decision in range(2):
            holds, key = guards, 0
            for word in range(words):
                slack = (states[node, word] + changes[2, word] | guards) - changes[decision, word]
                holds &= slack
                above = (slack | guards) - changes[3, word] & guards
                capped = above - (above >> (bits - 1))
                following[count, word] = changes[3, word] & capped | slack & ~(capped | guards)
                key = _mix(key, following[count, word])
            children[node, decision] = _find(table, key, following, count) if holds == guards else -1
            count += children[node, decision] == count
    return following[:count]


@kernel
def _reduce(children: Array, widths: Array, first_layer: int) -> Array:
    """From the last layer up: drop the nodes whose 1 leads nowhere, and merge those with equal children."""
    nodes, count = np.zeros((len(children) + 3, 3), np.int32), 2
    nodes[DEAD, LAYER] = nodes[TERMINAL, LAYER] = first_layer + len(widths)
    below, end = np.full(2, TERMINAL, np.int32), len(children)
    for layer in range(len(widths) - 1, -1, -1):
        below[-1] = DEAD  # where the children that are −1 lead
        end -= widths[layer]
        own, table = np.empty(widths[layer] + 1, np.int32), _table(widths[layer])
        for node in range(widths[layer]):
            zero, one = below[children[end + node, 0]], below[children[end + node, 1]]
            nodes[count, LAYER], nodes[count, ZERO], nodes[count, ONE] = first_layer + layer, zero, one
            own[node] = zero if one == DEAD else _find(table, _mix(_mix(0, zero), one), nodes, count)
            count += own[node] == count
        below = own
    return nodes[: below[0] + 1].copy()


@kernel
def _table(items: int) -> Array:
    """An empty hash table for so many items."""
    size = 4
    while size < 2 * items:
        size *= 2
    return np.full(size, -1, np.int32)


@inner_kernel
def _mix(key: int, word: int) -> int:
    key = (key ^ word) * 0x2545F4914F6CDD1D
    return key ^ (key >> 32)


@inner_kernel
def _find(table: Array, key: int, items: Array, new: int) -> int:
    """The first row of `items` that equals row `new`, which joins the hash table if it is the first."""
    while True:
        key = (key + 1) & (len(table) - 1)
        known, same = table[key], True
        if known < 0:
            table[key] = new
            return new
        for column in range(items.shape[1]):
            same &= items[known, column] == items[new, column]
        if same:
            return known
