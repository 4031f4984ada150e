"""A quick slice of what `make soak` runs."""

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
