"""PuLP's problems."""

from collections.abc import Mapping
from typing import Any

from decomp.errors import InputError
from decomp.generic.modelling.copied import Copied, Row, limits


def is_model(problem: Any) -> bool:
    return hasattr(problem, "variablesDict")


def copy(problem: Any, name: str) -> Copied:
    if problem.sos1 or problem.sos2:
        raise InputError(f"{name} has special ordered sets; only linear constraints are supported")
    # PuLP 3.3 lists them by a call, and earlier releases in a dictionary.
    constraints = list(
        problem.constraints() if callable(problem.constraints) else problem.constraints.values()
    )
    rows = list[Row]()
    for each in constraints:
        terms = list(each.items())
        members, coefficients = [v.name for v, _ in terms], [float(a) for _, a in terms]
        rows.append((each.name or "", members, coefficients, *limits(each.getLb(), each.getUb())))
    objective = problem.objective
    costs = {} if objective is None else {v.name: float(cost) for v, cost in objective.items()}
    variables = [
        (v.name, costs.get(v.name, 0.0), *limits(v.lowBound, v.upBound), v.cat == "Integer")
        for v in problem.variables()
    ]
    return Copied(
        -problem.sense, 0.0 if objective is None else objective.constant, variables, rows, constraints
    )


def variables_of(problem: Any) -> Mapping[str, Any]:
    return {variable.name: variable for variable in problem.variables()}


def set_value(variable: Any, value: float) -> None:
    variable.varValue = value
