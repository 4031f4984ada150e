"""Loading a solution back into the user's own variables."""

from collections.abc import Mapping
from typing import Any

from decomp.errors import InputError, hint
from decomp.generic.modelling import pulp, pyomo


def load_values(model: Any, values: Mapping[str, float]) -> None:
    """Set every variable that `values` names, or none if the model lacks one of them."""
    library = next((each for each in (pyomo, pulp) if each.is_model(model)), None)
    if library is None:
        raise InputError(
            f"values can be loaded into a Pyomo model or a PuLP problem, not {type(model).__name__}"
        )
    variables = library.variables_of(model)
    for name in values:
        if name not in variables:
            raise InputError(
                f"this is not the model that was solved: it has no variable {name!r}{hint(name, variables)}"
            )
    for name, value in values.items():
        library.set_value(variables[name], value)
