"""A program for the release 994bb96: columns of one's own, a target with its certificate, and a budget."""

import json
import tempfile
from itertools import combinations
from pathlib import Path

import pandas

import decomp

JOBS = "abcde"
# A crew costs 10, and 3 more for each job. It takes one or two, so five jobs need three crews: 30 + 15.
CREWS = [
    decomp.Column(10 + 3 * size, pandas.Series(jobs), quantities=["crews"], data="".join(jobs))
    for size in (1, 2)
    for jobs in combinations(JOBS, size)
]


def allowed(prices: decomp.Prices) -> list[decomp.Column]:
    return [
        crew
        for crew in CREWS
        if prices.forbidden.isdisjoint(crew.quantities)
        and all((a in crew.rows) == (b in crew.rows) for a, b in prices.together)
        and not any(a in crew.rows and b in crew.rows for a, b in prices.apart)
    ]


def quick(prices: decomp.Prices) -> list[decomp.Column]:
    return [crew for crew in allowed(prices) if prices.reduced_cost(crew) < 0][:2]


def exact(prices: decomp.Prices) -> decomp.Offer:
    best = sorted(allowed(prices), key=prices.reduced_cost)[:1]
    return decomp.Offer(best, min(map(prices.reduced_cost, best), default=0))


def crews() -> decomp.ColumnModel:
    return decomp.ColumnModel(
        rows=dict.fromkeys(JOBS, ("==", 1)),
        kinds=decomp.ColumnKind([quick, exact], count=5, name="crew", worst_cost=16),
        cost_step=1,
        quantities=["crews"],
        pairs=list(JOBS),
        cuts=lambda totals: [decomp.Cut(["crews"], ">=", 3)],
        solution=CREWS[:5],
        name="crews",
    )


def clinics(**question) -> decomp.Instance:
    """Two pairs of homes, of 75 and of 45 people. A centre holds 70."""
    homes = [[0, 0], [1, 0], [5, 5], [6, 5]]
    return decomp.Instance.from_coordinates(
        homes, demand=[30, 45, 20, 25], radius=1.5, queue=decomp.Capacity(70), **question
    )


if __name__ == "__main__":
    result = decomp.solve(crews(), workers=1)
    assert (result.status, result.objective, result.faults()) == ("optimal", 45, [])
    assert sorted("".join(column.data * times for column, times in result.columns)) == list(JOBS)
    assert list(result.duals) == list(JOBS)

    result = decomp.solve(clinics(target="75%"), short_trips=False)
    assert (result.status, result.centres_bound, result.objective) == ("optimal", 2, 90)
    assert [centre.site for centre in result.overloads()] in (["1"], ["2"])
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        assert json.loads(Path(folder, "certificate.json").read_text())["target"]["centres"] == 2
        assert decomp.verify(folder, instance=result.instance).holds

    result = decomp.solve(clinics(budget=5, site_cost=[4, 4, 1, 3]), "colgen")
    assert (result.objective, result.cost, result.certified_bound) == (90, 5, 90)
    print("all as released")
