"""What each idea is worth: `auto` with one of them turned off at a time.

Runs end by the work that they count, not by the wall clock: a machine's drift would hide most differences.
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from cases import load, require_data
from processes import CORES, keep_to

import decomp
from decomp.api import solve
from decomp.covering.bounds.start import SiteStart
from decomp.covering.clusters import core, rounds, seams
from decomp.covering.clusters.packing import Packing
from decomp.covering.clusters.pricing import ClusterSolver
from decomp.covering.clusters.relaxations import TightRelaxations
from decomp.covering.plans import regroup
from decomp.covering.plans.planner import Planner
from decomp.engine.control import portfolio
from decomp.engine.control.clock import Clock
from decomp.report.summary import percent
from decomp.report.tables import TextTable

CASES = ["Hungary_150_10000_20000", "Romania_500_8000_25000", "Spain_300_10000_20000", "Bronx_50_no_queue"]
_widest, _regrouping, _solve = ClusterSolver._widest, Planner.regrouping, regroup.Regrouping._solve


def _no_steps(_: Any) -> Iterator[bool]:
    return iter(())


def _plain_ties(market: Any, likely: Any, *rest: Any) -> Any:
    return seams.gather(market, np.ones(len(likely)), *rest)


def _plain_search(planner: Planner) -> list[portfolio.Strategy]:
    return [portfolio.Strategy("search", planner.run.search)]


def _with_centres(own: regroup.Regrouping, way: Any, clusters: list[Any], turn: int) -> None:
    """Without a spare, a cluster that has no centre has nothing to plan."""
    if staffed := [sites for sites in clusters if np.isin(sites, own.record.solution.sites).any()]:
        _solve(own, way, staffed, turn)


# What is turned off, and how: (owner, attribute, replacement).
IDEAS: dict[str, list[tuple[Any, str, Any]]] = {
    "nothing": [],
    "clusters for the bound": [(TightRelaxations, "cuts", _no_steps)],
    "seams from the multipliers": [(rounds, "gather", _plain_ties)],
    "sizes from measured hardness": [(rounds, "LIGHTER", 1.0), (rounds, "HEAVIER", 1.0)],
    "set packing of all cuts' clusters": [(Packing, "improve", lambda *_: None)],
    "cores that widen": [(ClusterSolver, "_widest", lambda solver, _: _widest(solver, math.inf))],
    "a variable for each filling": [(core, "MOST_FILLINGS", 0)],
    "splitting small points": [(core, "SMALL_POINT", 0.0)],
    "primal-dual steps": [(SiteStart, "_primal_dual", SiteStart._approach)],
    "clusters for the plan": [(Planner, "regrouping", _plain_search), (Planner, "join", lambda *_: None)],
    "dives": [(Planner, "regrouping", lambda planner: _regrouping(planner)[1:])],
    "spare centres at a price": [(regroup, "SPARE", 0), (regroup.Regrouping, "_solve", _with_centres)],
    "shares that follow progress": [(portfolio, "BONUS", 0)],
}


def cell(instance: decomp.Instance, seconds: float, patches: list[tuple[Any, str, Any]]) -> str:
    def counting(*arguments: Any) -> Clock:
        clock = Clock(*arguments)
        stack.enter_context(patch.object(Clock, "elapsed", property(lambda _: clock.work)))
        return clock

    with ExitStack() as stack:
        for each in [*patches, (solve, "Clock", counting)]:
            stack.enter_context(patch.object(*each))
        result = decomp.solve(instance, time_limit=seconds, workers=CORES, short_trips=False)
    print(instance.name, result.objective, result.bound, flush=True)
    return percent(result.gap)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES)
    parser.add_argument("--seconds", type=float, default=20, help="of counted work")
    parser.add_argument("--out", type=Path, default=Path("outputs/bench/ablation.md"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", decomp.InputWarning)
    require_data("regions", "cities")
    keep_to(CORES)
    instances = [load(name) for name in options.cases]
    rows = [[idea, *(cell(each, options.seconds, IDEAS[idea]) for each in instances)] for idea in IDEAS]
    text = TextTable(["turned off", *options.cases], rows).markdown()
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.write_text(text, encoding="utf-8")
    print(f"\n{text}")
