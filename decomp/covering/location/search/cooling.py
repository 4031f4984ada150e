"""The search for plans: ever longer coolings, each recombined with the best plan as it goes."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from decomp.arrays import Array
from decomp.covering.location.data import COUNT, LEFT_OUT, STAFF, Location
from decomp.covering.location.model import Sited
from decomp.covering.location.search.annealing import BestSiting, Heat, Penalties, anneal_sites
from decomp.covering.location.search.recombination import recombined
from decomp.covering.location.search.setting_up import close_overloaded, siting
from decomp.covering.location.search.state import OVERLOADED, Siting
from decomp.engine.control.clock import Clock

EFFORT_WORK = 6e-9  # nominal seconds for a unit of the kernel's effort
SLICE = 0.02  # nominal seconds between two looks at the clock
# Temperatures, as fractions of what one centre is worth: from nothing, from the best plan, and at the end.
HOT, WARM, COLD = 0.1, 0.04, 0.003
# The least price of a person too many, against a person's worth, at these parts of a cooling. A low one leads
# into a crowded city, whose first centre would be swamped.
OVERLOAD = (0.0, 0.8, 0.9), (0.2, 2.0, 2000.0)
DEAR = 10.0  # times that in every other cooling, for maps on which few plans hold
FIRST_SWEEPS, GROWTH, LONGEST = 40, 2.0, 6.0  # of the coolings; the last is in nominal seconds
LAST_SWEEPS = 40  # at most, after a cooling that ends beyond a limit
SNAPSHOTS = 12  # of the cold half of a long cooling, that are recombined with the best plan


class Coolings:
    """Iterate over it for steps of an endless search. Each gives the best plan, or None if there is none yet.

    Attributes:
        best: That plan, which keeps the model; and `profit` is its own.
        hint: Sites to start from, the best first.
        reheats_first: Whether even the first cooling starts from the best plan.
        ended: The coolings so far.
    """

    def __init__(self, data: Location, offset: float, clock: Clock, seed: int) -> None:
        self.data, self.offset, self.clock, self._rng = data, offset, clock, np.random.default_rng(seed)
        self.best: Sited | None = None
        self.hint: Array | None = None
        self.ended, self.reheats_first = 0, False
        self.profit, self._scale, self._sweep_work = -np.inf, 0.0, SLICE
        paid, penalised = (each[each > 0] for each in (data.cost, data.penalty))
        unit = [1.0, paid.mean() if len(paid) else 1.0, 1.0, penalised.mean() if len(penalised) else 1.0]
        self._penalties = Penalties(np.zeros(4), np.array(unit), np.zeros(data.n_sites))

    def __iter__(self) -> Iterator[Sited | None]:
        """Two coolings in three start from the best plan."""
        sweeps = float(FIRST_SWEEPS)
        for turn in count():
            if self.hint is not None and turn < 2:
                yield from self._cool(self.opening(self.hint), WARM, int(sweeps))
            elif self.best and (turn or self.reheats_first) and turn % 3 != 2:
                yield from self._cool(self.state_of(self.best), WARM, int(sweeps))
            else:
                yield from self._cool(self._drawn(), HOT, int(sweeps))
            sweeps = max(min(GROWTH * sweeps, LONGEST / self._sweep_work), 5 * FIRST_SWEEPS)

    def state_of(self, plan: Sited) -> Siting:
        self.clock.spend(1e-4 + 2e-7 * (self.data.n_points + self.data.n_sites))
        return siting(self.data, plan.servers, plan.taken[plan.taken >= 0])

    def opening(self, sites: Array) -> Siting:
        """The existing sites and the first of these, as far as the count allows, with whom they can take."""
        data = self.data
        sites = np.append(np.flatnonzero(data.existing), sites[~data.existing[sites]])[: data.limits[COUNT]]
        self.clock.spend(1e-4 + 5e-9 * len(data.site))
        servers = np.minimum(np.diff(data.level_start), data.limits[STAFF] // max(len(sites), 1))
        return siting(data, np.bincount(sites, minlength=data.n_sites) * servers)

    def _drawn(self) -> Siting:
        """Sites at random, and likelier where many people have no nearer one."""
        data = self.data
        listed = np.flatnonzero(np.diff(data.start))
        own = np.bincount(data.site[data.start[listed]], data.weight[listed], data.n_sites)
        keys = self._rng.exponential(size=data.n_sites) / (own + 0.1 * own.mean() + 1e-9)
        return self.opening(np.argsort(keys)[: data.centres])

    def take(self, state: Siting) -> None:
        """Keep this plan if it holds and is the best; and then the better parts of the other one."""
        plan, before = Sited(state.servers.copy(), state.taken.copy()), self.best
        if self._holds(state):
            self.keep(plan)
        other = before if self.best is plan else plan
        if self.best and other and (mixed := recombined(self.data, self.best, other, self.clock)):
            self.keep(mixed)

    def _holds(self, state: Siting) -> bool:
        return not state.counters[OVERLOADED] and bool((state.use <= self.data.limits).all())

    def keep(self, plan: Sited) -> None:
        """The caller has checked it."""
        profit = float(self.data.profit[plan.taken[plan.taken >= 0]].sum())
        if profit > self.profit:
            self.best, self.profit = plan, profit

    def _cool(self, state: Siting, hot: float, sweeps: int) -> Iterator[Sited | None]:
        """Anneal from this temperature down. Toward the end an overload becomes too dear to keep."""
        data, clock, centres = self.data, self.clock, max(state.use[COUNT], 1)
        scale = self._scale = self._scale or self._start(state)
        # Sending one point elsewhere changes far less than moving a centre does.
        cold = COLD * (1.0 if data.nearest else min(1.0, centres / data.n_points))
        a_person = scale * centres / max(state.load.sum(), data.weight.mean(), 1) * DEAR ** (self.ended % 2)
        self._penalties.overload[:], done, recombined_at = 0.0, 0, clock.work
        while done < sweeps:
            steps = max(min(int(SLICE / self._sweep_work), sweeps // 20, sweeps - done), 1)
            before, part, done = done / sweeps, (done + steps) / sweeps, done + steps
            if before <= OVERLOAD[0][-1] < part and not data.penalty.any():
                close_overloaded(data, state)
            overload = a_person * float(np.exp(np.interp(part, OVERLOAD[0], np.log(OVERLOAD[1]))))
            heat = Heat(scale * hot * (cold / hot) ** part, overload, min(max(20 / sweeps, 0.005), 0.3))
            self._anneal(state, heat, steps)
            interval = max(sweeps * self._sweep_work / 2 / SNAPSHOTS, 3 * SLICE)
            if done == sweeps or (part > 0.5 and clock.work - recombined_at > interval):
                self.take(state)
                recombined_at = clock.work
            yield self.best
        yield from self._into_the_limits(state, heat)
        self._scale, self.ended = (
            self._worth_of_a_centre(state) if state.use[COUNT] else scale,
            self.ended + 1,
        )
        yield self.best

    def _into_the_limits(self, state: Siting, heat: Heat) -> Iterator[Sited | None]:
        """Raise the prices of the broken limits fast, for this plan alone."""
        if self._holds(state):
            return
        prices = self._penalties.price.copy()
        for _ in range(LAST_SWEEPS):
            self._anneal(state, heat._replace(adaptation=0.3), 1)
            if self._holds(state):
                self.take(state)
                break
            yield self.best
        self._penalties.price[:] = prices

    def _anneal(self, state: Siting, heat: Heat, sweeps: int) -> None:
        best = BestSiting(np.empty_like(state.servers), np.empty_like(state.taken), np.array([self.profit]))
        effort = anneal_sites(
            self.data, state, self._penalties, best, heat, sweeps, int(self._rng.integers(2**31))
        )
        self.clock.spend(5e-5 + EFFORT_WORK * effort)
        self._sweep_work = EFFORT_WORK * effort / sweeps
        if best.profit[0] > self.profit:
            self.keep(Sited(best.servers, best.taken))

    def _worth_of_a_centre(self, state: Siting) -> float:
        total = abs(self.offset + state.profit[0]) or float(np.abs(self.data.profit).max(initial=0)) or 1.0
        return total / max(state.use[COUNT], 1)

    def _start(self, state: Siting) -> float:
        """Set the first prices: part of a centre's worth for a limit that is used up, and a point's."""
        scale, penalties = self._worth_of_a_centre(state), self._penalties
        penalties.price[:] = 0.4 * scale * (state.use + penalties.unit > self.data.limits)
        penalties.price[LEFT_OUT] = 3 * scale * max(state.use[COUNT], 1) / self.data.n_points
        return scale
