"""An instance as a location model, which the engine maximises.

    maximise  offset + Σ v_ij x_ij  subject to
    once      Σ_j x_ij ≤ 1, or = 1 for a point that must be served
    open      x_ij ≤ y_j
    queue     Σ_i a_i x_ij ≤ Z_j1 y_j + Σ_s (Z_js − Z_j,s−1) u_js,   with u_js ≤ u_j,s−1 and u_j1 = y_j
    nearest   Σ_k x_ik ≥ y_j, over j and the sites k before it in i's list, with nearest assignment
    count     Σ y_j ≤ p        budget  Σ c_j y_j ≤ B        staff  Σ u_js ≤ S

u_js says that site j has s servers or more. For coverage v_ij is the point's worth. For the mean distance it
is the point's share of the worth, times what the trip saves on the longest in its list.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners, power_of_two_scale
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.limits import FINEST_LOAD
from decomp.covering.instance.packed import weigh
from decomp.covering.instance.plan import Plan, servers
from decomp.covering.location.data import BUDGET, COUNT, STAFF, Location, limits_on, locations, usual_centres
from decomp.covering.location.lists import horizons


class Sited(NamedTuple):
    """A solution: the `servers` at each site, and the pair that each point has `taken`, or −1."""

    servers: Array
    taken: Array


class LocationModel:
    """The variables are y a site, then u a further level, then x a pair.

    Attributes:
        data: For the kernels.
        base: What each point adds to the `offset`.
        cut_short: The points whose lists lack a site that they could go to.
        required: The points whose `once` row is an equation.
        granularity: Every plan is worth a multiple of this; 0 if nothing such is known.
        first_multipliers: Of the `once` rows, to start from. `usual_multipliers` is how far they may move.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance, nobody = instance, np.zeros(len(instance.points), bool)
        self.base, self.cut_short, self.required = np.zeros(len(nobody)), nobody, nobody
        if instance.serves_everybody:
            self.data, self.granularity = self._for_distance(), 0.0
        else:
            data, worth = locations(instance, instance.reach)[0], instance.worth
            self.data = data._replace(profit=worth[data.point])
            self.granularity = weigh(worth, np.zeros(0))[2].granularity
            self.first_multipliers, self.usual_multipliers = worth / 2, worth
        self.offset = float(self.base.sum())

    def _for_distance(self) -> Location:
        instance, reach = self.instance, self.instance.reach
        may_fill = bool((instance.levels[:, 0] < instance.demand_in_reach).any())
        centres = usual_centres(*limits_on(instance))
        horizon = horizons(instance, centres, may_fill)
        listed = instance.within(horizon)
        choices = np.bincount(reach.point, minlength=len(horizon)) if reach.listed else len(instance.sites)
        self.cut_short = instance.counts & (np.bincount(listed.point, minlength=len(horizon)) < choices)
        data, distance = locations(instance, listed)
        share, count = instance.worth / instance.worth.sum(), np.diff(data.start)

        def along_the_list(rank: Array | int) -> Array:
            return np.append(distance, 0.0)[
                np.where(count, data.start[:-1] + np.minimum(rank, count - 1), -1)
            ]

        horizon = np.where(self.cut_short, horizon, along_the_list(count))
        # Where any open site can take any point, the horizon is as good as a pair.
        free = instance.counts & (choices == len(instance.sites)) & (not may_fill) & (instance.budget is None)
        self.base, self.required = -share * horizon, instance.counts & ~self.cut_short & ~free
        rivals = len(instance.sites) // centres
        self.first_multipliers = share * (horizon - along_the_list(rivals // 2))
        self.usual_multipliers = share * along_the_list(rivals + 1)
        weight = data.weight + max(1, int(data.weight.mean()))
        return data._replace(
            profit=share[data.point] * (horizon[data.point] - distance).clip(0),
            penalty=np.where(instance.counts & ~free, weight, 0),
        )

    @cached_property
    def binds(self) -> Array:
        return self.data.binds

    @cached_property
    def has_nearest_rows(self) -> bool:
        """Where no centre can fill, everyone may as well go to the nearest."""
        return self.instance.assign == "nearest" and bool(self.binds.any())

    @cached_property
    def level_variable(self) -> Array:
        """The variable of each level: y for a site's first, and else u."""
        data = self.data
        further = np.ones(len(data.capacity), bool)
        further[data.level_start[:-1]] = False
        return np.where(further, data.n_sites - 1 + further.cumsum(), owners(data.level_start))

    @property
    def first_pair(self) -> int:
        """The variable of the first pair."""
        return len(self.data.capacity)

    @cached_property
    def site_of(self) -> Array:
        """Of each variable."""
        sites = np.empty(self.first_pair, np.int32)
        sites[self.level_variable] = owners(self.data.level_start)
        return np.append(sites, self.data.site)

    @cached_property
    def objective(self) -> Array:
        return np.append(np.zeros(self.first_pair), self.data.profit)

    @cached_property
    def limits(self) -> Array:
        """Those that have a row."""
        instance = self.instance
        return np.array([COUNT, *[BUDGET] * (instance.budget is not None), *[STAFF] * bool(instance.staff)])

    @cached_property
    def limit_scale(self) -> Array:
        """Of their rows, against the integer units."""
        budget = self.data.limits[BUDGET : BUDGET + 1]
        return np.array([1.0, power_of_two_scale(budget, 1e4) if budget > FINEST_LOAD else 1.0, 1.0])[
            self.limits
        ]

    @cached_property
    def limit_rows(self) -> csr_array:
        """Over y and u."""
        uses = np.zeros((3, self.first_pair))
        uses[COUNT, : self.data.n_sites], uses[BUDGET, : self.data.n_sites], uses[STAFF] = (
            1,
            self.data.cost,
            1,
        )
        return csr_array(uses[self.limits] * self.limit_scale[:, None])

    @property
    def limit_sides(self) -> Array:
        return self.data.limits[self.limits] * self.limit_scale

    @cached_property
    def row_names(self) -> list[str]:
        """Of the rows that couple the sites."""
        limits = (("count", "budget", "staff")[k] for k in self.limits)
        return [*(f"once {name}" for name in self.instance.point_ids), *limits]

    @cached_property
    def price_scale(self) -> Array:
        """The likely size of each of their multipliers."""
        usual = self.usual_multipliers
        a_centre = float(usual.sum()) / self.data.centres / 3 or 1.0
        use = np.maximum(self.limit_sides, 1) / self.data.centres
        return np.append(np.maximum(usual, 1e-3 * (usual.mean() or 1.0)), a_centre / use)

    def vector(self, solution: Sited) -> Array:
        x, data = np.zeros(len(self.site_of)), self.data
        site = owners(data.level_start)
        x[self.level_variable] = np.arange(len(site)) - data.level_start[site] < solution.servers[site]
        x[self.first_pair + solution.taken[solution.taken >= 0]] = 1.0
        return x

    def solution(self, plan: Plan) -> Sited:
        """As far as the model has its pairs."""
        return Sited(servers(self.instance, plan).astype(np.int32), self.data.pairs_of(plan.assignment))

    def plan(self, solution: Sited) -> Plan:
        """With every point that counts, though it may have no centre in its list."""
        instance, assignment = self.instance, np.full(self.data.n_points, -1, np.int32)
        sites = padded(instance, solution.servers > 0)
        assignment[solution.taken >= 0] = self.data.site[solution.taken[solution.taken >= 0]]
        if instance.serves_everybody and (beyond := instance.counts & (assignment < 0)).any():
            assignment[beyond] = instance.nearest(sites).site[beyond]
        return Plan(sites, assignment)


def padded(instance: Instance, is_open: Array) -> Array:
    """The open sites, and any others that it takes to make exactly p, or one that serves everybody."""
    wanted = (instance.p or 0) * instance.opens_exactly_p or int(instance.serves_everybody)
    more = np.flatnonzero(~is_open)[: max(wanted - is_open.sum(), 0)]
    return np.union1d(np.flatnonzero(is_open), more)
