"""How far to list each point's sites, where a distance is the objective and the pairs are many.

A point that finds no centre in its list is charged the distance at which the list ends, its *horizon*. That
is no more than it would travel, so every bound on the short lists holds for the whole problem.
"""

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance import travel
from decomp.covering.instance.instance import Instance

# A list reaches as many centres of a rough plan as make about so many pairs, within these limits.
AMPLE_PAIRS, FEWEST_IN_SIGHT, MOST_IN_SIGHT = 1_500_000, 4, 16


def horizons(instance: Instance, centres: int, may_fill: bool) -> Array:
    """For each point the distance to the few nearest centres of a rough plan; infinite to list every pair.

    That plan is drawn as in k-means++ (Arthur and Vassilvitskii, 2007): a far and large point is likelier to
    get the next centre. If centres `may_fill`, the people draw every other one.
    """
    points, rng = np.arange(len(instance.points)), np.random.default_rng(0)
    in_sight = round(AMPLE_PAIRS * centres / len(points) / len(instance.sites))
    in_sight = min(max(in_sight, FEWEST_IN_SIGHT * (1 + may_fill)), MOST_IN_SIGHT)
    nearest = np.full((in_sight, len(points)), np.inf)
    if (instance.reach.listed and len(instance.reach) <= travel.MOST_LISTED) or centres <= len(nearest):
        return nearest[-1]
    own_site, reach = instance.nearest(np.arange(len(instance.sites))).site, instance.reach
    existing, drawn = np.flatnonzero(instance.is_existing).tolist(), np.zeros(len(instance.sites) + 1, bool)
    for turn in range(centres):
        far = nearest[0].clip(max=2 * nearest[0].max(initial=1.0, where=nearest[0] < np.inf))
        chance = (instance.demand if may_fill and turn % 2 else instance.worth * far) * ~drawn[own_site]
        chance = (chance * (own_site >= 0)).cumsum()
        if not existing and not chance[-1]:
            break
        j = existing.pop() if existing else own_site[np.searchsorted(chance, (1 - rng.random()) * chance[-1])]
        drawn[j], own = True, slice(reach.start[j], reach.start[j + 1])
        near = reach.point[own] if reach.listed else points
        lengths = reach.distance[own] if reach.listed else instance.lengths(j, slice(None))
        near, lengths = near[closer := lengths < nearest[-1, near]], lengths[closer]
        nearest[:, near] = np.sort(np.vstack([nearest[:-1, near], lengths]), axis=0)
    return nearest[-1]
