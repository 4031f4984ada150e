"""A quick slice of what `make soak` runs."""

import os
import subprocess
import sys

import numpy as np
import pytest
from differential.cases import (
    FIRST_MISREAD,
    FIRST_PATH,
    FIRST_PLANNING,
    FIRST_QUESTION,
    FIRST_RAMPING,
    FIRST_START,
    FIRST_STRUCTURED,
    FIRST_TREE_CASE,
    FIRST_TWO_SIDED,
    check,
)
from differential.enumeration import enumerated
from differential.exact import optimum
from differential.faults import FAULTS, with_fault
from differential.two_sided import draw_two_sided, with_rows_scaled

ONCE_FAILED = (711, 796, 1061, 1069, 1149, 1557, 1795, 2565, 2627)
CAUGHT_BY = {
    "ranged-rows": FIRST_TWO_SIDED + 4,
    "dear-columns": FIRST_START + 12,
    "unpriced-columns": FIRST_START + 28,
    "digit-names": FIRST_MISREAD,
    "column-twice": FIRST_MISREAD + 9,
    "handler": FIRST_MISREAD + 2,
    "series": FIRST_MISREAD + 3,
}


@pytest.mark.seeds(range(90), *ONCE_FAILED)
def test_no_method_makes_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(
    range(FIRST_TREE_CASE + 7, FIRST_TREE_CASE + 55), 5424, 5737, 6294
)  # some of the first cases are slow
def test_no_tree_makes_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(range(FIRST_QUESTION + 1, FIRST_QUESTION + 13), 6558, 6520)
def test_no_budget_or_target_gets_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(
    [*range(FIRST_STRUCTURED, FIRST_STRUCTURED + 30), *range(FIRST_RAMPING, FIRST_RAMPING + 6)]
)
def test_no_strategy_for_other_blocks_makes_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(range(FIRST_PATH, FIRST_PATH + 90), 9523)
def test_no_graph_or_master_variable_gets_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(range(FIRST_PLANNING, FIRST_PLANNING + 90))
def test_no_planners_question_gets_a_false_claim(seed):
    assert check(seed)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_case_holds_until_its_fault_is_put_back(fault):
    assert check(CAUGHT_BY[fault])
    with with_fault(fault), pytest.raises((AssertionError, RuntimeError)):
        check(CAUGHT_BY[fault])


@pytest.mark.seeds(range(30))
def test_enumeration_agrees_with_exact_branch_and_bound(seed):
    rng = np.random.default_rng(seed)
    model = draw_two_sided(rng)
    assert enumerated(model) == enumerated(with_rows_scaled(model, rng)) == optimum(model)


def test_a_symmetric_model_does_not_crash_scip(request):
    """With glibc, filling new memory with a pattern makes SCIP's stray read fatal every time."""
    code = """
import numpy as np, decomp
from differential.assignments import SHAPES, best_by_scip, draw_assignment
model = draw_assignment(np.random.default_rng([5998, 1]), SHAPES[5998 // 3 % len(SHAPES)])
result = decomp.solve(model.for_decomp(), "mip")
assert (result.status, model.sense * result.objective) == ("optimal", best_by_scip(model)[0])
"""
    environment = os.environ | {"MALLOC_PERTURB_": "165"}
    subprocess.run(
        [sys.executable, "-c", code], cwd=request.config.rootpath / "tests", env=environment, check=True
    )
