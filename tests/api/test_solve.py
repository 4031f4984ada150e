import pytest

import decomp


def test_every_public_name_exists():
    assert [getattr(decomp, name).__name__ for name in decomp.__all__] == decomp.__all__


def test_a_run_that_no_clock_stops_repeats_itself():
    town = decomp.load("town")
    for method in ("auto", decomp.ColGen(max_iterations=2), decomp.BranchPrice(max_iterations=3)):
        first, second = (decomp.solve(town, method, gap=0.006, workers=2, seed=3) for _ in range(2))
        assert first.stop_reason != "time_limit"
        assert (first.assignment, first.method_bound) == (second.assignment, second.method_bound)


def test_limits_are_named_as_the_reason_to_stop():
    town = decomp.load("town")
    assert decomp.solve(town, decomp.Lagrangean(max_iterations=3)).stop_reason == "iteration_limit"
    result = decomp.solve(town, time_limit=0)
    assert (result.stop_reason, result.status) == ("time_limit", "feasible")
    assert 0 < result.objective < result.bound <= town.demand.sum()
    assert decomp.solve(town, gap=0.05).stop_reason == "gap_closed"


def test_saved_multipliers_start_a_run_where_the_last_one_ended(tmp_path):
    town = decomp.load("town")
    first = decomp.solve(town, decomp.Lagrangean(max_iterations=200))
    first.save(tmp_path)
    saved = decomp.load_multipliers(tmp_path)
    again = decomp.solve(town, decomp.Lagrangean(max_iterations=1), multipliers=saved)
    assert again.method_bound == pytest.approx(first.method_bound)
    with pytest.raises(decomp.InputError, match="another instance, town"):
        decomp.solve(decomp.load("five"), multipliers=saved)
