"""Problems that pay to switch something on, and then use it by a continuous amount."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import quicksum

from formulations.builder import Formulation, Numbers, text


def lot_sizing(path: Path) -> Formulation:
    """With setup times (Trigeiro et al., 1989). Each item is a block. Demands are listed 15 items abreast."""
    numbers, model = Numbers(path), Formulation()
    count, periods, _, capacity = numbers.integers(4)
    items = numbers.table(count, 4).tolist()
    demand = np.hstack([numbers.table(periods, min(15, count - i)) for i in range(0, count, 15)]).T.tolist()
    hours: list[list[Any]] = [[] for _ in range(periods)]
    for i, (unit_time, holding_cost, setup_time, setup_cost) in enumerate(items):
        stock = 0
        for t, wanted in enumerate(demand[i]):
            later = sum(demand[i][t + 1 :])
            made, setup = model.continuous(f"x_{i}_{t}"), model.integer(f"y_{i}_{t}", setup_cost)
            before, stock = stock, model.continuous(f"s_{i}_{t}", holding_cost, later)
            model.require(made - stock + before == wanted, i)
            model.require(made <= min(wanted + later, (capacity - setup_time) / unit_time) * setup, i)
            hours[t].append(unit_time * made + setup_time * setup)
    for used in hours:
        model.require(quicksum(used) <= capacity)
    return model


def network_design(path: Path) -> Formulation:
    """With fixed charges and many commodities (Crainic et al., 2001). Each arc is a block."""
    numbers, model = Numbers(path), Formulation()
    nodes, n_arcs, n_commodities = numbers.integers(3)
    arcs, commodities = numbers.integers(n_arcs, 7), numbers.integers(n_commodities, 3)
    outflow: list[list[list[Any]]] = [[[] for _ in commodities] for _ in range(nodes + 1)]
    for a, (tail, head, unit_cost, capacity, fixed_cost, *_) in enumerate(arcs):
        built = model.integer(f"y_{a}", fixed_cost)
        flows = [model.continuous(f"x_{a}_{k}", unit_cost) for k in range(n_commodities)]
        model.require(quicksum(flows) <= capacity * built, a)
        for k, (flow, (*_, amount)) in enumerate(zip(flows, commodities, strict=True)):
            model.require(flow <= min(amount, capacity) * built, a)
            outflow[tail][k].append(flow)
            outflow[head][k].append(-flow)
    for node, by_commodity in enumerate(outflow):
        for terms, (origin, destination, amount) in zip(by_commodity, commodities, strict=True):
            model.require(quicksum(terms) == {origin: amount, destination: -amount}.get(node, 0))
    return model


def unit_commitment(path: Path) -> Formulation:
    """pglib-uc's files, as modelled by Morales-España et al. (2013). Each thermal generator is a block."""
    data, model = json.loads(text(path)), Formulation()
    hours, renewables = range(data["time_periods"]), data["renewable_generators"].values()
    units = [_generator(model, g, unit, hours) for g, unit in enumerate(data["thermal_generators"].values())]
    for t in hours:
        least = sum(unit["power_output_minimum"][t] for unit in renewables)
        most = sum(unit["power_output_maximum"][t] for unit in renewables)
        renewable = model.continuous(f"renewable_{t}", 0, most, least)
        model.require(quicksum(output[t] for output, _ in units) + renewable == data["demand"][t])
        model.require(quicksum(reserve[t] for _, reserve in units) >= data["reserves"][t])
    return model


def _generator(model: Formulation, g: int, unit: dict[str, Any], hours: range) -> tuple[list[Any], list[Any]]:
    """Returns its output and its reserve in each hour."""
    least, curve, was_on = unit["power_output_minimum"], unit["piecewise_production"], unit["unit_on_t0"]
    span, first = unit["power_output_maximum"] - least, was_on * (unit["power_output_t0"] - least)
    up, down = (min(unit[f"time_{way}_minimum"], len(hours)) for way in ("up", "down"))
    way = "up" if was_on else "down"
    stays = unit[f"time_{way}_minimum"] - unit[f"time_{way}_t0"]
    limits = [(was_on, was_on or unit["must_run"]) if t < stays else (1, unit["must_run"]) for t in hours]
    on = [model.integer(f"u_{g}_{t}", curve[0]["cost"], *limits[t]) for t in hours]
    starts, stops = ([model.integer(f"{letter}_{g}_{t}") for t in hours] for letter in "vw")
    power, reserve = ([model.continuous(f"{letter}_{g}_{t}", 0, span) for t in hours] for letter in "pr")
    lost = {way: max(span + least - unit[f"ramp_{way}_limit"], 0) for way in ("startup", "shutdown")}
    model.require(lost["shutdown"] * stops[0] <= span * was_on - first, g)
    for t, on_before, power_before in zip(hours, [was_on, *on], [first, *power], strict=False):
        model.require(on[t] - starts[t] + stops[t] - on_before == 0, g)
        if t + 1 >= up:
            model.require(quicksum(starts[t + 1 - up : t + 1]) <= on[t], g)
        if t + 1 >= down:
            model.require(quicksum(stops[t + 1 - down : t + 1]) + on[t] <= 1, g)
        _startup_costs(model, g, unit, t, starts[t], stops)
        used = power[t] + reserve[t]
        model.require(used + lost["startup"] * starts[t] <= span * on[t], g)
        for stop in stops[t + 1 : t + 2]:
            model.require(used + lost["shutdown"] * stop <= span * on[t], g)
        model.require(used - power_before <= unit["ramp_up_limit"], g)
        model.require(power_before - power[t] <= unit["ramp_down_limit"], g)
        weights = [
            model.continuous(f"mix_{g}_{t}_{k}", point["cost"] - curve[0]["cost"], 1)
            for k, point in enumerate(curve)
        ]
        above = (
            (point["mw"] - curve[0]["mw"]) * weight for point, weight in zip(curve, weights, strict=True)
        )
        model.require(quicksum(above) == power[t], g)
        model.require(quicksum(weights) == on[t], g)
    return [power[t] + least * on[t] for t in hours], reserve


def _startup_costs(model: Formulation, g: int, unit: dict[str, Any], t: int, start: Any, stops: Any) -> None:
    """A start is of one kind, and a hot one needs a recent stop."""
    lags = list(pairwise(kind["lag"] for kind in unit["startup"]))
    too_late = [until - unit["time_down_t0"] <= t < until - 1 for _, until in lags] + [False]
    kinds = [
        model.integer(f"start_{g}_{t}_{k}", kind["cost"], not too_late[k])
        for k, kind in enumerate(unit["startup"])
    ]
    model.require(quicksum(kinds) == start, g)
    for kind, (since, until) in zip(kinds, lags, strict=False):
        if t >= until - 1:
            model.require(kind <= quicksum(stops[t - lag] for lag in range(since, until)), g)
