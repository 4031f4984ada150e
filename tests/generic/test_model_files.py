"""Models and decompositions as other programs write them. tests/written/README.md says how they were made."""

import math

import pytest
from conftest import ROOT

import decomp
from decomp.generic.readers.read import read_listing

pytestmark = pytest.mark.filterwarnings("ignore::decomp.InputWarning")

WRITTEN, FAULTS = ROOT / "tests/written", ROOT / "tests/faults"
LP = "Maximize\n obj: 5 x + 4 y\nSubject To\n c: 2 x + 3 y <= 12\n"
LP += "Bounds\n x <= 4\n y <= 3\nGenerals\n x y\nEnd\n"
MPS = (FAULTS / "no_name.mps").read_text()


def written(folder, text, kind):
    (folder / f"m.{kind}").write_text(text)
    return folder / f"m.{kind}"


@pytest.mark.parametrize(
    "path", sorted([*WRITTEN.glob("*.lp"), *WRITTEN.glob("*.mps")]), ids=lambda p: p.name
)
def test_one_model_from_every_writer(path):
    optimum = 48.05 if "pulp" in path.name else -58.05 if path.name == "cplex.mps" else 58.05
    result = decomp.solve(decomp.load_model(path))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("maximise.lp", 24),
        ("pulp_comment.mps", 49.5),
        ("pulp_objsense.mps", 49.5),
        ("brackets.lp", 24),
        ("constant_first.lp", 34),
        ("no_name.mps", 24),
        ("long_name.mps", 24),
        ("lazy_level.lp", 19),
        ("equals_in_name.lp", 24),
    ],
)
def test_files_that_solvers_misread(name, optimum):
    assert decomp.solve(decomp.load_model(FAULTS / name)).objective == optimum


