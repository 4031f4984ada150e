"""Pyomo's models."""

from collections.abc import Iterator, Mapping
from typing import Any

from decomp.errors import InputError
from decomp.generic.modelling.copied import Copied, Row, Variable, limits

# Any other kind of component may say something of the solutions that the rows do not.
PLAIN = (
    "Block Constraint Objective Var Param Set SetOf RangeSet Expression Suffix BuildAction BuildCheck Port"
)


def is_model(model: Any) -> bool:
    return hasattr(model, "component_data_objects")


def copy(model: Any, name: str) -> Copied:
    """The active constraints and objective, with the parameters and the fixed variables at their values."""
    from pyomo.core import Constraint, Objective, Var

    if not model.is_constructed():
        raise InputError(f"{name} is an abstract model: give it its data with create_instance")
    for kind in model.collect_ctypes(active=True):
        for each in (
            model.component_data_objects(kind, active=True) if kind.__name__ not in PLAIN.split() else ()
        ):
            raise InputError(
                f"{name}: {each.name!r} is a {kind.__name__}; only linear constraints are supported"
            )
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"{name} has {len(objectives)} active objectives: deactivate all but one")
    names = {id(v): (v.name, v) for v in model.component_data_objects(Var)}

    def linear(expression: Any, whose: str) -> tuple[list[str], list[float], float]:
        variables, coefficients, constant = _linear(expression, f"{name}: {whose}")
        if foreign := [v.name for v in variables if id(v) not in names]:
            raise InputError(f"{name}: {whose} has the variable {foreign[0]!r} of another model")
        return [names[id(v)][0] for v in variables], coefficients, constant

    constraints, rows = list(model.component_data_objects(Constraint, active=True)), list[Row]()
    for constraint in constraints:
        label = constraint.name
        members, coefficients, constant = linear(constraint.body, f"constraint {label!r}")
        lower, upper = limits(constraint.lb, constraint.ub)
        rows.append((label, members, coefficients, lower - constant, upper - constant))
    members, coefficients, constant = linear(objectives[0].expr if objectives else 0, "the objective")
    costs = dict(zip(members, coefficients, strict=True))
    variables = [_variable(v, label, costs.get(label, 0.0), name) for label, v in names.values()]
    return Copied(-int(objectives[0].sense) if objectives else -1, constant, variables, rows, constraints)


def _linear(expression: Any, whose: str) -> tuple[Any, list[float], float]:
    from pyomo.repn import generate_standard_repn

    try:
        form = generate_standard_repn(expression, quadratic=False)
    except ValueError as error:  # a parameter or a fixed variable with no value
        raise InputError(f"{whose} cannot be evaluated: {str(error).splitlines()[0]}") from error
    if not form.is_linear():
        raise InputError(f"{whose} is not linear")
    return form.linear_vars, [float(each) for each in form.linear_coefs], float(form.constant)


def _variable(variable: Any, label: str, cost: float, name: str) -> Variable:
    if variable.fixed:
        return label, cost, variable.value or 0.0, variable.value or 0.0, False
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"{name}: the domain of {label!r} is neither an interval nor the integers in one")
    return label, cost, *limits(*variable.bounds), variable.is_integer()


def constraints_in(part: Any) -> Iterator[Any]:
    """The active constraints of a Pyomo block, of a constraint, indexed or not, or of a list of such."""
    from pyomo.core import Constraint

    if isinstance(part, str):
        yield part
    elif not hasattr(part, "ctype") or part.is_indexed():
        for each in part.values() if hasattr(part, "values") else part:
            yield from constraints_in(each)
    elif part.ctype is Constraint:
        yield from [part] * part.active
    elif is_model(part):
        yield from part.component_data_objects(Constraint, active=True)
    else:
        raise InputError(f"blocks: {part.name!r} is neither a block nor a constraint")


def variables_of(model: Any) -> Mapping[str, Any]:
    from pyomo.core import Var

    return {variable.name: variable for variable in model.component_data_objects(Var)}


def set_value(variable: Any, value: float) -> None:
    variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
