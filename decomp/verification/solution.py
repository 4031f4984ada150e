"""What a result claims of a model: its solution and its objective."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from decomp.generic.readers.listing import Constraint, ListedVariable, Listing
from decomp.verification.verdict import Finding, exact, shown

TOLERANCE = Fraction(1, 10**6)
ROUNDING = Fraction(1, 10**13)  # of a sum's terms


def listing_of(model: Any) -> Listing:
    """A `BlockModel` that came from no file, as a file would list it."""
    program, names, sense = model.program, model.variable_names, model.sense
    columns = (
        each.tolist() for each in (sense * program.objective, program.lower, program.upper, program.integer)
    )
    variables = {name: ListedVariable(name, *rest) for name, *rest in zip(names, *columns, strict=True)}
    matrix, sides = program.matrix.tolil(), (program.row_lower.tolist(), program.row_upper.tolist())
    rows = [
        Constraint(name, {names[v]: float(a) for v, a in zip(members, values, strict=True)}, lower, upper)
        for name, members, values, lower, upper in zip(
            model.constraint_names, matrix.rows, matrix.data, *sides, strict=True
        )
    ]
    return Listing(sense, float(sense * program.offset), variables, rows)


def check_model(model: Listing, result: Mapping[str, Any]) -> Iterator[Finding]:
    if result["sense"] != ("max" if model.sense > 0 else "min"):
        yield Finding("Solution", f"the model's sense is not {result['sense']}", False)
    elif result["objective"] is None:
        yield Finding(
            "Solution", f"there is none to check, and the status {result['status']} is not confirmed", None
        )
    else:
        x = {name: exact(value) for name, value in result["values"].items()}
        faults = list(_faults(model, x, exact(result["objective"])))
        yield from (Finding("Solution", fault, False) for fault in faults)
        if not faults:
            holds = f"every row and bound holds to 1e-6, and the objective is {shown(result['objective'])}"
            yield Finding("Solution", f"confirmed: {holds}", True)
    if result["bound"] is not None:
        yield Finding("Bound", f"{shown(result['bound'])} is not confirmed: a model has no certificate", None)


def _faults(model: Listing, x: Mapping[str, Fraction], objective: Fraction) -> Iterator[str]:
    variables = model.variables
    yield from (f"the model has no variable {name!r}" for name in x if name not in variables)
    for name, variable in variables.items():
        value = x.get(name, Fraction(0))
        room = TOLERANCE * (1 if variable.integer else max(Fraction(1), abs(value)))
        if not _between(variable.lower, value, variable.upper, room):
            yield f"{name} = {shown(value)} is outside its bounds"
        if variable.integer and value.denominator > 1:
            yield f"{name} = {shown(value)} is not whole"
    for number, row in enumerate(model.rows, 1):
        terms = {name: exact(a) * x[name] for name, a in row.terms.items() if name in x}
        continuous = sum(abs(term) for name, term in terms.items() if not variables[name].integer)
        room = TOLERANCE * max(Fraction(1), Fraction(continuous)) + ROUNDING * sum(map(abs, terms.values()))
        if not _between(row.lower, level := sum(terms.values(), Fraction(0)), row.upper, room):
            yield f"constraint {row.name or number} is broken: its left side is {shown(level)}"
    costs = [exact(model.constant), *(exact(v.cost) * x[name] for name, v in variables.items() if name in x)]
    if abs(sum(costs) - objective) > ROUNDING * sum(map(abs, costs)):
        yield f"its objective is {shown(sum(costs))}, not {shown(objective)}"


def _between(lower: float, value: Fraction, upper: float, room: Fraction) -> bool:
    return lower <= value + room and value - room <= upper
