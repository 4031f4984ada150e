"""The one place that chooses a kind of problem: for an instance, for a file, and for a saved result.

The solver's side of each kind is imported only when it is asked for, because `verify` must run without it.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from decomp.covering.instance.instance import Instance
from decomp.covering.readers import options as covering
from decomp.errors import InputError
from decomp.files.formats import model_format
from decomp.verification.folder import Check, check_model_run, check_plan_run

if TYPE_CHECKING:
    from decomp.columns.answer import ColumnAnswer
    from decomp.covering.answers.answer import PlanAnswer
    from decomp.generic.answer import ModelAnswer
    from decomp.kind import Kind
    from decomp.report.outcome import Outcome

ADDED: list["Kind"] = []  # a problem outside this package appends its kind here


def kinds() -> list["Kind"]:
    from decomp.columns.kind import COLUMNS
    from decomp.covering.kind import COVERING
    from decomp.generic.kind import GENERIC

    return [*ADDED, COVERING, GENERIC, COLUMNS]


def kind_of(instance: object) -> "Kind":
    for kind in kinds():
        if isinstance(instance, kind.instances):
            return kind
    raise InputError(
        f"solve needs an Instance, such as decomp.load gives, a BlockModel or a ColumnModel, not {instance!r}"
    )


def plan_answer(outcome: "Outcome") -> "PlanAnswer | None":
    """For the parts of `Result` that only the PMCLAP fills."""
    from decomp.covering.answers.answer import PlanAnswer

    return PlanAnswer(outcome) if isinstance(outcome.instance, Instance) else None


def model_answer(outcome: "Outcome") -> "ModelAnswer | None":
    """For the part of `Result` that only a model fills."""
    from decomp.generic.answer import ModelAnswer
    from decomp.generic.model import BlockModel

    return ModelAnswer(outcome) if isinstance(outcome.instance, BlockModel) else None


def column_answer(outcome: "Outcome") -> "ColumnAnswer | None":
    """For the parts of `Result` that only a model of the user's own columns fills."""
    from decomp.columns.answer import ColumnAnswer
    from decomp.columns.model import ColumnModel

    return ColumnAnswer(outcome) if isinstance(outcome.instance, ColumnModel) else None


def read_instance(options: dict[str, Any], in_sweep: bool) -> tuple[Any, tuple[str, ...]]:
    """What the command line's options name, and notes on how it was read. Another kind's are refused."""
    source = options["instance"]
    if not isinstance(source, str):
        raise InputError(
            f"instance must be a name or a file, not {source!r}; in a YAML file, put it in quotes"
        )
    if model_format(source):
        from decomp.generic.readers.load import load_model

        if unfit := covering.own_options(options):
            raise InputError(f"{unfit[0]} applies to the PMCLAP only, and {source} is a model")
        return load_model(source, dec=options["dec"]), ()
    if options["dec"]:
        raise InputError(f"dec applies to .lp and .mps models, and {source} is not one")
    instance = covering.instance_from(options, in_sweep)
    return instance, instance.notes


def check_for(result: Mapping[str, Any], instance: object) -> Check:
    """How to verify a saved result, whose instance is None if it is to be read again."""
    if "columns" in result:
        raise InputError(
            "this run's columns came from pricers, which no file holds: call result.faults() in Python"
        )
    if instance is None:
        return check_model_run if "values" in result else check_plan_run
    if isinstance(instance, Instance):
        return check_plan_run
    from decomp.generic.model import BlockModel

    if isinstance(instance, BlockModel):
        return check_model_run
    raise InputError(f"instance must be an Instance or a BlockModel, not {instance!r}")
