"""The steps that solve the location model, each alone. At a radius of 6, only Q has two sites: A, then B."""

from types import SimpleNamespace

import numpy as np
import pytest
from by_hand import line
from differential.planning import Planning

import decomp
from decomp.covering.location.bounds.enumeration import enumerate_sites
from decomp.covering.location.bounds.program import nearest_cuts
from decomp.covering.location.lists import horizons
from decomp.covering.location.model import LocationModel, Sited
from decomp.covering.location.search.annealing import BestSiting, Heat, Penalties, anneal_sites
from decomp.covering.location.search.setting_up import close_overloaded, siting, without_spare_centres
from decomp.covering.trials import Bisection
from decomp.engine.control.clock import Clock
from decomp.engine.control.scheduler import finish
from decomp.engine.control.state import OptimisationState
from decomp.engine.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")
CHOICE = {"radius": 6, "queue": decomp.Capacity(50), "assign": "nearest"}


def destinations(data, state):
    return "".join("ABC"[data.site[pair]] if pair >= 0 else "-" for pair in state.taken)


def test_people_who_choose_overload_a_centre_and_go_on_when_it_closes():
    data = LocationModel(line(p=2, **CHOICE)).data
    state = siting(data, np.array([1, 1, 0]))
    assert (destinations(data, state), state.excess.tolist()) == ("AAB-", [data.weight[2], 0, 0])
    close_overloaded(data, state)
    assert (destinations(data, state), state.profit[0], state.excess.any()) == ("-BB-", 50, False)


def test_people_who_are_sent_pass_a_full_centre():
    data = LocationModel(line(staff=2, radius=6, queue=decomp.Capacity(50))).data
    assert destinations(data, siting(data, np.array([1, 1, 0]))) == "ABB-"


def test_a_centre_gets_the_servers_that_its_load_needs():
    data = LocationModel(line(staff=3, **CHOICE)).data
    assert siting(data, np.array([1, 0, 1])).servers.tolist() == [2, 0, 1]


@pytest.mark.parametrize(("room", "left"), [(115, [0, 1, 0]), (90, [0, 1, 1]), (70, [1, 1, 0])])
def test_a_centre_is_spare_if_the_others_have_room_for_its_people(room, left):
    """At a radius of 12, B reaches everybody. A has 70 people to pass on, and then C has 25."""
    data = LocationModel(line(p=3, radius=12, queue=decomp.Capacity(room), assign="nearest")).data
    state = siting(data, np.ones(3, int))
    assert without_spare_centres(data, Sited(state.servers, state.taken)).servers.tolist() == left


def test_a_cut_is_the_nearest_row_of_a_point_that_passes_an_open_site():
    """The variables are y for A, B and C, then the pairs PA, QA, QB, RB and SC. The cut is y_A ≤ x_QA."""
    model = LocationModel(line(p=2, **CHOICE))
    (cut,) = nearest_cuts(model, np.array([1.0, 1, 0, 1, 0, 1, 1, 0]))
    assert (cut.variables.tolist(), cut.coefficients.tolist(), cut.upper) == ([0, 4], [1, -1], 0)
    assert nearest_cuts(model, np.array([0.0, 1, 1, 0, 0, 1, 1, 1])) == []


@pytest.mark.parametrize(
    ("lower", "upper", "best", "servers"),
    [
        ([0, 0, 0], [1, 1, 1], 75, [[0, 1, 1]]),
        ([0, 0, 0], [1, 0, 1], 25, [[0, 0, 1]]),
        ([1, 0, 0], [1, 1, 1], -np.inf, []),  # nothing can relieve A
    ],
)
def test_enumeration_finds_the_best_sites_within_their_bounds(lower, upper, best, servers):
    model, found = LocationModel(line(p=2, **CHOICE)), []
    allowed = np.array(lower), np.array(upper)
    bound = finish(enumerate_sites(model, OptimisationState(Clock()), found.append, allowed))
    assert (bound, [plan.servers.tolist() for plan in found[-1:]]) == (best, servers)


def test_a_list_ends_at_the_second_centre_of_the_rough_plan(monkeypatch):
    monkeypatch.setattr("decomp.covering.instance.travel.MOST_LISTED", 0)
    monkeypatch.setattr("decomp.covering.location.lists.MOST_IN_SIGHT", 2)
    instance = line(p=3, objective="mean_distance", existing=[*"ABC"])
    assert horizons(instance, 3, may_fill=False).tolist() == [10, 6, 10, 12]


@pytest.mark.seeds(range(120))
def test_annealing_keeps_its_sums_through_moves_that_are_made_and_taken_back(seed):
    question = Planning(np.random.default_rng(seed))
    question.case |= {"p": 3, "target": None} if "target" in question.case else {}
    question.objective = question.objective.replace("longest", "mean")
    data = LocationModel(question.instance()).data
    state = siting(data, 1 * data.existing)
    best = BestSiting(state.servers.copy(), state.taken.copy(), np.array([-np.inf]))
    penalties = Penalties(np.zeros(4), np.ones(4), np.zeros(data.n_sites))
    anneal_sites(data, state, penalties, best, Heat(data.profit.max(initial=1e-9) / 3, 0.0, 0.1), 20, seed)

    pairs, is_open = state.taken[state.taken >= 0], state.servers > 0
    assert is_open[data.site[pairs]].all() and is_open[data.existing].all()
    assert (state.load == np.bincount(data.site[pairs], data.weight[data.point[pairs]], data.n_sites)).all()
    assert state.profit[0] == pytest.approx(data.profit[pairs].sum(), abs=1e-9 * data.profit.sum())
    uses = [is_open.sum(), data.cost @ is_open, state.servers.sum(), data.penalty[state.taken < 0].sum()]
    assert state.use.tolist() == uses
    assert not data.nearest or (state.taken == siting(data, state.servers).taken).all()


class Threshold(Bisection):
    """Numbers from 11 on meet the goal. A trial of a `hard` one is decided only with more than 2 of work."""

    def __init__(self, hard):
        super().__init__(line(p=1, radius=6), Run(OptimisationState(Clock())), SimpleNamespace(short_trips=0))
        self.found, self.hard = 16, hard

    def solved(self):
        return self.least == self.found

    def _trial(self, number, most_work):
        state = OptimisationState(Clock())
        state.clock.spend(min(2.0 * (number in self.hard), most_work + 0.1))
        return SimpleNamespace(problem=(number, most_work), run=Run(state), state=state, labels=None)

    def _learn(self, number, tried):
        if tried.state.clock.work <= tried.problem[1]:
            self.least, self.found = (self.least, number) if number >= 11 else (number + 1, self.found)


@pytest.mark.parametrize(
    ("hard", "trials"),
    [
        ([], [(8, 1), (12, 1), (10, 1), (11, 1)]),
        ([10], [(8, 1), (12, 1), (10, 1), (11, 1), (9, 1), (10, 3)]),
    ],
)
def test_bisection_comes_back_to_an_undecided_number_with_more_effort(hard, trials):
    search = Threshold(hard)
    assert (list(search._bisect()), search.found) == (trials, 11)
