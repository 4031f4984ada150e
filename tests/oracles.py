"""Random problems, and their optima by code that shares nothing with the package."""

from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
import pyscipopt

import decomp

SAFE_SCIP = {"misc/usesymmetry": 0, "constraints/linear/rangedrowpropagation": False}  # both are faulty
KINDS = ("whole", "ties", "decimals", "fractions", "huge")


def random_case(seed, points=(4, 10)):
    """Keywords for Instance.from_matrix. Half the cases have separate candidates, with unequal capacities."""
    rng = np.random.default_rng(seed)
    n, separate = int(rng.integers(*points)), seed % 2
    m = int(rng.integers(2, 7)) if separate else n
    demand = {
        "whole": rng.integers(0, 40, n),
        "ties": 10 * rng.integers(1, 4, n),
        "decimals": rng.integers(1, 400, n) / 8,
        "fractions": rng.uniform(0.1, 9, n),
        "huge": 10**9 + rng.integers(-50, 50, n) + 10**8 * rng.integers(0, 3, n),
    }[KINDS[seed // 2 % len(KINDS)]].astype(float)
    distances = rng.uniform(0, rng.uniform(1.1, 3), (n, m))
    if not separate:
        np.fill_diagonal(distances, 0)
    p = int(rng.integers(1, min(m, 4) + 1))
    capacity = demand.sum() / p * rng.uniform(0.5, 1.2, m if separate else 1) * np.ones(m)
    if seed % 3 == 0 and KINDS[seed // 2 % len(KINDS)] != "fractions":
        capacity[:] = demand[rng.permutation(n)[:3]].sum() - seed % 4 // 3  # met exactly, or missed by one
    existing = [str(j + 1) for j in rng.permutation(m)[: rng.integers(0, p + 1) * (seed % 4 == 1)]]
    case = {"distances": distances, "demand": demand, "p": p, "radius": 1, "existing": existing}
    return case if seed % 11 == 0 else case | {"site_capacity": capacity.clip(0)}


def tight_case(seed):
    """A few points fill a centre, so that the bounds leave a gap and the tree must branch."""
    rng = np.random.default_rng(seed)
    n, m, p = int(rng.integers(9, 12)), int(rng.integers(5, 8)), int(rng.integers(3, 5))
    demand = rng.integers(200, 600, n).astype(float)
    capacity = np.round(demand.sum() / p * rng.uniform(0.75, 1.0, m))
    distances = rng.uniform(0, 1.7, (n, m))
    return {
        "distances": distances,
        "demand": demand,
        "p": p,
        "radius": 1,
        "existing": [],
        "site_capacity": capacity,
    }


def with_budget(case, rng):
    """Costs of many kinds, a budget that a few sites may meet exactly, and sometimes p beside it."""
    m = case["distances"].shape[1]
    cost = [
        rng.integers(0, 9, m),
        rng.integers(100, 900, m) * 1000,
        rng.integers(1, 400, m) / 8,
        rng.uniform(0.5, 9, m),
        np.full(m, 7),
        10**9 + rng.integers(-3, 3, m),
    ][kind := rng.integers(6)].astype(float)
    budget = cost.sum() * rng.uniform(0.05, 0.6)
    if kind != 3 and rng.random() < 0.5:
        budget = max(cost[rng.permutation(m)[:3]].sum() - rng.integers(2), 0)
    return case | {"site_cost": cost, "budget": budget, "p": case["p"] if rng.random() < 0.3 else None}


def with_target(case, rng):
    """Often a share that some points come to exactly."""
    demand = case["demand"] + (case["demand"].sum() == 0)
    share = demand[rng.random(len(demand)) < 0.7].sum() / demand.sum()
    target = rng.choice([share or 1, round(rng.uniform(0.2, 1), 2), 1], p=[0.4, 0.5, 0.1])
    return case | {"demand": demand, "p": None, "target": min(float(target), 1.0)}


def instance_of(case):
    return decomp.Instance.from_matrix(**case)


def brute_force(case):
    """The most people that p centres, or the budget, can serve."""
    most = most_by_count(case)
    return max(most[: (case["p"] or len(most)) + 1]) if "budget" in case else most[case["p"]]


def fewest_centres(case):
    """None if no number meets the target."""
    needed = case["target"] * case["demand"].sum() * (1 - 1e-12)
    return next((p for p, most in enumerate(most_by_count(case)) if most >= needed), None)


def cost_of(case, sites):
    return sum(Fraction(case["site_cost"][j]) for j in sites if str(j + 1) not in case["existing"])


def most_by_count(case):
    """Every choice of sites and every subset for each, in exact arithmetic."""
    n, m = case["distances"].shape
    demand = [Fraction(value) for value in case["demand"]]
    weight = [sum(demand[i] for i in range(n) if subset >> i & 1) for subset in range(1 << n)]
    capacity = case.get("site_capacity", np.full(m, np.inf)).tolist()
    reach = [sum(1 << i for i in range(n) if case["distances"][i, j] <= case["radius"]) for j in range(m)]
    loads = [[s for s in range(1 << n) if s & reach[j] == s and weight[s] <= capacity[j]] for j in range(m)]
    loads = [np.array(subsets) for subsets in loads]

    @cache
    def servable(sites):
        return np.unique(servable(sites[:-1])[:, None] | loads[sites[-1]]) if sites else np.zeros(1, int)

    kept, values = {int(name) - 1 for name in case["existing"]}, np.array(weight, float)
    choices = ([s for s in combinations(range(m), p) if kept <= set(s)] for p in range((case["p"] or m) + 1))
    if "budget" in case:
        choices = ([sites for sites in each if cost_of(case, sites) <= case["budget"]] for each in choices)
    return [max((values[servable(sites)].max() for sites in each), default=-1) for each in choices]


def assert_plan_holds(case, result):
    sites = [int(name) - 1 for name in result.open_sites]
    assert len(set(sites)) == len(sites)
    if "budget" in case:
        assert len(sites) <= (case["p"] or len(sites))
        assert cost_of(case, sites) <= case["budget"]
        assert abs(cost_of(case, sites) - result.cost) <= 1e-14 * result.cost
    elif "target" in case:
        assert result.objective >= case["target"] * case["demand"].sum() * (1 - 2e-12)
    else:
        assert len(sites) == case["p"]
    assert set(case["existing"]) <= set(result.open_sites)
    loads = dict.fromkeys(sites, 0.0)
    for point, site in result.assignment.items():
        assert case["distances"][int(point) - 1, int(site) - 1] <= case["radius"]
        loads[int(site) - 1] += case["demand"][int(point) - 1]
    assert all(load <= case["site_capacity"][j] for j, load in loads.items() if "site_capacity" in case)
    assert abs(sum(loads.values()) - result.objective) < 1e-6


def travel_model(result):
    """The least travel for the same centres and number served, as a PySCIPOpt model."""
    instance, reach, model = result.instance, result.instance.reach, pyscipopt.Model()
    pairs = np.flatnonzero(np.isin(reach.site, result.plan.sites))
    people = instance.demand[reach.point[pairs]]
    x = np.array([model.addVar(vtype="B", obj=trip) for trip in people * reach.distance[pairs]])
    for i in np.unique(reach.point[pairs]):
        model.addCons(x[reach.point[pairs] == i].sum() <= 1)
    for j in result.plan.sites:
        model.addCons((people * x)[reach.site[pairs] == j].sum() <= instance.capacity[j])
    model.addCons((people * x).sum() >= result.objective)
    return model


def random_model(seed):
    """A PySCIPOpt model and its blocks: some identical, some sharing variables, some unbounded."""
    rng, model = np.random.default_rng(seed), pyscipopt.Model(f"random {seed}")
    model.hideOutput()
    wild, copies = seed % 3 == 0, int(rng.integers(2, 4)) if seed % 4 == 1 else 1
    costs, at = [], []  # `at` is a point around which rows are drawn, so that most models are feasible

    def variables(shapes):
        made = []
        for kind, low, high, cost, value in shapes:
            made.append(len(costs))
            model.addVar(f"v{len(costs)}", vtype=kind, lb=low, ub=high)
            costs.append(cost)
            at.append(value)
        return made

    def shape():
        kind = str(rng.choice(["B", "I", "C"], p=[0.45, 0.35, 0.2]))
        low = 0 if kind == "B" else int(rng.integers(-3, 2))
        high = 1 if kind == "B" else low + int(rng.integers(1, 6))
        value = int(rng.integers(low, high + 1))
        if wild and kind != "B":
            low, high = (None if rng.random() < 0.25 else low), (None if rng.random() < 0.4 else high)
        return kind, low, high, int(rng.integers(-9, 10)), value

    def row(size):
        sense = str(rng.choice(["<", ">", "=", "range"], p=[0.5, 0.2, 0.1, 0.2]))
        return rng.integers(-3, 7, size), sense, rng.integers(0, 5, 2) - (6 if rng.random() < 0.04 else 0)

    def constrain(members, coefficients, sense, room):
        by_name = {variable.name: variable for variable in model.getVars()}
        total = pyscipopt.quicksum(
            int(c) * by_name[f"v{v}"] for v, c in zip(members, coefficients, strict=True)
        )
        level = int(sum(c * at[v] for v, c in zip(members, coefficients, strict=True)))
        low = None if sense == "<" else level - int(room[0]) * (sense != "=")
        high = None if sense == ">" else level + int(room[1]) * (sense != "=")
        high = max(low, high) if sense == "range" else high
        return model.addCons(pyscipopt.ExprCons(total, lhs=low, rhs=high))

    shared = variables([shape() for _ in range(rng.integers(0, 3) * (seed % 4 == 2))])
    blocks, roles = [], [[v] for v in shared + variables([shape() for _ in range(rng.integers(0, 3))])]
    for _ in range(rng.integers(1 + (copies == 1), 4)):
        shapes = [shape() for _ in range(rng.integers(2, 5))]
        rows = [row(len(shapes) + len(shared)) for _ in range(rng.integers(1, 3))]
        twins = [variables(shapes) for _ in range(copies)]
        blocks += [
            decomp.Block(constraints=[constrain(own + shared, *each) for each in rows]) for own in twins
        ]
        roles += map(list, zip(*twins, strict=True))
    for _ in range(rng.integers(0, 4)):
        coefficients, sense, room = row(len(roles))
        coefficients *= rng.random(len(roles)) < 0.7
        constrain(
            [v for role in roles for v in role], np.repeat(coefficients, list(map(len, roles))), sense, room
        )

    factor = 10**8 if seed % 5 == 4 else 0.37 if seed % 5 == 3 else 1
    total = pyscipopt.quicksum(
        costs[int(variable.name[1:])] * factor * variable for variable in model.getVars()
    )
    model.setObjective(
        total + factor * int(rng.integers(-20, 20)), "maximize" if rng.random() < 0.5 else "minimize"
    )
    return model, blocks


def compact_scip(model):
    """The status and the optimum, from a copy of the model."""

    def solved(zero):
        copy = pyscipopt.Model(sourceModel=model, origcopy=True)
        copy.hideOutput()
        copy.setParams({"limits/time": 20, **SAFE_SCIP})
        if zero:
            copy.setObjective(pyscipopt.Expr())
        copy.optimize()
        return copy

    copy = solved(zero=False)
    if copy.getStatus() == "optimal":
        return "optimal", copy.getObjVal()
    if copy.getStatus() == "timelimit":
        return None, None
    return (
        "infeasible" if copy.getStatus() == "infeasible" or not solved(zero=True).getNSols() else "unbounded"
    ), None
