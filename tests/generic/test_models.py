"""Model files, their decompositions, and the Python interface to blocks."""

import gzip
import math

import numpy as np
import pyscipopt
import pytest
from oracles import instance_of, random_case

import decomp
from decomp.generic.packing import pricer
from decomp.generic.packing.kernels import price_blocks
from decomp.generic.strategies import ModelHeuristics

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")

# Block 1 offers a or b, and block 2 both of c and d. With at most two in all, b and d are best: 7 − 4 − 5.
MODEL = """Minimize
 cost: - 3 a - 4 b - 2 c - 5 d + 7
Subject To
 one: 2 a + 3 b <= 4
 two: 2 c + d + d <= 4
 both: a + b + c + d <= 2
Binaries
 a b c d
End
"""
DEC = "\\ a comment\npresolved 0\nNBLOCKS\n2\nBLOCK 1\none\nBlockConss 2\ntwo\nMASTERCONSS\nboth\n"


def read(tmp_path, model=MODEL, dec=DEC):
    (tmp_path / "m.lp").write_text(model)
    (tmp_path / "m.dec").write_text(dec or "")
    return decomp.load_model(tmp_path / "m.lp", dec=dec and tmp_path / "m.dec")


@pytest.mark.parametrize("dec", [DEC, None, "NBLOCKS 1 BLOCK 1 one BLOCKVARS 1 a MASTERVARS c d INCOMPLETE"])
def test_a_model_is_solved_and_its_solution_read_by_scip(tmp_path, dec):
    result = decomp.solve(read(tmp_path, dec=dec), "branch_price")
    assert (result.status, result.objective, result.values) == ("optimal", -2, {"b": 1, "d": 1})
    result.save(tmp_path / "out")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "m.lp"))
    solution = scip.readSolFile(str(tmp_path / "out/solution.sol"))
    assert scip.checkSol(solution)
    assert scip.getSolObjVal(solution) == -2


def test_gzipped_mps_and_the_decomposition_that_is_found(tmp_path):
    read(tmp_path, MODEL.replace("2 c + d + d <= 4", "3 c + d + d <= 5"))  # no multiple of a row of ones
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "m.lp"))
    scip.writeProblem(str(tmp_path / "m.mps"), verbose=False)
    (tmp_path / "m.mps.gz").write_bytes(gzip.compress((tmp_path / "m.mps").read_bytes()))
    result = decomp.solve(decomp.load_model(tmp_path / "m.mps.gz"))
    result.save(tmp_path)
    assert (result.objective, result.decomposition.clusters) == (-2, 2)
    assert decomp.load_model(tmp_path / "m.lp", dec=tmp_path / "found.dec").structure.row_block.tolist() == [
        0,
        1,
        -1,
    ]


def test_a_model_without_structure_says_so_and_is_solved(tmp_path):
    with pytest.warns(decomp.InputWarning, match="no useful structure"):
        result = decomp.solve(
            read(tmp_path, "Maximize\n 3 a + 2 b\nSubject To\n r: 2 a + 2 b <= 3\nGenerals\n a b\nEnd", None)
        )
    assert (result.status, result.objective) == ("optimal", 3)


@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen", "lagclus", "lagrangean", "lp", "mip"])
@pytest.mark.parametrize(("row", "status"), [("a - b <= 1", "unbounded"), ("a + b <= -1", "infeasible")])
def test_infeasible_and_unbounded_are_statuses(tmp_path, method, row, status):
    result = decomp.solve(
        read(tmp_path, f"Maximize\n a\nSubject To\n r: {row}\nGenerals\n a\nEnd", None), method
    )
    assert (result.status, result.objective, result.bound) == (status, None, None)