@pytest.mark.parametrize(
    "text",
    [
        LP.replace("\n", " "),
        LP.upper().replace("SUBJECT TO", "S.T."),
        LP.replace("2 x + 3 y <= 12", "2x+3y+1=<13"),
        LP.replace("2 x + 3 y <= 12", "-1e30 <= x + 3 y\n + x <= 1.2e1"),
        LP.replace("2 x + 3 y <= 12", "12 >= 2 * x - - 3 y \\ a comment\n empty: 0 >= -1\n bare: >= -1"),
        LP.replace(" x <= 4", " 4 >= x >= -Infinity"),
        LP.replace(" x", " bin").replace(" y", " st"),
        LP.replace(" x", " gen").replace(" y", " end"),
        LP.replace(" x", " x[at=8:00]").replace(" y", " y(a<=b)"),
        LP.replace("Bounds", "/* two\n lines */ Bounds \\ not /* here"),
        "\\* by hand *\\\n" + LP.replace("2 x + 3 y", "2x + 3y"),
        LP.replace(" x", " x[a-1,São]").replace(" y", " y(-1)"),
        "\\ LP format - for model browsing.\n" + LP.replace(" x", " x-1"),
        "\\* two\nlines *\\\n" + LP.replace("End", "semi\nsos\nEnd"),
    ],
)
def test_spellings_of_one_lp_model(tmp_path, text):
    result = decomp.solve(decomp.load_model(written(tmp_path, text, "lp")), "mip")
    assert (result.objective, sorted(result.values.values())) == (24, [1, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP.replace("Maximize", "Maximze"), "starts with 'Maximze'"),
        (LP.replace("Subject To", "Subjetc To"), "line 3, 'Subjetc' stands where"),
        (LP.replace("End", "Binarys\n x\nEnd"), "line 10, 'Binarys' is neither"),
        (LP.replace("<= 12", "<= 12 + y"), "goes on after its right side"),
        (LP.replace("<= 12", "<= 12 y"), "goes on after its right side"),
        (LP.replace("2 x + 3 y", "2 x 3 y"), "line 4, '3' stands where"),
        (LP.replace("2 x", "1e30 x"), "too large"),
        (LP.replace("c: ", "c: y = 1 -> "), "'c' is an indicator"),
        (LP.replace("4 y", "[ y ^ 2 ] / 2"), "the objective is nonlinear"),
        (LP.replace("End", "Semi-Continuous\n x\nEnd"), "semi-continuous"),
        (LP.replace("End", "General Constraints\n g: x = MAX ( y , 2 )\nEnd"), "general constraints"),
        (LP.replace("Maximize", "Maximize multi-objectives"), "several objectives"),
        (MPS.replace("BOUNDS", "BONDS"), "line 13, 'BONDS' is not a section"),
        (MPS.replace("c1 3", "c2 3"), "line 9, there is no row 'c2'"),
        (MPS.replace("c1 12", "c1 1,2"), "'1,2' is not a number"),
        (MPS.replace("UP B y", "SC B y"), "semi-continuous"),
        (MPS.replace("ENDATA", "QUADOBJ\n x x 2\nENDATA"), "nonlinear"),
        (MPS.replace("ENDATA", ""), "no ENDATA"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, text, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load_model(written(tmp_path, text, "mps" if "ROWS" in text else "lp"))


def test_the_conventions_of_mps(tmp_path):
    text = """NAME
ROWS
 N  the cost
 N  free
 E  up
 E  down
 G  more
COLUMNS
    M         'MARKER'                 'INTORG'
    a b       the cost  1              up        1
    M         'MARKER'                 'INTEND'
    c         down      1              more      1D-10
RHS
              the cost  7              up        2
RANGES
    R         up        3              down      -3
    R         more      -4
BOUNDS
 UP B         c         -1
ENDATA"""
    model = read_listing(written(tmp_path, text, "mps"))
    assert (model.sense, model.constant, model.rows[2].terms) == (-1, -7, {"c": 1e-10})
    assert [(row.lower, row.upper) for row in model.rows] == [(2, 5), (-3, 0), (0, 4)]
    assert [(v.name, v.lower, v.upper) for v in model.variables.values()] == [
        ("a_b", 0, 1),
        ("c", -math.inf, -1),
    ]


@pytest.mark.parametrize(
    ("dec", "blocks"),
    [
        ((FAULTS / "titled.dec").read_text(), [0, 1, -1]),
        ((FAULTS / "from_zero.dec").read_text(), [0, 1, -1]),
        ("one block a row\nNBLOCKS 2 BLOCK 7 a BLOCK 3 b", [1, 0, -1]),
        ("NBLOCKS 1 BLOCK 1 a MASTERCONSS m", [0, -1, -1]),
        ("INCOMPLETE 0 NBLOCKS 1 BLOCK 1 a MASTERCONSS m", [0, -1, -1]),
        ("INCOMPLETE 1 NBLOCKS 1 BLOCK 1 a MASTERCONSS m", [0, 1, -1]),
        ("INCOMPLETE 1 NBLOCKS 0 MASTERCONSS m", [0, 1, -1]),
        ("INCOMPLETE 1 NBLOCKS 2 BLOCK 1 a BLOCK 2 b", [0, 1, -1]),
        ("INCOMPLETE 1 NBLOCKS 1 BLOCK 1 a", [0, 0, 0]),
    ],
)
def test_dec_files(tmp_path, dec, blocks):
    model = decomp.load_model(FAULTS / "two_rows.lp", dec=written(tmp_path, dec, "dec"))
    assert model.structure.row_block.tolist() == blocks
    assert decomp.solve(model, "branch_price").objective == 2


def test_a_dec_file_that_gcg_wrote():
    model = decomp.load_model(FAULTS / "gives_up.lp", dec=WRITTEN / "gcg.dec")
    assert model.structure.n_blocks == 5
    assert decomp.solve(model, "branch_price").objective == pytest.approx(104.9299927)


PULP = (FAULTS / "digit_names.lp").read_text()
TWICE = (FAULTS / "column_twice.mps").read_text()


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        (PULP, "lp", "line 3, '10am' may be a name"),
        (
            PULP.replace("am", "_a").replace("OBJ: 10_a + 8_a + 9_a", "OBJ: x"),
            "lp",
            "line 5, '8_a' may be a name",
        ),
        (PULP.replace("am", ""), "lp", "'early' has a lone number, which may be a name"),
        (TWICE, "mps", "line 9, column 'shipment' has a second cost"),
        (TWICE.replace("hire    ", "shipment"), "mps", "line 8, column 'shipment' has a second cost"),
    ],
)
def test_names_that_could_be_misread_are_refused(tmp_path, text, kind, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load_model(written(tmp_path, text, kind))


def test_a_column_that_goes_on_further_down_is_warned_of(tmp_path):
    with pytest.warns(decomp.InputWarning, match=r"'shipment' \(line 9\)"):
        model = decomp.load_model(written(tmp_path, TWICE.replace("cost                 3   ", ""), "mps"))
    assert decomp.solve(model, "mip").objective == 8


@pytest.mark.parametrize(
    ("dec", "blocks", "relaxed"),
    [
        ((FAULTS / "block_left_out.dec").read_text(), 2, 1),
        ("CONSDEFAULTMASTER 0 NBLOCKS 1 BLOCK 1 a MASTERCONSS m", 2, 1),
        ("CONSDEFAULTMASTER 1 NBLOCKS 1 BLOCK 1 a MASTERCONSS m", 1, 2),
        ("CONSDEFAULTMASTER NBLOCKS 1 BLOCK 1 a MASTERCONSS m", 1, 2),
    ],
)
def test_empty_blocks_and_rows_that_are_not_listed(tmp_path, dec, blocks, relaxed):
    result = decomp.solve(
        decomp.load_model(FAULTS / "block_left_out.lp", dec=written(tmp_path, dec, "dec")), "colgen"
    )
    assert (result.objective, result.decomposition.clusters, result.decomposition.rows_relaxed) == (
        2,
        blocks,
        relaxed,
    )


def test_the_tree_finds_a_solution_of_a_network_design():
    result = decomp.solve(
        decomp.load_model(FAULTS / "no_solution.lp", dec=FAULTS / "no_solution.dec"), "branch_price"
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(157))
