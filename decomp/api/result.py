"""What every method returns, whatever its status."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from decomp.covering.answers import explain
from decomp.covering.answers.explain import Centre
from decomp.covering.answers.simulation import Simulated, simulate
from decomp.covering.bounds.certificate import Certificate
from decomp.covering.instance.instance import Instance
from decomp.covering.instance.plan import Plan, faults, listing_order
from decomp.covering.instance.queues import Promise
from decomp.engine.control.record import TraceRow
from decomp.engine.problem import Cut
from decomp.errors import InputError, require_integer
from decomp.generic.blocks.detect import Detection
from decomp.generic.model import BlockModel, Structure
from decomp.interrupts import deferring_ctrl_c


@dataclass(frozen=True, kw_only=True)
class Multipliers:
    """A run's best multipliers by row name, in the sign of a maximisation, and whose they are."""

    instance: str
    fingerprint: str
    values: Mapping[str, float] = field(repr=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The fields are those of result.json. Those whose name starts with `_` may change."""

    instance: Instance | BlockModel
    method: str
    status: str
    stop_reason: str
    objective: float | None
    bound: float | None
    method_bound: float | None
    seconds: float
    iterations: int
    decomposition: Cut | None
    trace: tuple[TraceRow, ...]
    multipliers: Multipliers | None
    settings: Mapping[str, Any]
    caveats: tuple[str, ...] = ()
    certified_bound: float | None = None
    _solution: Any = None
    _certificate: Certificate | None = None
    _clusters: Any = None
    _relaxed: Any = None
    _structure: Structure | None = None
    _detection: Detection | None = None

    @property
    def gap(self) -> float | None:
        """|bound − objective| / |objective|."""
        return relative_gap(self.objective, self.bound)

    @property
    def plan(self) -> Plan | None:
        """The open sites' positions, and each point's site or −1."""
        return self._solution if isinstance(self._solution, Plan) else None

    @property
    def open_sites(self) -> list[str]:
        if not isinstance(self.instance, Instance) or not self.plan:
            return []
        return [self.instance.site_ids[j] for j in self.plan.sites]

    @property
    def assignment(self) -> dict[str, str]:
        """Point id to site id, for the points that are served."""
        if not isinstance(self.instance, Instance) or not self.plan:
            return {}
        points, sites = self.instance.point_ids, self.instance.site_ids
        order = listing_order(self.instance, self.plan)
        return {
            points[i]: sites[j]
            for i, j in zip(order.tolist(), self.plan.assignment[order].tolist(), strict=True)
        }

    @property
    def values(self) -> dict[str, float]:
        """For a block model, the variables that are not zero."""
        if not isinstance(self.instance, BlockModel) or self._solution is None:
            return {}
        return {
            self.instance.variable_names[v]: float(self._solution[v]) for v in np.flatnonzero(self._solution)
        }

    def centres(self) -> list[Centre]:
        """Each open site with its load and its queue."""
        return (
            explain.centres(self.instance, self.plan)
            if isinstance(self.instance, Instance) and self.plan
            else []
        )

    def unserved(self) -> dict[str, str]:
        """Point id to the reason why it is left out."""
        if not isinstance(self.instance, Instance) or not self.plan:
            return {}
        why = explain.reasons(self.instance, self.plan)
        return {self.instance.point_ids[i]: explain.REASONS[why[i]] for i in np.flatnonzero(why >= 0)}

    def simulate(self, *, visits: int = 200_000, seed: int = 0) -> dict[str, Simulated]:
        """Site id to how often the promise was kept in this many simulated visits."""
        instance, simulated = self.instance, {}
        require_promise(instance)
        rng, visits = np.random.default_rng(require_integer("seed", seed, 0)), require_visits(visits)
        for j, centre in zip(self.plan.sites if self.plan else (), self.centres(), strict=True):
            if isinstance(instance, Instance) and (promise := instance.promise_at(j)):
                simulated[centre.site] = simulate(promise, centre.visits_a_day or 0.0, visits, rng)
        return simulated

    def faults(self) -> list[str]:
        """Check the solution against the model again: every way in which it breaks it."""
        if self._solution is None:
            return []
        if isinstance(self.instance, Instance):
            return faults(self.instance, self._solution)
        return (
            [] if self.instance.program.is_feasible(self._solution) else ["a constraint or bound is broken"]
        )

    def summary(self) -> str:
        from decomp.report.summary import summary

        return summary(self)

    def save(self, folder: str | PathLike[str], *, simulation: Mapping[str, Simulated] | None = None) -> None:
        """Write result.json, the tables and the report, as the command line does."""
        from decomp.report.folder import save

        with deferring_ctrl_c():
            save(self, Path(folder).expanduser(), simulation or {})

    def __repr__(self) -> str:
        return f"<Result {self.instance.name}: {self.status}, objective {self.objective}, bound {self.bound}>"


def require_promise(instance: Instance | BlockModel) -> None:
    if not isinstance(getattr(instance, "queue", None), Promise):
        raise InputError("simulate needs a promise to test: queue=length or queue=time")


def require_visits(visits: object) -> int:
    return require_integer("simulate (the number of visits)", visits, 1000, 10**8)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    gap = 0.0 if bound == objective else abs(bound - objective) / abs(objective) if objective else math.inf
    return gap if math.isfinite(gap) else None
