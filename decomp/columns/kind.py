"""A model of the user's own columns as a kind of problem."""

from collections.abc import Iterator

from decomp.columns.answer import ColumnAnswer
from decomp.columns.model import ColumnModel
from decomp.columns.precompile import needed
from decomp.columns.problem import build_problem
from decomp.kind import Kind, ProblemOptions


def _unused_options(model: ColumnModel, method: str, options: ProblemOptions) -> Iterator[str]:
    options.refuse_covering(model)
    yield from (name for name in ("clusters", "partition") if getattr(options, name) is not None)


COLUMNS = Kind(
    instances=ColumnModel,
    build=build_problem,
    answer=ColumnAnswer,
    unused_options=_unused_options,
    precompilers=needed,
)
