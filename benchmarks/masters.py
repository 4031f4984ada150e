"""The master's LP in the dense simplex method, in SoPlex and in HiGHS: the same solves, to the root's bound.

It needs `pip install highspy`.
"""

import time
from contextlib import ExitStack, suppress
from unittest.mock import patch

import highspy
import numpy as np
from cases import load, require_data

import decomp
from decomp.engine.control.clock import Clock
from decomp.engine.dual import master
from decomp.engine.solvers.simplex import Simplex
from decomp.report.tables import TextTable

CASES = (
    "pmedcap20",
    "SJC2",
    "d10100",
    "c10400",
    "Falkenauer_u250_00",
    "yang_p1",
    "324_50_0_0_85",
    "SJC818_50_200_500",
)
SOLVES = 300


class HighsSimplex:
    """With the methods of `Simplex`."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp, none = highspy.Highs(), np.zeros(0, np.int32)
        for option, value in {
            "output_flag": False,
            "presolve": "off",
            "simplex_scale_strategy": 0,
            "threads": 1,
        }.items():
            self.lp.setOptionValue(option, value)
        self.lp.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.lp.addRows(len(lower), lower, upper, 0, none, none, none)
        self._lower = lower

    def add(self, start: np.ndarray, row: np.ndarray, value: np.ndarray, *by_column: np.ndarray) -> None:
        self.lp.addCols(len(start) - 1, *by_column, len(row), start[:-1], row, value)

    def set_costs(self, costs: np.ndarray) -> None:
        self.lp.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def set_upper(self, columns: np.ndarray, upper: np.ndarray) -> None:
        self.lp.changeColsBounds(len(columns), columns, 0 * columns, upper)

    def set_sides(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lp.changeRowsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def basis(self) -> tuple[np.ndarray, ...]:
        basis = self.lp.getBasis()
        return tuple(np.array([int(s) == 1 for s in each]) for each in (basis.col_status, basis.row_status))

    def start_from(self, columns: np.ndarray, slacks: np.ndarray) -> None:
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        basis.col_status = [status(int(basic)) for basic in columns]
        basis.row_status = [status(int(s)) for s in np.where(slacks, 1, 2 * np.isinf(self._lower))]
        self.lp.setBasis(basis)

    def solve(self, clock: Clock, *, dual: bool) -> bool:
        self.lp.setOptionValue("simplex_strategy", 1 if dual else 4)
        self.lp.run()
        return self.lp.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def value(self) -> float:
        return self.lp.getObjectiveValue()

    def primal(self) -> np.ndarray:
        return np.array(self.lp.getSolution().col_value)

    def duals(self) -> np.ndarray:
        return np.array(self.lp.getSolution().row_dual)


class Enough(Exception):
    pass


def milliseconds(instance: object, library: type | None) -> float:
    """A solve, with the loading of its columns, over the first ones of `branch_price`."""
    spent, solves = [0.0], [0]

    def timed(name: str) -> object:
        method = getattr(master.Master, name)

        def call(*arguments: object) -> object:
            began, before = time.perf_counter(), spent[0]
            answer = method(*arguments)
            spent[0], solves[0] = before + time.perf_counter() - began, solves[0] + (name == "solve")
            if solves[0] == SOLVES:
                raise Enough
            return answer

        return patch.object(master.Master, name, call)

    with ExitStack() as stack, suppress(Enough), timed("solve"), timed("_load"):
        if library:
            stack.enter_context(patch.object(master, "Simplex", library))
        decomp.solve(instance, decomp.BranchPrice(master={"dense_rows": 0} if library else {}), workers=1)
    return 1000 * spent[0] / solves[0]


def main() -> None:
    require_data("cpmp", "gap", "bpp", "sscflp", "sjc")
    rows = []
    for name in CASES:
        instance = load(name)
        dense = f"{milliseconds(instance, None):.2f}" if isinstance(instance, decomp.BlockModel) else "–"
        rows.append(
            [name, dense, *(f"{milliseconds(instance, each):.2f}" for each in (Simplex, HighsSimplex))]
        )
    print(TextTable(["ms a solve", "dense", "SoPlex", "HiGHS"], rows).markdown())


if __name__ == "__main__":
    main()
