"""Known ways to a false proof, which can each be put back in to show that the cases catch it."""

import re
from contextlib import ExitStack
from unittest.mock import patch

from decomp.columns import column, scales
from decomp.columns.user_pricer import StagedPricer
from decomp.engine.solvers.scip import FAULTY_PARTS_OFF
from decomp.generic.readers import lp, mps


def _mean_cost(starting, priced, encoding, usual=scales.Scales.of):
    found = usual(starting, priced, encoding)
    return found._replace(tolerance=1e-7 * found.unit)


def _merged(reader, words, column=mps._MpsReader._column):
    with patch.object(reader, "objective", ""):
        column(reader, words)


FAULTS = {
    "dear-columns": lambda: [
        patch.object(
            scales, "_typical", lambda starting, priced, space: starting if len(starting) else priced
        ),
        patch.object(scales.Scales, "of", _mean_cost),
    ],
    "unpriced-columns": lambda: [
        patch.object(StagedPricer, "_with_starting", lambda self, answer, _: answer)
    ],
    "ranged-rows": lambda: [patch.dict(FAULTY_PARTS_OFF, {"constraints/linear/rangedrowpropagation": True})],
    "digit-names": lambda: [patch.object(lp, "_PULP", re.compile("(?!)"))],
    "column-twice": lambda: [patch.object(mps._MpsReader, "_column", _merged)],
    "handler": lambda: [patch("decomp.generic.modelling.scip._refuse_plugins", lambda *_: None)],
    "series": lambda: [patch.object(column, "as_amounts", column.as_terms)],
}


def with_fault(name):
    """A context in which the product has that fault; with None, it is as it is."""
    stack = ExitStack()
    for each in FAULTS[name]() if name else ():
        stack.enter_context(each)
    return stack
