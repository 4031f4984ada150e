"""What a result claims of a target: that fewer centres cannot meet it."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from decomp.verification.amounts import FLOATS, Amounts
from decomp.verification.bound import EFFORTS, lagrangean_bound
from decomp.verification.location import location_bound
from decomp.verification.verdict import Finding


def check_target(amounts: Amounts, result: Mapping[str, Any], part: Mapping[str, Any]) -> Iterator[Finding]:
    """`part` is the certificate's. More centres than there are sites stand for "no number"."""
    none, opened, status = len(amounts.sites) + 1, len(result["open_sites"]), result["status"]
    least, certified = none if result["centres_bound"] is None else result["centres_bound"], part["centres"]
    expected = ("infeasible" if least == none else "bound_only") if not opened else "feasible"
    if status != ("optimal" if opened == least else expected) or 0 < opened < least or least < certified:
        yield Finding("Target", f"{status} does not go with {opened} centres and centres_bound", False)
    elif not _too_few(amounts, part, certified - 1):
        yield Finding("Target", f"the certificate does not rule out fewer centres than {certified:,}", False)
    else:
        claim = "no number of centres" if certified == none else f"no fewer centres than {certified:,}"
        yield Finding("Target", f"confirmed in exact arithmetic: {claim} can meet it", True)
        if certified < least:
            more = "no number can" if least == none else f"it takes {least:,}"
            yield Finding("", f"not confirmed: that {more} rests on clusters or branching", None)


def _too_few(amounts: Amounts, part: Mapping[str, Any], p: int) -> bool:
    multipliers = amounts.multipliers(part["multipliers"])
    if isinstance(multipliers, str) or part.get("staff_multiplier", 0) < 0:
        return False
    bounds = (
        lagrangean_bound(amounts.demand, multipliers, amounts.sites, p, effort)[0]
        if amounts.instance.is_pmclap
        else location_bound(amounts, part, p, effort) or Fraction(0)
        for effort in EFFORTS
    )
    needed, step = amounts.needed * (1 + FLOATS / 100), amounts.step
    return p < max(len(amounts.instance.existing), 1) or any(
        bound // step * step < needed for bound in bounds
    )
