"""Any model with blocks as a kind of problem."""

from collections.abc import Iterator

from decomp.errors import InputError
from decomp.generic import precompile
from decomp.generic.answer import ModelAnswer, files
from decomp.generic.model import BlockModel
from decomp.generic.problem import build_problem
from decomp.kind import Kind, ProblemOptions


def _unused_options(model: BlockModel, method: str, options: ProblemOptions) -> Iterator[str]:
    if options.partition is not None:
        raise InputError("partition names sites; give a model's blocks with dec=")
    options.refuse_covering(model)
    if options.clusters and (model.structure is not None or method in ("lp", "mip")):
        yield "clusters"


GENERIC = Kind(
    instances=BlockModel,
    build=build_problem,
    answer=ModelAnswer,
    files=files,
    unused_options=_unused_options,
    precompilers=lambda _: precompile.EVERY,
    for_pricing=[precompile.blocks],
    takes_start=True,
)
