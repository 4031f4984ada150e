"""The engine's clusters on a model that is not the PMCLAP: the most labels that can be placed without
overlap.
"""

from itertools import islice, product

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array

from decomp.engine.clusters.model import ClusterBound, PartialSolution
from decomp.engine.clusters.pool import ClusterPool
from decomp.engine.clusters.reoptimisation import Reoptimisation
from decomp.engine.clusters.rounds import ClusterRounds
from decomp.engine.control.clock import Clock
from decomp.engine.control.state import OptimisationState
from decomp.engine.parameters import ClusterParameters, Parameters
from decomp.engine.run import Run

# Two triangles of overlapping labels, and an overlap between them.
EDGES = np.array([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (2, 3)])
MULTIPLIERS = np.array([0.5] * 6 + [0.0])


class Labels:
    """A block a label and a coupling row an overlap. At these multipliers no label has a profit, so L = 3.

    A triangle as one cluster places one label, where its three rows added 1.5. The optimum is 2.
    """

    bound, unit, row_weights = 3.0, 0.1, MULTIPLIERS + 0.01

    def __init__(self, state):
        self.state, self.priced = state, []
        self.rows = np.eye(6)[EDGES].sum(axis=1)
        self.incidence = csr_array(self.rows.T)
        state.offer(1, np.eye(6)[0])

    def sizes(self):
        return np.ones(6)

    def losses(self):
        return (MULTIPLIERS * (1 - self.rows @ self.state.solution) / 2) @ self.rows

    def active(self):
        return np.flatnonzero(self.state.solution)

    def points(self, blocks):
        """Those of these labels that keep their rows."""
        points = np.array(list(product((0, 1), repeat=len(blocks)))) @ np.eye(6)[blocks]
        return points[(points @ self.rows.T <= 1).all(axis=1)]

    def price(self, blocks, work):
        self.priced.append(blocks.tolist())
        inner = np.isin(EDGES, blocks).all(axis=1)
        profit = 1 - (MULTIPLIERS * ~inner) @ self.rows
        best = max(self.points(blocks), key=lambda x: profit @ x)
        return ClusterBound(
            MULTIPLIERS @ inner - profit @ best, True, 1e-9, PartialSolution(np.flatnonzero(best), best)
        )

    def solve_unsplit(self, work):
        self.state.prove(bound := self.points(np.arange(6)).sum(axis=1).max())
        return bound, True

    def recombine(self, parts):
        x = self.state.solution
        for part in parts:
            x = np.maximum(x, part.values) if (self.rows @ np.maximum(x, part.values) <= 1).all() else x
        self.state.offer(x.sum(), x)


def run_with(**clustering):
    return Run(
        OptimisationState(Clock(), granularity=1),
        parameters=Parameters(clustering=ClusterParameters(**clustering)),
    )


def test_the_seam_passes_where_least_is_at_stake_and_each_triangle_takes_a_half_off_the_bound():
    run = run_with(size=3.1, unsplit_effort=0, unsplit_share=0, noise=0)
    rounds = ClusterRounds(model := Labels(run.state), run)
    next(filter(None, rounds))
    assert sorted(model.priced) == [[0, 1, 2], [3, 4, 5]]
    assert run.state.raw_bound == approx(2) and run.state.objective == 2


@pytest.mark.parametrize(("resizing", "bound"), [(0, 3), (0.3, 2)])
def test_easy_clusters_are_merged_until_they_improve_the_bound(resizing, bound):
    """At first a cluster holds two labels, which gives nothing. An easy one lets its labels count for 0.7."""
    run = run_with(size=2.2, resizing=resizing, unsplit_effort=0, unsplit_share=0)
    list(islice(ClusterRounds(Labels(run.state), run), 20))
    assert run.state.bound == bound


def test_a_cluster_is_chosen_if_it_improves_more_than_those_that_it_displaces():
    pool = ClusterPool(5)
    for blocks, improvement in (([0, 1], 2), ([2, 3], 3), ([1, 2], 4)):
        pool.add(np.array(blocks), improvement)
    assert pool.owner.tolist() == [0, 0, 1, 1, -1] and pool.improvement == 5
    pool.add(np.array([1, 4]), 2.5)
    assert pool.owner.tolist() == [-1, 3, 1, 1, 3] and pool.improvement == 5.5


def test_a_small_model_is_solved_as_one_cluster():
    run = run_with()
    rounds = ClusterRounds(Labels(run.state), run)
    assert list(rounds) == [True]
    assert run.state.raw_bound == 2 and not rounds.labels.any()


def test_reoptimisation_recombines_what_a_heuristic_proposes():
    run = run_with()
    model = Labels(run.state)

    def last_label(blocks, turn, rng, clock):
        return PartialSolution(blocks[-1:], np.eye(6)[blocks[-1]])

    next(Reoptimisation(model, run, run.workers).rounds(last_label, [5], randomised=False))
    assert model.active().tolist() == [0, 5]
