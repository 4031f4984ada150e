"""A model with names, and the blocks that a user gives it."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, starts
from decomp.engine.structure.program import Program
from decomp.errors import InputError, hint

LINEAR = ("linear", "setppc", "logicor", "knapsack", "varbound")
PLUGINS = {"constraints": "constraint handler", "pricers": "pricer", "benders": "Benders decomposition"}


@dataclass(frozen=True, kw_only=True, eq=False)
class PricingProblem:
    """What a block's own pricer is asked: maximise gains·x over the block, whatever the model's sense.

    Attributes:
        variables: The names of the block's variables. The arrays follow their order.
        gains: The reduced profit of each.
        lower: The bounds that x must keep at this node, with `upper`.
        upper: See `lower`.
        seconds: The time that is left.
    """

    variables: tuple[str, ...]
    gains: Array
    lower: Array
    upper: Array
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class PricingResult:
    """What a block's own pricer answers.

    Args:
        solutions: Vectors in the order of the problem's variables.
        bound: A proved bound on the optimum: +inf if nothing was proved, and −inf if the block has no
            solution.
    """

    solutions: Sequence[Any]
    bound: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """Constraints and variables that are priced together.

    Args:
        constraints: By name, or as PySCIPOpt objects. Their variables belong to the block without being
            listed.
        variables: Any further ones.
        pricer: A function from a `PricingProblem` to a `PricingResult`, which replaces SCIP. If the block has
            no constraints, it alone says what the block's solutions are.
    """

    constraints: Sequence[Any] = ()
    variables: Sequence[Any] = ()
    pricer: Callable[[PricingProblem], PricingResult] | None = None


@dataclass(frozen=True, eq=False)
class Structure:
    """Each row's block, or −1 for the master; and for each block any further variables and its pricer."""

    row_block: Array
    variables: Sequence[Array]
    pricers: Sequence[Callable[[PricingProblem], PricingResult] | None]

    @staticmethod
    def of_rows(row_block: Array) -> "Structure":
        count = int(row_block.max(initial=-1)) + 1
        return Structure(row_block, [np.zeros(0, int)] * count, [None] * count)

    @property
    def n_blocks(self) -> int:
        return len(self.pricers)

    @property
    def explicit(self) -> bool:
        """Whether the constraints say everything, so that a compact solver can do without the pricers."""
        rows = np.bincount(self.row_block[self.row_block >= 0], minlength=self.n_blocks)
        return all(pricer is None or count for pricer, count in zip(self.pricers, rows, strict=True))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockModel:
    """A mixed-integer linear program with its blocks. Get one from `decomp.load_model` or `from_scip`.

    Attributes:
        name: For summaries and reports.
        program: The model as arrays. It always maximises.
        sense: −1 if the model minimises, and else 1.
        variable_names: In the program's order.
        constraint_names: Likewise.
        structure: The blocks; None if they are to be found.
        sources: The files that were read, which output must not overwrite.
        origin: The model's file and a digest of it, for `verify`.
    """

    name: str
    program: Program
    sense: int
    variable_names: tuple[str, ...]
    constraint_names: tuple[str, ...]
    structure: Structure | None = None
    sources: tuple[Path, ...] = ()  # which output must not overwrite
    origin: Mapping[str, Any] | None = None  # the file, and a digest of what it listed

    def __repr__(self) -> str:
        return f"<BlockModel {self.name}: {self.program.n_variables} variables, {self.program.n_rows} rows>"

    @property
    def has_pricers(self) -> bool:
        return self.structure is not None and any(self.structure.pricers)

    @property
    def explicit(self) -> bool:
        return self.structure is None or self.structure.explicit

    @classmethod
    def from_scip(
        cls, model: Any, *, blocks: Iterable[Block] | None = None, name: str | None = None
    ) -> "BlockModel":
        """Copy a PySCIPOpt model, which is left as it is.

        Args:
            model: One with linear constraints only.
            blocks: Constraints in none of them couple the blocks. By default they are found.
            name: By default the model's own.

        Returns:
            The copy.

        Raises:
            InputError: If the model is not linear, has a plugin of the user's, or repeats a variable's name.
        """
        name = name or model.getProbName()
        variables = sorted(model.getVars(transformed=False), key=lambda variable: variable.getIndex())
        constraints = model.getConss(transformed=False)
        if not variables:
            raise InputError(f"{name} is not a model: it has no variables")
        names = tuple(variable.name for variable in variables)
        if len(set(names)) < len(names):
            raise InputError(f"{name}: the variable name {Counter(names).most_common(1)[0][0]!r} is repeated")
        for constraint in constraints:
            if (kind := constraint.getConshdlrName()) not in LINEAR:
                raise InputError(
                    f"{name}: constraint {constraint.name!r} is {kind}; only linear ones are supported"
                )

        _refuse_plugins(model, name)
        plain = build_model(
            name,
            1 if model.getObjectiveSense() == "maximize" else -1,
            model.getObjoffset(),
            [
                (v.name, v.getObj(), v.getLbOriginal(), v.getUbOriginal(), v.vtype() != "CONTINUOUS")
                for v in variables
            ],
            [_linear_row(model, constraint) for constraint in constraints],
        )
        rows = plain.constraint_names
        if blocks is None:
            return plain
        own = dict(zip(constraints, rows, strict=True))  # an object is known even if its name is not its own
        named = [replace(b, constraints=[own.get(c, c) for c in _listed(b.constraints)]) for b in blocks]
        return plain.with_blocks(named)

    def with_blocks(self, blocks: Iterable[Block]) -> "BlockModel":
        """Give the model other blocks.

        Args:
            blocks: Constraints in none of them couple the blocks.

        Returns:
            A new model.

        Raises:
            InputError: If a name is unknown, or a constraint is in two blocks.
        """
        rows = {name: row for row, name in enumerate(self.constraint_names)}
        columns = {name: v for v, name in enumerate(self.variable_names)}
        row_block, variables, pricers = np.full(len(rows), -1), [], []
        for k, block in enumerate(blocks):
            for row in positions(block.constraints, rows, "constraint"):
                if row_block[row] not in (-1, k):
                    name = self.constraint_names[row]
                    raise InputError(
                        f"constraint {name!r} is in two blocks, {row_block[row] + 1} and {k + 1}"
                    )
                row_block[row] = k
            variables.append(np.array(positions(block.variables, columns, "variable"), dtype=int))
            pricers.append(block.pricer)
        return replace(self, structure=Structure(row_block, variables, pricers))

    def fingerprint(self) -> str:
        """Equal for models that are the same problem."""
        program, matrix = self.program, self.program.matrix
        digest = hashlib.sha256("\0".join([*self.variable_names, *self.constraint_names]).encode())
        sides = program.row_lower, program.row_upper, program.lower, program.upper
        for values in (program.objective, matrix.indptr, matrix.indices, matrix.data, *sides):
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def had(self, fingerprint: str) -> bool:
        return fingerprint == self.fingerprint()


