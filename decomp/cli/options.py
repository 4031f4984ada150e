"""From the options, as plain dictionaries, to a method."""

import warnings
from dataclasses import fields
from typing import Any

from decomp.errors import InputError, InputWarning, hint, require_choice
from decomp.methods import METHODS, Method

Options = dict[str, Any]


def method_from(options: Options, in_sweep: bool) -> Method:
    """A sweep may set an option that only some of its methods have."""
    options = dict(options)
    name = options.pop("name", None)
    require_choice("method", name, METHODS)
    takes = {method: [field.name for field in fields(kind)] for method, kind in METHODS.items()}
    for option in [option for option in options if option not in takes[name]]:
        others = [method for method in takes if option in takes[method]]
        if not others:
            raise InputError(f"method.{option} is not an option of method={name}{hint(option, takes[name])}")
        problem = f"method.{option} is an option of {' and '.join(others)}, not of method={name}"
        if not in_sweep:
            raise InputError(problem)
        warnings.warn(problem, InputWarning, stacklevel=2)
        del options[option]
    return METHODS[name](**options)
