"""What every method returns, whatever its status."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from decomp.covering.instance import Instance
from decomp.covering.plan import Plan, faults
from decomp.engine.problem import Cut
from decomp.engine.record import TraceRow
from decomp.generic.detect import Detection
from decomp.generic.model import BlockModel, Structure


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
    _solution: Any = None
    _clusters: Any = None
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
        return {points[i]: sites[j] for i, j in enumerate(self.plan.assignment.tolist()) if j >= 0}

    @property
    def values(self) -> dict[str, float]:
        """For a block model, the variables that are not zero."""
        if not isinstance(self.instance, BlockModel) or self._solution is None:
            return {}
        return {
            self.instance.variable_names[v]: float(self._solution[v]) for v in np.flatnonzero(self._solution)
        }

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

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, the tables and the report, as the command line does."""
        from decomp.report.folder import save

        save(self, folder)

    def __repr__(self) -> str:
        return f"<Result {self.instance.name}: {self.status}, objective {self.objective}, bound {self.bound}>"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    gap = 0.0 if bound == objective else abs(bound - objective) / abs(objective) if objective else math.inf
    return gap if math.isfinite(gap) else None
