"""Warm-up compilation of the PMCLAP's kernels, in groups that share no code and so compile side by side."""

from dataclasses import replace

import numpy as np

from decomp.covering.bounds.sites import SitePricer, site_decomposition
from decomp.covering.clusters.subsets import fillings
from decomp.covering.clusters.tree.kernels import Subproblem
from decomp.covering.clusters.tree.search import ClusterTree
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import Packed, pack_instance
from decomp.covering.instance.plan import Plan
from decomp.covering.instance.queues import Capacity
from decomp.covering.location.bounds.enumeration import enumerate_sites
from decomp.covering.location.bounds.sites import LevelPricer, level_decomposition
from decomp.covering.location.model import LocationModel
from decomp.covering.location.search.cooling import Coolings
from decomp.covering.plans.anneal import anneal
from decomp.covering.plans.budget import remaining_budget
from decomp.covering.plans.construct import NOTHING, construct
from decomp.covering.plans.flow import anneal_flow, start_flow
from decomp.covering.plans.heat_bath import anneal_cover, start_cover
from decomp.covering.plans.moves import SIMILAR, similar_sites
from decomp.covering.trips.exchange import empty_sides, exchange
from decomp.covering.trips.routes import move_closer, routes_of
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import ClusterParameters
from decomp.engine.precompile import ENGINE, simplex
from decomp.kind import Precompiler


def needed(instance: Instance) -> list[Precompiler]:
    """The longest first, and the rest so that two processes which take turns get equal work."""
    siting = flow if np.isfinite(instance.capacity).any() else cover
    own = [plans, relocation, sites, finishing, siting, simplex, clusters, *ENGINE]
    general = [relocation, location, finishing, *ENGINE]
    if instance.objective == "longest_distance" or instance.baseline:
        return list(dict.fromkeys([*own, *general]))
    return own if instance.is_pmclap else general


def _tiny() -> tuple[Instance, Packed]:
    instance = Instance.from_matrix(np.zeros((3, 2)), demand=[2, 3, 4], p=1, radius=1, queue=Capacity(8))
    return instance, pack_instance(instance)[0]


def plans() -> None:
    packed = _tiny()[1]
    state = construct(packed, NOTHING, NOTHING, Clock(), 0)
    anneal(packed, state, remaining_budget(packed, NOTHING, 0), similar_sites(packed), 1.0, 1, 1, 0)


def finishing() -> None:
    instance, packed = _tiny()
    fillings(instance.demand, packed.weight, packed.capacity[0], 0.0, 1)
    routes = routes_of(instance, Plan(np.zeros(1, int), np.array([0, 0, -1], np.int32)))
    move_closer(routes)
    exchange(routes, empty_sides(), 1.0, 0.0, 0)


def sites() -> None:
    instance, packed = _tiny()
    pricer = SitePricer(packed, instance.demand)
    decomposition = site_decomposition(pricer)
    for effort in (pricer.effort, 0):
        pricer.effort = effort
        decomposition.activity(decomposition.evaluate(np.zeros(4), decomposition.unrestricted, Clock()))


def clusters() -> None:
    instance, packed = _tiny()
    root = Subproblem(np.zeros((0, 2)), np.zeros(0), np.zeros(0), np.ones(len(packed.site), bool))
    tree = ClusterTree(packed, root, ClusterParameters())
    tree.start(instance.demand, np.ones(2), instance.demand, np.inf, 0.0)
    list(tree.steps)


def flow() -> None:
    packed = _tiny()[1]
    state = start_flow(packed, np.zeros(1, int))
    anneal_flow(
        packed, state, remaining_budget(packed, NOTHING, 0), np.zeros((2, SIMILAR), np.int32), 1.0, 1, 0
    )


def cover() -> None:
    packed = _tiny()[1]
    anneal_cover(
        packed, start_cover(packed, np.zeros(1, int)), remaining_budget(packed, NOTHING, 0), 1.0, 1, 0
    )


def _tiny_location() -> LocationModel:
    return LocationModel(replace(_tiny()[0], assign="nearest"))


def relocation() -> None:
    next(iter(Coolings(_tiny_location().data, 0.0, Clock(), 0)))


def location() -> None:
    model, state = _tiny_location(), OptimisationState(Clock())
    decomposition = level_decomposition(LevelPricer(model))
    decomposition.activity(decomposition.evaluate(np.zeros(4), decomposition.unrestricted, state.clock))
    finish(enumerate_sites(model, state, lambda _: None, (np.zeros(2), np.ones(2))))
