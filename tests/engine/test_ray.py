"""Pricing on Ray actors, in a cluster of two nodes on this machine."""

import os
import signal
import socket
import sys

import numpy as np
import pytest
from oracles import random_model

import decomp
from decomp.engine.parallel import ray_workers

ray = pytest.importorskip("ray")


@pytest.fixture
def two_nodes(monkeypatch):
    from ray.cluster_utils import Cluster

    node = {"num_cpus": 1, "object_store_memory": 80 * 2**20}
    cluster = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
    try:
        cluster.add_node(**node)
        monkeypatch.setenv("RAY_ADDRESS", cluster.address)
        monkeypatch.setattr(ray_workers, "PATIENCE", np.inf)
        yield
    finally:
        ray.shutdown()
        cluster.shutdown()


@pytest.mark.slow
def test_actors_give_the_bounds_of_threads_even_if_one_is_killed(two_nodes, region, monkeypatch):
    calls, call, kill_at = [], ray_workers.RayWorkers.call, None

    def watched(self, actor, key, new, *rest):
        calls.append(new is None)
        if len(calls) == kill_at:
            ray.get([*filter(None, (each.starting for each in self._actors))])  # so that one is left
            os.kill(ray.get(actor.handle.__ray_call__.remote(lambda _: os.getpid())), signal.SIGKILL)
        return call(self, actor, key, new, *rest)

    monkeypatch.setattr(ray_workers.RayWorkers, "call", watched)
    cold = decomp.LagClus(max_iterations=3, warm_start=False)
    scip, blocks = random_model(10)
    model = decomp.BlockModel.from_scip(scip, blocks=blocks)
    for instance, method, options in [
        (region, cold, {"clusters": 6}),
        (model, decomp.ColGen(model={"diagram_states": 0, "vertex_systems": 0}), {}),  # so that SCIP prices
        (region, decomp.LagClus(max_iterations=2, clustering={"unsplit_effort": 0, "size": 40}), {}),
    ]:
        calls.clear()
        here, there = (
            decomp.solve(instance, method, workers=2, pricing=p, **options) for p in ("threads", "ray")
        )
        assert (there.method_bound, there.objective) == (here.method_bound, here.objective)
        assert len(calls) > 1 and (any(calls) or not options), "a solver is called again where it lives"

    calls.clear()
    kill_at = 8
    with pytest.warns(decomp.InputWarning, match="1 of Ray's workers were lost"):
        survivor = decomp.solve(region, cold, workers=2, pricing="ray", clusters=6)
    assert survivor.iterations == 3 and len(calls) > kill_at
    assert survivor.objective <= decomp.solve(region, "mip").objective <= survivor.method_bound


def test_a_cluster_that_does_not_answer_is_named(five, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("RAY_ADDRESS", address := f"127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(decomp.InputError, match=f"no Ray cluster answers at RAY_ADDRESS={address}"):
            decomp.solve(five, pricing="ray")


def test_without_ray_the_extra_is_named(five, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(decomp.InputError, match=r"decomp\[ray\]"):
        decomp.solve(five, pricing="ray")
    with pytest.raises(decomp.InputError, match="pricing"):
        decomp.solve(five, pricing="processes")
