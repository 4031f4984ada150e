"""A model with names, and the blocks that a user gives it."""

import hashlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from decomp.arrays import Array, owners, starts
from decomp.engine.structure.program import Program
from decomp.errors import InputError, hint
from decomp.generic.modelling import pulp, pyomo, scip
from decomp.generic.modelling.copied import Copied, Row, Variable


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
        constraints: By name, or as the objects of the modelling library. Their variables belong to the
            block without being listed.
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

    def members(self, matrix: csr_array) -> csr_array:
        """A 1 for each block and each of its variables. One that is in several is a linking variable."""
        block = self.row_block[owners(matrix.indptr)]
        blocks = np.append(
            block[block >= 0], np.repeat(np.arange(self.n_blocks), [len(v) for v in self.variables])
        )
        variables = np.concatenate([matrix.indices[block >= 0], *self.variables])
        return (
            csr_array((np.ones(len(blocks)), (blocks, variables)), (self.n_blocks, matrix.shape[1])) > 0
        ) * 1.0

    @property
    def explicit(self) -> bool:
        """Whether the constraints say everything, so that a compact solver can do without the pricers."""
        rows = np.bincount(self.row_block[self.row_block >= 0], minlength=self.n_blocks)
        return all(pricer is None or count for pricer, count in zip(self.pricers, rows, strict=True))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockModel:
    """A mixed-integer linear program with its blocks. Get one from `decomp.load_model` or a `from_` method.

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
            blocks: The other constraints couple them. By default they are found.
            name: By default the model's own.

        Returns:
            The copy.

        Raises:
            InputError: If the model is not linear, has a plugin of the user's, or repeats a variable's name.
        """
        name = name or model.getProbName()
        return _from_library(scip.copy(model, name), name, blocks)

    @classmethod
    def from_pyomo(cls, model: Any, *, blocks: Any = None, name: str | None = None) -> "BlockModel":
        """Copy a Pyomo model: its active constraints and objective, at its parameters' present values.

        Args:
            model: A concrete one, with linear constraints only. It is left as it is.
            blocks: An indexed block of the model, such as `model.scenario`; or a list in which each item is a
                Pyomo block, a list of constraints or a `Block`. The other constraints couple them.
                By default they are found.
            name: By default the model's own.

        Returns:
            The copy. `Result.load` puts a solution back into the model.

        Raises:
            InputError: If the model is abstract or not linear, has several objectives, or has components
                such as disjunctions that no transformation has replaced.
        """
        if not pyomo.is_model(model):
            raise InputError(f"from_pyomo needs a Pyomo model, not {type(model).__name__}")
        name = name or str(model.name)
        copied = pyomo.copy(model, name)
        if blocks is not None:
            parts = (
                blocks.values()
                if hasattr(blocks, "values")
                else [blocks]
                if pyomo.is_model(blocks)
                else blocks
            )
            given = (part if isinstance(part, Block) else Block(constraints=part) for part in parts)
            blocks = [
                replace(each, constraints=list(pyomo.constraints_in(each.constraints))) for each in given
            ]
        return _from_library(copied, name, blocks)

    @classmethod
    def from_pulp(
        cls, problem: Any, *, blocks: Iterable[Any] | None = None, name: str | None = None
    ) -> "BlockModel":
        """Copy a PuLP problem, which is left as it is.

        Args:
            problem: One without special ordered sets.
            blocks: Each is a list of constraints, as objects or by name, or a `Block`. Constraints in none of
                them couple the blocks. By default they are found.
            name: By default the problem's own.

        Returns:
            The copy. `Result.load` puts a solution back into the problem.

        Raises:
            InputError: If the problem has special ordered sets, or repeats a variable's name.
        """
        if not pulp.is_model(problem):
            raise InputError(f"from_pulp needs a PuLP problem, not {type(problem).__name__}")
        name = name or problem.name
        return _from_library(pulp.copy(problem, name), name, blocks)

    def with_blocks(self, blocks: Iterable[Block]) -> "BlockModel":
        """Give the model other blocks.

        Args:
            blocks: The other constraints couple them.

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


def _from_library(copied: Copied, name: str, blocks: Iterable[Any] | None) -> BlockModel:
    """A block is a `Block` or its constraints. A constraint's object is known, whatever its name."""
    if not copied.variables:
        raise InputError(f"{name} is not a model: it has no variables")
    label, times = Counter(variable[0] for variable in copied.variables).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name}: the variable name {label!r} is repeated")
    plain = build_model(name, copied.sense, copied.constant, copied.variables, copied.rows)
    if blocks is None:
        return plain
    own = dict(zip(map(_identity, copied.constraints), plain.constraint_names, strict=True))
    given = (block if isinstance(block, Block) else Block(constraints=block) for block in blocks)
    return plain.with_blocks(
        [replace(b, constraints=[own.get(_identity(c), c) for c in _listed(b.constraints)]) for b in given]
    )


def _identity(constraint: Any) -> Any:
    """PySCIPOpt makes a new object each time, and equal ones for one constraint. PuLP's have no hash."""
    return constraint if isinstance(constraint, Hashable) else id(constraint)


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
    variables: Sequence[Variable],
    rows: Sequence[Row],
) -> BlockModel:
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
