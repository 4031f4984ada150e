"""Random block models with what solvers find awkward. Their numbers are exact decimals."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyscipopt

import decomp

TEN = Fraction(10)


class Variable(NamedTuple):
    whole: bool
    low: Fraction | int | None
    high: Fraction | int | None
    gain: Fraction | int


class Row(NamedTuple):
    terms: dict
    low: Fraction | int | None
    high: Fraction | int | None


@dataclass
class Model:
    """Maximise offset + Σ gain·x. A block is a list of rows. With `sense` −1 decomp gets a minimum."""

    variables: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    blocks: list = field(default_factory=list)
    offset: int = 0
    sense: int = 1

    def add(self, *variable):
        self.variables.append(Variable(*variable))
        return len(self.variables) - 1

    def require(self, *row):
        self.rows.append(Row(*row))
        return len(self.rows) - 1

    def members(self, block):
        return sorted({k for row in block for k, a in self.rows[row].terms.items() if a})

    def in_scip(self):
        scip = pyscipopt.Model()
        x = [
            scip.addVar(f"v{k}", "I" if v.whole else "C", *_floats(v.low, v.high, self.sense * v.gain))
            for k, v in enumerate(self.variables)
        ]
        for number, (terms, *sides) in enumerate(self.rows):
            total = pyscipopt.quicksum(float(a) * x[k] for k, a in terms.items())
            scip.addCons(pyscipopt.ExprCons(total, *_floats(*sides)), f"r{number}")
        scip.addObjoffset(self.sense * self.offset)
        (scip.setMaximize if self.sense > 0 else scip.setMinimize)()
        return scip

    def for_decomp(self, blocks="rows"):
        """With its own blocks, with these `decomp.Block`s, or with None."""
        if blocks == "rows":
            blocks = [decomp.Block(constraints=[f"r{row}" for row in block]) for block in self.blocks]
        return decomp.BlockModel.from_scip(self.in_scip(), blocks=blocks)


def _floats(*values):
    return [None if value is None else float(value) for value in values]


def draw_model(rng, *, tame=False):
    """A `tame` one has blocks that can be enumerated, and plain numbers."""
    model = _lot_sizing(rng) if not tame and rng.random() < 0.15 else _blocks(rng, tame)
    if not tame and rng.random() < 0.4:  # then the master, with its tolerances, must cope with the big Ms
        model.blocks = [rows for block in model.blocks if (rows := block[:-1])]
    if not tame and rng.random() < 0.5:
        model = _spread_costs(model, rng)
    if not tame and rng.random() < 0.2:
        model = _change_units(model, rng)
    return replace(model, offset=int(rng.integers(-20, 20)), sense=int(rng.choice([-1, 1])))


def _blocks(rng, tame):
    """Rows are drawn around a point, so that most models are feasible."""
    model, at = Model(), {}
    wild, big_m = (not tame and rng.random() < 0.35 for _ in range(2))
    copies = int(rng.integers(2, 4)) if rng.random() < 0.35 else 1

    def shape():
        kind = rng.choice(["B", "I", "C"], p=[0.7, 0.3, 0] if tame else [0.4, 0.3, 0.3])
        low = 0 if kind == "B" else int(rng.integers(-3, 2))
        high = 1 if kind == "B" else low + int(rng.integers(1, 4 if tame else 6))
        value = int(rng.integers(low, high + 1))
        if wild and kind != "B":
            low, high = (None if rng.random() < 0.25 else low), (None if rng.random() < 0.4 else high)
        return Variable(kind != "C", low, high, int(rng.integers(-9, 10))), value

    def place(shapes):
        made = {model.add(*variable): value for variable, value in shapes}
        at.update(made)
        return list(made)

    def pattern(size):
        sense = rng.choice(["<", ">", "=", "range"], p=[0.5, 0.2, 0.1, 0.2])
        room = rng.integers(0, 5, 2) * (sense != "=") - 6 * (rng.random() < 0.04 and sense in "<>")
        return rng.integers(-3, 7, size).tolist(), sense, room.tolist()

    def constrain(members, coefficients, sense, room):
        terms = dict(zip(members, coefficients, strict=True))
        level = sum(a * at[k] for k, a in terms.items())
        low, high = (None if sense == "<" else level - room[0]), (None if sense == ">" else level + room[1])
        return model.require(terms, low, high)

    shared = place([shape() for _ in range(rng.integers(0, 3) * (not tame and rng.random() < 0.2))])
    roles = [[k] for k in shared + place([shape() for _ in range(rng.integers(0, 3))])]
    for _ in range(rng.integers(2, 4) if copies == 1 else rng.integers(1, 6 - copies)):
        shapes = [shape() for _ in range(rng.integers(2, 5 - big_m))]
        patterns = [pattern(len(shapes) + len(shared)) for _ in range(rng.integers(1, 3))]
        switch = Variable(True, 0, 1, -int(rng.integers(1, 30))), 1
        m, opened = 10 ** int(rng.integers(3, 11)), rng.integers(0, 4, len(shapes)).tolist()
        twins = [place(shapes + [switch] * big_m) for _ in range(copies)]
        for own in twins:
            model.blocks.append([constrain(own[: len(shapes)] + shared, *each) for each in patterns])
            if big_m:
                model.blocks[-1].append(model.require(dict(zip(own, [*opened, -m], strict=True)), None, 0))
        roles += map(list, zip(*twins, strict=True))
    for _ in range(rng.integers(0, 4)):
        coefficients, sense, room = pattern(len(roles))
        coefficients = np.repeat(coefficients * (rng.random(len(roles)) < 0.7), list(map(len, roles)))
        constrain([k for role in roles for k in role], coefficients.tolist(), sense, room)
    if copies > 1 and rng.random() < 0.4:
        _nudge(model, twins[-1], rng, 1 if tame else TEN ** -int(rng.integers(0, 5)))
    return model


def _nudge(model, variables, rng, amount):
    """Make the last block differ a little from its twins."""
    k, row = int(rng.choice(variables)), model.blocks[-1][0]
    terms, low, high = model.rows[row]
    change = rng.integers(3)
    if change == 0:
        model.variables[k] = model.variables[k]._replace(gain=model.variables[k].gain + amount)
    elif change == 1:
        model.rows[row] = Row(terms | {k: terms.get(k, 0) + amount}, low, high)
    else:
        model.rows[row] = Row(terms, low and low - amount, high and high + amount)


def _lot_sizing(rng):
    model, m, stock = Model(), 10 ** int(rng.integers(3, 11)), {}
    for _ in range(rng.integers(2, 6)):
        setup = model.add(True, 0, 1, -10 * int(rng.integers(1, 10)))
        made = model.add(rng.random() < 0.2, 0, None, -int(rng.integers(0, 3)))
        left = model.add(False, 0, None, -int(rng.integers(0, 4)))
        need = Fraction(int(rng.integers(0, 40)), 4)
        model.require({made: 1, left: -1} | stock, need, need)
        model.blocks.append([model.require({made: 1, setup: -m}, None, 0)])
        stock = {left: 1}
    return model


def _spread_costs(model, rng):
    """All costs tiny or huge, a few of them so, or each of its own size. Equal costs stay equal."""
    usual, odd = rng.integers(-6, 13), rng.choice([-6, 6, 9, 12])
    choices = [[usual], [0, 0, 0, odd], range(-6, 13)][rng.integers(3)]
    power = {v.gain: TEN ** int(rng.choice(choices)) for v in model.variables}
    return replace(model, variables=[v._replace(gain=v.gain * power[v.gain]) for v in model.variables])


def _change_units(model, rng):
    """Measure some continuous variables, and some rows, in very large or very small units."""
    unit = [TEN ** int(rng.choice([-4, 0, 3, 6]) * (not v.whole)) for v in model.variables]
    variables = [
        Variable(v.whole, v.low and v.low * u, v.high and v.high * u, v.gain / u ** int(rng.integers(2)))
        for v, u in zip(model.variables, unit, strict=True)
    ]
    rows = []
    for terms, low, high in model.rows:
        size = TEN ** int(rng.choice([-2, 0, 0, 4]))
        scaled = {k: a * size / unit[k] for k, a in terms.items()}
        rows.append(Row(scaled, low and low * size, high and high * size))
    variables = [v if not 0 < abs(v.gain) < TEN**-6 else v._replace(gain=TEN**-6) for v in variables]
    return replace(model, variables=variables, rows=rows)
