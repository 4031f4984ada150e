"""Problems of 0-1 decisions over time."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from pyscipopt import quicksum

from formulations.builder import Formulation, Numbers, text

ROWS_IN_A_BLOCK = 32  # of a temporal knapsack


def temporal_knapsack(path: Path) -> Formulation:
    """A row for each largest set of items that overlap (Caprara et al., 2013). Blocks share variables."""
    numbers, model = Numbers(path), Formulation("maximize")
    count, capacity = numbers.integers(2)
    profit, weight, begins, ends = zip(*numbers.integers(count, 4), strict=True)
    order = sorted(range(count), key=begins.__getitem__)
    x = {i: model.integer(f"x_{i}", profit[i]) for i in order}
    present, rows = list[int](), 0
    for i, following in zip(order, [*(begins[i] for i in order[1:]), max(ends)], strict=True):
        present.append(i)
        staying = [k for k in present if ends[k] > following]
        if staying != present:
            model.require(quicksum(weight[k] * x[k] for k in present) <= capacity, rows // ROWS_IN_A_BLOCK)
            present, rows = staying, rows + 1
    return model


def vehicle_scheduling(path: Path) -> Formulation:
    """Each depot's vehicles are a flow through the trips, and a block."""
    numbers, model = Numbers(path), Formulation()
    depots, count = numbers.integers(2)
    fleets, costs = numbers.integers(depots), numbers.integers(depots + count, depots + count)
    trips = range(depots, depots + count)
    served: dict[int, list[Any]] = {trip: [] for trip in trips}
    for depot, fleet in enumerate(fleets):
        places = [depot, *trips]
        leaving, entering = ({place: list[Any]() for place in places} for _ in range(2))
        for i in places:
            for j in (j for j in places if j != i and costs[i][j] >= 0):
                leaving[i].append(arc := model.integer(f"x_{depot}_{i}_{j}", costs[i][j]))
                entering[j].append(arc)
        for trip in trips:
            model.require(quicksum(leaving[trip]) == quicksum(entering[trip]), depot)
            served[trip] += leaving[trip]
        model.require(quicksum(leaving[depot]) <= fleet, depot)
    for arcs in served.values():
        model.require(quicksum(arcs) == 1)
    return model


def rostering(path: Path) -> Formulation:
    """The benchmark of Curtois and Qu (2014). Each nurse is a block."""
    _, *parts = re.split(r"SECTION_(\w+)", re.sub(r"#.*", "", text(path)))
    tables = {
        name: [line.split(",") for line in part.split()]
        for name, part in zip(parts[::2], parts[1::2], strict=True)
    }
    model, penalty = Formulation(), Counter[tuple[str, int, str]]()
    for sign, name in (-1, "SHIFT_ON_REQUESTS"), (1, "SHIFT_OFF_REQUESTS"):
        for nurse, day, shift, weight in tables[name]:
            penalty[nurse, int(day), shift] += sign * int(weight)
    rosters = [_roster(model, tables, contract, penalty) for contract in tables["STAFF"]]
    for day, shift, wanted, under, over in tables["COVER"]:
        short = model.integer(f"under_{day}_{shift}", int(under), abs(int(wanted)))
        spare = model.integer(f"over_{day}_{shift}", int(over), len(rosters))
        on_duty = quicksum(roster[int(day)].get(shift, 0) for roster in rosters)
        model.require(on_duty + short - spare == int(wanted))
    model.continuous("one", sum(int(request[3]) for request in tables["SHIFT_ON_REQUESTS"]), 1, 1)
    return model


def _roster(model: Formulation, tables: dict[str, Any], contract: list[str], penalty: Any) -> list[Any]:
    """One nurse's variables, by day and by shift."""
    nurse, days = contract[0], int(tables["HORIZON"][0][0])
    most = {shift: int(times) for shift, times in re.findall(r"(\w+)=(\d+)", contract[1])}
    most_minutes, least_minutes, longest_run, shortest_run, shortest_rest, weekends = map(int, contract[2:])
    off = {int(day) for who, *listed in tables["DAYS_OFF"] if who == nurse for day in listed}
    shifts = {name: (int(minutes), barred.split("|")) for name, minutes, barred in tables["SHIFTS"]}
    x = [
        {
            s: model.integer(f"x_{nurse}_{d}_{s}", penalty[nurse, d, s])
            for s in shifts
            if most[s] and d not in off
        }
        for d in range(days)
    ]
    works = [quicksum(today.values()) for today in x]
    for d, (today, tomorrow) in enumerate(zip(x, [*x[1:], {}], strict=True)):
        model.require(works[d] <= 1, nurse)
        for shift, variable in today.items():
            if barred := [tomorrow[s] for s in shifts[shift][1] if s in tomorrow]:
                model.require(variable + quicksum(barred) <= 1, nurse)
        if d + longest_run < days:
            model.require(quicksum(works[d : d + longest_run + 1]) <= longest_run, nurse)
        # A run that is too short has its opposite on both sides.
        for end in range(d + 2, min(d + shortest_run + 1, days)):
            model.require(quicksum(works[d + 1 : end]) - works[d] - works[end] <= end - d - 2, nurse)
        for end in range(d + 2, min(d + shortest_rest + 1, days)):
            model.require(works[d] + works[end] - quicksum(works[d + 1 : end]) <= 1, nurse)
    for shift in (shift for shift in shifts if most[shift] < days):
        model.require(quicksum(today.get(shift, 0) for today in x) <= most[shift], nurse)
    minutes = quicksum(shifts[shift][0] * variable for today in x for shift, variable in today.items())
    model.require(minutes <= most_minutes, nurse)
    model.require(minutes >= least_minutes, nurse)
    worked = [model.integer(f"weekend_{nurse}_{week}") for week in range(days // 7)]
    for d in (d for d in range(7 * len(worked)) if d % 7 >= 5):
        model.require(works[d] - worked[d // 7] <= 0, nurse)
    model.require(quicksum(worked) <= weekends, nurse)
    return x
