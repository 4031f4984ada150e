"""Our own example instances. `python instances/generate.py` writes them again, from their seeds."""

import csv
from pathlib import Path

import numpy as np

CENTRE = (-45.9, -23.2)  # longitude and latitude of an invented town
METRES_A_DEGREE = 111_195
TREES = "Acacia", "Cedar", "Fig", "Guava", "Ipê", "Jasmine", "Mango", "Orange", "Palm", "Willow"
EXISTING = 3, 12, 20, 33  # the lots that have a clinic
DOCTORS = {1: 3, 2: 2, 4: 2, 9: 1, 15: 2}  # at the county's clinics that are open


def town(seed: int = 7, blocks: int = 420) -> tuple[np.ndarray, np.ndarray]:
    """Metres and people of city blocks: a dense centre, five districts and outskirts, cut by a river."""
    rng = np.random.default_rng(seed)
    districts = np.array([[0, 0], [1500, 700], [-1400, 900], [-900, -1400], [1300, -1200], [200, 1900]])
    grid = np.stack(np.meshgrid(*[np.arange(-2800, 2801, 140)] * 2), axis=-1).reshape(-1, 2)
    grid = grid[np.abs(grid[:, 1] + 500 - 350 * np.sin(grid[:, 0] / 700)) > 130]
    squared = ((grid[:, None] - districts) ** 2).sum(axis=2)
    density = np.exp(-squared / np.array([650, 420, 420, 420, 420, 420]) ** 2).sum(axis=1) + 0.012
    chosen = np.sort(rng.choice(len(grid), blocks, replace=False, p=density / density.sum()))
    people = rng.lognormal(np.log(50 + 190 * density[chosen]), 0.55)
    return grid[chosen] + rng.normal(0, 28, (blocks, 2)), people.round().astype(int)


def city(points: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Homes, people and a candidate for every twenty homes, at the same density whatever the size.

    Within 1,000 m of a candidate there are about 600 homes and 30,000 people.
    """
    rng = np.random.default_rng(seed)
    side = 1000 * np.sqrt(points * np.pi / 620)
    homes = rng.uniform(0, side, (points, 2))
    waves = np.sin(homes[:, 0] / 1700) * np.cos(homes[:, 1] / 2300)
    people = np.ceil(rng.lognormal(3.55 + 0.8 * waves, 0.7)).astype(int)
    return homes, people, rng.uniform(0, side, (points // 20, 2))


def country(points: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `city`, but a third of the homes are scattered, and the rest lie in towns of very unequal sizes.

    Within 3,000 m of a candidate there are about 20 homes in open country, and 600 in the heart of a city.
    """
    rng = np.random.default_rng(seed)
    side, towns = 700 * np.sqrt(points), max(1, points // 250)
    size = np.minimum(1 + rng.pareto(1.1, towns), 150)
    town = rng.choice(towns, 2 * points // 3, p=size / size.sum())
    spread = 700 * np.sqrt(size[town, None])
    in_towns = rng.uniform(0, side, (towns, 2))[town] + spread * rng.normal(size=(len(town), 2))
    homes = np.vstack([in_towns, rng.uniform(0, side, (points - len(town), 2))])
    people = np.ceil(rng.lognormal(np.where(np.arange(points) < len(town), 3.8, 3.0), 0.8)).astype(int)
    return homes, people, homes[rng.choice(points, points // 20, replace=False)]


def county(seed: int = 3, areas: int = 160, clinics: int = 20) -> dict[str, list[list[object]]]:
    """The tables of a health authority: patients by area, sites for clinics, and minutes by car.

    There is a site in each town, and the first towns are the largest. Roads are slower in the north.
    """
    rng = np.random.default_rng(seed)
    cells = np.stack(np.meshgrid(np.arange(-2, 3), np.arange(-1.5, 2)), axis=-1).reshape(-1, 2)
    towns = 12_000 * (rng.permutation(cells)[:clinics] + rng.uniform(-0.35, 0.35, (clinics, 2)))
    size = 1 / np.arange(2, clinics + 2)
    homes = towns[rng.choice(clinics, areas, p=size / size.sum())] + rng.normal(0, 3200, (areas, 2))
    patients = rng.lognormal(5.6, 0.5, areas).round().astype(int)
    km = np.linalg.norm(homes[:, None] - towns, axis=2) / 1000
    north = (homes[:, None, 1] + towns[:, 1]) / 2 > 6000
    minutes = 3 + km * np.where(north, 1.7, 1.25) * rng.uniform(0.92, 1.12, km.shape)
    districts = np.where(homes[:, 1] > 6000, "North", np.where(homes[:, 0] > 0, "South East", "South West"))
    names = rng.permutation([f"{tree} {end}" for tree in TREES for end in ("Bridge", "Valley")])
    ids, sites = [f"A{i + 1:03}" for i in range(areas)], [f"C{j + 1:02}" for j in range(clinics)]
    return {
        "county_patients.csv": [
            ["id", "district", "patients", "lat", "lon"],
            *([ids[i], districts[i], patients[i], *place] for i, place in enumerate(degrees(homes))),
        ],
        "county_clinics.csv": [
            ["id", "name", "open", "doctors", "lat", "lon"],
            *(
                [sites[j], names[j], "yes" * (j + 1 in DOCTORS), DOCTORS.get(j + 1, ""), *place]
                for j, place in enumerate(degrees(towns))
            ),
        ],
        "county_minutes.csv": [
            ["id", *sites],
            *([name, *(f"{trip:.1f}" for trip in row)] for name, row in zip(ids, minutes, strict=True)),
        ],
    }


def degrees(metres: np.ndarray) -> list[list[str]]:
    lon = CENTRE[0] + metres[:, 0] / METRES_A_DEGREE / np.cos(np.radians(CENTRE[1]))
    lat = CENTRE[1] + metres[:, 1] / METRES_A_DEGREE
    return [[f"{north:.6f}", f"{east:.6f}"] for north, east in zip(lat, lon, strict=True)]


def tables() -> dict[str, list[list[object]]]:
    metres, people = town()
    homes = [[f"B{k + 1:03}", *place, people[k]] for k, place in enumerate(degrees(metres))]
    rng = np.random.default_rng(1)
    lots = metres[np.sort(rng.choice(len(metres), 40, replace=False))] + rng.normal(0, 40, (40, 2))
    sites = [[f"Lot_{k + 1}", *place, rng.choice([1, 1, 2])] for k, place in enumerate(degrees(lots))]
    names = [f"{tree} {way}" for tree in TREES for way in ("Road", "Square", "Hill", "Park")]
    plots = [
        [site[0], name, *site[1:], 10_000 * (rng.integers(12, 30) + 8 * site[3]), "yes" * (k in EXISTING)]
        for k, (site, name) in enumerate(zip(sites, rng.permutation(names), strict=True), 1)
    ]
    five = [[1, 0, 0, 30], [2, 0, -10, 25], [3, 10, -10, 40], [4, 10, 0, 35], [5, 5, 8, 20]]
    return {
        "town.csv": [["id", "lat", "lon", "population"], *homes],
        "town_sites.csv": [["id", "name", "lat", "lon", "servers", "price", "open"], *plots],
        "five.csv": [["id", "x", "y", "population"], *five],
    } | county()


if __name__ == "__main__":
    for name, rows in tables().items():
        with Path(__file__).with_name(name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
