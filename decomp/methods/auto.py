"""Whatever closes the gap soonest: the problem's strategies take turns, by measured progress."""

from dataclasses import dataclass

from decomp.engine.control.portfolio import share_time
from decomp.engine.problem import Problem
from decomp.methods.base import Finish, Method


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """Shares the run between bounds, searches and the compact model. An iteration is a turn of one."""

    name = "auto"

    def prepare(self, problem: Problem) -> None:
        if problem.portfolio.on_blocks:
            problem.partition(None)

    def run(self, problem: Problem) -> Finish:
        with problem.portfolio.strategies() as strategies:
            return Finish(share_time(strategies, problem.run.record, problem.run.listen))
