"""Dummies and other columns to start from, amounts in pandas series, and what a run keeps of its columns."""

import gc
import random
import weakref
from functools import cache
from itertools import combinations

import pandas
import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def pricer_of(columns):
    def price(prices):
        allowed = [
            column
            for column in columns
            if all((a in column.rows) == (b in column.rows) for a, b in prices.together)
            and not any(a in column.rows and b in column.rows for a, b in prices.apart)
        ]
        best = sorted(allowed, key=prices.reduced_cost)[:3]
        return decomp.Offer(best, min(map(prices.reduced_cost, best), default=0))

    return price


def partition(items, pricers, worst_cost=None, **options):
    kind = decomp.ColumnKind(pricers, count=items, worst_cost=worst_cost)
    return decomp.ColumnModel(
        rows=dict.fromkeys(range(items), ("==", 1)), kinds=kind, pairs=range(items), **options
    )


def groups(seed, items=8):
    draw = random.Random(seed).randint
    every = (group for size in (1, 2, 3) for group in combinations(range(items), size))
    return [decomp.Column(draw(10, 40) + draw(5, 15) * len(group), group) for group in every]


def cheapest(columns, items):
    @cache
    def best(left):
        fits = [
            column for column in columns if left and min(left) in column.rows and left >= set(column.rows)
        ]
        return min((column.cost + best(left.difference(column.rows)) for column in fits), default=0)

    return best(frozenset(range(items)))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(("dear", "known"), [(1e8, True), (1e10, False), (1e15, True)])
def test_dear_dummies_change_neither_the_optimum_nor_its_proof(seed, step, dear, known):
    columns, dummies = groups(seed), [decomp.Column(dear, [item]) for item in range(8)]
    model = partition(8, pricer_of(columns + dummies * known), columns=dummies, cost_step=step)
    result = decomp.solve(model, workers=1)
    assert (result.status, result.objective) == ("optimal", cheapest(columns, 8))


PAIRS = [decomp.Column(cost, rows) for cost, rows in ((7, [0, 1]), (8, [0, 2]), (5, [1, 2]))]


@pytest.mark.parametrize("method", ["auto", "branch_price"])
@pytest.mark.parametrize("scale", [1, 10**9])
def test_starting_columns_that_the_pricer_lacks_count_in_the_bound(method, scale):
    """One item must go alone, and the third is the cheapest for that. `worst_cost` knows only the pairs."""
    slacks = [decomp.Column(cost * scale, [item]) for item, cost in enumerate((8, 9, 4))]
    result = decomp.solve(partition(3, pricer_of(PAIRS), 8, columns=slacks, cost_step=1), method, workers=1)
    assert (result.status, result.objective) == ("optimal", 7 + 4 * scale)


@pytest.mark.parametrize("seed", range(4))
def test_the_duals_give_the_bound_though_a_heuristic_stage_led_elsewhere(seed):
    columns = groups(seed)
    exact = pricer_of(columns)

    def rough(prices):
        return [column for column in columns[::3] if prices.reduced_cost(column) < 0][:1]

    result = decomp.solve(partition(8, [rough, exact]), decomp.ColGen(max_iterations=4, warm_start=False))
    least = exact(decomp.Prices(duals=result.duals)).bound
    assert sum(result.duals.values()) + 8 * min(least, 0) == pytest.approx(result.method_bound)


def test_columns_that_the_pool_has_forgotten_are_freed():
    method = decomp.BranchPrice(master={"pool_entries": 40, "max_age": 2})
    columns, made, most = groups(1, 14), {}, []
    listed = pricer_of(columns)

    def price(prices):
        offer = listed(prices)
        fresh = [
            decomp.Column(column.cost, column.rows, data=sorted(column.rows)) for column in offer.columns
        ]
        for column in fresh:
            made.setdefault(tuple(column.rows), weakref.ref(column))
        most.append(sum(first() is None for first in made.values()))
        return offer._replace(columns=fresh)

    gc.collect()
    result = decomp.solve(partition(14, price), method, workers=1)
    assert result.objective == cheapest(columns, 14)
    assert all(column.data == sorted(column.rows) for column, _ in result.columns)
    assert max(most) > 10


@pytest.mark.parametrize(
    ("series", "rows"),
    [
        (pandas.Series([2, 0, 1], ["a", "b", "c"]), {"a": 2, "b": 0, "c": 1}),
        (pandas.Series([2.0, 1.0]), {0: 2, 1: 1}),
        (pandas.Series([2, 1], ["a", "a"]), {"a": 3}),
        (pandas.Series({("a", 1): 2, ("b", 1): 1}), {("a", 1): 2, ("b", 1): 1}),
        (pandas.Series(["a", "b", "a"]), {"a": 2, "b": 1}),
    ],
)
def test_a_series_has_amounts_by_its_labels_or_else_names(series, rows):
    assert decomp.Column(1, series).rows == decomp.Cut(series, "<=", 1).quantities == rows


def test_a_series_that_could_be_either_is_refused():
    with pytest.raises(decomp.InputError, match=r"series\.to_dict\(\).*series\.tolist\(\)"):
        decomp.Column(1, pandas.Series([2, 0, 0]))