def _refuse_plugins(model: Any, name: str) -> None:
    """A user's plugin may change the problem without any constraint to show for it. It has parameters."""
    for parameter in sorted(model.getParams().keys() - _stock_parameters()):
        group, plugin, *_ = parameter.split("/")
        if group in PLUGINS:
            raise InputError(
                f"{name}: the {PLUGINS[group]} {plugin!r} cannot be copied, and without it this is another "
                "model; state its rules as linear constraints, or use decomp.ColumnModel"
            )


@cache
def _stock_parameters() -> frozenset[str]:
    from pyscipopt.scip import Model

    return frozenset(Model().getParams())


def _linear_row(model: Any, constraint: Any) -> tuple[str, list[str], list[float], float, float]:
    """SCIP has a variable `x_neg` for 1 − x, or in general for x's two bounds less x."""
    variables, values = model.getConsVars(constraint) or [], model.getConsVals(constraint) or []
    names, constant = [variable.name for variable in variables], 0.0
    for k, variable in enumerate(variables):
        if names[k].endswith("_neg") and variable.getStatus() == "NEGATED":
            constant += values[k] * (variable.getLbOriginal() + variable.getUbOriginal())
            names[k], values[k] = names[k].removesuffix("_neg"), -values[k]
    sides = model.getLhs(constraint) - constant, model.getRhs(constraint) - constant
    return constraint.name, names, values, *sides


def positions(items: Any, known: Mapping[str, int], kind: str) -> list[int]:
    names = [str(getattr(item, "name", item)) for item in _listed(items)]
    for name in names:
        if name not in known:
            raise InputError(f"the model has no {kind} named {name!r}{hint(name, known)}")
    return [known[name] for name in names]


def build_model(
    name: str,
    sense: int,
    constant: float,
    variables: Sequence[tuple[str, float, float, float, bool]],
    rows: Sequence[tuple[str, Sequence[str], Sequence[float], float, float]],
) -> BlockModel:
    """Make a model of variables (name, cost, lower, upper, integer) and rows.

    A row is (name, variables, values, lower, upper).
    """
    names, costs, lows, highs, integral = zip(*variables, strict=True)
    row_names, members, values, row_lower, row_upper = zip(*rows, strict=True) if rows else [()] * 5
    position = {name: v for v, name in enumerate(names)}
    indices = np.array([position[name] for row in members for name in row], np.int32)
    entries = np.array([value for row in values for value in row], float)
    matrix = csr_array((entries, indices, starts([len(row) for row in members])), (len(rows), len(names)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    integer, lower, upper = np.array(integral), _numbers(lows), _numbers(highs)
    program = Program(
        objective=sense * _numbers(costs),
        matrix=matrix,
        row_lower=_numbers(row_lower),
        row_upper=_numbers(row_upper),
        lower=np.where(integer, np.ceil(lower - 1e-9), lower) + 0.0,
        upper=np.where(integer, np.floor(upper + 1e-9), upper) + 0.0,
        integer=integer,
        offset=sense * constant,
    )
    return BlockModel(
        name=name,
        program=program,
        sense=sense,
        variable_names=names,
        constraint_names=_distinct(list(row_names)),
    )


def _listed(items: Any) -> list[Any]:
    if hasattr(items, "tolist"):  # an array or a pandas series, which has a name of its own
        return np.asarray(items, dtype=object).ravel().tolist()
    return [items] if isinstance(items, str) or hasattr(items, "name") else list(items)


def _numbers(values: Iterable[float]) -> Array:
    numbers = np.fromiter(values, float)
    return np.where(np.abs(numbers) >= 1e20, np.copysign(np.inf, numbers), numbers)


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Rows with no name, or with an earlier row's, are named by their position."""
    taken, seen, distinct = set(names), {""}, []
    for row, name in enumerate(names, 1):
        if name in seen:
            name = f"{name or 'row'}_{row}"
            while name in taken:
                name += "_"
        seen.add(name)
        distinct.append(name)
    return tuple(distinct)
