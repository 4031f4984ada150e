"""Nearest assignment, staff and distances as objectives; and what each of their strategies is worth.

Each run has a process of its own, for its peak memory. The word `national` or `ablations` picks one table.
"""

import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from cases import data_file, require_data
from processes import CORES, keep_to

import decomp
from decomp.covering.location.strategies import LocationPortfolio
from decomp.report.summary import number, percent
from decomp.report.tables import TextTable

SECONDS, SHORT = 60, 15
FILES = {
    "Hampshire": {"source": "hampshire/sh_demand", "distances": "hampshire/clinic_car_travel_time"},
    "stroke": {
        "source": "stroke_south_west/points",
        "sites": "stroke_south_west/sites",
        "distances": "stroke_south_west/matrix",
    },
}
NEAREST, MEAN, LONGEST = (
    {"assign": "nearest"},
    {"objective": "mean_distance"},
    {"objective": "longest_distance"},
)


class Asked(NamedTuple):
    """The `options` of `decomp.load`, in which `capacity` and `visit_rate` stand for a queue."""

    data: str
    options: dict[str, Any]
    known: float | None = None  # found apart from this package

    def __str__(self) -> str:
        return " ".join([self.data, *(f"{name}={value}" for name, value in self.options.items())])

    def load(self) -> decomp.Instance:
        options = dict(self.options)
        if "capacity" in options:
            options["queue"] = decomp.Capacity(options.pop("capacity"))
        elif rate := options.pop("visit_rate", None):
            options["queue"] = decomp.QueueTime(
                max_minutes=40, probability=0.85, service_rate=96, visit_rate=rate
            )
        if self.data in FILES:
            return decomp.load(
                **{k: data_file(f"health/{v}.csv") for k, v in FILES[self.data].items()}, **options
            )
        return decomp.load(
            "town" if self.data == "town" else data_file(f"regions/{self.data}.csv"), **options
        )


HUNGARY = NEAREST | {"p": 150, "radius": 10_000}
NATIONAL = [
    Asked("Hungary", HUNGARY | {"capacity": 20_000}, 2_150_490),
    Asked("Czechia", NEAREST | {"p": 200, "radius": 7000, "capacity": 25_000}, 3_205_738),
    Asked("Hungary", HUNGARY | {"staff": 300, "visit_rate": 0.01}, 1_926_563),
    Asked("Hungary", HUNGARY | {"staff": 400, "visit_rate": 0.01}, 2_397_260),
    Asked("Hungary", MEAN | {"p": 150}),
    Asked("France", MEAN | {"p": 800}),
    Asked("France", LONGEST | {"p": 800}),
]
# The strategy that is left out, and a case for it.
ABLATIONS = [
    ("enumeration", Asked("stroke", NEAREST | {"p": 8, "radius": 60, "capacity": 1250})),
    ("lagrangean tree", Asked("Hampshire", MEAN | {"p": 8, "capacity": 27_000})),
    ("compact", Asked("Hungary", MEAN | {"p": 150})),
    ("tree", Asked("town", NEAREST | {"p": 12, "radius": 250, "capacity": 1500})),
    ("clusters", NATIONAL[0]),
    ("recombination", NATIONAL[1]),
]


def holds_by_choice(result: decomp.Result) -> bool:
    """Send everyone to the nearest centre again, by the haversine formula, and count."""
    instance = result.instance
    (lon, lat), (site_lon, site_lat) = (
        np.radians(instance.points.xy).T,
        np.radians(instance.sites.xy[result.plan.sites]).T,
    )
    across = np.cos(lat[:, None]) * np.cos(site_lat) * np.sin((lon[:, None] - site_lon) / 2) ** 2
    metres = 2 * 6_371_008.8 * np.arcsin(np.sqrt(np.sin((lat[:, None] - site_lat) / 2) ** 2 + across))
    going = metres.min(axis=1) <= instance.radius
    loads = np.bincount(metres.argmin(axis=1)[going], instance.demand[going], metres.shape[1])
    room = [centre.capacity for centre in result.centres()]
    return bool((loads <= room).all() and loads.sum() == result.objective)


def _run(asked: Asked, seconds: float, without: str) -> list[str]:
    """The plan, the bound, the seconds to a proof or else the gap, and the megabytes."""
    warnings.simplefilter("ignore", decomp.InputWarning)
    tasks = LocationPortfolio._tasks
    with ExitStack() as stack:
        stack.enter_context(
            patch.object(
                LocationPortfolio, "_tasks", lambda *own: (t for t in tasks(*own) if t.phase != without)
            )
        )
        if without == "recombination":
            stack.enter_context(patch("decomp.covering.location.search.cooling.recombined", lambda *_: None))
        result = decomp.solve(asked.load(), time_limit=seconds)
    if asked.known and not holds_by_choice(result):
        raise RuntimeError(f"the plan for {asked} does not hold")
    ending = f"{result.seconds:.1f} s" if result.status == "optimal" else percent(result.gap)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [number(result.objective), number(result.bound), ending, f"{megabytes:,.0f}"]


def run(asked: Asked, seconds: float, without: str = "") -> list[str]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, asked, seconds, without).result()


def national() -> TextTable:
    rows = [[str(asked), number(asked.known), *run(asked, SECONDS)] for asked in NATIONAL]
    return TextTable(["case", "known", "plan", "bound", "proof or gap", "MB"], rows)


def ablations() -> TextTable:
    rows = [[name, str(asked), run(asked, SHORT)[2], run(asked, SHORT, name)[2]] for name, asked in ABLATIONS]
    return TextTable(["strategy", "case", "with it", "without"], rows)


if __name__ == "__main__":
    keep_to(CORES)
    require_data("regions", "health")
    for table in (national, ablations):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(table().markdown(), flush=True)
