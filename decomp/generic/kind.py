"""Any model with blocks as a kind of problem."""

from collections.abc import Iterator, Mapping
from typing import Any

from decomp.engine.run import Settings
from decomp.errors import InputError
from decomp.generic import rehearsals
from decomp.generic.answer import ModelAnswer, files
from decomp.generic.model import BlockModel
from decomp.generic.problem import pose
from decomp.kind import Kind, refuse_covering_options


def _idle(model: BlockModel, method: str, options: Mapping[str, Any], settings: Settings) -> Iterator[str]:
    if settings.partition is not None:
        raise InputError("partition names sites; give a model's blocks with dec=")
    refuse_covering_options(model, options)
    if settings.clusters and (model.structure is not None or method in ("lp", "mip")):
        yield "clusters"


GENERIC = Kind(
    instances=BlockModel,
    pose=pose,
    answer=ModelAnswer,
    files=files,
    idle=_idle,
    rehearsals=lambda _: rehearsals.EVERY,
    for_pricing=[rehearsals.blocks],
)
