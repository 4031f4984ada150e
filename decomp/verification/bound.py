"""The certificate's bound, in integers of any size.

For any multipliers λ ≥ 0, no plan serves more than Σ λ_i plus the p largest K_j, existing sites
always among them. K_j is the most that Σ (a_i − λ_i) can be over points in site j's reach that fit
its capacity: a plan collects a_i − λ_i at its centres, and λ_i at most once, for each point it serves.

With a budget B and any μ ≥ 0, add μ·B and take μ·c_j from each K_j. A site worth nothing then stays shut.
"""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

Item = tuple[int, int]  # weight and profit
EFFORTS = 0, 30_000, 300_000, 5_000_000  # states a knapsack, in the order that they are tried


class Site(NamedTuple):
    points: Sequence[int]
    capacity: Fraction
    existing: bool
    charge: Fraction = Fraction(0)


def lagrangean_bound(
    demand: Sequence[Fraction], multipliers: Sequence[Fraction], sites: Sequence[Site], p: int, effort: int
) -> tuple[Fraction, bool]:
    """The bound, and whether it is the formula's very value. If not, it is above that value.

    After `effort` states in one knapsack, its fractional bound stands.
    """
    per_weight = math.lcm(*(a.denominator for a in demand))
    per_profit = math.lcm(
        per_weight, *(price.denominator for price in (*multipliers, *(site.charge for site in sites)))
    )
    items = [
        (int(a * per_weight), int((a - price) * per_profit))
        for a, price in zip(demand, multipliers, strict=True)
    ]
    useful = [i for i, (_, profit) in enumerate(items) if profit > 0]
    useful.sort(key=lambda i: Fraction(items[i][1], items[i][0]), reverse=True)
    rank = {i: place for place, i in enumerate(useful)}

    def knapsack(site: Site) -> tuple[list[Item], int]:
        room = math.floor(site.capacity * per_weight)
        ranks = sorted(rank[i] for i in site.points if i in rank)
        return [item for place in ranks if (item := items[useful[place]])[0] <= room], room

    chosen = [best_load(*knapsack(site), 0, effort) for site in sites if site.existing]
    wanted = p - len(chosen)
    charges = [int(site.charge * per_profit) for site in sites]
    hopes = [
        (fractional(*knapsack(site))[0] - charges[j], j) for j, site in enumerate(sites) if not site.existing
    ]
    best = [(0, True)] * wanted  # a heap, with the value to beat first
    for hope, j in sorted(hopes, reverse=True):
        if not best or hope <= best[0][0]:
            break
        value, finished = best_load(*knapsack(sites[j]), best[0][0] + charges[j], effort)
        heapq.heappushpop(best, (value - charges[j], finished))
    values, solved = zip((0, True), *chosen, *best, strict=True)
    return sum(multipliers) + Fraction(sum(values), per_profit), all(solved)


def fractional(items: list[Item], room: int) -> tuple[int, int]:
    """For items by falling profit a weight: the bound if one may be cut, and how many fit whole."""
    total = 0
    for count, (weight, profit) in enumerate(items):
        if weight > room:
            return total + profit * room // weight, count
        total, room = total + profit, room - weight
    return total, len(items)


def best_load(items: list[Item], room: int, floor: int, effort: int) -> tuple[int, bool]:
    """The knapsack's optimum, or `floor` if that is more; and whether the search came to its end.

    Price weight at the rate of the first item that does not fit. The greedy load is then the best,
    and adding or dropping an item loses a known amount. Try those changes, cheapest first.
    Where the rates are nearly equal that rules out little, and a table is quicker.
    """
    hope, count = fractional(items, room)
    if count == len(items):
        return max(hope, floor), True
    cut_weight, cut_profit = items[count]
    changes = [(-w, -value) for w, value in items[:count]] + items[count:]
    losses = [cut_profit * w - cut_weight * value for w, value in changes]  # in units of 1 / cut_weight
    order = sorted(range(len(items)), key=lambda k: (losses[k], abs(k - count)))
    loads = [(sum(w for w, _ in items[:count]), sum(value for _, value in items[:count]))]
    best, visited = max(floor, loads[0][1]), 0
    for k in order:
        needed = (best + 1) * cut_weight + losses[k] - cut_profit * room
        loads = [(w, value) for w, value in loads if value * cut_weight - cut_profit * w >= needed]
        visited += len(loads)
        if not loads:
            break
        # Ten cells of the table take about as long as one state of the search.
        if len(items) * room <= 10 * min(visited, effort):
            return max(best, _by_table(items, room)), True
        if visited > effort:
            return by_expanding_core(items, room, best, effort)
        loads = _with_and_without(loads, *changes[k])
        best = max([best, *(value for w, value in loads if w <= room)])
    return best, True


def by_expanding_core(items: list[Item], room: int, best: int, effort: int) -> tuple[int, bool]:
    """A bound on the optimum, or `best` if that is more; and whether the search came to its end.

    Try the items outward from the first that does not fit. A load can then gain only at the rate of the next
    item to add, and must shed weight at that of the next to drop. That settles loads of nearly equal weights.
    """
    hope, right = fractional(items, room)
    loads = [(sum(w for w, _ in items[:right]), sum(value for _, value in items[:right]))]
    left, visited, adds = right - 1, 0, True
    while loads and visited < effort and (left >= 0 or right < len(items)):
        if left < 0 or (adds and right < len(items)):
            (weight, profit), right = items[right], right + 1
        else:
            weight, profit, left = -items[left][0], -items[left][1], left - 1
        merged = _with_and_without(loads, weight, profit)
        best = max([best, *(value for w, value in merged if w <= room)])
        loads, visited, adds, hope = [], visited + len(merged), not adds, best
        for w, value in merged:
            if w <= room or left >= 0:
                per, gain = items[left] if w > room else items[right] if right < len(items) else (1, 0)
                if (most := value + (room - w) * gain // per) > best:
                    loads.append((w, value))
                    hope = max(hope, most)
    return max(hope, best), hope <= best


def _with_and_without(loads: list[Item], weight: int, profit: int) -> list[Item]:
    """The loads as they are and with this change, by weight. A heavier one must be worth more."""
    kept: list[Item] = []
    for load in sorted(loads + [(w + weight, value + profit) for w, value in loads]):
        if kept and kept[-1][0] == load[0]:
            kept[-1] = max(kept[-1], load)
        elif not kept or load[1] > kept[-1][1]:
            kept.append(load)
    return kept


def _by_table(items: list[Item], room: int) -> int:
    """The most profit within each weight up to `room`, as the items come in one by one."""
    most = [0] * (room + 1)
    for weight, profit in items:
        most[weight:] = [
            without if without > (more := rest + profit) else more
            for without, rest in zip(most[weight:], most, strict=False)
        ]
    return most[room]
