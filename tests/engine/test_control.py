"""The clock, and the scheduler."""

from itertools import count, islice

import pytest

from decomp.engine.control import clock as timing
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import IDLE, Task, take_turns
from decomp.engine.control.state import OptimisationState
from decomp.engine.jit import kernel
from decomp.engine.parameters import SchedulerParameters


def test_compiling_in_the_middle_of_a_run_is_not_timed(monkeypatch):
    seconds = count()
    monkeypatch.setattr(timing, "time", type("Time", (), {"monotonic": staticmethod(seconds.__next__)}))
    monkeypatch.setattr(timing.PAUSES, "_state", (0.0, None))
    clock, pause = Clock(limit=100), timing.PAUSES.pause

    def slow_pause():
        pause()
        for _ in range(1000):
            next(seconds)

    monkeypatch.setattr(timing.PAUSES, "pause", slow_pause)
    names = {"__name__": "decomp.example"}
    exec("def double(x): return 2 * x", names)
    monkeypatch.setattr("decomp.engine.jit.UNCACHED", set())
    assert kernel(names["double"])(21) == 42
    assert next(seconds) > 1000 and 0 < clock.elapsed < 10


def working(name, state, log, closes=0.0):
    """Each step takes a second, and lowers the bound by a fraction."""
    while True:
        state.clock.spend(1.0)
        state.prove(state.raw_bound * (1 - closes))
        log.append(name)
        yield


@pytest.fixture
def state():
    state = OptimisationState(Clock())
    state.offer(0.0, None)
    state.prove(100.0)
    return state


def test_tasks_take_turns_by_their_shares_after_their_delays(state):
    """Virtual times: a at 0, 0.5, 1, 1.5, 2, …; b at 0.1, 1.1, 2.1; c from 1.2."""
    log = []
    shares = {"a": (2, 0), "b": (1, 0.1), "c": (1, 1.2), "never": (0, 0)}
    tasks = [Task(name, working(name, state, log), *each) for name, each in shares.items()]
    list(islice(take_turns(tasks, state, SchedulerParameters()), 10))
    assert "".join(log) == "abaabcaabc"


@pytest.mark.parametrize(("bonus", "turns"), [(0, 7), (5, 12)])
def test_the_task_that_closes_the_gap_gets_its_bonus(state, bonus, turns):
    log = []
    tasks = [Task("", working("a", state, log, closes=0.01)), Task("", working("b", state, log), delay=0.01)]
    list(islice(take_turns(tasks, state, SchedulerParameters(progress_bonus=bonus)), 14))
    assert log.count("a") == turns


def test_turns_end_when_every_task_has_ended_or_is_idle(state):
    tasks = [Task("once", iter([None])), Task("idle", iter(lambda: IDLE, None))]
    assert len(list(take_turns(tasks, state, SchedulerParameters()))) == 2


def test_a_helper_is_owed_its_share_of_a_loops_work_and_its_credit(state):
    helper = Task("", working("a", state, []), share=0.25, credit=0.5)
    assert helper.owed(10.0) == 3.0
    helper.work_until(2.5, state)
    assert helper.owed(10.0) == pytest.approx(0, abs=1e-4)
