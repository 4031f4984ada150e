"""Users' pricers that are shared, heuristic, forgetful, broken, or wiser than the rows."""

import itertools
import math

import numpy as np
import pyscipopt
import pytest

import decomp

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")


def best_of(points, problem):
    points = np.array(points, float)
    points = points[((problem.lower <= points) & (points <= problem.upper)).all(axis=1)]
    points = points[np.argsort(-points @ problem.gains, kind="stable")]
    return decomp.PricingResult(solutions=points[:1], bound=max(points @ problem.gains, default=-math.inf))


def two_knapsacks(pricer):
    """Items that weigh 2, 3, 4 and 5 gain 3, 4, 5 and 7. Only the pricer knows each block's room."""
    model = pyscipopt.Model()
    model.setMaximize()
    x = [[model.addVar(f"{k}_{gain}", vtype="B", obj=gain) for gain in (3, 4, 5, 7)] for k in "ab"]
    for first, second in zip(*x, strict=True):
        model.addCons(first + second <= 1)
    return decomp.BlockModel.from_scip(
        model, blocks=[decomp.Block(variables=row, pricer=pricer) for row in x]
    )


def loads(room):
    return [x for x in itertools.product((0, 1), repeat=4) if np.dot(x, (2, 3, 4, 5)) <= room]


@pytest.mark.parametrize("method", ["auto", "branch_price"])
@pytest.mark.parametrize(("rooms", "optimum"), [((3, 11), 19), ((11, 3), 19), ((5, 5), 14)])
def test_one_function_may_price_blocks_that_differ(method, rooms, optimum):
    model = two_knapsacks(lambda problem: best_of(loads(rooms[problem.variables[0][0] == "b"]), problem))
    result = decomp.solve(model, method)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_function_that_cannot_tell_its_blocks_apart_is_asked_once_for_all():
    asked = []
    model = two_knapsacks(lambda problem: asked.append(problem) or best_of(loads(5), problem))
    assert decomp.solve(model, "branch_price").objective == 14
    assert {problem.variables[0] for problem in asked} == {"a_3"}


@pytest.mark.parametrize("silent", range(4))
def test_a_pricer_may_find_nothing_once(silent):
    calls = itertools.count()

    def price(problem):
        nothing = decomp.PricingResult(solutions=[], bound=math.inf)
        return nothing if next(calls) == silent else best_of(loads(5), problem)

    result = decomp.solve(two_knapsacks(price), "branch_price")
    assert (result.status, result.objective) == ("optimal", 14)


def test_a_heuristic_alone_proves_nothing_and_says_so():
    model = two_knapsacks(
        lambda problem: decomp.PricingResult(solutions=best_of(loads(4), problem).solutions, bound=math.inf)
    )
    result = decomp.solve(model, "branch_price")
    assert (result.status, result.objective) == ("feasible", 9)
    assert result.bound >= 14
    assert result.caveats


def flow(price):
    model = pyscipopt.Model()
    y, amount = model.addVar("y", vtype="B"), model.addVar("flow", ub=10)
    link = model.addCons(amount <= 10 * y)
    model.addCons(amount + y <= 20)
    model.setObjective(amount - y, "maximize")
    return decomp.BlockModel.from_scip(model, blocks=[decomp.Block(constraints=[link], pricer=price)])


@pytest.mark.parametrize("method", ["auto", "branch_price"])
@pytest.mark.parametrize(("proves", "optimum"), [(False, 9), (True, 3)])
def test_the_rows_bound_a_heuristic_but_give_way_to_a_proof(method, proves, optimum):
    def price(problem):
        answer = best_of([[0, 0], [1, 0], [1, 4]], problem)
        return answer if proves else decomp.PricingResult(solutions=answer.solutions, bound=math.inf)

    result = decomp.solve(flow(price), method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen", "lagclus", "mip"])
def test_a_rule_that_only_the_pricer_knows_is_kept(method):
    """The rows let a bin hold three items, and the pricer only two."""
    packings = [x for x in itertools.product((0, 1), repeat=4) if sum(x[:3]) <= 2 * x[3]]
    model, bins, blocks = pyscipopt.Model(), [], []
    for k in range(3):
        bins.append([model.addVar(vtype="B") for _ in range(3)])
        row = model.addCons(sum(bins[k]) <= 3 * model.addVar(vtype="B", obj=1 + k / 7))
        blocks.append(decomp.Block(constraints=[row], pricer=lambda problem: best_of(packings, problem)))
    for places in zip(*bins, strict=True):
        model.addCons(sum(places) == 1)
    result = decomp.solve(decomp.BlockModel.from_scip(model, blocks=blocks), method)
    assert result.bound <= 15 / 7 + 1e-9 <= (result.objective or math.inf) + 2e-9
    assert result.status == "optimal" or method not in ("auto", "branch_price")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "must return a PricingResult"),
        (decomp.PricingResult(solutions=None, bound=9), "must return a PricingResult"),
        (decomp.PricingResult(solutions=[], bound=None), "must return a PricingResult"),
        (decomp.PricingResult(solutions=[[0, 5]], bound=99), "breaks a constraint"),
        (decomp.PricingResult(solutions=[[0, 0]], bound=-1), "more than its bound"),
        (decomp.PricingResult(solutions=[[0]], bound=9), "1 values"),
    ],
)
def test_a_wrong_answer_is_named(answer, message):
    with pytest.raises(decomp.InputError, match=f"the pricer of the block with y .*{message}"):
        decomp.solve(flow(lambda problem: answer), "colgen")


def test_a_bound_that_an_earlier_solution_refutes_is_an_error():
    calls = itertools.count()
    model = two_knapsacks(lambda problem: best_of(loads(5 if next(calls) < 1 else -1) or [[9] * 4], problem))
    with pytest.raises(decomp.InputError, match="though a solution that it gave before"):
        decomp.solve(model, "branch_price")


@pytest.mark.parametrize("kind", [KeyError, OSError, ValueError, Exception])
def test_an_exception_names_the_block_and_keeps_its_type(kind):
    def price(problem):
        raise kind("no such route")

    with pytest.raises(decomp.InputError, match=r"block with y raised .*no such route") as caught:
        decomp.solve(flow(price), "branch_price")
    assert isinstance(caught.value, kind)
