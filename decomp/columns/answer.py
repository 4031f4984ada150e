"""A column model's part of a result, of its files and of its page."""

from pathlib import Path
from typing import Any

from decomp.columns.checker import faults
from decomp.columns.model import Chosen, ColumnModel
from decomp.columns.problem import ColumnDetails
from decomp.report.folder import tidy
from decomp.report.outcome import Outcome
from decomp.report.page import render
from decomp.report.summary import number, status_line

SHOWN = 500  # columns on the page; result.json has them all


class ColumnAnswer:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.model: ColumnModel = outcome.instance
        details: ColumnDetails = outcome._details
        self.chosen: list[Chosen] = details.chosen
        self.duals = dict(details.duals)

    def faults(self) -> list[str]:
        return [] if self.outcome.objective is None else faults(self.model, self.chosen)

    def facts(self) -> list[tuple[str, str]]:
        model = self.model
        goal = "maximise" if model.sense > 0 else "minimise"
        lines = [("Model", f"{model.name}: {len(model.rows):,} rows, to {goal}"), status_line(self.outcome)]
        if self.chosen:
            lines.append(
                (
                    "Columns",
                    f"{sum(times for _, times in self.chosen):,}, of which {len(self.chosen):,} differ",
                )
            )
        return lines

    def fields(self, folder: Path) -> dict[str, Any]:
        """A column's `data` may be any object, and is not saved."""
        columns = [
            {
                "kind": column.kind,
                "times": times,
                "cost": tidy(float(column.cost)),
                "rows": _labelled(column.rows),
                "quantities": _labelled(column.quantities),
            }
            for column, times in self.chosen
        ]
        sense = "max" if self.model.sense > 0 else "min"
        return {"capacity": None, "sense": sense, "columns": columns, "duals": _labelled(self.duals)}

    def write(self, folder: Path) -> None:
        """result.json has it all."""

    def section(self) -> tuple[str, list[tuple[str, Any]]]:
        rows = [
            (column.kind, times, number(float(column.cost)), _labelled(column.rows))
            for column, times in self.chosen[:SHOWN]
        ]
        page = Path(__file__).with_name("templates") / "columns.html"
        return render(page, columns=rows, more=len(self.chosen) - len(rows)), []


def _labelled(terms: dict[Any, float]) -> dict[str, float | None]:
    return {str(name): tidy(float(amount)) for name, amount in terms.items()}
