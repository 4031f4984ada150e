"""Warm-up compilation of the kernels for models, in groups that share no code and so compile side by side."""

import numpy as np

from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parallel.workers import Workers
from decomp.engine.precompile import ENGINE, SMALL_MASTERS, tiny_program
from decomp.engine.pricing.split import split
from decomp.engine.run import Run
from decomp.generic.blocks.solvers import solver_for
from decomp.generic.model import Block, build_model
from decomp.generic.relaxations import ModelRelaxations


def _tiny() -> ModelRelaxations:
    """Two items, of which each of two blocks can take one."""
    variables = [(name, cost, 0.0, 1.0, True) for cost, name in enumerate("abcd")]
    rows = [
        (pair, list(pair), [1.0, 1.0], low, 1.0)
        for pair, low in {"ac": 1, "bd": 1, "ab": -np.inf, "cd": -np.inf}.items()
    ]
    model = build_model("tiny", -1, 0.0, variables, rows).with_blocks(
        [Block(constraints=[row]) for row in ("ab", "cd")]
    )
    return ModelRelaxations(model, Run(OptimisationState(Clock())))


def packing() -> None:
    decomposition = _tiny().blocks.decomposition
    decomposition.pricer.price(np.zeros(2), decomposition.unrestricted, Clock(), exact=True)


def losses() -> None:
    decomposition = _tiny().blocks.decomposition
    decomposition.pricer.fixings(np.zeros(2), decomposition.unrestricted, 1.0, Clock())


def annealing() -> None:
    steps = iter(_tiny().local_search or ())
    next(steps), next(steps)


def blocks() -> None:
    decomposition = split(
        tiny_program(),
        np.zeros(2, int),
        np.array([-1, 0]),
        lambda _, part: solver_for(part, 0),
        workers=Workers(1),
        price_scale=np.ones(2),
    )
    decomposition.activity(decomposition.evaluate(np.zeros(1), decomposition.unrestricted, Clock()))


# Two processes take them in turn: the first gets those that share the knapsack's code.
EVERY = packing, SMALL_MASTERS[0], losses, annealing, blocks, *ENGINE, SMALL_MASTERS[1]
