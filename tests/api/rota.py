"""A kind of problem that the package does not know: give each job to a nurse with time for it, cheaply."""

import hashlib
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from decomp.engine.branch_and_price import plain_tree
from decomp.engine.control.scheduler import Task
from decomp.engine.parallel.workers import Workers
from decomp.engine.pricing.mip_blocks import ScipBlock
from decomp.engine.pricing.split import split
from decomp.engine.problem import Heuristics, Problem
from decomp.engine.structure.formulations import CompactModel, Partition, PartitionSummary, Reformulation
from decomp.engine.structure.program import Program
from decomp.kind import Kind


@dataclass(frozen=True)
class Rota:
    """`cost` has a row a nurse and a column a job. A solution is the nurse of each job."""

    cost: np.ndarray
    hours: np.ndarray
    shift: int
    name = "rota"
    sense = -1
    sources = ()

    def fingerprint(self):
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def had(self, fingerprint):
        return fingerprint == self.fingerprint()

    def overworked(self, nurse_of):
        return np.flatnonzero(np.bincount(nurse_of, self.hours) > self.shift)

    def bill(self, nurse_of):
        return int(self.cost[nurse_of, np.arange(len(self.hours))].sum())


class Relaxations:
    """A variable for each nurse and job, and a block a nurse. The engine maximises, so costs are negated."""

    def __init__(self, rota, run):
        self.rota, self.state, (self.nurses, self.jobs) = rota, run.state, rota.cost.shape
        each_job = np.tile(np.eye(self.jobs), self.nurses)
        self.program = Program(
            objective=-rota.cost.ravel().astype(float),
            matrix=csr_array(np.vstack([each_job, np.kron(np.eye(self.nurses), rota.hours)])),
            row_lower=np.append(np.ones(self.jobs), np.full(self.nurses, -np.inf)),
            row_upper=np.append(np.ones(self.jobs), np.full(self.nurses, rota.shift)),
            lower=np.zeros(rota.cost.size),
            upper=np.ones(rota.cost.size),
            integer=np.ones(rota.cost.size, bool),
        )

    def offer(self, x):
        nurse_of = x.reshape(self.nurses, self.jobs).argmax(axis=0)
        if not len(self.rota.overworked(nurse_of)):
            self.state.offer(-self.rota.bill(nurse_of), nurse_of)

    def incumbent(self):
        nurse_of = self.state.solution
        return None if nurse_of is None else np.eye(self.nurses)[:, nurse_of].ravel()

    def compact(self):
        return CompactModel(program=self.program, offer=self.offer)

    def finest(self):
        decomposition = split(
            self.program,
            np.repeat(np.arange(self.nurses), self.jobs),
            np.append(np.full(self.jobs, -1), np.arange(self.nurses)),
            lambda _, block: ScipBlock(block, 0),
            workers=Workers(1),
            price_scale=np.full(self.program.n_rows, self.rota.cost.mean()),
        )
        names = [f"job {job}" for job in range(self.jobs)]
        return Reformulation(
            decomposition=decomposition, names=names, offer=self.offer, incumbent=self.incumbent
        )

    def partition(self, clustering):
        return Partition(PartitionSummary(self.nurses, 0, self.jobs), self.finest)


class Portfolio:
    needs_blocks = False

    def __init__(self, relaxations, run):
        self.relaxations, self.run = relaxations, run

    @contextmanager
    def strategies(self):
        tree = plain_tree(self.run, self.relaxations.finest())
        yield [Task("guesses", self.guesses()), Task("tree", tree)]

    def guesses(self):
        for x in np.random.default_rng(0).random((20, self.relaxations.program.n_variables)):
            self.relaxations.offer(x)
            yield


def build(rota, run, options):
    run.state.granularity = 1
    relaxations = Relaxations(rota, run)
    return Problem(
        run=run, relaxations=relaxations, portfolio=Portfolio(relaxations, run), heuristics=Heuristics(run)
    )


class Answer:
    def __init__(self, outcome):
        self.outcome, self.rota = outcome, outcome.instance
        self.nurse_of = [] if outcome._solution is None else outcome._solution.tolist()

    def faults(self):
        return (
            [f"nurse {n} works too long" for n in self.rota.overworked(self.nurse_of)]
            if self.nurse_of
            else []
        )

    def facts(self):
        return [("Wages", str(self.outcome.objective))]

    def fields(self, folder):
        return {"nurse_of": self.nurse_of}

    def write(self, folder):
        (folder / "rota.txt").write_text(" ".join(map(str, self.nurse_of)))

    def section(self):
        return f"<{len(set(self.nurse_of))} nurses work>", [("shift", self.rota.shift)]


ROTA = Kind(instances=Rota, build=build, answer=Answer, files=lambda rota: ["rota.txt"])
