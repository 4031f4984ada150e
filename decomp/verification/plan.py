"""What a result claims of a covering instance: its plan, its objective and its certified bound."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, against_the_rule
from decomp.verification.amounts import DISTANCES, FLOATS, Amounts, leeway
from decomp.verification.certificate import check_certificate, check_location_certificate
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
        check = check_certificate if instance.is_pmclap else check_location_certificate
        yield from check(amounts, result, certificate)
    elif result["bound"] is not None:
        yield Finding("Bound", f"{shown(result['bound'])} is not confirmed: the run has no certificate", None)
    if not instance.target and result.get("centres_bound") is not None:
        yield Finding("Target", "the result has a centres_bound but no target", False)
    if instance.target and certificate is not None:
        yield from check_target(amounts, result, certificate["target"])


def _beyond_the_limits(amounts: Amounts, result: Mapping[str, Any]) -> Iterator[str]:
    p, opened, budget = amounts.instance.p, result["open_sites"], amounts.budget
    count = len(set(opened))
    if count < len(opened) or (p and (count != p if amounts.instance.opens_exactly_p else count > p)):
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
    site_of = {name: j for j, name in enumerate(instance.site_ids)}
    opened = dict.fromkeys(result["open_sites"])
    faults = [f"{name!r} is not a site" for name in opened if name not in site_of]
    faults += [f"the existing site {name} is closed" for name in instance.existing if name not in opened]
    faults += _beyond_the_limits(amounts, result)
    assignment = np.full(len(demand), -1)
    for point, site in result["assignment"].items():
        if site not in site_of or site not in opened:
            faults.append(f"point {point} goes to site {site}, which is not open")
        elif point not in point_of:
            faults.append(f"point {point} is not within reach of site {site}")
        else:
            assignment[point_of[point]] = site_of[site]
    going = np.flatnonzero(assignment >= 0)
    lengths = instance.lengths(assignment[going], going)
    for i in going[lengths == np.inf]:
        faults.append(
            f"point {instance.point_ids[i]} is not within reach of site {instance.site_ids[assignment[i]]}"
        )
    centres = np.array(sorted({site_of[name] for name in opened if name in site_of}), int)
    faults += _overloads(amounts, result, centres, assignment)
    faults += against_the_rule(instance, Plan(centres, assignment))
    served = sum(demand[i] for i in going)
    if not faults:
        faults += _wrong_objective(amounts, result["objective"], going, lengths)
    if not faults and served < amounts.needed * (1 - FLOATS):
        faults.append(f"it serves {shown(served)} people, short of target={instance.target}")
    yield from (Finding("Plan", fault, False) for fault in faults)
    if not faults:
        where = "at its nearest centre" if instance.assign == "nearest" else "within reach"
        fits = f"each point {where} and each centre within its capacity"
        fits += f", with {sum(result['servers'].values()):,} servers" if instance.staff else ""
        fits += f"; the {instance.objective} is {shown(result['objective'])}" * instance.serves_everybody
        serve = "1 centre serves" if len(opened) == 1 else f"{len(opened):,} centres serve"
        cost = "" if amounts.budget is None else f" at a cost of {shown(result['cost'])}"
        yield Finding("Plan", f"confirmed: {serve} {shown(served)} people{cost}, {fits}", True)


def _overloads(
    amounts: Amounts, result: Mapping[str, Any], centres: Array, assignment: Array
) -> Iterator[str]:
    """With staff, each centre is held to the servers that the result gives it."""
    instance, slack, rooms = amounts.instance, leeway(amounts.demand), amounts.rooms()
    loads = dict.fromkeys(centres.tolist(), Fraction(0))
    for j, people in zip(assignment.tolist(), amounts.demand, strict=True):
        if j >= 0:
            loads[j] += people
    given = result["servers"] if instance.staff else {}
    if instance.staff and sum(map(exact, given.values())) > instance.staff:
        yield f"it has {sum(given.values())} servers, and staff is {instance.staff}"
    for j, load in loads.items():
        site = instance.site_ids[j]
        servers = exact(given.get(site, 0)) if instance.staff else Fraction(1)
        if servers < 1 or servers.denominator > 1:
            yield f"site {site} is open with {shown(servers)} servers"
        elif (
            load > (room := rooms[amounts.levels[j, min(int(servers), amounts.levels.shape[1]) - 1]]) * slack
        ):
            yield f"site {site} serves {shown(load)} people, over its {shown(room)}"


def _wrong_objective(amounts: Amounts, claim: Any, going: Array, lengths: Array) -> Iterator[str]:
    instance, worth = amounts.instance, [amounts.worth[i] for i in going]
    if not instance.serves_everybody:
        served = sum(worth, Fraction(0))
        if abs(served - exact(claim)) > 1e-15 * served * (served.denominator > 1):
            unit = "people" if instance.points.weight is None else "in weight"
            yield f"it serves {shown(served)} {unit}, but the objective is {shown(claim)}"
        return
    trips = [(each, Fraction(length)) for each, length in zip(worth, lengths.tolist(), strict=True) if each]
    value = sum(each * length for each, length in trips) / sum(amounts.worth)
    value = max(length for _, length in trips) if instance.objective == "longest_distance" else value
    if abs(value - exact(claim)) > DISTANCES * value:
        yield f"its {instance.objective} is {shown(value)}, but the objective is {shown(claim)}"
