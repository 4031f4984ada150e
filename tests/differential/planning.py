"""Small questions with nearest assignment, staff, weights or a distance as the objective, by brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from oracles import cost_of, with_budget, with_target

import decomp

NOISE = 3e-9


class Planning:
    """A random question, and its `best` value: the most weight, or minus a distance, or minus the centres."""

    def __init__(self, rng):
        self.objective = str(
            rng.choice(["coverage", "mean_distance", "longest_distance"], p=[0.55, 0.3, 0.15])
        )
        self.nearest, covers = rng.random() < 0.55, self.objective == "coverage"
        self.queue = str(rng.choice(["none", "capacity", "time", "length"], p=[0.15, 0.55, 0.2, 0.1]))
        self.chosen = self.nearest or self.queue == "none"
        n, m = (rng.integers(6, 15), rng.integers(3, 10)) if self.chosen else rng.integers([4, 2], [8, 6])
        case = self._places(rng, n, m) | {"p": int(rng.integers(1, min(m, 5) + 1))}
        p = case["p"]
        case["existing"] = [
            str(j + 1) for j in rng.permutation(m)[: rng.integers(p + 1) * (rng.random() < 0.3)]
        ]
        if rng.random() < (0.45 if self.nearest or not covers else 0.7):
            case["staff"] = int(rng.integers(p, 2 * p + 3))
            case["p"] = p if rng.random() < 0.5 else None
        room = (
            case["demand"].sum() / case.get("staff", p) * rng.uniform(*((0.4, 1.3) if covers else (1, 2.2)))
        )
        case |= self._queue(rng, case, room)
        plain = covers and not self.nearest and "staff" not in case
        if plain or (self.objective != "longest_distance" and rng.random() < 0.2):
            weight = [rng.integers(0, 9, n), rng.uniform(0, 1, n), case["demand"] * rng.integers(1, 4, n)]
            case["point_weight"] = weight[rng.integers(3)] + 1.0 * (np.arange(n) == 0)
        if rng.random() < 0.25:
            case = with_budget(case | {"p": p}, rng)
        elif covers and "point_weight" not in case and rng.random() < 0.3:
            case = with_target(case, rng)
            case["target"] *= rng.choice([1, 0.7])
        self.case, self.worth = case, case.get("point_weight", case["demand"])
        self.counts = (self.worth > 0) | (case["demand"] > 0)
        self.within = case["distances"] <= (math.inf if case["radius"] is None else case["radius"])
        self.best, self.most = self._brute_force()

    def __repr__(self):
        limits = {
            name: self.case.get(name) for name in ("p", "staff", "budget", "target", "radius", "existing")
        }
        return f"{self.objective}, nearest={self.nearest}, queue={self.queue}, {limits}"

    def _places(self, rng, n, m):
        """On a grid or with few values, distances tie."""
        demand = [
            rng.integers(0, 40, n),
            10 * rng.integers(1, 4, n),
            rng.integers(1, 400, n) / 8,
            rng.uniform(0.1, 9, n),
            10**9 + rng.integers(-50, 50, n),
        ][rng.integers(5)] + 1.0 * (np.arange(n) == 0)
        self.xy = None
        if rng.random() < 0.5:
            self.xy = [100.0 * rng.integers(0, rng.choice([5, 40]), (count, 2)) for count in (n, m)]
            distances = np.sqrt(((self.xy[0][:, None] - self.xy[1]) ** 2).sum(axis=2))
        else:
            distances = rng.uniform(0, 9, (n, m)).round(rng.choice([0, 9]))
            distances[rng.random((n, m)) < rng.choice([0, 0.15])] = np.nan
        covers = self.objective == "coverage"
        radius = float(np.nanquantile(distances, rng.uniform(0.2, 0.7) if covers else 0.85, method="lower"))
        return {
            "distances": distances,
            "demand": demand,
            "radius": radius if covers or rng.random() < 0.3 else None,
        }

    def _queue(self, rng, case, room):
        """Its keywords. It sets the `levels`: a row a site, for 1, 2, … servers."""
        m, servers = case["distances"].shape[1], np.arange(1, case.get("staff", 1) + 1)
        if self.queue == "none":
            self.levels = np.full((m, 1), np.inf)
            return {}
        if self.queue == "capacity":
            own = np.ceil(room * rng.uniform(0.7, 1.3, m if rng.random() < 0.5 else 1) * np.ones(m))
            self.levels = own[:, None] * servers
            return {"site_capacity": own}
        rates = {"probability": 0.85, "service_rate": 96, "visit_rate": 35 / room}
        queue = (
            decomp.QueueTime(max_minutes=40, **rates)
            if self.queue == "time"
            else decomp.QueueLength(max_length=1, **rates)
        )
        speed = rng.choice([80, 96, 120], m) if rng.random() < 0.4 else np.full(m, 96)
        self.levels = np.array(
            [
                [replace(queue, service_rate=int(rate), servers=int(s)).capacity for s in servers]
                for rate in speed
            ]
        )
        return {"queue": queue, "site_service_rate": speed}

    def instance(self):
        case = self.case | {"objective": self.objective, "assign": "nearest" if self.nearest else "planned"}
        if self.xy is None:
            return decomp.Instance.from_matrix(**case)
        del case["distances"]
        return decomp.Instance.from_coordinates(self.xy[0], sites=self.xy[1], **case)

    def _nearest(self, is_open):
        """For each row of open sites, each point's site or −1."""
        lengths = np.where(is_open[:, None] & self.within, self.case["distances"], np.inf)
        return np.where(lengths.min(axis=2) < np.inf, lengths.argmin(axis=2), -1)

    def _judged(self, is_open, ways):
        """For each row of open sites and of the points' sites: whether it holds, its value, its servers."""
        case, m = self.case, is_open.shape[1]
        loads = np.stack([(ways == j) @ case["demand"] for j in range(m)], axis=1)
        servers = is_open * (1 + (loads[:, :, None] > self.levels).sum(axis=2))
        holds = (servers <= self.levels.shape[1]).all(axis=1) & (servers.sum(axis=1) <= case.get("staff", m))
        holds &= is_open.sum(axis=1) <= (case["p"] or m)
        holds &= is_open[:, [int(name) - 1 for name in case["existing"]]].all(axis=1)
        if "budget" in case:
            sets, which = np.unique(is_open, axis=0, return_inverse=True)
            holds &= np.array([cost_of(case, np.flatnonzero(s)) <= case["budget"] for s in sets])[
                which.ravel()
            ]
        if self.objective == "coverage":
            return holds, (ways >= 0) @ self.worth, servers
        trips = np.where(ways >= 0, case["distances"][np.arange(len(self.worth)), ways], 0)
        value = (
            trips @ self.worth / self.worth.sum()
            if self.objective == "mean_distance"
            else trips[:, self.counts].max(axis=1)
        )
        return holds & (ways[:, self.counts] >= 0).all(axis=1), -value, servers

    def _brute_force(self):
        """Also the best value with at most so many centres."""
        case, m = self.case, self.within.shape[1]
        if self.chosen:
            is_open = np.array(list(product([False, True], repeat=m)))
            ways = self._nearest(is_open)
        else:
            ways = np.array(list(product(*([-1, *np.flatnonzero(row)] for row in self.within))))
            is_open = np.stack(
                [(ways == j).any(axis=1) | (str(j + 1) in case["existing"]) for j in range(m)], axis=1
            )
        holds, values, _ = self._judged(is_open, ways)
        most = [values[holds & (is_open.sum(axis=1) <= count)].max(initial=-np.inf) for count in range(m + 1)]
        if "target" not in case:
            return most[-1], most
        needed = case["target"] * case["demand"].sum() * (1 - 1e-12)
        return max((-count for count, value in enumerate(most) if value >= needed), default=-np.inf), most

    def assert_true(self, result, own_bounds):
        best, sense = self.best, 1 if self.objective == "coverage" else -1
        seen = f"{result}, but the best is {sense * best}"
        assert result.status != "infeasible" or best == -np.inf, seen
        value = None if result.objective is None else self._value(result)
        if "target" in self.case:
            assert best == -np.inf or result.centres_bound <= -best, seen
            assert result.status != "optimal" or len(result.open_sites) == -best, seen
            assert value is None or value >= self.case["target"] * self.worth.sum() * (1 - 2e-12), seen
            best, own_bounds = self.most[len(result.open_sites) or -1], []
        else:
            assert result.status != "optimal" or value >= best - NOISE * abs(best), seen
        bounds = result.bound, result.certified_bound, *own_bounds, *(row.bound for row in result.trace)
        for bound in bounds if best > -np.inf else ():
            assert bound is None or sense * bound >= best - NOISE * max(abs(best), 1), f"{bound}: {seen}"

    def _value(self, result):
        """Of a plan, which must hold."""
        case, (n, m) = self.case, self.within.shape
        is_open = np.array([[str(j + 1) in result.open_sites for j in range(m)]])
        ways = np.array([[int(result.assignment.get(str(i + 1), 0)) - 1 for i in range(n)]])
        going = np.flatnonzero(ways[0] >= 0)
        assert (is_open & self.within)[going, ways[0, going]].all()
        assert not self.nearest or (ways == self._nearest(is_open))[0, self.counts].all()
        (holds,), (value,), (servers,) = self._judged(is_open, ways)
        assert holds and math.isclose(abs(value), result.objective, rel_tol=1e-11)
        if "staff" in case:
            assert result.servers == {str(j + 1): servers[j] for j in np.flatnonzero(servers)}
        elif not self.nearest and not case.keys() & {"budget", "target"}:
            assert is_open.sum() == case["p"]
        return value
