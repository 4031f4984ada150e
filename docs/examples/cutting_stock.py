"""Cutting stock: how few rolls give all the pieces ordered? A column is a way to cut one roll."""

import numpy as np

import decomp

ROLL = 5600  # millimetres
ORDERS = {1380: 3322, 1520: 3425, 1560: 1612, 1710: 1914, 1820: 2418, 1880: 2518, 1930: 2720, 2000: 1310,
          2050: 1612, 2100: 1914, 2140: 2216, 2150: 2418, 2200: 2720}  # width: pieces  # fmt: skip


def best_pattern(prices: decomp.Prices) -> decomp.Offer:
    """A knapsack, in which a piece is worth the dual of its order. No more are cut than are still wanted."""
    worth, steps = np.zeros(ROLL + 1), []  # the most that each length can be worth
    for width, dual in prices.duals.items():
        for _ in range(int(min(ROLL // width, prices.limits.get(width, ORDERS[width]))) * (dual > 0)):
            more = np.concatenate([np.zeros(width), worth[:-width] + dual])
            steps.append((width, more > worth))
            worth = np.maximum(worth, more)
    pieces = []
    for width, is_cut in reversed(steps):
        pieces += [width] * int(is_cut[ROLL - sum(pieces)])
    return decomp.Offer([decomp.Column(1, pieces, data=sorted(pieces))], bound=1 - worth[ROLL])


def build() -> decomp.ColumnModel:
    return decomp.ColumnModel(
        rows={width: (">=", pieces) for width, pieces in ORDERS.items()},
        kinds=decomp.ColumnKind(best_pattern, count=sum(ORDERS.values()), name="roll"),
        cost_step=1,
        limits=True,
        name="cutting stock",
    )


if __name__ == "__main__":
    result = decomp.solve(build())
    print(result.summary())
    for column, rolls in result.columns:
        print(f"{rolls:5} × {column.data}")
