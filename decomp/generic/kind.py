"""Any model with blocks as a kind of problem."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from decomp.engine.control.clock import Clock
from decomp.engine.pricing.split import split
from decomp.engine.pricing.workers import Threads
from decomp.engine.rehearsal import ENGINE, tiny_program
from decomp.engine.run import Settings
from decomp.errors import InputError
from decomp.generic.answer import ModelAnswer, files
from decomp.generic.blocks.solvers import solver_for
from decomp.generic.model import BlockModel
from decomp.generic.problem import pose
from decomp.kind import Kind

FIXED_OPTIONS = {"graph": "covering", "formulation": "strong", "edge_weights": "none"}


def _idle(model: BlockModel, method: str, options: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    if settings.partition is not None:
        raise InputError("partition names sites; give a model's blocks with dec=")
    for option, usual in FIXED_OPTIONS.items():
        if options.get(option, usual) != usual:
            raise InputError(f"method.{option} applies to the PMCLAP only, and {model.name} is a model")
    if settings.clusters and (model.structure is not None or method in ("lp", "mip")):
        yield "clusters"


def rehearse_blocks() -> None:
    decomposition = split(
        tiny_program(),
        np.zeros(2, int),
        np.array([-1, 0]),
        lambda _, part: solver_for(part, 0),
        workers=Threads(1),
        price_scale=np.ones(2),
    )
    decomposition.activity(decomposition.evaluate(np.zeros(1), decomposition.whole, Clock()))


GENERIC = Kind(
    instances=BlockModel,
    pose=pose,
    answer=ModelAnswer,
    files=files,
    idle=_idle,
    rehearsals=lambda _: [rehearse_blocks, *ENGINE],
    for_pricing=[rehearse_blocks],
)
