"""The clock, and the sharing of cores."""

import threading
from itertools import count

from decomp.engine.control import clock as timing
from decomp.engine.control.clock import Clock
from decomp.engine.control.portfolio import Cores, Helper
from decomp.engine.jit import kernel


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


def test_a_helper_rests_while_the_main_line_has_all_cores():
    cores, steps, stepped = Cores(Clock()), count(1), threading.Event()

    def search(own):
        while True:
            own.spend(1.0)
            stepped.set()
            yield next(steps), None

    with cores.taken():
        helper = Helper(search, cores)
        cores.clock.spend(5.0)
        assert stepped.wait(10) and helper.best_after(0.5) is None
        assert next(steps) == 2, "it has made one step"
    assert cores.shared_work == 0
    assert helper.best_after(3.5) == (4, None)
    helper.stop()
