"""Small models in forms that are easily misread. A refusal that names the cause will do."""

from dataclasses import replace

import pandas
import pyscipopt

import decomp
from differential.models import Model

REFUSALS = {
    "digit names": "may be a name",
    "column twice": "second cost",
    "handler": "handler",
    "series": "series",
}


def draw_covering_model(rng):
    """The cheapest amounts, from 0 to 3 each, of some columns that together meet a few demands."""
    model, amounts = Model(sense=-1), rng.integers(0, 3, (3, 5))
    amounts[rng.integers(3, size=5), range(5)] = 1
    for _ in range(5):
        model.add(True, 0, 3, -int(rng.choice([1, 1, 2, 5])))
    for row in amounts.tolist():
        model.require(dict(enumerate(row)), int(rng.integers(0, sum(row) + 1)), None)
    return model


def _digit_names(model, rng, folder):
    """As PuLP writes a model whose coefficients are all 1: so another takes the place of the one drawn."""
    amounts = rng.integers(2, 4, len(model.variables)).tolist()
    names = [f"{hour}{rng.choice(['am', 'pm', '_shift'])}" for hour in rng.permutation(11)[:5] + 2]
    lines = ["\\* shifts *\\", "Minimize", "OBJ: " + " + ".join(names), "Subject To"]
    lines += [
        f"_C{k}: {name} >= {amount}" for k, (name, amount) in enumerate(zip(names, amounts, strict=True))
    ]
    (folder / "model.lp").write_text("\n".join([*lines, "End", ""]))
    meant = Model(sense=-1)
    for amount in amounts:
        meant.require({meant.add(True, 0, 3, -1): 1}, amount, None)
    return decomp.load_model(folder / "model.lp"), meant


def _column_twice(model, rng, folder):
    """Two variables have one name, as when a writer cuts names short."""
    names = [f"x{k}" for k in range(len(model.variables))]
    names[rng.integers(1, len(names))] = names[0]
    lines = ["NAME cut", "ROWS", " N cost", *(f" G r{row}" for row in range(len(model.rows))), "COLUMNS"]
    for k, (name, variable) in enumerate(zip(names, model.variables, strict=True)):
        lines.append(f" {name} cost {-variable.gain}")
        lines += [f" {name} r{row} {terms[k]}" for row, (terms, _, _) in enumerate(model.rows) if terms[k]]
    lines += ["RHS", *(f" rhs r{row} {low}" for row, (_, low, _) in enumerate(model.rows))]
    lines += ["BOUNDS", *(f" UI bound {name} 3" for name in names), "ENDATA", ""]
    (folder / "model.mps").write_text("\n".join(lines))
    return decomp.load_model(folder / "model.mps"), model


def _handler(model, rng, folder):
    """The last row is known only to a constraint handler, which has no constraints."""
    scip = replace(model, rows=model.rows[:-1]).in_scip()
    x, (terms, least, _) = scip.getVars(), model.rows[-1]

    class Lazy(pyscipopt.Conshdlr):
        def conscheck(self, constraints, solution, *flags):
            holds = sum(a * scip.getSolVal(solution, x[k]) for k, a in terms.items()) >= least
            return {"result": pyscipopt.SCIP_RESULT.FEASIBLE if holds else pyscipopt.SCIP_RESULT.INFEASIBLE}

    scip.includeConshdlr(Lazy(), "lazy", "", chckpriority=-1, needscons=False)
    return decomp.BlockModel.from_scip(scip), model


def _series(model, rng, folder):
    """Each variable is a kind of column, whose amounts are a column of a data frame."""
    table = pandas.DataFrame([terms for terms, _, _ in model.rows], dtype=rng.choice([int, float, float]))
    table.index = table.index if rng.random() < 0.7 else ["a", "b", "c"]

    def kind(k, variable):
        column = decomp.Column(-variable.gain, table[k], quantities=[k])

        def price(prices):
            offered = [column] * (k not in prices.forbidden)
            return decomp.Offer(offered, min(map(prices.reduced_cost, offered), default=0))

        return decomp.ColumnKind(price, count=variable.high)

    rows = {name: (">=", row.low) for name, row in zip(table.index, model.rows, strict=True)}
    kinds = [kind(*each) for each in enumerate(model.variables)]
    return decomp.ColumnModel(rows=rows, kinds=kinds, quantities=list(table.columns), cost_step=1), model


# Each gives what decomp makes of a model, and the model that was meant.
FORMS = dict(zip(REFUSALS, (_digit_names, _column_twice, _handler, _series), strict=True))
