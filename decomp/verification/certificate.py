"""What a result claims of its certified bound."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from decomp.verification.amounts import DISTANCES, FLOATS, Amounts
from decomp.verification.bound import EFFORTS, Site, lagrangean_bound
from decomp.verification.location import location_bound
from decomp.verification.verdict import Finding, exact, shown


def check_location_certificate(
    amounts: Amounts, result: Mapping[str, Any], certificate: Mapping[str, Any]
) -> Iterator[Finding]:
    instance, step, sense = amounts.instance, amounts.step, amounts.instance.sense
    claim, bound = exact(result["certified_bound"]), exact(result["bound"])
    p = instance.p or (instance.target and len(result["open_sites"])) or len(instance.sites)
    room = abs(claim) * (DISTANCES if instance.serves_everybody else FLOATS * (step.denominator > 1))
    for effort in EFFORTS:
        if (proved := location_bound(amounts, certificate, int(p), effort)) is None:
            yield Finding("Bound", "a multiplier has the wrong sign, or belongs to no point", False)
            return
        proved = max(proved, Fraction(0)) if instance.serves_everybody else proved // step * step
        if sense * (proved - claim) <= room:
            break
    else:
        gives = f"the certificate gives {shown(proved)}, but certified_bound is {shown(claim)}"
        yield Finding("Bound", gives, False)
        return
    if sense * (bound - claim) > 0:
        yield Finding("Bound", f"bound {shown(bound)} is weaker than certified_bound {shown(claim)}", False)
        return
    limit = "has a mean_distance under" if instance.serves_everybody else "serves more than"
    plan = "plan" + f" of {p:,} centres" * bool(instance.target)
    yield Finding("Bound", f"confirmed in exact arithmetic: no {plan} {limit} {shown(claim)}", True)
    if not instance.target:
        unit = "" if instance.serves_everybody or instance.points.weight is not None else " people"
        yield _the_rest(
            result, abs(claim - bound), instance.serves_everybody or step < Fraction(1, 10**4), unit
        )


def _the_rest(result: Mapping[str, Any], rest: Fraction, continuous: bool, unit: str) -> Finding:
    """Of the way from the certified bound to the run's. If values are `continuous`, a hair counts as none."""
    if rest > 2e-9 * result["certified_bound"] * continuous:
        way = "up" if result["bound"] > result["certified_bound"] else "down"
        rest = round(rest, 9) or rest  # of two floats
        last = f"the last {shown(rest)}{unit}, {way} to the run's bound of {shown(result['bound'])}"
        return Finding("", f"not confirmed: {last}, rest on clusters or branching", None)
    if result["status"] == "optimal":
        return Finding("", "so the plan is optimal, and nothing rests on clusters or branching", True)
    return Finding("", "that is the run's whole bound: nothing rests on clusters or branching", True)


def _priced(amounts: Amounts, rate: Fraction) -> tuple[list[Site], int, Fraction]:
    """The sites that the budget can buy, the most of them, and the worth of what can be spent of it."""
    affordable, most, money = amounts.affordable()
    sites = [amounts.sites[j]._replace(charge=rate * amounts.cost[j]) for j in affordable]
    return sites, min(most, amounts.instance.p or most), rate * money


def check_certificate(
    amounts: Amounts, result: Mapping[str, Any], certificate: Mapping[str, Any]
) -> Iterator[Finding]:
    claim, bound, step = exact(result["certified_bound"]), exact(result["bound"]), amounts.step
    multipliers = amounts.multipliers(certificate["multipliers"])
    rate = exact(certificate.get("budget_multiplier", 0))
    if isinstance(multipliers, str) or rate < 0:
        name = repr(multipliers) if isinstance(multipliers, str) else "the budget"
        yield Finding("Bound", f"the multiplier of {name} is negative, or belongs to no point", False)
        return
    sites, paid = amounts.sites, Fraction(0)
    p = amounts.instance.p or len(result["open_sites"]) or len(sites)
    if amounts.budget is not None:
        sites, p, paid = _priced(amounts, rate)
    for effort in EFFORTS if certificate.get("overestimate") else EFFORTS[-1:]:
        value, solved = lagrangean_bound(amounts.demand, multipliers, sites, p, effort)
        value += paid
        proved = value // step * step  # every plan serves a multiple of the step
        if solved or proved <= claim:
            break
    # The solver works in floats, and so rounds up by a hair first.
    most = value * (1 + Fraction(1, 10**8)) + step / 10**5
    most = most // step * step if step >= Fraction(1, 10**4) else most
    gives = f"the certificate gives {shown(proved)}, but certified_bound is {shown(claim)}"
    if claim * (1 + FLOATS * (step.denominator > 1)) < proved:
        yield Finding("Bound", gives if solved else f"{gives}; a knapsack was too hard to finish", False)
    elif solved and claim > max(most, bound) * (1 + FLOATS) and not certificate.get("overestimate"):
        yield Finding("Bound", gives, False)
    elif bound > claim:
        yield Finding("Bound", f"bound {shown(bound)} is above certified_bound {shown(claim)}", False)
    else:
        plan = "plan" + f" of {p:,} centres" * bool(amounts.instance.target)
        yield Finding(
            "Bound", f"confirmed in exact arithmetic: no {plan} serves more than {shown(claim)}", True
        )
        if not amounts.instance.target:
            yield _the_rest(result, claim - bound, step < Fraction(1, 10**4), " people")
