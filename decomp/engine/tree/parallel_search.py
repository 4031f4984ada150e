"""Parallel tree search: each worker has a tree of its own, and they exchange nodes and solutions by message.

A worker sends a message after each interval of counted work, and first reads the one that the other sent an
interval before. So nobody waits unless it is a full interval ahead, and timing never changes what is read.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from decomp.engine.parallel.channels import Channel
from decomp.engine.structure.columns import Columns
from decomp.engine.tree.pseudo_costs import Observation
from decomp.engine.tree.search import Node, Tree

FIRST_INTERVAL = 0.005  # nominal seconds between messages; it grows with the work, to ten times that
START_DELAY = 0.01  # nominal seconds before the other workers start, since an easy model needs none


class Message(NamedTuple):
    """What one worker reports to another at a synchronisation point.

    Attributes:
        bound: The dual bound over the nodes that the sender keeps.
        best_open: The best bound among its open nodes.
        open_nodes: Their number.
        solved_nodes: The number that it has solved.
        objective: The value of its incumbent `solution`, if the receiver does not know that yet.
        nodes: Nodes that it hands over.
        columns: Those that its master has lately used.
        observations: Its latest for the pseudo-costs.
        caveats: Its state's.
    """

    bound: float = -math.inf
    best_open: float = -math.inf
    open_nodes: int = 0
    solved_nodes: int = 0
    objective: float = -math.inf
    solution: Any = None
    nodes: tuple[Node, ...] = ()
    columns: Columns | None = None
    observations: Sequence[Observation] = ()
    caveats: tuple[str, ...] = ()


class Peer:
    """Another worker, as this one knows it from its `latest` message."""

    def __init__(self, tree: Tree, channel: Channel) -> None:
        self.tree, self.channel, self.latest = tree, channel, Message()
        self._known = -math.inf  # the best value that it has
        self._sent: list[tuple[Node, ...]] = []  # in the messages that it had not read when it last sent one
        tree.brancher.pseudo_costs.unsent[channel] = []

    @property
    def bound(self) -> float:
        """The dual bound over its nodes, with those that are on their way to it."""
        return max([self.latest.bound, *(node.bound for nodes in self._sent for node in nodes)])

    def exchange(self) -> None:
        if not self._sent or self.receive():
            self.send(self._spare_node())

    def receive(self, wait: bool = True) -> bool:
        """Take in its next message, and return whether there was one."""
        tree = self.tree
        if (message := self.channel.receive(tree.state.clock, wait)) is None:
            return False
        self.latest, self._known = message, max(self._known, message.objective)
        tree.state.offer(message.objective, message.solution)
        tree.brancher.pseudo_costs.update(message.observations, self.channel)
        if message.columns:
            tree.solver.master.store(message.columns)
        for node in message.nodes:
            tree.push(node)
        for caveat in message.caveats:
            tree.state.add_caveat(caveat)
        return True

    def send(self, nodes: tuple[Node, ...] = ()) -> None:
        tree, state, unsent = self.tree, self.tree.state, self.tree.brancher.pseudo_costs.unsent
        message = Message(
            bound=min(tree.bound, state.raw_bound),
            best_open=tree.best_open,
            open_nodes=len(tree),
            solved_nodes=tree.nodes,
            objective=state.objective if state.objective > self._known else -math.inf,
            solution=state.solution if state.objective > self._known else None,
            nodes=nodes,
            columns=tree.solver.master.recent_columns(600 if nodes else 150),
            observations=unsent[self.channel],
            caveats=tuple(state.caveats),
        )
        self._known, self._sent, unsent[self.channel] = state.objective, [*self._sent[-1:], nodes], []
        self.channel.send(message)

    def _spare_node(self) -> tuple[Node, ...]:
        """The best open node, if the peer has fewer than two, or its best is a tenth of the gap behind."""
        tree, theirs = self.tree, self.latest
        if not len(tree) or tree.state.prunes(tree.best_open) or any(self._sent[-1:]):
            return ()
        short = theirs.open_nodes < min(2, len(tree) - 1) or (tree.busy and tree.state.prunes(theirs.bound))
        behind = tree.best_open - theirs.best_open > 0.1 * (tree.best_open - tree.state.objective)
        return (tree.pop(),) if short or (behind and len(tree) > 2) else ()


class TreeWorker:
    """A worker without the root. Its only peer is the coordinator."""

    def __init__(self, tree: Tree, channels: Sequence[Channel]) -> None:
        self.tree, self.peers, self._due = tree, [Peer(tree, each) for each in channels], 0.0

    def synchronise(self, at_once: bool = False) -> None:
        """Exchange messages with the peers, if the interval is over."""
        state = self.tree.state
        if not state.done and (at_once or state.clock.work >= self._due):
            self._due = state.clock.work + min(10 * FIRST_INTERVAL, FIRST_INTERVAL + 0.01 * state.clock.work)
            self._exchange()

    def _exchange(self) -> None:
        self.peers[0].exchange()
        if self.peers[0].channel.closed:
            self.tree.state.clock.interrupt()


class Coordinator(TreeWorker):
    """The worker that has the root, and proves the bound. If the search lasts, it calls `start_workers`."""

    def __init__(self, tree: Tree, start_workers: Callable[[], list[Channel]]) -> None:
        super().__init__(tree, [])
        self._start_workers: Callable[[], list[Channel]] | None = start_workers
        self._due = tree.state.clock.work + START_DELAY

    def _exchange(self) -> None:
        tree = self.tree
        if self._start_workers:
            self.peers, self._start_workers = [Peer(tree, each) for each in self._start_workers()], None
            self._due += 4 * START_DELAY  # for them to set up
        for peer in list(self.peers):
            peer.exchange()
            if peer.channel.closed:  # its nodes are lost: search again for all that they might have held
                self.peers.remove(peer)
                del tree.brancher.pseudo_costs.unsent[peer.channel]
                if tree.root and not tree.state.prunes(peer.bound):
                    tree.push(Node(peer.bound, (), tree.root.multipliers))
        tree.elsewhere = max((peer.bound for peer in self.peers), default=-math.inf)
        if tree.root:
            tree.state.prove_for_better(max(tree.bound, tree.elsewhere))
