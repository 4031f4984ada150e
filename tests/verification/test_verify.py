"""The certificate, and the check that needs no trust in the solver."""

import json
import shutil
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from conftest import ROOT

import decomp
from decomp.verification.bound import Site, by_expanding_core, lagrangean_bound

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def edit(path, change):
    content = json.loads(path.read_text(encoding="utf-8"))
    change(content)
    path.write_text(json.dumps(content))


@pytest.fixture
def run(tmp_path):
    shutil.copy(ROOT / "instances/town.csv", tmp_path)
    town = decomp.load(tmp_path / "town.csv", p=24, radius=280, queue=decomp.Capacity(2000))
    decomp.solve(town, decomp.Lagrangean(max_iterations=40), gap=0.02).save(tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    demand = [Fraction(int(a), 10 ** (seed % 3)) for a in rng.integers(0, 10 ** (1 + seed % 4), 9)]
    prices = [a * Fraction(int(k), 7) for a, k in zip(demand, rng.integers(0, 1 + seed % 9, 9), strict=True)]
    sites = [
        Site(np.flatnonzero(rng.random(9) < 0.8).tolist(), sum(demand) * Fraction(int(k), 9), j < seed % 3)
        for j, k in enumerate(rng.integers(0, 7, 5))
    ]

    def knapsack(site):
        loads = (
            [i for i, t in zip(site.points, x, strict=True) if t]
            for x in product((0, 1), repeat=len(site.points))
        )
        return max(
            sum(demand[i] - prices[i] for i in s) for s in loads if sum(demand[i] for i in s) <= site.capacity
        )

    ranked = sorted(((site.existing, knapsack(site)) for site in sites), reverse=True)
    expected = sum(prices) + sum(value for _, value in ranked[:2])
    assert lagrangean_bound(demand, prices, sites, 2, 10**6) == (expected, True)
    assert lagrangean_bound(demand, prices, sites, 2, 0)[0] >= expected


@pytest.mark.parametrize("seed", range(30))
def test_the_expanding_core_equals_enumeration_and_bounds_it_when_cut_short(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 9, 10) * 100 + rng.integers(0, 3, 10)
    profits = weights + rng.integers(0, 1 + seed**2, 10)
    items = sorted(
        zip(weights.tolist(), profits.tolist(), strict=True), key=lambda item: -Fraction(*item[::-1])
    )
    room, taken = int(weights.sum() * rng.uniform(0.05, 0.95)), np.array(list(product((0, 1), repeat=10)))
    best = (taken @ profits)[taken @ weights <= room].max()
    assert by_expanding_core(items, room, 0, 10**6) == (best, True)
    assert all(by_expanding_core(items, room, 0, effort)[0] >= best for effort in (0, 3, 20))


def test_a_knapsack_of_equal_rates_is_finished():
    demand = [Fraction(2 * int(a)) for a in np.random.default_rng(0).integers(1, 40, 300)]
    site = Site(range(300), Fraction(1301), False)  # even loads never fill it, so no load is ruled out
    assert lagrangean_bound(demand, [Fraction(0)] * 300, [site], 1, 50_000) == (1300, True)


def test_the_command_confirms_a_run_without_the_solver(cli):
    cli("instance=five")
    assert cli.result()["certified_bound"] == 130
    prelude = "import sys; sys.modules.update(dict.fromkeys(['pyscipopt', 'numba', 'decomp.engine']))"
    done = cli.patched(prelude, "verify", "out")
    assert done.returncode == 0, done.stderr
    assert "no plan serves more than 130" in done.stdout
    assert "the plan is optimal" in done.stdout

    edit(cli.out / "result.json", lambda result: result.update(objective=135))
    assert "WRONG: it serves 130 people" in cli("verify", "out", code=1).stdout
    (cli.out / "certificate.json").unlink()
    assert "certificate.json: there is no such file" in cli("verify", "out", code=2).stderr
    assert "no such file" in cli("verify", "nowhere", code=2).stderr


@pytest.mark.parametrize(
    ("file", "change", "fault"),
    [
        ("result", lambda r: r["assignment"].popitem(), "but the objective is"),
        ("result", lambda r: r["open_sites"].pop(), "and p is 24"),
        (
            "result",
            lambda r: r["assignment"].update(dict.fromkeys(r["assignment"], r["open_sites"][0])),
            "reach",
        ),
        ("result", lambda r: r.update(certified_bound=r["certified_bound"] - 1), "the certificate gives"),
        ("result", lambda r: r.update(certified_bound=r["certified_bound"] + 1), "the certificate gives"),
        ("result", lambda r: r.update(bound=r["bound"] - 1), "does not go with"),
        ("result", lambda r: r.update(bound=r["bound"] + 1), "above certified_bound"),
        ("result", lambda r: r.update(status="optimal"), "optimal does not go with"),
        ("result", lambda r: r["origin"]["queue"].update(capacity=1500), "over its 1,500"),
        (
            "certificate",
            lambda c: c["multipliers"].update({min(c["multipliers"]): 5000}),
            "the certificate gives",
        ),
        ("certificate", lambda c: c["multipliers"].update({min(c["multipliers"]): -1}), "negative"),
        ("certificate", lambda c: c["multipliers"].update(nowhere=1), "belongs to no point"),
    ],
)
@pytest.mark.sampled
def test_a_changed_result_fails(run, file, change, fault):
    assert decomp.verify(run).holds
    edit(run / f"{file}.json", change)
    assert fault in " ".join(decomp.verify(run).faults)


@pytest.mark.parametrize("key", ["assignment", "objective", "certified_bound"])
def test_a_damaged_result_is_bad_input(run, key):
    edit(run / "result.json", lambda result: result.update({key: "many"}))
    with pytest.raises(decomp.InputError, match="as a run writes them"):
        decomp.verify(run)


def test_the_input_is_found_after_a_move_and_a_change_in_it_fails(run, tmp_path_factory):
    copy = shutil.copytree(run.parent, tmp_path_factory.mktemp("moved") / "work")
    assert decomp.verify(copy / "out").holds
    (copy / "town.csv").write_text((copy / "town.csv").read_text().rstrip() + "0\n")
    assert "is not the problem that the run solved" in decomp.verify(copy / "out").faults[0]
    assert decomp.verify(shutil.move(run, copy / "elsewhere" / "out")).holds


def test_what_rests_on_branching_is_named(tmp_path):
    result = decomp.solve(decomp.load("town"), decomp.BranchPrice(max_iterations=30), gap=0.0025)
    result.save(tmp_path)
    rest = f"the last {result.certified_bound - result.bound:,.0f} people"
    assert f"not confirmed: {rest}" in str(decomp.verify(tmp_path))


def test_runs_without_a_certificate_have_their_plans_checked(tmp_path, five):
    decomp.solve(five).save(tmp_path)
    given = decomp.score(five, assignment={"1": "2"})
    for result in (decomp.solve(five, "mip"), decomp.solve(five, "lp"), given):
        result.save(tmp_path)
        assert (result.certified_bound, (tmp_path / "certificate.json").exists()) == (None, False)
        assert decomp.verify(tmp_path).holds
    decomp.score(five, centres=["1", "5"]).save(tmp_path)
    assert "more than 110" in str(decomp.verify(tmp_path))


def test_an_instance_from_python_must_be_passed(tmp_path):
    instance = decomp.Instance.from_matrix([[0], [0]], demand=[0.1, 0.2], p=1, radius=1, site_capacity=[0.3])
    decomp.solve(instance).save(tmp_path)
    with pytest.raises(decomp.InputError, match="instance=…"):
        decomp.verify(tmp_path)
    assert "no plan serves more than 0.3" in str(decomp.verify(tmp_path, instance=instance))


def test_a_model_has_its_solution_checked(tmp_path):
    path = shutil.copy(ROOT / "tests/faults/big_m.lp", tmp_path / "m.lp")
    model = decomp.load_model(path)
    decomp.solve(model).save(tmp_path)
    assert "the objective is 47" in str(decomp.verify(tmp_path))
    assert decomp.verify(tmp_path, instance=model).holds
    edit(tmp_path / "result.json", lambda result: result["values"].pop("y0"))
    assert "constraint on0 is broken" in decomp.verify(tmp_path).faults[0]
    path.write_text(path.read_text().replace("+90", "+9"))
    assert "is not the problem" in decomp.verify(tmp_path).faults[0]
