"""Checking a saved run."""

from os import PathLike
from pathlib import Path
from typing import Any

from decomp.api.kinds import check_for
from decomp.errors import InputError
from decomp.verification.folder import check_figures, read_saved
from decomp.verification.verdict import Verdict


def verify(folder: str | PathLike[str], *, instance: Any = None) -> Verdict:
    """Check a saved run's solution, objective and certified bound, in exact arithmetic and with no solver.

    Args:
        folder: The run's, or its result.json.
        instance: Needed only if it came from no file. Otherwise it is read again from those that the run
            named.

    Returns:
        A verdict, which prints its findings. It `holds` unless it has `faults`.

    Raises:
        InputError: If the folder holds no run that can be checked, or its instance cannot be read.
    """
    path = Path(folder).expanduser()
    folder = path.parent if path.name == "result.json" else path
    try:
        result = read_saved(folder / "result.json")
        return Verdict((*check_for(result, instance)(folder, result, instance), *check_figures(result)))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{folder} does not hold a result and a certificate as a run writes them: {cause}"
        ) from None
