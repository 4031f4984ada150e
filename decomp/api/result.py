"""What every method returns, whatever its status."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.api.kinds import column_answer, kind_of, model_answer, plan_answer
from decomp.columns.model import Chosen
from decomp.covering.answers.crowding import Overload
from decomp.covering.answers.explain import Centre
from decomp.covering.answers.simulation import NO_PROMISE, Simulated
from decomp.covering.instance.plan import Plan
from decomp.errors import InputError
from decomp.files.disk import refuse_to_overwrite
from decomp.generic.modelling.load import load_values
from decomp.interrupts import deferring_signals
from decomp.kind import Subject
from decomp.report import folder as output
from decomp.report.outcome import Answer, Outcome
from decomp.report.summary import summary


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Outcome):
    """What `solve` and `score` return.

    The fields are those of result.json; what belongs to another kind is empty.

    Attributes:
        instance: What was solved.
        method: Its name.
        status: "optimal", "infeasible" or "unbounded", each of which is proved; or "feasible" or
            "bound_only".
        stop_reason: "gap_closed", "converged", "time_limit", "iteration_limit" or "interrupted".
        objective: The best solution's value, if there is one.
        bound: The best proved bound, if there is one.
        method_bound: The method's own, before any rounding.
        seconds: That the run took.
        iterations: The method's.
        decomposition: The numbers of `clusters`, `edges_cut` and `rows_relaxed`, if a partition was used.
        trace: Rows of `seconds`, `phase`, `iteration`, `objective` and `bound`.
        multipliers: The best, for another run to start from.
        settings: The options of the run.
        caveats: Why there is no proof, if no limit is the cause.
        certified_bound: The bound that `verify` can check.
        start_bound: The bound when a warm start handed over to the method, before any rounding.
        history: The rows of iterations.csv, with its columns as their fields: one for each iteration of a
            dual method.
        statistics: The seconds that went to each kind of work, and the columns, nodes and blocks solved.
    """

    @property
    def plan(self) -> Plan | None:
        """The open sites' positions, and each point's site or −1."""
        return answer.plan if (answer := plan_answer(self)) else None

    @property
    def open_sites(self) -> list[str]:
        """The ids of the centres."""
        return answer.open_sites() if (answer := plan_answer(self)) else []

    @property
    def assignment(self) -> dict[str, str]:
        """Point id to site id, for the points that are served."""
        return answer.assignment() if (answer := plan_answer(self)) else {}

    @property
    def centres_bound(self) -> int | None:
        """With a target: no fewer centres can meet it."""
        return answer.centres_bound() if (answer := plan_answer(self)) else None

    @property
    def cost(self) -> float | None:
        """With a budget: what the open sites cost."""
        return answer.cost() if (answer := plan_answer(self)) else None

    @property
    def mean_distance(self) -> float | None:
        """The mean trip of a person served."""
        return answer.trips()[0] if (answer := plan_answer(self)) else None

    @property
    def longest_distance(self) -> float | None:
        """The longest trip of a person served."""
        return answer.trips()[1] if (answer := plan_answer(self)) else None

    @property
    def servers(self) -> dict[str, int]:
        """With staff: the servers of each centre, by its id."""
        return answer.servers() if (answer := plan_answer(self)) else {}

    @property
    def everyone(self) -> dict[str, Any] | None:
        """How far all the people are from the nearest centre, served or not, as result.json has it."""
        return answer.everyone() if (answer := plan_answer(self)) else None

    @property
    def baseline(self) -> dict[str, Any] | None:
        """The baseline's figures, and who is better and worse off, as result.json has them."""
        return answer.baseline() if (answer := plan_answer(self)) else None

    @property
    def groups(self) -> dict[str, dict[str, Any]]:
        """The figures of each group of points, as result.json has them."""
        return answer.groups() if (answer := plan_answer(self)) else {}

    @property
    def values(self) -> dict[Any, float]:
        """For a block model or a column model, the variables that are not zero."""
        if blocks := model_answer(self):
            return blocks.values()
        return dict(answer.values) if (answer := column_answer(self)) else {}

    @property
    def missed(self) -> dict[Any, float]:
        """For a column model with penalties, the rows that the solution misses, and by how much."""
        return dict(answer.missed) if (answer := column_answer(self)) else {}

    @property
    def columns(self) -> list[Chosen]:
        """For a column model, each column of the solution and how many times it is used."""
        return list(answer.chosen) if (answer := column_answer(self)) else []

    @property
    def duals(self) -> dict[Any, float]:
        """The best multiplier of each coupling row at the root, by its name and in the model's own sign.

        It is the rate at which the bound moves with the row's side. `lp` and `mip` have none.
        """
        if blocks := model_answer(self):
            return blocks.duals()
        return answer.duals if (answer := column_answer(self)) else {}

    def load(self, model: Any) -> None:
        """Put the solution's values into the user's own variables.

        Args:
            model: The Pyomo model or the PuLP problem that was copied.

        Raises:
            InputError: If there is no solution, or the model lacks one of its variables.
        """
        if not (answer := model_answer(self)) or answer.x is None:
            raise InputError(f"there is no solution of a block model to load: the status is {self.status}")
        load_values(model, dict(zip(answer.model.variable_names, answer.x.tolist(), strict=True)))

    def centres(self) -> list[Centre]:
        """Describe the centres.

        Returns:
            Each open site with its load and its queue.
        """
        return answer.centres() if (answer := plan_answer(self)) else []

    def unserved(self) -> dict[str, str]:
        """Say why points are left out.

        Returns:
            The reason for each such point, by its id.
        """
        return answer.unserved() if (answer := plan_answer(self)) else {}

    def overloads(self) -> list[Overload]:
        """Find the centres that would break their promise if everyone went to the nearest.

        Returns:
            The worst first, each with its `site`, `people`, `capacity` and `probability` of keeping it.
        """
        return answer.overloads() if (answer := plan_answer(self)) else []

    def simulate(self, *, visits: int = 200_000, seed: int = 0) -> dict[str, Simulated]:
        """Test the promise by simulating each centre's queue.

        Args:
            visits: At each centre.
            seed: Of the random numbers.

        Returns:
            By site id: the share of visits that kept the promise, its interval, and the formula's value.

        Raises:
            InputError: If the instance has no queue with a promise.
        """
        if not (answer := plan_answer(self)):
            raise InputError(NO_PROMISE)
        return answer.simulate(visits, seed)

    def faults(self) -> list[str]:
        """Check the solution against the model again.

        Returns:
            Every way in which it breaks the model; nothing if it holds.
        """
        return self._answer().faults()

    def summary(self) -> str:
        """Describe the result.

        Returns:
            The lines that the command line prints.
        """
        return summary(self, self._answer())

    def save(self, folder: str | PathLike[str], *, simulation: Mapping[str, Simulated] | None = None) -> None:
        """Write result.json, the tables and the report, as the command line does.

        Args:
            folder: Made if need be.
            simulation: What `simulate` gave, to be saved too.

        Raises:
            InputError: If a file cannot be written, or would overwrite an input.
        """
        path, planned = Path(folder).expanduser(), plan_answer(self)
        if planned:
            planned.simulation = simulation or {}
        with deferring_signals():
            protect_inputs(self.instance, path)
            output.save(self, planned or self._answer(), path)

    def _answer(self) -> Answer:
        return kind_of(self.instance).answer(self)

    def __repr__(self) -> str:
        return f"<Result {self.instance.name}: {self.status}, objective {self.objective}, bound {self.bound}>"


def protect_inputs(instance: Subject, folder: Path) -> None:
    """Refuse a folder in which a file that a run may write is one that it has read."""
    names = *output.FILES, *kind_of(instance).files(instance)
    refuse_to_overwrite([folder / name for name in names], instance.sources)
