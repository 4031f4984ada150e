"""Longest paths in the blocks' decision diagrams, under bounds on the variables."""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array
from decomp.engine.jit import hot_kernel, inner_kernel, kernel, part_kernel
from decomp.engine.pricing.diagrams.construction import DEAD, LAYER, ONE, TERMINAL, ZERO, Diagrams


class BlockDiagrams(NamedTuple):
    """Each block's copy of its diagram, cut down to the bounds under which it was last priced.

    Attributes:
        diagram: Each block's. Identical blocks have the same.
        variable_start: A block has the `variables` from here on.
        place: For each layer, the place of its variable among its block's.
        least: Each variable's value where none of its layers is 1.
        node_start: A block has room for its `nodes` from here on, and uses `size` of them.
        lower: The bounds that the copies keep, with `upper`.
    """

    diagram: Array
    variable_start: Array
    variables: Array
    place: Array
    least: Array
    node_start: Array
    size: Array
    nodes: Array
    lower: Array
    upper: Array


@kernel
def restrict(diagrams: Diagrams, copies: BlockDiagrams, blocks: Array, lower: Array, upper: Array) -> int:
    """Bring these blocks' copies to the bounds, and return the steps that this took."""
    layers, steps = diagrams.layers, 0
    required, barred = np.zeros(len(layers.level) + 1, np.int64), np.zeros(len(layers.level), np.bool_)
    for block in blocks:
        own = copies.variables[copies.variable_start[block] : copies.variable_start[block + 1]]
        changed = loosened = copies.size[block] == 0
        for v in own:
            changed |= lower[v] != copies.lower[v] or upper[v] != copies.upper[v]
            loosened |= lower[v] < copies.lower[v] or upper[v] > copies.upper[v]
            copies.lower[v], copies.upper[v] = lower[v], upper[v]
        if changed:
            diagram, target = copies.diagram[block], copies.nodes[copies.node_start[block] :]
            first, end = layers.start[diagram], layers.start[diagram + 1]
            for layer in range(first, end):
                v = own[copies.place[layer]]
                required[layer + 1] = required[layer] + (lower[v] >= layers.level[layer])
                barred[layer] = upper[v] < layers.level[layer]
            whole = diagrams.nodes[diagrams.start[diagram] : diagrams.start[diagram + 1]]
            source = whole if loosened else target[: copies.size[block]]
            copies.size[block] = _cut_down(
                source, first, required, barred, target, np.zeros(len(source), np.int32)
            )
            steps += 4 * len(source)
    return steps


@part_kernel
def _cut_down(source: Array, first: int, required: Array, barred: Array, target: Array, number: Array) -> int:
    """Copy the paths that have a 1 in each required layer and in no barred one, and count their nodes.

    `required` counts those layers before each. The `target` may be the `source`.
    """
    root, count = len(source) - 1, 2
    number[root] = required[source[root, LAYER]] == required[first]
    for node in range(root, TERMINAL, -1):
        if number[node]:
            zero, one = _children(source, node, required, barred)
            number[zero] = number[one] = 1
    reached = number[root]
    for node in range(min(2, len(source))):
        number[node], target[node, LAYER] = node, source[node, LAYER]
    # In place, a node's layer is overwritten before its parents read it. So the arcs are settled first.
    for node in range(2, root + 1):
        if number[node]:
            target[node, LAYER] = source[node, LAYER]
            target[node, ZERO], target[node, ONE] = _children(source, node, required, barred)
    for node in range(2, root + 1):
        if number[node]:
            zero, one = number[target[node, ZERO]], number[target[node, ONE]]
            target[count, LAYER], target[count, ZERO], target[count, ONE] = target[node, LAYER], zero, one
            number[node] = zero if one == DEAD else count
            count += one != DEAD
    return number[root] + 1 if reached else 1


