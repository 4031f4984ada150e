"""Two-stage stochastic programs in SMPS, with their scenarios listed one by one, as in SIPLIB."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from pyscipopt import ExprCons, quicksum

from formulations.builder import Formulation, text

Entries = dict[tuple[str | None, str], float]  # by column and row; a right side has no column


def _sections(core: Path, suffix: str) -> dict[str, list[list[str]]]:
    sections: dict[str, list[list[str]]] = defaultdict(list)
    for line in filter(str.strip, text(core.with_name(core.name.replace(".cor", suffix))).splitlines()):
        if line[0].isspace():
            sections[next(reversed(sections))].append(line.split())
        else:
            sections[line.split()[0]] = []
    return sections


def extensive_form(path: Path) -> Formulation:
    """From the core file. Each scenario is a block, with the first stage's variables in common."""
    core, model, integer, marked = _sections(path, ".cor"), Formulation(), dict[str, bool](), False
    for name, *words in core["COLUMNS"]:
        if "'MARKER'" in words:
            marked = "'INTORG'" in words
        else:
            integer[name] = marked

    def entries(lines: list[list[str]]) -> Entries:
        return {
            (name if name in integer else None, row): float(value)
            for name, *words in lines
            for row, value in zip(words[::2], words[1::2], strict=True)
            if row != "'MARKER'"
        }

    (_, objective), *rows = core["ROWS"]
    upper = {name: float(value) for _, _, name, value in core["BOUNDS"]}
    later_column, later_row, _ = _sections(path, ".tim")["PERIODS"][1]
    first_columns, first_rows = list(integer).index(later_column), [row for _, row in rows].index(later_row)
    changes = _sections(path, ".sto")["SCENARIOS"]
    heads = [k for k, words in enumerate(changes) if words[0] == "SC"]
    usual, x = entries(core["COLUMNS"] + core["RHS"]), dict[str, Any]()
    for s, (head, end) in enumerate(zip(heads, [*heads[1:], len(changes)], strict=True)):
        values, terms = usual | entries(changes[head + 1 : end]), defaultdict(list)
        for k, name in list(enumerate(integer))[first_columns * (s > 0) :]:
            label, weight = (name, 1.0) if k < first_columns else (f"{name}_s{s}", float(changes[head][3]))
            add = model.integer if integer[name] else model.continuous
            x[name] = add(label, weight * values.get((name, objective), 0.0), upper.get(name, math.inf))
        for (column, row), value in values.items():
            terms[row] += [value * x[column]] if column else []
        for k, (sense, row) in list(enumerate(rows))[first_rows * (s > 0) :]:
            side = values.get((None, row), 0.0)
            sides = None if sense == "L" else side, None if sense == "G" else side
            model.require(ExprCons(quicksum(terms[row]), *sides), None if k < first_rows else s)
    return model
