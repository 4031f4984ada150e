"""Ratios within one run, on Spain: two workers against one, and Ray against threads."""

import os
import time
import warnings
from contextlib import closing
from itertools import islice
from typing import Any
from unittest.mock import patch

from cases import load, require_data
from processes import CORES, keep_to

import decomp
from decomp.covering.problem import build_problem
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parallel.workers import Workers
from decomp.engine.run import Run
from decomp.kind import ProblemOptions

CASE, ROUNDS = "Spain_300_10000_20000", 6  # which take two workers about a minute


class Timed(Workers):
    seconds = 0.0

    def map(self, *task: Any) -> list[Any]:
        started = time.monotonic()
        answers = super().map(*task)
        self.seconds += time.monotonic() - started
        return answers


def rounds(count: int) -> tuple[float, float, float]:
    """The seconds of pricing and of the whole rounds, and their bound."""
    with closing(Timed(count)) as workers:
        workers.cores = 1  # so that only the pricing differs
        problem = build_problem(load(CASE), run := Run(OptimisationState(Clock()), workers), ProblemOptions())
        problem.heuristics.first_solution(search=True)
        problem.warm_start.for_clusters()
        problem.heuristics.before_clusters()
        started = time.monotonic()
        for _ in islice(filter(None, problem.relaxations.round_steps()), ROUNDS):
            pass
        return workers.seconds, time.monotonic() - started, run.state.bound


def two_against_one() -> None:
    one, two = rounds(1), rounds(2)
    for k, what in enumerate((f"Pricing in {ROUNDS} rounds", "The whole rounds")):
        print(f"{what}: {one[k]:.1f} s with one worker, {two[k]:.1f} s with two, ratio {one[k] / two[k]:.2f}")
    print(f"Their bounds: {one[2]:,.0f} and {two[2]:,.0f}")


def ray_against_threads() -> None:
    """A cluster of two nodes on this machine, which is up before the runs begin."""
    os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # which keeps it on loopback
    import ray
    from ray.cluster_utils import Cluster

    method = decomp.LagClus(max_iterations=ROUNDS)
    options = {"workers": 2, "time_limit": 600, "short_trips": False}
    threads = decomp.solve(load(CASE), method, **options)
    cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 1, "include_dashboard": False})
    try:
        cluster.add_node(num_cpus=1)
        with patch.dict(os.environ, RAY_ADDRESS=cluster.address):
            actors = decomp.solve(load(CASE), method, pricing="ray", **options)
    finally:
        ray.shutdown()
        cluster.shutdown()
    for name, result in (("Threads", threads), ("Ray", actors)):
        print(f"{name}: bound {result.bound:,.0f} in {result.seconds:.1f} s")
    print(f"Ray takes {actors.seconds / threads.seconds:.2f} of the time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", decomp.InputWarning)
    require_data("regions")
    keep_to(CORES)
    decomp.solve(decomp.load("town"))  # loads the kernels
    two_against_one()
    ray_against_threads()
