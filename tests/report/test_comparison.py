"""Who wins a sweep, on jobs written by hand."""

import pytest

from decomp.files.disk import write_csv
from decomp.report.comparison import Comparison
from decomp.report.jobs import Job

HEADER = "phase", "iteration", "seconds", "best_bound", "master_value", "pricing_seconds"


@pytest.fixture(params=[1, -1])
def sign(request):
    return request.param


@pytest.fixture
def compare(tmp_path, sign):
    """Each run is a method, a seed, and its bounds a second apart, after a warm start that gave 100."""

    def job(number, method, seed, bounds):
        rows = [(method, k, 1 + k, sign * bound, None, 0.5) for k, bound in enumerate(bounds, 1)]
        folder = tmp_path / str(number)
        write_csv(folder / "iterations.csv", HEADER, [("sites", 1, 1, sign * 100, None, 1), *rows])
        result = {"method": method, "fingerprint": "a", "start_bound": sign * 100, "statistics": {}}
        result |= {"iterations": len(bounds), "stop_reason": "time_limit", "sense": ["", "max", "min"][sign]}
        return Job(number, folder, {"method": method, "seed": seed, "instance": "a"}, "done", "", result)

    return lambda *runs: Comparison(
        [job(k, *run) for k, run in enumerate(runs)], ["method", "seed", "instance"]
    )


def test_the_better_bound_wins(compare, sign):
    comparison = compare(("lagclus", "0", [99, 98, 97]), ("colgen", "0", [100, 95]))
    assert comparison.times == {0: 4, 1: 3} and [job.added for job in comparison.jobs] == [3, 5]
    ((case, verdict),) = comparison.verdicts()
    assert case == "a" and verdict.startswith(
        f"colgen wins with the bound {sign * 95}, 2 better than lagclus."
    )
    assert "lagclus made 3 iterations of 1 s, 50% of that in pricing, until the time limit" in verdict


def test_of_equal_bounds_the_sooner_wins(compare):
    ((_, verdict),) = compare(("lagclus", "0", [95, 95]), ("colgen", "0", [99, 95])).verdicts()
    assert verdict.startswith("lagclus wins on time")


def test_a_method_that_never_began_says_so_and_sets_no_common_bound(compare):
    comparison = compare(("lagclus", "0", [99, 98]), ("colgen", "0", []))
    assert comparison.times == {0: 3, 1: None} and "never began" in comparison.parts().rows[1]
    assert "colgen never began" in comparison.verdicts()[0][1]


def test_seeds_give_a_spread(compare, sign):
    comparison = compare(*(("colgen", str(seed), [bound]) for seed, bound in enumerate((90, 97, 92))))
    assert comparison.spread().rows[0][2:6] == ["3", *map(str, sorted(sign * each for each in (90, 92, 97)))]
    assert not comparison.verdicts()
