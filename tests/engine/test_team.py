"""One tree on several cores."""

import os
import signal

import numpy as np
import pytest
from differential.assignments import best_by_scip
from differential.models import Model

import decomp
from decomp.engine.control import post
from decomp.engine.tree.search import Tree
from decomp.engine.tree.team import Partner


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
    for name in ("ALONE", "SETTING_UP"):
        monkeypatch.setattr(f"decomp.engine.tree.team.{name}", 0.0)


def test_threads_and_processes_take_the_same_path_every_time(agents, monkeypatch):
    paths, given, spare = set(), [], Partner._spare
    monkeypatch.setattr(Partner, "_spare", lambda self: given.extend(nodes := spare(self)) or nodes)
    for forks in (post.FORKS, False, post.FORKS):
        monkeypatch.setattr(post, "FORKS", forks)
        result = decomp.solve(agents[0], workers=3)
        assert (result.status, result.objective) == ("optimal", agents[1])
        paths.add(tuple(row[1:] for row in result.trace))
    assert len(paths) == 1
    assert given


def in_members(monkeypatch, action):
    process = Tree._process
    monkeypatch.setattr(Tree, "_process", lambda self, *node: process(self, *node) if self.root else action())


@pytest.mark.skipif(not post.FORKS, reason="needs processes")
def test_the_nodes_of_a_killed_member_are_searched_again(agents, monkeypatch, tmp_path):
    in_members(monkeypatch, lambda: (tmp_path / "killed").touch() or os.kill(os.getpid(), signal.SIGKILL))
    result = decomp.solve(agents[0], "branch_price", workers=2)
    assert (result.status, result.objective) == ("optimal", agents[1])
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("forks", {False, post.FORKS})
def test_a_members_failure_reaches_the_caller(agents, monkeypatch, forks):
    monkeypatch.setattr(post, "FORKS", forks)
    in_members(monkeypatch, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        decomp.solve(agents[0], "branch_price", workers=2)
