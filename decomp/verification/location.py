"""The certificate's bound with nearest assignment, staff, weights, or the mean distance as the objective.

Let v_ij be what serving point i at site j is worth. For multipliers λ, no plan is worth more than Σ λ_i plus
the p largest positive K_j, existing sites always among them. K_j is the most that Σ (v_ij − λ_i) can be over
points in reach that fit the site, less the prices of its servers and of its cost. To that come the prices of
the whole staff and budget. λ is not negative, unless everybody is served. Nearest assignment only narrows the
plans, so the bound holds for it too.

Every amount is rounded to a multiple of 2⁻⁸⁰ of the objective's size, in the direction that keeps it a bound.
"""

import heapq
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from decomp.verification.amounts import Amounts, leeway
from decomp.verification.bound import Item, best_load, fractional
from decomp.verification.verdict import exact

BITS = 80


def location_bound(amounts: Amounts, certificate: Mapping[str, Any], p: int, effort: int) -> Fraction | None:
    """On the objective, in its own sense, with at most p centres. None if the multipliers are not valid."""
    instance, given = amounts.instance, certificate["multipliers"]
    rate, wage = (exact(certificate.get(f"{name}_multiplier", 0)) for name in ("budget", "staff"))
    multipliers = [instance.sense * exact(given.get(name, 0)) for name in instance.point_ids]
    signed = [
        price
        for price, must in zip(multipliers, instance.counts & instance.serves_everybody, strict=True)
        if not must
    ]
    if given.keys() - set(instance.point_ids) or min(rate, wage, *signed) < 0:
        return None
    worth, wage = amounts.worth, wage * bool(instance.staff)
    size = sum(map(abs, multipliers)) + (0 if instance.serves_everybody else sum(worth)) or Fraction(1)
    scale = Fraction(2) ** (BITS - math.ceil(math.log2(size)))
    prices = [round(scale * price) for price in multipliers]
    items = _items(amounts, prices, scale)

    affordable, most, money = amounts.affordable()
    per_weight, slack = math.lcm(*(a.denominator for a in amounts.demand)), leeway(amounts.demand)
    rooms = {room: math.floor(typed * slack * per_weight) for room, typed in amounts.rooms().items()}
    weights, a_server = [int(a * per_weight) for a in amounts.demand], math.floor(scale * wage)

    levels = amounts.levels.tolist()

    def value(j: int, floor: int, effort: int | None) -> int:
        """K_j, or the floor if that is more. Without an effort, its knapsacks are fractional."""
        own: list[Item] = [(weights[i], profit) for i, profit in items[j] if weights[i]]
        if sum(weight for weight, _ in own) > rooms[levels[j][0]]:
            own.sort(key=lambda item: Fraction(item[1], item[0]), reverse=True)
        free = sum(profit for i, profit in items[j] if not weights[i]) - math.floor(
            scale * rate * amounts.cost[j]
        )
        for servers, room in enumerate(levels[j], 1):
            base, fitting = free - a_server * servers, [item for item in own if item[0] <= rooms[room]]
            if base + (hope := fractional(fitting, rooms[room])[0]) > floor:
                floor = base + (
                    hope if effort is None else best_load(fitting, rooms[room], floor - base, effort)[0]
                )
        return floor

    existing = np.flatnonzero(instance.is_existing).tolist()
    total = sum(value(j, -(2 ** (3 * BITS)), effort) for j in existing)
    best = [0] * max(
        min(p, most, instance.staff or p) - len(existing), 0
    )  # a heap, with the value to beat first
    hopes = [(value(j, 0, None), j) for j in affordable if not instance.is_existing[j]]
    for hope, j in sorted(hopes, reverse=True):
        if not best or hope <= best[0]:
            break
        heapq.heappushpop(best, value(j, best[0], effort))
    return instance.sense * (
        (sum(prices) + total + sum(best)) / scale + rate * money + wage * (instance.staff or 0)
    )


def _items(amounts: Amounts, prices: list[int], scale: Fraction) -> list[list[tuple[int, int]]]:
    """For each site the points that are worth more to it than their prices, and by how much."""
    instance, worth = amounts.instance, amounts.worth
    if instance.serves_everybody:
        total = sum(worth)
        rates = [math.floor(scale * each / total * 2**BITS) for each in worth]
        pairs = zip(prices, worth, strict=True)
        far = [
            float(-price / scale * total / each) if each else math.inf * (price < 0) for price, each in pairs
        ]
        reach = instance.within(np.nan_to_num(np.array(far), nan=0.0, posinf=np.inf).clip(0) * (1 + 1e-9))
        lengths = (length.as_integer_ratio() for length in reach.distance.tolist())
        values = [
            -(rates[i] * top // bottom >> BITS)
            for i, (top, bottom) in zip(reach.point.tolist(), lengths, strict=True)
        ]
    else:
        reach, own = instance.reach, [math.ceil(scale * each) for each in worth]
        values = [own[i] for i in reach.point.tolist()]
    items: list[list[tuple[int, int]]] = [[] for _ in instance.site_ids]
    for j, i, value in zip(reach.site.tolist(), reach.point.tolist(), values, strict=True):
        if value > prices[i]:
            items[j].append((i, value - prices[i]))
    return items
