"""PySCIPOpt's models."""

from functools import cache
from typing import Any

from decomp.errors import InputError
from decomp.generic.modelling.copied import Copied, Row

LINEAR = ("linear", "setppc", "logicor", "knapsack", "varbound")
PLUGINS = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


def copy(model: Any, name: str) -> Copied:
    constraints = model.getConss(transformed=False)
    for constraint in constraints:
        if (kind := constraint.getConshdlrName()) not in LINEAR:
            raise InputError(
                f"{name}: constraint {constraint.name!r} is {kind}; only linear ones are supported"
            )
    _refuse_plugins(model, name)
    variables = [
        (v.name, v.getObj(), v.getLbOriginal(), v.getUbOriginal(), v.vtype() != "CONTINUOUS")
        for v in sorted(model.getVars(transformed=False), key=lambda variable: variable.getIndex())
    ]
    sense = 1 if model.getObjectiveSense() == "maximize" else -1
    return Copied(
        sense, model.getObjoffset(), variables, [_linear_row(model, c) for c in constraints], constraints
    )


def _refuse_plugins(model: Any, name: str) -> None:
    """A user's plugin may change the problem without any constraint to show for it. It has parameters."""
    for parameter in sorted(model.getParams().keys() - _stock_parameters()):
        group, plugin, *_ = parameter.split("/")
        if group in PLUGINS:
            raise InputError(
                f"{name}: the {PLUGINS[group]} {plugin!r} cannot be copied, and without it this is another "
                "model; state its rules as linear constraints, or use decomp.ColumnModel"
            )


@cache
def _stock_parameters() -> frozenset[str]:
    from pyscipopt.scip import Model

    return frozenset(Model().getParams())


def _linear_row(model: Any, constraint: Any) -> Row:
    """SCIP has a variable `x_neg` for 1 − x, or in general for x's two bounds less x."""
    variables, values = model.getConsVars(constraint) or [], model.getConsVals(constraint) or []
    names, constant = [variable.name for variable in variables], 0.0
    for k, variable in enumerate(variables):
        if names[k].endswith("_neg") and variable.getStatus() == "NEGATED":
            constant += values[k] * (variable.getLbOriginal() + variable.getUbOriginal())
            names[k], values[k] = names[k].removesuffix("_neg"), -values[k]
    sides = model.getLhs(constraint) - constant, model.getRhs(constraint) - constant
    return constraint.name, names, values, *sides
