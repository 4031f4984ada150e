"""A column model's part of a result, of its files and of its page."""

import pathlib
from typing import Any

from decomp.columns.graph import Path
from decomp.columns.model import ColumnModel
from decomp.columns.problem import ColumnDetails
from decomp.errors import some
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
        self.solution, self.chosen = details.solution, list(details.solution.chosen)
        values, count = self.solution.values, len(self.model.variables)
        self.values = {
            name: value for name, value in zip(self.model.variables, values, strict=False) if value
        }
        self.missed = {
            row: value for row, value in zip(self.model.penalties, values[count:], strict=False) if value
        }
        self.duals = dict(details.duals)

    def faults(self) -> list[str]:
        return [] if self.outcome.objective is None else self.solution.faults(self.model)

    def facts(self) -> list[tuple[str, str]]:
        model = self.model
        goal = "maximise" if model.sense > 0 else "minimise"
        lines = [("Model", f"{model.name}: {len(model.rows):,} rows, to {goal}"), status_line(self.outcome)]
        if self.chosen:
            lines.append(
                (
                    "Columns",
                    f"{number(sum(times for _, times in self.chosen))}, of which {len(self.chosen):,} differ",
                )
            )
        if self.missed:
            lines.append(("Missed", some([str(row) for row in self.missed])))
        return lines

    def fields(self, folder: pathlib.Path) -> dict[str, Any]:
        """A column's `data` may be any object, and is not saved."""
        columns: list[dict[str, Any]] = [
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
        for saved, (column, _) in zip(columns, self.chosen, strict=True):
            if isinstance(column.data, Path):
                saved["nodes"] = [str(node) for node in column.data.nodes]
        fields: dict[str, Any] = {
            "capacity": None,
            "sense": sense,
            "columns": columns,
            "duals": _labelled(self.duals),
        }
        if self.model.variables:
            fields["values"] = _labelled(self.values)
        if self.model.penalties:
            fields["missed"] = _labelled(self.missed)
        return fields

    def write(self, folder: pathlib.Path) -> None:
        """result.json has it all."""

    def section(self) -> tuple[str, list[tuple[str, Any]]]:
        rows = [
            (column.kind, times, number(float(column.cost)), _labelled(column.rows))
            for column, times in self.chosen[:SHOWN]
        ]
        page = pathlib.Path(__file__).with_name("templates") / "columns.html"
        tables = [("Variables", "Value", self.values), ("Missed rows", "By", self.missed)]
        shown = [
            (title, heading, [(str(name), number(value)) for name, value in values.items()][:SHOWN])
            for title, heading, values in tables
            if values
        ]
        return render(page, columns=rows, more=len(self.chosen) - len(rows), tables=shown), []


def _labelled(terms: dict[Any, float]) -> dict[str, float | None]:
    return {str(name): tidy(float(amount)) for name, amount in terms.items()}
