"""What is left of a network at a node of the tree."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomp.arrays import Array, starts
from decomp.columns.paths.labels import Direction
from decomp.columns.paths.memories import Memories
from decomp.columns.paths.network import Network
from decomp.columns.paths.path_list import PathList
from decomp.engine.jit import kernel


@dataclass(frozen=True, kw_only=True, eq=False)
class Subgraph:
    """The paths that a better solution may have.

    Attributes:
        levels: Of the main resource, from the source to the sink.
        earliest: By arc, the window of the main resource in which a path takes it, with `latest`. Fixing by
            reduced cost narrows these, and an arc whose window is empty is gone.
        upper: The ends of the other resources' windows, with the limits on rows.
        listed: All the paths, once they have been enumerated.
        fixed_at: The gap at which arcs were last fixed.
        listed_at: That at which enumeration last failed.
    """

    network: Network
    memories: Memories
    levels: int
    earliest: Array
    latest: Array
    upper: Array
    listed: PathList | None = None
    fixed_at: float = math.inf
    listed_at: float = math.inf

    @staticmethod
    def whole(network: Network, memories: Memories, levels: int) -> "Subgraph":
        lower, upper = network.lower[:, 0], network.upper[:, 0]
        latest = np.minimum(upper[network.tail], upper[network.head] - network.use[:, 0])
        earliest = lower[network.tail]
        return Subgraph(
            network=network,
            memories=memories,
            levels=levels,
            earliest=earliest,
            latest=np.maximum(latest, earliest),
            upper=network.upper,
        )

    def limited_to(self, limits: Array) -> "Subgraph":
        """With these limits on the network's `limited` variables; itself if none of them is tighter."""
        first = self.upper.shape[1] - len(limits)
        if not (limits < self.upper[0, first:]).any():
            return self
        upper = self.upper.copy()
        upper[:, first:] = np.minimum(upper[:, first:], limits)
        tighter = replace(self, upper=upper, fixed_at=math.inf, listed_at=math.inf)
        if self.listed is None:
            return tighter
        return tighter.with_list(self.listed.take(np.flatnonzero(tighter.broken(self.listed) < 0)))

    def broken(self, paths: PathList) -> Array:
        """For each path a resource, other than the main one, whose window it breaks; −1 if there is none."""
        network = self.network
        return _broken(paths.start, paths.arcs, network.head, network.use, network.lower, self.upper)

    def allows(self, paths: PathList) -> Array:
        if self.listed is not None:
            return self.listed.has(paths)
        return self.memories.allow(paths) & (self.upper is self.network.upper or self.broken(paths) < 0)

    def with_list(self, listed: PathList) -> "Subgraph":
        """With these paths alone, and only their arcs."""
        used, reverse = np.bincount(listed.arcs, minlength=len(self.latest)) > 0, self.network.reverse
        used |= used if reverse is None else used[reverse]
        return replace(self, listed=listed, earliest=np.where(used, self.earliest, np.inf))

    @property
    def is_open(self) -> Array:
        return self.earliest <= self.latest

    @cached_property
    def forward(self) -> Direction:
        network = self.network
        low, high, use = network.lower[network.head], self.upper[network.head], network.use[:, 0]
        low[:, 0], high[:, 0] = np.maximum(low[:, 0], self.earliest + use), self.latest + use
        return self._direction(network.tail, network.head, low, high, 0, network.lower[0])

    @cached_property
    def backward(self) -> Direction:
        network = self.network
        low, high = -self.upper[network.tail], -network.lower[network.tail]
        low[:, 0], high[:, 0] = -self.latest, -self.earliest
        return self._direction(network.head, network.tail, low, high, network.n_nodes - 1, -self.upper[-1])

    def _direction(
        self, tail: Array, head: Array, low: Array, high: Array, start: int, initial: Array
    ) -> Direction:
        network, arcs = self.network, np.flatnonzero(self.is_open)
        arcs, span = arcs[np.argsort(tail[arcs], kind="stable")], network.upper[-1, 0] - network.lower[0, 0]
        return Direction(
            first=starts(np.bincount(tail[arcs], minlength=network.n_nodes)),
            arc=arcs,
            to=head[arcs],
            use=network.use[arcs],
            low=low[arcs],
            high=high[arcs],
            start=start,
            initial=initial.copy(),
            origin=float(initial[0]),
            per_unit=float(self.levels / span) if span > 0 else 1.0,
        )


@kernel
def _broken(start: Array, arcs: Array, head: Array, use: Array, lower: Array, upper: Array) -> Array:
    broken = np.full(len(start) - 1, -1)
    for k in range(len(broken)):
        for r in range(1, use.shape[1]):
            level = lower[0, r]
            for arc in arcs[start[k] : start[k + 1]]:
                level = max(level + use[arc, r], lower[head[arc], r])
                broken[k] = r if level > upper[head[arc], r] else broken[k]
    return broken
