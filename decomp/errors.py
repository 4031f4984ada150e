"""The one error that users are meant to see, and checks that raise it."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Bad input. Its one argument is a message that names the option, or the file, row and column."""


class InputWarning(UserWarning):
    """Input that is valid but probably not what was meant. Its message says how to settle the doubt."""


def own_fault(cause: str) -> RuntimeError:
    """The error for an answer that fails the solver's own check, and so must not be reported."""
    return RuntimeError(f"decomp has a fault, and its answer did not pass its own check: {cause}")


def require_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """`value` as a float within [low, high], or within (low, high) if `strict`."""
    if value is None:
        raise InputError(f"{name} is missing: give {name}=<number>")
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (low < number < high if strict else low <= number <= high):
        if math.isfinite(high):
            wanted = f"{'strictly ' if strict else ''}between {low:g} and {high:g}"
        else:
            wanted = f"a finite number above {low:g}" if strict else f"at least {low:g}"
        raise InputError(f"{name} must be {wanted}, not {value}")
    return number


def require_integer(name: str, value: object, low: int, high: float = math.inf) -> int:
    number = require_number(name, value, low, high)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(number)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}{hint(value, choices)}")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")


def hint(word: object, known: Collection[str]) -> str:
    """A "did you mean" to append to a message, or nothing."""
    close = get_close_matches(str(word), list(known)[:5000], n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def some(items: Sequence[object], shown: int = 8) -> str:
    """For a message: all of them, or the first few and how many more there are."""
    first = [str(item) for item in items[:shown]]
    last = f"{len(items) - shown:,} more" if len(items) > shown else first.pop()
    return f"{', '.join(first)} and {last}" if first else last


@contextmanager
def calling(whose: str) -> Iterator[None]:
    """Around a user's function, whose failure is bad input."""
    try:
        yield
    except Exception as error:
        raise _as_input_error(error, f"{whose} raised {type(error).__name__}: {error}") from error


def _as_input_error(error: Exception, message: str) -> Exception:
    """An InputError that is also of the error's own type, which the user's program may be waiting for."""
    bases = (InputError,) if issubclass(InputError, type(error)) else (type(error), InputError)
    try:
        kind: Any = type("InputError", bases, {"__str__": lambda _: message})
        both = kind.__new__(kind)
    except TypeError:
        error.add_note(message)
        return error
    both.args, both.__dict__ = error.args, error.__dict__
    return both
