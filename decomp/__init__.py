"""Lagrangean relaxation with clusters, column generation and branch-and-price for integer programs.

The names below are the whole public interface. They load on first use, so that `import decomp` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomp.api.detect import FoundBlocks, detect
    from decomp.api.plots import plot_plan, plot_trace
    from decomp.api.result import Result
    from decomp.api.score import score
    from decomp.api.solve import solve
    from decomp.api.verify import verify
    from decomp.columns.column import Column
    from decomp.columns.graph import Graph, Resource
    from decomp.columns.model import ColumnKind, ColumnModel, Cut, Variable
    from decomp.columns.prices import Offer, Prices
    from decomp.covering.export import export
    from decomp.covering.instance.instance import Instance
    from decomp.covering.instance.queues import Capacity, QueueLength, QueueTime
    from decomp.covering.readers.load import load
    from decomp.engine.parameters import (
        ClusterParameters,
        CutParameters,
        HeuristicParameters,
        MasterParameters,
        ModelParameters,
        PathParameters,
        SchedulerParameters,
        StepParameters,
        TreeParameters,
    )
    from decomp.errors import InputError, InputWarning
    from decomp.files.multipliers import load_multipliers
    from decomp.generic.model import Block, BlockModel, PricingProblem, PricingResult
    from decomp.generic.readers.load import load_model
    from decomp.methods import LP, MIP, Auto, BranchPrice, ColGen, LagClus, Lagrangean

__version__ = "0.1.0"

__all__ = [
    "LP",
    "MIP",
    "Auto",
    "Block",
    "BlockModel",
    "BranchPrice",
    "Capacity",
    "ClusterParameters",
    "ColGen",
    "Column",
    "ColumnKind",
    "ColumnModel",
    "Cut",
    "CutParameters",
    "FoundBlocks",
    "Graph",
    "HeuristicParameters",
    "InputError",
    "InputWarning",
    "Instance",
    "LagClus",
    "Lagrangean",
    "MasterParameters",
    "ModelParameters",
    "Offer",
    "PathParameters",
    "Prices",
    "PricingProblem",
    "PricingResult",
    "QueueLength",
    "QueueTime",
    "Resource",
    "Result",
    "SchedulerParameters",
    "StepParameters",
    "TreeParameters",
    "Variable",
    "detect",
    "export",
    "load",
    "load_model",
    "load_multipliers",
    "plot_plan",
    "plot_trace",
    "score",
    "solve",
    "verify",
]  # fmt: skip
_MODULES = {
    "engine.parameters": "ClusterParameters CutParameters HeuristicParameters MasterParameters "
    "ModelParameters PathParameters SchedulerParameters StepParameters TreeParameters",
    "errors": "InputError InputWarning",
    "covering.instance.queues": "Capacity QueueLength QueueTime",
    "covering.instance.instance": "Instance",
    "generic.model": "Block BlockModel PricingProblem PricingResult",
    "columns.column": "Column",
    "columns.graph": "Graph Resource",
    "columns.model": "ColumnKind ColumnModel Cut Variable",
    "columns.prices": "Offer Prices",
    "methods": "LP MIP Auto BranchPrice ColGen LagClus Lagrangean",
    "api.detect": "FoundBlocks detect",
    "api.result": "Result",
    "api.solve": "solve",
    "api.score": "score",
    "covering.readers.load": "load",
    "generic.readers.load": "load_model",
    "files.multipliers": "load_multipliers",
    "covering.export": "export",
    "api.plots": "plot_plan plot_trace",
    "api.verify": "verify",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
