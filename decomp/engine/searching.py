"""The tree with all that helps it: searches among its columns for solutions, and the other cores."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from decomp.engine.control import post
from decomp.engine.control.portfolio import PASS, Strategy, share_time
from decomp.engine.dual.colgen import SMOOTHING
from decomp.engine.run import Run
from decomp.engine.structure.views import View
from decomp.engine.tree.neighbourhoods import neighbourhoods
from decomp.engine.tree.nodes import NodeSolver
from decomp.engine.tree.restricted import solve_restricted_master
from decomp.engine.tree.search import Node, Tree
from decomp.engine.tree.team import Leader, Member

# Shares against the tree's 1, and delays: they wait for their first turn, since an easy model needs neither.
NEAR_ALONE, NEAR_LEADER, NEAR_MEMBER = (0.2, 0.15), (0.02, 3.0), (0.12, 0.15)  # the neighbourhoods'
MASTER_SHARE, MASTER_DELAY = 0.05, 0.4
MEMBER_SEEDS = 7919  # apart, so that no member repeats the search of a run with a nearby seed
MOST_MEMBERS = 8  # with more, the leader would do little but read letters


class TreeSearch:
    """One core's part. `member` gives its tree a place in the team."""

    def __init__(
        self, run: Run, view: View, smoothing: float, max_nodes: float, member: Callable[[Tree], Member]
    ) -> None:
        self.run, self.view = run, view
        self.tree = Tree(NodeSolver(view, run.record, smoothing), run.settings.seed, max_nodes)
        self.member = member(self.tree)
        self.near = NEAR_ALONE if isinstance(self.member, Leader) else NEAR_MEMBER

    def steps(self) -> Iterator[None]:
        """Without a node, it looks for solutions until another member has one to spare."""
        run, tree = self.run, self.tree
        if isinstance(self.member, Leader):
            tree.solver.seed_incumbent()
            tree.plant(Node(run.record.raw_bound, (), run.start(self.view)))
        for step in tree:
            before = run.record.clock.work
            if step is PASS:
                run.search_once()
            else:
                run.keep_searching()
            self.member.trade(at_once=step is PASS and run.record.clock.work == before)
            yield

    def strategies(self) -> list[Strategy]:
        near = self.beside(neighbourhoods(self.tree, self.run.settings.seed))
        share, delay = self.near
        return [Strategy("tree", self.steps()), Strategy("neighbourhoods", near, share, turn=delay)]

    def restricted_master(self) -> Strategy:
        """For the leader alone: the others would hold it up, since SCIP cannot stop for their letters."""
        return Strategy("master", self.beside(self._restricted_masters()), MASTER_SHARE, turn=MASTER_DELAY)

    def _restricted_masters(self) -> Iterator[object]:
        while True:
            if self.tree.centre is not None:
                solve_restricted_master(self.tree.solver, self.run.settings.seed)
            yield PASS

    def beside(self, steps: Iterator[object]) -> Iterator[object]:
        """Steps that end with the tree, which by then has tried all that they could."""
        while not self.tree.ended and (step := next(steps, StopIteration)) is not StopIteration:
            self.member.trade()
            yield step


@contextmanager
def searching(
    run: Run, view: View, smoothing: float = SMOOTHING, max_nodes: float = math.inf
) -> Iterator[TreeSearch]:
    """With a member on each further core, if the view can be made `again` and the nodes are not counted."""
    cores = min(run.settings.workers, MOST_MEMBERS) if view.again and max_nodes == math.inf else 1
    listen = run.listen

    def recruit() -> list[post.Mailbox]:
        seeds = (run.settings.seed + MEMBER_SEEDS * number for number in range(1, cores))
        others = [Run(run.record.blank(), replace(run.settings, workers=1, seed=seed)) for seed in seeds]
        if not others:
            return []
        works = [partial(_serve, other, view, smoothing) for other in others]
        mailboxes = post.start(works, members, may_fork=run.workers.local and not view.share_memory)
        for other in others:
            members.callback(other.record.clock.interrupt)
        run.search_share = run.head_start = 0.0  # the others search while they wait for nodes
        return mailboxes

    with ExitStack() as members:
        search = TreeSearch(run, view, smoothing, max_nodes, partial(Leader, recruit=recruit))
        leader, tree = search.member, search.tree
        assert isinstance(leader, Leader)
        if cores > 1:
            run.listen, search.near = leader.trade, NEAR_LEADER
            members.callback(setattr, run, "listen", listen)
        yield search
        if run.record.clock.expired:
            leader.last_letters()
    if (centre := tree.solver.centre if tree.centre is None else tree.centre) is not None:
        run.remember(view, centre)


def _serve(run: Run, view: View, smoothing: float, mailbox: post.Mailbox) -> None:
    assert view.again is not None
    search = TreeSearch(run, view.again(run), smoothing, math.inf, partial(Member, mailboxes=[mailbox]))
    search.tree.elsewhere, run.listen = math.inf, search.member.trade
    share_time(search.strategies(), run.record, lambda: None)
    search.member.partners[0].write()
    run.close()
