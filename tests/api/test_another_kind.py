"""A problem from outside the package goes through every method, and into the files and the page."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from rota import ROTA, Rota

import decomp
from decomp.api import kinds


@pytest.fixture
def rota(monkeypatch):
    monkeypatch.setattr(kinds, "ADDED", [ROTA])
    rng = np.random.default_rng(3)
    cost, hours = rng.integers(1, 20, (3, 7)), rng.integers(2, 7, 7)
    return Rota(cost, hours, int(hours.sum()) // 3 + 2)


def cheapest(rota):
    rotas = map(np.array, product(range(3), repeat=7))
    return min(rota.bill(nurse_of) for nurse_of in rotas if not len(rota.overworked(nurse_of)))


@pytest.mark.parametrize("method", ["auto", "branch_price", "mip"])
def test_the_exact_methods_prove_the_optimum(rota, method):
    result = decomp.solve(rota, method)
    assert (result.status, result.objective) == ("optimal", cheapest(rota))


@pytest.mark.parametrize("method", ["lagclus", "lagrangean", "colgen"])
def test_the_other_methods_reach_its_optimum_with_their_bound(rota, method):
    result = decomp.solve(rota, method)
    assert result.method_bound <= result.bound == cheapest(rota)


def test_a_rota_with_too_few_hours_is_infeasible(rota):
    assert decomp.solve(replace(rota, shift=rota.shift - 3)).status == "infeasible"


def test_it_brings_its_own_strategy_fields_files_and_words(rota, tmp_path):
    result = decomp.solve(rota)
    result.save(tmp_path)
    nurse_of = json.loads((tmp_path / "result.json").read_text())["nurse_of"]
    assert rota.bill(nurse_of) == cheapest(rota)
    assert (tmp_path / "rota.txt").read_text().split() == list(map(str, nurse_of))
    assert "&lt;3 nurses work&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.summary().startswith(f"Wages     {cheapest(rota)}")
    assert "guesses" in {row.phase for row in result.trace}
    assert (result.plan, result.open_sites, result.values) == (None, [], {})