@inner_kernel
def _children(nodes: Array, node: int, required: Array, barred: Array) -> tuple[int, int]:
    layer, zero, one = nodes[node, LAYER], nodes[node, ZERO], nodes[node, ONE]
    one_holds = not barred[layer] and required[nodes[one, LAYER]] == required[layer + 1]
    return zero * (required[nodes[zero, LAYER]] == required[layer]), one * one_holds


@part_kernel
def _lengths(
    diagrams: Diagrams, copies: BlockDiagrams, block: int, profits: Array, gain: Array, below: Array
) -> None:
    """Fill in each layer's `gain`, and for each node the longest path from it down to the terminal."""
    diagram, nodes = copies.diagram[block], copies.nodes[copies.node_start[block] :]
    for layer in range(diagrams.layers.start[diagram], diagrams.layers.start[diagram + 1]):
        gain[layer] = profits[copies.variables[copies.variable_start[block] + copies.place[layer]]]
    below[DEAD], below[TERMINAL] = -np.inf, 0.0
    for node in range(2, copies.size[block]):
        zero, one = below[np.uint32(nodes[node, ZERO])], below[np.uint32(nodes[node, ONE])]
        below[node] = max(zero, one + gain[np.uint32(nodes[node, LAYER])])


@hot_kernel
def best_paths(
    diagrams: Diagrams,
    copies: BlockDiagrams,
    blocks: Array,
    profits: Array,
    gain: Array,
    below: Array,
    x: Array,
) -> bool:
    """Write each of these blocks' best solution into x. Returns false if one has none."""
    for block in blocks:
        own = copies.variables[copies.variable_start[block] : copies.variable_start[block + 1]]
        nodes, node = copies.nodes[copies.node_start[block] :], copies.size[block] - 1
        if node == DEAD:
            return False
        _lengths(diagrams, copies, block, profits, gain, below)
        for v in own:
            x[v] = copies.least[v]
        while node != TERMINAL:
            taken = below[node] > below[nodes[node, ZERO]]
            x[own[copies.place[nodes[node, LAYER]]]] += taken
            node = nodes[node, ONE if taken else ZERO]
    return True


@kernel
def narrow(
    diagrams: Diagrams, copies: BlockDiagrams, blocks: Array, profits: Array, slack: float, lower: Array,
    upper: Array,
) -> None:  # fmt: skip
    """Tighten the bounds to the values on those paths that are within `slack` of their block's longest."""
    layers, most = diagrams.layers, max(2, copies.size.max())
    gain, below, above = np.empty(len(layers.level)), np.empty(most), np.empty(most)
    for block in blocks:
        first, end = layers.start[copies.diagram[block]], layers.start[copies.diagram[block] + 1]
        nodes, root = copies.nodes[copies.node_start[block] :], copies.size[block] - 1
        _lengths(diagrams, copies, block, profits, gain, below)
        above[:root], above[root], enough = -np.inf, 0.0, below[root] - slack
        # The arcs that put a 1 in each layer; and those that begin to put 0s there, less those that end.
        ones, zeros = np.zeros(end - first, np.int64), np.zeros(end - first + 1, np.int64)
        zeros[0] += 1
        zeros[nodes[root, LAYER] - first] -= 1
        for node in range(root, TERMINAL, -1):
            for decision in range(2):
                layer, child = nodes[node, LAYER], nodes[node, ZERO + decision]
                length = above[node] + decision * gain[layer]
                if length + below[child] >= enough:
                    above[child] = max(above[child], length)
                    ones[layer - first] += decision
                    zeros[layer - first + decision] += 1
                    zeros[nodes[child, LAYER] - first] -= 1
        for layer in range(first, end):
            v = copies.variables[copies.variable_start[block] + copies.place[layer]]
            if not ones[layer - first]:
                upper[v] = min(upper[v], layers.level[layer] - 1)
            if not zeros[layer - first]:
                lower[v] = max(lower[v], layers.level[layer])
            zeros[layer - first + 1] += zeros[layer - first]
