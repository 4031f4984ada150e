"""Cutting stock with a pricer of our own: how few rolls give all the pieces ordered?"""

import math

import pyscipopt

import decomp

ROLL = 100
ORDERS = {45: 9, 36: 11, 31: 7, 14: 8}  # width: pieces
ROLLS = 20  # more than enough


def best_pattern(problem: decomp.PricingProblem) -> decomp.PricingResult:
    """The variables are the pieces of each width, then whether the roll is used.

    Branching arrives as `lower` and `upper`, which an exact pricer must respect.
    """
    gains, lower, upper = problem.gains, problem.lower.astype(int), problem.upper.astype(int)
    best = {0: (0.0, [])}  # by the width used: the gain, and the pieces
    for k, width in enumerate(ORDERS):
        grown: dict[int, tuple[float, list[int]]] = {}
        for used, (gain, pieces) in best.items():
            for count in range(lower[k], min(upper[k], (ROLL - used) // width) + 1):
                option = gain + count * gains[k], [*pieces, count]
                grown[used + count * width] = max(option, grown.get(used + count * width, option))
        best = grown
    patterns = [[*pieces, 1] for _, pieces in best.values() if upper[-1]]
    if not lower.any():
        patterns.append([0] * len(gains))
    patterns.sort(key=lambda pattern: -(gains @ pattern))
    return decomp.PricingResult(solutions=patterns[:3], bound=gains @ patterns[0] if patterns else -math.inf)


def build() -> tuple[pyscipopt.Model, list[decomp.Block]]:
    model, blocks, cuts = pyscipopt.Model("cutting stock"), [], []
    for roll in range(ROLLS):
        pieces = {width: model.addVar(f"cut_{width}_{roll}", vtype="I", ub=ROLL // width) for width in ORDERS}
        used = model.addVar(f"used_{roll}", vtype="B", obj=1)
        fits = model.addCons(sum(width * count for width, count in pieces.items()) <= ROLL * used)
        blocks.append(decomp.Block(constraints=[fits], pricer=best_pattern))
        cuts.append(pieces)
    for width, ordered in ORDERS.items():
        model.addCons(sum(pieces[width] for pieces in cuts) >= ordered, name=f"order_{width}")
    return model, blocks


if __name__ == "__main__":
    model, blocks = build()
    print(decomp.solve(decomp.BlockModel.from_scip(model, blocks=blocks), "branch_price").summary())
