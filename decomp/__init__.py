"""Lagrangean relaxation with clusters, column generation and branch-and-price for integer programs.

The names below are the whole public interface. They load on first use, so that `import decomp` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomp.covering.instance import Instance
    from decomp.covering.queues import Capacity, QueueLength, QueueTime
    from decomp.errors import InputError, InputWarning
    from decomp.files.export import export
    from decomp.files.load import load, load_model
    from decomp.files.saved import load_multipliers
    from decomp.generic.model import Block, BlockModel, PricingProblem, PricingResult
    from decomp.methods import LP, MIP, Auto, BranchPrice, ColGen, LagClus, Lagrangean
    from decomp.report.plots import plot_plan, plot_trace
    from decomp.result import Result
    from decomp.run import score, solve

__all__ = [
    "LP", "MIP", "Auto", "Block", "BlockModel", "BranchPrice", "Capacity", "ColGen", "InputError",
    "InputWarning", "Instance", "LagClus", "Lagrangean", "PricingProblem", "PricingResult", "QueueLength",
    "QueueTime", "Result", "export", "load", "load_model", "load_multipliers", "plot_plan", "plot_trace",
    "score", "solve",
]  # fmt: skip
_MODULES = (
    "errors", "covering.queues", "covering.instance", "generic.model", "methods", "result", "run",
    "files.load", "files.saved", "files.export", "report.plots",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"decomp.{module}"), name, None):
                return found
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
