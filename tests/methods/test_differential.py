"""A quick slice of what `make soak` runs."""

import os
import subprocess
import sys

import pytest
from differential.cases import FIRST_QUESTION, FIRST_TREE_CASE, check

ONCE_FAILED = (711, 1061, 1069, 1149, 1557, 1795, 2565)


@pytest.mark.seeds(range(90), *ONCE_FAILED)
def test_no_method_makes_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(range(FIRST_TREE_CASE, FIRST_TREE_CASE + 72))
def test_no_tree_makes_a_false_claim(seed):
    assert check(seed)


@pytest.mark.seeds(range(FIRST_QUESTION, FIRST_QUESTION + 18))
def test_no_budget_or_target_gets_a_false_claim(seed):
    assert check(seed)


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
