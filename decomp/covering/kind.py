"""The PMCLAP as a kind of problem."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from decomp.covering.answers.answer import FILES, PlanAnswer
from decomp.covering.answers.finish import finished
from decomp.covering.bounds.sites import SitePricer, site_decomposition
from decomp.covering.clusters.subsets import fillings
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.packed import pack_instance
from decomp.covering.instance.queues import Capacity
from decomp.covering.plans import flow
from decomp.covering.plans.heat_bath import anneal_cover, start_cover
from decomp.covering.plans.moves import similar_sites
from decomp.covering.plans.subset_sum import fullest_loads
from decomp.covering.problem import pose
from decomp.engine.control.clock import Clock
from decomp.engine.control.record import Record
from decomp.engine.run import Run, Settings
from decomp.engine.structure.decomposition import Decomposition
from decomp.kind import Kind


def _idle(instance: Instance, method: str, options: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    cuts = method in ("lagclus", "colgen", "branch_price")
    if settings.clusters and (not cuts or settings.partition is not None):
        yield "clusters"
    if settings.partition is not None and not cuts:
        yield "partition"


def _rehearse() -> Decomposition:
    instance = Instance.from_matrix(np.zeros((3, 2)), demand=[2, 3, 4], p=1, radius=1, queue=Capacity(8))
    run = pose(instance, Run(Record(Clock()), Settings())).run
    for _ in islice(run.search, 2):
        pass
    plan, packed = run.record.solution, pack_instance(instance)[0]
    flow.anneal_flow(packed, flow.start_flow(packed, plan.sites), similar_sites(packed), 1.0, 1, 0)
    anneal_cover(packed, start_cover(packed, plan.sites), 1.0, 1, 0)
    fullest_loads(packed)
    fillings(instance.demand, packed.weight, packed.capacity[0], 0.0, 1)
    finished(instance, plan)
    pricer = SitePricer(packed, instance.demand)
    decomposition = site_decomposition(pricer)
    pricer.price(np.zeros(4), decomposition.whole, Clock(), exact=True)
    pricer.effort = 0
    return decomposition


COVERING = Kind(
    instances=Instance, pose=pose, answer=PlanAnswer, files=lambda _: FILES, idle=_idle, rehearse=_rehearse
)
