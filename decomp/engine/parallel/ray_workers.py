"""Solvers that live on Ray actors, on this machine or others, and keep their SCIP models there.

Each solver is also kept here, unused. If its actor is lost, the call is answered here, and the solver
starts afresh on another actor at its next call. So a loss costs time, and nothing else.
"""

import logging
import os
import pickle
import socket
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from decomp.engine.control.clock import POLL_SECONDS, Clock
from decomp.engine.parallel.workers import Item, Workers
from decomp.errors import InputError, InputWarning
from decomp.interrupts import deferring_signals

PATIENCE = 30.0  # seconds without any actor at work, after which this process prices by itself


class SolverHost:
    """What runs on an actor: it keeps solvers, and calls them."""

    def __init__(self) -> None:
        self.solvers: dict[int, Any] = {}

    def ready(self, precompilers: Sequence[Callable[[], None]]) -> None:
        """Import and load now, while the run's first phases leave the time."""
        for precompiler in precompilers:
            precompiler()

    def solve(self, key: int, new: bytes | None, gone: list[int], arguments: list[Any]) -> tuple[Any, Clock]:
        for each in gone:
            self.solvers.pop(each, None)
        if new:
            self.solvers[key] = pickle.loads(new)
        clock = next(each for each in arguments if isinstance(each, Clock))
        return self.solvers[key].solve(*arguments), clock


class _Actor:
    """An actor, as this process knows it."""

    def __init__(self, ray: Any, precompilers: Sequence[Callable[[], None]]) -> None:
        self.handle = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(SolverHost).remote()
        self.starting = self.handle.ready.remote(precompilers)
        self.busy = self.lost = False
        self.gone: list[int] = []  # solvers that it may forget


class _Proxy:
    """Stands for a solver that lives on an actor, its `home`."""

    slow = True

    def __init__(self, actors: "RayWorkers", solver: Any, key: int) -> None:
        self.actors, self.solver, self.key, self.pickled = actors, solver, key, pickle.dumps(solver)
        self.home: _Actor | None = None

    def solve(self, *arguments: Any) -> Any:
        clock = next(each for each in arguments if isinstance(each, Clock))
        if actor := self.actors.take(self.home, clock):
            new = None if actor is self.home else self.pickled
            if new:
                self.home = actor
                weakref.finalize(self, actor.gone.append, self.key)
            sent = [clock.branch() if each is clock else each for each in arguments]
            if answer := self.actors.call(actor, self.key, new, sent, clock):
                clock.add(answer[1])
                return answer[0]
        return self.solver.solve(*arguments)


class RayWorkers(Workers):
    """Workers that price on Ray: `wanted` actors, or one a core of the cluster.

    They start while the run goes on.
    """

    may_fork = False  # the process has connections

    def __init__(self, wanted: int | None, cores: int, precompilers: Sequence[Callable[[], None]]) -> None:
        self._precompilers = precompilers
        self._ray = ray = _connected(wanted or cores)
        super().__init__(cores)
        self.count = wanted or max(1, int(ray.cluster_resources().get("CPU", 1)))
        self._threads = 4 * self.count  # one that waits for its solver's busy actor must not idle the others
        self._actors = [_Actor(ray, precompilers) for _ in range(self.count)]
        self._keys, self._changed, self._last_seen = count(), threading.Condition(), time.monotonic()
        self.losses = self._unanswered = 0

    def place(self, solver: Item) -> Item:
        proxy: Any = _Proxy(self, solver, next(self._keys))
        return proxy

    def take(self, home: _Actor | None, clock: Clock) -> _Actor | None:
        """Reserve that actor, or any if it is lost. None if there is no point in waiting for one."""
        with self._changed:
            while not clock.expired:
                working = [actor for actor in list(self._actors) if self._works(actor)]
                for actor in [home] if home in working else working:
                    if actor and not actor.busy:
                        actor.busy = True
                        return actor
                if working:
                    self._last_seen = time.monotonic()
                elif self.losses or time.monotonic() - self._last_seen > PATIENCE:
                    break
                self._changed.wait(POLL_SECONDS)
        self._unanswered += not clock.expired
        return None

    def call(self, actor: _Actor, key: int, new: bytes | None, arguments: list[Any], clock: Clock) -> Any:
        """Solve on a reserved actor. None if it is lost, or overstays the deadline."""
        ray, gone = self._ray, [actor.gone.pop() for _ in range(len(actor.gone))]
        try:
            answer = actor.handle.solve.remote(key, new, gone, arguments)
            while not clock.expired and not ray.wait([answer], timeout=POLL_SECONDS)[0]:
                pass
            return ray.get(answer, timeout=0.5 if clock.expired else None)
        except ray.exceptions.GetTimeoutError:
            return None
        except ray.exceptions.RayError:
            with self._changed:
                self._lose(actor)
            return None
        finally:
            with self._changed:
                actor.busy = False
                self._changed.notify_all()

    def close(self) -> None:
        for actor in self._actors:
            self._ray.kill(actor.handle)
        if self.losses or self._unanswered:
            trouble = f"{self.losses} of Ray's workers were lost" if self.losses else "Ray started no worker"
            warnings.warn(f"{trouble}, which cost time but no answer", InputWarning, stacklevel=2)

    def _works(self, actor: _Actor) -> bool:
        if actor.starting and not actor.lost and self._ray.wait([actor.starting], timeout=0)[0]:
            try:
                actor.starting = self._ray.get(actor.starting)
            except self._ray.exceptions.RayError:
                self._lose(actor)
        return not (actor.starting or actor.lost)

    def _lose(self, actor: _Actor) -> None:
        actor.lost, self.losses = True, self.losses + 1
        self._ray.kill(actor.handle)
        self._actors.remove(actor)
        if self.losses <= 3 * self.count:  # a node on which none can start is not tried for ever
            self._actors.append(_Actor(self._ray, self._precompilers))


def _connected(cores: int) -> Any:
    """Connect to the Ray that is in use already, or that `RAY_ADDRESS` names, or else to a new one."""
    address = os.environ.get("RAY_ADDRESS") or "local"
    if address == "local":
        # On any system, this keeps Ray on loopback.
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    try:
        import ray
    except ImportError:
        raise InputError(
            "pricing=ray needs Ray, which the extra 'ray' installs: pip install 'decomp[ray]'"
        ) from None
    if ray.is_initialized():
        return ray
    own: dict[str, Any] = {"num_cpus": cores, "include_dashboard": False} if address == "local" else {}
    try:
        host, _, port = address.rpartition("/")[2].rpartition(":")
        if port.isdigit():  # Ray itself would try for minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
        with deferring_signals():  # which also takes SIGTERM back from Ray, whose handler would lose the run
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **own)
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        where = "Ray could not be started" if own else f"no Ray cluster answers at RAY_ADDRESS={address}"
        raise InputError(f"pricing=ray: {where} ({str(error).strip().splitlines()[0]})") from None
    return ray
