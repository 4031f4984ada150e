"""What a result claims of a covering instance: its plan, its objective and its certified bound."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.verification.amounts import FLOATS, Amounts, common_step, leeway
from decomp.verification.bound import EFFORTS, Site, lagrangean_bound
from decomp.verification.target import check_target
from decomp.verification.verdict import Finding, exact, shown


def check_covering(
    instance: Instance, result: Mapping[str, Any], certificate: Mapping[str, Any] | None
) -> Iterator[Finding]:
    amounts = Amounts(instance)
    if result["objective"] is not None:
        yield from _check_plan(amounts, result)
    elif result["open_sites"] or result["assignment"]:
        yield Finding("Plan", "the result has a plan but no objective", False)
    if certificate is not None and result["certified_bound"] is not None:
        yield from _check_certificate(amounts, result, certificate)
    elif result["bound"] is not None:
        yield Finding("Bound", f"{shown(result['bound'])} is not confirmed: the run has no certificate", None)
    if not instance.target and result.get("centres_bound") is not None:
        yield Finding("Target", "the result has a centres_bound but no target", False)
    if instance.target and certificate is not None:
        yield from check_target(amounts, result, certificate["target"])


def _beyond_the_limits(amounts: Amounts, result: Mapping[str, Any]) -> Iterator[str]:
    p, opened, budget = amounts.instance.p, result["open_sites"], amounts.budget
    count = len(set(opened))
    if count < len(opened) or (p and (count != p if budget is None else count > p)):
        yield f"it lists {len(opened)} sites, {count} of them different" + f", and p is {p}" * bool(p)
    if budget is not None:
        cost_of = dict(zip(amounts.instance.site_ids, amounts.cost, strict=True))
        cost = sum(cost_of.get(name, 0) for name in opened)
        if cost > budget * leeway(amounts.cost):
            yield f"its sites cost {shown(cost)}, over the budget of {shown(budget)}"
        elif abs(cost - exact(result["cost"])) > 1e-14 * cost:
            yield f"its sites cost {shown(cost)}, but the result says {shown(result['cost'])}"


def _check_plan(amounts: Amounts, result: Mapping[str, Any]) -> Iterator[Finding]:
    instance, demand = amounts.instance, amounts.demand
    point_of = {name: i for i, name in enumerate(instance.point_ids)}
    site_of = dict(zip(instance.site_ids, amounts.sites, strict=True))
    opened = result["open_sites"]
    faults = [f"{name!r} is not a site" for name in opened if name not in site_of]
    faults += [f"the existing site {name} is closed" for name in instance.existing if name not in opened]
    faults += _beyond_the_limits(amounts, result)
    reached = {name: set(site_of[name].points) for name in opened if name in site_of}
    loads = dict.fromkeys(reached, Fraction(0))
    for point, site in result["assignment"].items():
        if site not in reached:
            faults.append(f"point {point} goes to site {site}, which is not open")
        elif point_of.get(point) not in reached[site]:
            faults.append(f"point {point} is not within reach of site {site}")
        else:
            loads[site] += demand[point_of[point]]
    slack = leeway(demand)
    for site, load in loads.items():
        if load > site_of[site].capacity * slack:
            faults.append(
                f"site {site} serves {shown(load)} people, over its {shown(site_of[site].capacity)}"
            )
    served = sum(loads.values())
    if not faults and abs(served - exact(result["objective"])) > 1e-15 * served * (served.denominator > 1):
        faults.append(f"it serves {shown(served)} people, but the objective is {shown(result['objective'])}")
    if not faults and served < amounts.needed * (1 - FLOATS):
        faults.append(f"it serves {shown(served)} people, short of target={instance.target}")
    yield from (Finding("Plan", fault, False) for fault in faults)
    if not faults:
        fits = "each point within reach and each centre within its capacity"
        centres = "1 centre serves" if len(opened) == 1 else f"{len(opened):,} centres serve"
        cost = "" if amounts.budget is None else f" at a cost of {shown(result['cost'])}"
        yield Finding("Plan", f"confirmed: {centres} {shown(served)} people{cost}, {fits}", True)


def _priced(amounts: Amounts, rate: Fraction) -> tuple[list[Site], int, Fraction]:
    """The sites that the budget can buy, the most of them, and the worth of what can be spent of it."""
    assert amounts.budget is not None
    pairs = [pair for pair in zip(amounts.sites, amounts.cost, strict=True) if pair[1] <= amounts.budget]
    costs = sorted(cost for _, cost in pairs)
    step = common_step(costs)
    money = min(amounts.budget // step * step, sum(costs))
    most = bisect_right(list(accumulate(costs)), money)
    sites = [site._replace(charge=rate * cost) for site, cost in pairs]
    return sites, min(most, amounts.instance.p or most), rate * money


def _check_certificate(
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
        if amounts.instance.target:
            return
        # The tolerance is that of `optimal`, where no step helps.
        if claim - bound > 2e-9 * claim * (step < Fraction(1, 10**4)):
            rest = f"the last {shown(claim - bound)} people, down to the run's bound of {shown(bound)}"
            yield Finding("", f"not confirmed: {rest}, rest on clusters or branching", None)
        elif result["status"] == "optimal":
            yield Finding("", "so the plan is optimal, and nothing rests on clusters or branching", True)
        else:
            yield Finding("", "that is the run's whole bound: nothing rests on clusters or branching", True)
