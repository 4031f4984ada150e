"""The methods. Each is a small dataclass of its options, and puts the engine's phases together in `_run`."""

from decomp.methods.auto import Auto
from decomp.methods.base import Method
from decomp.methods.branch_price import BranchPrice
from decomp.methods.colgen import ColGen
from decomp.methods.compact import LP, MIP
from decomp.methods.lagclus import LagClus
from decomp.methods.lagrangean import Lagrangean

METHODS: dict[str, type[Method]] = {
    method.name: method for method in (Auto, LagClus, ColGen, BranchPrice, Lagrangean, LP, MIP)
}
