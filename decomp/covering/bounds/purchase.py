"""The best sites that a budget buys, if a part of a site may be bought.

At a `rate` of people for a unit of money the answer is the sites with the most worth less rate × cost.
Two such answers, one over the budget and one within it, tie at some rate. Either a third is better there and
replaces one of them, or that rate is the best, and a mix of the two spends the budget exactly.
"""

from typing import NamedTuple

import numpy as np

from decomp.arrays import Array


class Purchase(NamedTuple):
    """How much of each site is bought, the multipliers of `count` and `budget`, and the bound at those."""

    bought: Array
    price: float
    rate: float
    bound: float


def purchase(worth: Array, cost: Array, most: int, money: int) -> Purchase:
    """Of at most `most` sites."""
    rate, net = 0.0, worth
    over = within = _best(net, most)
    if cost @ over > money:
        within = _best(worth * (cost == 0), most)
        for _ in range(60):  # the bound holds at any rate, so the search may end early
            rate = max(float(worth @ (over - within) / (cost @ (over - within))), 0.0)
            net = worth - rate * cost
            third = _best(net, most)
            if net @ (third - over) <= 1e-13 * (worth @ over):
                break
            over, within = (third, within) if cost @ third > money else (over, third)
        part = (money - cost @ within) / (cost @ (over - within))
        within = within + part * (over - within)
    rivals = np.sort(net[net > 0])[::-1]
    price = float(rivals[max(most - 1, 0) : most + 1].mean()) if most < len(rivals) else 0.0
    return Purchase(within, price, rate, float(rate * money + rivals[:most].sum()))


def _best(net: Array, most: int) -> Array:
    chosen = (net > 0).astype(float)
    if chosen.sum() > most:
        chosen[np.argpartition(-net, most)[most:]] = 0.0
    return chosen
