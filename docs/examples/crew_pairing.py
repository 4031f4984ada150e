"""Crew pairing: cover an airline's flights with trips from a crew base and back. Times are in minutes."""

import random
from itertools import permutations
from typing import NamedTuple

import networkx as nx

import decomp

CREWS = {"Lisbon": 14, "Porto": 8}  # at each base
AIRPORTS = [*CREWS, "Faro", "Funchal", "Madrid", "Seville"]
SIT, REST = range(35, 241), range(600, 1321)  # between two flights: in one duty, or with a night in a hotel
DUTY, LEGS = 600, 6  # the longest duty, and the most flights in a pairing
CREW, HOTEL, CHARTER = 300, 200, 2000  # costs, beside 1 for each minute away from the base


class Flight(NamedTuple):
    leaves: int
    lands: int
    origin: str
    destination: str


def timetable(aircraft: int, days: int, seed: int = 0) -> list[Flight]:
    rng, flights = random.Random(seed), []
    for _ in range(aircraft):
        here = rng.choice(list(CREWS))
        for day in range(days):
            time = 1440 * day + rng.randrange(360, 540, 5)
            while time % 1440 < 1200:
                there = rng.choice([each for each in (AIRPORTS if here in CREWS else CREWS) if each != here])
                flights.append(Flight(time, time + rng.randrange(55, 130, 5), here, there))
                here, time = there, flights[-1].lands + rng.randrange(40, 80, 5)
    return sorted(set(flights))


def pairings(flights: list[Flight], base: str) -> decomp.Graph:
    """A node is a flight's end. A rest uses a negative time, so the duty falls to that flight's length."""
    graph = nx.DiGraph()
    for flight in flights:
        length = flight.lands - flight.leaves
        graph.add_node(flight, rows=[flight], length=length, legs=1)
        if flight.origin == base:
            graph.add_edge(base, flight, cost=CREW + length, duty=length)
        if flight.destination == base:
            graph.add_edge(flight, base, cost=0)
    for first, second in permutations(flights, 2):
        wait, away = second.leaves - first.lands, second.lands - first.lands
        if first.destination == second.origin and wait in SIT:
            graph.add_edge(first, second, cost=away, duty=away)
        elif first.destination == second.origin != base and wait in REST:
            graph.add_edge(first, second, cost=away + HOTEL, duty=-DUTY)
    limits = [
        decomp.Resource(arcs="duty", lower="length", upper=DUTY),
        decomp.Resource(nodes="legs", upper=LEGS),
    ]
    return decomp.Graph.from_networkx(graph, source=base, sink=base, resources=limits)


def build(flights: list[Flight]) -> decomp.ColumnModel:
    return decomp.ColumnModel(
        rows=dict.fromkeys(flights, ("==", 1)),
        penalties=dict.fromkeys(flights, CHARTER),
        kinds=[decomp.ColumnKind(pairings(flights, base), count=CREWS[base], name=base) for base in CREWS],
        cost_step=1,
        name="crew pairing",
    )


if __name__ == "__main__":
    result = decomp.solve(build(timetable(aircraft=6, days=3)), time_limit=60)
    print(result.summary())
    for column, _ in result.columns:
        print(column.kind, *(flight.destination for flight in column.data.nodes[1:-1]), sep=" → ")
    print(len(result.missed), "flights are left to a charter")
