"""One search on several cores: each has a tree of its own, and they trade nodes and solutions by letter.

A member writes after each round of counted work, and first reads what the other wrote a round before. So
nobody waits unless it is a whole round ahead, and timing never changes what anybody reads.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from decomp.engine.control.post import Mailbox
from decomp.engine.structure.columns import Columns
from decomp.engine.tree.branching import Lesson
from decomp.engine.tree.search import Node, Tree

FIRST_ROUND, LONGEST_ROUND = 0.005, 0.05  # nominal seconds
ROUND_GROWTH = 0.01  # of the work so far
ALONE, SETTING_UP = 0.01, 0.04  # nominal seconds before the others are called, and before their first letter
STOCK = 2  # open nodes that a member should have, to last until more can arrive
BEHIND = 0.1  # of the gap: a member whose best node is so much worse than another's gets that one
WITH_NODE, WITH_LETTER = 600, 150  # recent columns


@dataclass(frozen=True)
class Letter:
    """`bound` is over the nodes that the writer keeps; `waiting` are open, the best with `best_open`."""

    bound: float = -math.inf
    best_open: float = -math.inf
    waiting: int = 0
    searched: int = 0
    objective: float = -math.inf
    solution: Any = None
    nodes: tuple[Node, ...] = ()
    columns: Columns | None = None
    lessons: Sequence[Lesson] = ()
    doubts: tuple[str, ...] = ()


class Partner:
    """Another member, as one member knows it."""

    def __init__(self, tree: Tree, mailbox: Mailbox) -> None:
        self.tree, self.mailbox, self._latest = tree, mailbox, Letter()
        self._known = -math.inf  # the best value that it has
        tree.brancher.unsent[mailbox] = []
        self._sent: list[tuple[Node, ...]] = []  # in the letters that it had not read when it last wrote

    @property
    def bound(self) -> float:
        return max([self._latest.bound, *(node.bound for nodes in self._sent for node in nodes)])

    @property
    def searched(self) -> int:
        return self._latest.searched

    def trade(self) -> None:
        if not self._sent or self.read():
            self.write(self._spare())

    def read(self, wait: bool = True) -> bool:
        tree = self.tree
        if (letter := self.mailbox.receive(tree.record.clock, wait)) is None:
            return False
        self._latest, self._known = letter, max(self._known, letter.objective)
        tree.record.offer(letter.objective, letter.solution)
        tree.brancher.hear(letter.lessons, self.mailbox)
        if letter.columns:
            tree.solver.master.store(letter.columns)
        for node in letter.nodes:
            tree.push(node)
        for doubt in letter.doubts:
            tree.record.doubt(doubt)
        return True

    def write(self, nodes: tuple[Node, ...] = ()) -> None:
        tree, record = self.tree, self.tree.record
        letter = Letter(
            bound=min(tree.bound, record.raw_bound),
            best_open=tree.best_open,
            waiting=len(tree),
            searched=tree.nodes,
            objective=record.objective if record.objective > self._known else -math.inf,
            solution=record.solution if record.objective > self._known else None,
            nodes=nodes,
            columns=tree.solver.master.recent_columns(WITH_NODE if nodes else WITH_LETTER),
            lessons=tree.brancher.unsent[self.mailbox],
            doubts=tuple(record.doubts),
        )
        self._known, self._sent = record.objective, [*self._sent[-1:], nodes]
        tree.brancher.unsent[self.mailbox] = []
        self.mailbox.send(letter)

    def _spare(self) -> tuple[Node, ...]:
        """The best open node, if the partner is short of nodes or has only poor ones."""
        tree, theirs = self.tree, self._latest
        if not len(tree) or tree.record.prunes(tree.best_open) or any(self._sent[-1:]):
            return ()
        short = theirs.waiting < min(STOCK, len(tree) - 1) or (tree.busy and tree.record.prunes(theirs.bound))
        behind = tree.best_open - theirs.best_open > BEHIND * (tree.best_open - tree.record.objective)
        return (tree.pop(),) if short or (behind and len(tree) > STOCK) else ()


class Member:
    """It has no root, and knows only the leader."""

    def __init__(self, tree: Tree, mailboxes: Sequence[Mailbox]) -> None:
        self.tree, self.partners, self._due = tree, [Partner(tree, each) for each in mailboxes], 0.0

    def trade(self, at_once: bool = False) -> None:
        record = self.tree.record
        if not record.done and (at_once or record.clock.work >= self._due):
            self._due = record.clock.work + min(LONGEST_ROUND, FIRST_ROUND + ROUND_GROWTH * record.clock.work)
            self._round()

    def _round(self) -> None:
        (leader,) = self.partners
        leader.trade()
        if leader.mailbox.closed:
            self.tree.record.clock.interrupt()


class Leader(Member):
    """It has the root, and proves the bound. If the search lasts, it has `recruit` start the others."""

    def __init__(self, tree: Tree, recruit: Callable[[], list[Mailbox]]) -> None:
        super().__init__(tree, [])
        self._recruit: Callable[[], list[Mailbox]] | None = recruit
        self._due = tree.record.clock.work + ALONE

    def _round(self) -> None:
        tree = self.tree
        if self._recruit:
            self.partners, self._recruit = [Partner(tree, each) for each in self._recruit()], None
            self._due += SETTING_UP
        for partner in list(self.partners):
            partner.trade()
            if partner.mailbox.closed:  # its nodes are lost: search again for all that they might have held
                self.partners.remove(partner)
                del tree.brancher.unsent[partner.mailbox]
                if tree.root and not tree.record.prunes(partner.bound):
                    tree.push(Node(partner.bound, (), tree.root.centre))
        tree.elsewhere = max((partner.bound for partner in self.partners), default=-math.inf)
        if tree.root:
            tree.record.prove_for_better(max(tree.bound, tree.elsewhere))

    def last_letters(self) -> None:
        """For the solutions in them, when the time has run out."""
        for partner in self.partners:
            while partner.read(wait=False):
                pass