@pytest.mark.parametrize(
    ("model", "dec", "message"),
    [
        ("a shopping list\nthe end", None, "not a model"),
        (MODEL[:60], None, "no `End`"),
        (MODEL.replace("<= 2", "<= <="), None, "not a valid .lp model: .*line 6"),
        (MODEL.replace("2 a + 3 b", "[ a * b ]"), None, "'one' is nonlinear"),
        (MODEL.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), None, "'s' is SOS1"),
        (MODEL, DEC.replace("two", "tow"), "line 8: the model has no constraint 'tow'"),
        (MODEL, DEC.replace("two", "two one"), "'one' is in two blocks"),
        (
            MODEL,
            DEC.replace("\n2\n", "\n3\n").replace("Conss 2", "Conss 4"),
            "NBLOCKS is 3, but the file has 2",
        ),
        (MODEL, DEC.replace("\n2\n", "\n1\n"), "NBLOCKS is 1"),
        (MODEL, DEC.replace("presolved 0", "PRESOLVED 1"), "PRESOLVED 1"),
        (MODEL, "hello", "not a .dec file"),
    ],
)
def test_bad_models_name_the_cause(tmp_path, model, dec, message, capfd):
    with pytest.raises(decomp.InputError, match=message):
        read(tmp_path, model, dec)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("seed", [1, 2, 5, 13, 22, 23, 34, 41])
def test_an_exported_instance_has_the_same_bound(tmp_path, seed):
    instance = instance_of(random_case(seed, points=(9, 11)))
    lp, dec = decomp.export(instance, tmp_path / "pmclap.lp", clusters=3)
    native = decomp.solve(instance, "colgen", clusters=3)
    exported = decomp.solve(decomp.load_model(lp, dec=dec), "colgen")
    assert exported.bound == pytest.approx(native.bound)
    assert "optimal" in (native.status, exported.status) or exported.method_bound == pytest.approx(
        native.method_bound
    )


def bin_packing(pricer=None, constrained=True):
    """Items of 6, 6, 6 and 2 need three bins of 10, though they would fill two."""
    model, sizes = pyscipopt.Model(), (6, 6, 6, 2)
    bins = [[model.addVar(f"x{b}_{i}", vtype="B", obj=i == 4) for i in range(5)] for b in range(4)]
    for i in range(4):
        model.addCons(sum(x[i] for x in bins) == 1)
    rows = [[model.addCons(np.dot(sizes, x[:4]) <= 10 * x[4])] if constrained else [] for x in bins]
    blocks = [
        decomp.Block(constraints=row, variables=x, pricer=pricer) for row, x in zip(rows, bins, strict=True)
    ]
    return decomp.BlockModel.from_scip(model, blocks=blocks)


def test_identical_knapsacks_are_priced_once_by_the_kernel(monkeypatch):
    blocks, reformulations = set(), []

    def price(merged, *rest):
        blocks.update(merged.block.tolist())
        return price_blocks(merged, *rest)

    monkeypatch.setattr(pricer, "price_blocks", price)
    monkeypatch.setattr(
        ModelHeuristics,
        "first_solution",
        lambda self, search: reformulations.append(self.relaxations.finest()),
    )
    result = decomp.solve(bin_packing(), decomp.ColGen(warm_start=False, max_iterations=2))
    assert reformulations[0].decomposition.identical_to.tolist() == [0, 0, 0, 0]
    assert blocks == {0}
    assert result.bound <= 3


def by_enumeration(problem):
    points = np.array([[k >> i & 1 for i in range(5)] for k in range(32)])
    points = points[
        (points @ [6, 6, 6, 2, -10] <= 0)
        & ((points >= problem.lower) & (points <= problem.upper)).all(axis=1)
    ]
    return decomp.PricingResult(solutions=points, bound=max(points @ problem.gains, default=-math.inf))


@pytest.mark.parametrize("method", ["auto", "branch_price", "colgen"])
def test_a_block_may_be_known_only_to_its_pricer(method):
    result = decomp.solve(bin_packing(by_enumeration, constrained=False), method)
    assert (result.status, result.objective) == ("optimal", 3)
