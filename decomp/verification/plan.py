"""What a result claims of a covering instance: its plan, its objective and its certified bound."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.verification.bound import Site, lagrangean_bound
from decomp.verification.verdict import Finding, exact, shown

EFFORTS = 0, 30_000, 5_000_000  # states a knapsack
FLOATS = Fraction(1, 10**12)  # what a float that is no short decimal may be off by, relatively


def check_covering(
    instance: Instance, result: Mapping[str, Any], certificate: Mapping[str, Any] | None
) -> Iterator[Finding]:
    demand, reach = _people(instance.demand.tolist()), instance.reach
    rooms = _people(instance.capacity.clip(0, 2 * instance.demand.sum() + 1).tolist())
    sites = [
        Site(reach.point[reach.start[j] : reach.start[j + 1]].tolist(), room, bool(instance.is_existing[j]))
        for j, room in enumerate(rooms)
    ]
    if result["objective"] is not None:
        yield from _check_plan(instance, demand, sites, result)
    elif result["open_sites"] or result["assignment"]:
        yield Finding("Plan", "the result has a plan but no objective", False)
    if certificate is not None:
        yield from _check_certificate(instance, demand, sites, result, certificate)
    elif result["bound"] is not None:
        yield Finding("Bound", f"{shown(result['bound'])} is not confirmed: the run has no certificate", None)


def _people(values: list[float]) -> list[Fraction]:
    """Short decimals as they were typed, and any other float as the binary fraction that it is."""
    near = [Fraction(f"{value:.15g}") if value % 1 else Fraction(value) for value in values]
    return [
        typed
        if 10**9 % typed.denominator == 0 and abs(typed - Fraction(value)) <= 5e-16 * value
        else Fraction(value)
        for typed, value in zip(near, values, strict=True)
    ]


def _check_plan(
    instance: Instance, demand: list[Fraction], sites: list[Site], result: Mapping[str, Any]
) -> Iterator[Finding]:
    point_of = {name: i for i, name in enumerate(instance.point_ids)}
    site_of = dict(zip(instance.site_ids, sites, strict=True))
    opened = result["open_sites"]
    faults = [f"{name!r} is not a site" for name in opened if name not in site_of]
    faults += [f"the existing site {name} is closed" for name in instance.existing if name not in opened]
    if not len(opened) == len(set(opened)) == instance.p:
        faults.append(
            f"it lists {len(opened)} sites, {len(set(opened))} of them different, and p is {instance.p}"
        )
    reached = {name: set(site_of[name].points) for name in opened if name in site_of}
    loads = dict.fromkeys(reached, Fraction(0))
    for point, site in result["assignment"].items():
        if site not in reached:
            faults.append(f"point {point} goes to site {site}, which is not open")
        elif point_of.get(point) not in reached[site]:
            faults.append(f"point {point} is not within reach of site {site}")
        else:
            loads[site] += demand[point_of[point]]
    slack = 0 if all(10**9 % a.denominator == 0 for a in demand) else FLOATS
    for site, load in loads.items():
        if load > site_of[site].capacity * (1 + slack):
            faults.append(
                f"site {site} serves {shown(load)} people, over its {shown(site_of[site].capacity)}"
            )
    served = sum(loads.values())
    if not faults and abs(served - exact(result["objective"])) > 1e-15 * served * (served.denominator > 1):
        faults.append(f"it serves {shown(served)} people, but the objective is {shown(result['objective'])}")
    yield from (Finding("Plan", fault, False) for fault in faults)
    if not faults:
        fits = "each point within reach and each centre within its capacity"
        yield Finding("Plan", f"confirmed: {instance.p:,} centres serve {shown(served)} people, {fits}", True)


def _check_certificate(
    instance: Instance,
    demand: list[Fraction],
    sites: list[Site],
    result: Mapping[str, Any],
    certificate: Mapping[str, Any],
) -> Iterator[Finding]:
    given, claim, bound = certificate["multipliers"], exact(result["certified_bound"]), exact(result["bound"])
    for name in sorted(given.keys() - set(instance.point_ids)) + [name for name in given if given[name] < 0]:
        yield Finding("Bound", f"the multiplier of {name!r} is negative, or belongs to no point", False)
        return
    multipliers = [exact(given.get(name, 0)) for name in instance.point_ids]
    # Every plan serves a multiple of the demands' common divisor, so the bound comes down to one.
    scale = math.lcm(*(a.denominator for a in demand))
    step = Fraction(math.gcd(*(int(a * scale) for a in demand)) or 1, scale)
    for effort in EFFORTS if certificate.get("overestimate") else EFFORTS[-1:]:
        value, solved = lagrangean_bound(demand, multipliers, sites, instance.p, effort)
        proved = value // step * step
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
        yield Finding(
            "Bound", f"confirmed in exact arithmetic: no plan serves more than {shown(claim)}", True
        )
        if claim - bound > 2e-9 * claim * (
            step < Fraction(1, 10**4)
        ):  # as `optimal` does, where no step helps
            rest = f"the last {shown(claim - bound)} people, down to the run's bound of {shown(bound)}"
            yield Finding("", f"not confirmed: {rest}, rest on clusters or branching", None)
        elif result["status"] == "optimal":
            yield Finding("", "so the plan is optimal, and nothing rests on clusters or branching", True)
        else:
            yield Finding("", "that is the run's whole bound: nothing rests on clusters or branching", True)
