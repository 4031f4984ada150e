"""One tree on several cores."""

import errno
import os
import signal
import threading

import numpy as np
import pytest
from differential.assignments import best_by_scip
from differential.models import Model

import decomp
from decomp.engine.parallel import channels
from decomp.engine.parallel.ticker import Ticker
from decomp.engine.parallel.workers import Workers
from decomp.engine.tree.parallel_search import Peer
from decomp.engine.tree.pseudo_costs import PseudoCosts
from decomp.engine.tree.search import Tree


@pytest.fixture(scope="module")
def agents():
    """Five agents, on whom a job is the cheaper the longer it takes; and the optimum."""
    rng, model = np.random.default_rng(5), Model()
    hours = rng.integers(1, 100, (5, 22))
    x = [[model.add(True, 0, 1, int(h - rng.integers(100, 120))) for h in row] for row in hours]
    for own, row in zip(x, hours, strict=True):
        model.blocks.append(
            [model.require(dict(zip(own, row.tolist(), strict=True)), None, int(0.16 * row.sum()))]
        )
    for job in zip(*x, strict=True):
        model.require(dict.fromkeys(job, 1), 1, 1)
    return model.for_decomp(), best_by_scip(model)[0]


@pytest.fixture(autouse=True)
def early(monkeypatch):
    monkeypatch.setattr("decomp.engine.tree.parallel_search.START_DELAY", 0.0)
    others, count = (
        set(threading.enumerate()) - {threading.current_thread()},
        threading.enumerate,
    )  # of other tests
    monkeypatch.setattr(threading, "active_count", lambda: len(set(count()) - others))


def test_threads_and_processes_take_the_same_path_every_time(agents, monkeypatch):
    paths, given, spare = set(), [], Peer._spare_node
    monkeypatch.setattr(Peer, "_spare_node", lambda self: given.extend(nodes := spare(self)) or nodes)
    for forks in (channels.FORKS, False, channels.FORKS):
        monkeypatch.setattr(Workers, "may_fork", forks)
        result = decomp.solve(agents[0], workers=3)
        assert (result.status, result.objective) == ("optimal", agents[1])
        paths.add(tuple(row[1:] for row in result.trace))
    assert len(paths) == 1
    assert given


def in_workers(monkeypatch, action):
    process = Tree._process
    monkeypatch.setattr(Tree, "_process", lambda self, *node: process(self, *node) if self.root else action())


@pytest.mark.skipif(not channels.FORKS, reason="needs processes")
def test_the_nodes_of_a_killed_worker_are_searched_again(agents, monkeypatch, tmp_path):
    in_workers(monkeypatch, lambda: (tmp_path / "killed").touch() or os.kill(os.getpid(), signal.SIGKILL))
    result = decomp.solve(agents[0], "branch_price", workers=2)
    assert (result.status, result.objective) == ("optimal", agents[1])
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("forks", {False, channels.FORKS})
def test_a_workers_failure_reaches_the_caller(agents, monkeypatch, forks):
    monkeypatch.setattr(Workers, "may_fork", forks)
    in_workers(monkeypatch, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        decomp.solve(agents[0], "branch_price", workers=2)


def solves(agents, workers=3):
    result = decomp.solve(agents[0], "branch_price", workers=workers)
    return (result.status, result.objective) == ("optimal", agents[1])


def counting_forks(monkeypatch, allowed=99):
    """The threads alive at each fork."""
    alive, fork = [], os.fork

    def counted():
        alive.append(threading.active_count())
        if len(alive) > allowed:
            raise OSError(errno.EAGAIN, "no more processes")
        return fork()

    monkeypatch.setattr(os, "fork", counted)
    return alive


@pytest.mark.skipif(not channels.FORKS, reason="needs processes")
class TestForks:
    @pytest.mark.parametrize("allowed", [0, 1])
    def test_one_that_is_refused_costs_only_speed(self, agents, monkeypatch, allowed):
        alive = counting_forks(monkeypatch, allowed)
        assert solves(agents) and len(alive) == allowed + 1

    def test_no_other_thread_is_alive_at_any(self, agents, monkeypatch):
        alive = counting_forks(monkeypatch)
        with Ticker(lambda: None, 0.01):
            assert solves(agents) and solves(agents)
            assert threading.active_count() == 2
        assert alive == [1] * 4

    def test_there_is_none_beside_a_users_thread(self, agents, monkeypatch):
        alive, done = counting_forks(monkeypatch), threading.Event()
        threading.Thread(target=done.wait, daemon=True).start()
        assert solves(agents) and not alive
        done.set()

    @pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
    def test_sigchld_may_be_ignored(self, agents):
        usual = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        try:
            assert solves(agents)
        finally:
            signal.signal(signal.SIGCHLD, usual)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_tree_keeps_only_the_branching_history_that_it_has_yet_to_send(agents, monkeypatch, workers):
    kept, update = [], PseudoCosts.update

    def counted(self, *observations):
        update(self, *observations)
        kept.append(sum(map(len, self.unsent.values())))

    monkeypatch.setattr(PseudoCosts, "update", counted)
    assert solves(agents, workers)
    assert max(kept) <= (workers - 1) * len(kept) / 2
