"""Comparing the jobs of a sweep: which of them compete, who won, by how much and why."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from statistics import median
from typing import TypeVar

from decomp.report.jobs import Job, varying
from decomp.report.summary import STOPS, counted, number
from decomp.report.tables import TextTable

Key = TypeVar("Key", bound=Hashable)
TOLERANCE = 1e-7  # relative: bounds that are nearer count as the same


def grouped(jobs: Sequence[Job], key: Callable[[Job], Key]) -> dict[Key, list[Job]]:
    groups = defaultdict(list)
    for job in jobs:
        groups[key(job)].append(job)
    return groups


def label(job: Job, names: Sequence[str]) -> str:
    values = {name: job.short.get(name, job.options[name]) for name in names if name in job.options}
    bare = ("method", "variant", "instance")
    return " ".join(
        value[-40:] if name in bare else f"{name.removeprefix('method.')}={value[-30:]}"
        for name, value in values.items()
    )


class Comparison:
    """The *competitors* are the settings of the method, or if those do not vary, any others that do.

    They meet in *cases*: an instance with the rest of the options. The *common bound* of a case and a seed is
    the weakest that a competitor ended with, of those that improved on their warm start.
    """

    def __init__(self, jobs: Sequence[Job], swept: Sequence[str]) -> None:
        self.jobs = jobs = [job for job in jobs if job.bounds]
        instances = grouped(jobs, lambda job: job.result["fingerprint"]).values()
        within = [
            name for name in swept if name != "seed" and any(varying(each, [name]) for each in instances)
        ]
        methods = [name for name in within if name.partition(".")[0] in ("method", "variant")]
        self._competing = [name for name in methods or within if name != "method" or "variant" not in within]
        rest = [name for name in swept if name not in (*(methods or within), "seed", "instance")]
        self._shared = ["instance", *varying(jobs, rest)]
        self.cases = list(grouped(jobs, lambda job: (job.result["fingerprint"], self.case(job))).values())
        self.contests = [
            each
            for case in self.cases
            for each in grouped(case, lambda job: job.options.get("seed")).values()
        ]
        self.times: dict[int, float | None] = {}  # to the common bound, by the job's number
        for contest in self.contests:
            ends = [job.sign * job.bounds[-1][1] for job in contest if job.added != 0]
            ends = ends or [job.sign * job.bounds[-1][1] for job in contest if not job.never_began]
            for job in contest if len(contest) > 1 and ends else ():
                common = max(ends) + TOLERANCE * abs(max(ends))
                self.times[job.number] = next(
                    (t for t, bound in job.bounds if job.sign * bound <= common), None
                )

    def competitor(self, job: Job) -> str:
        return label(job, self._competing)

    def case(self, job: Job) -> str:
        return label(job, self._shared)

    def verdicts(self) -> list[tuple[str, str]]:
        """For each case with two competitors or more, its name and some sentences."""
        teams = ((case, list(grouped(case, self.competitor).values())) for case in self.cases)
        return [(self.case(case[0]), self._verdict(each)) for case, each in teams if len(each) > 1]

    def _verdict(self, teams: list[list[Job]]) -> str:
        """The better bound wins, and of equal bounds the sooner. Over seeds the medians count."""
        best = min(map(_final, teams))
        level = best + TOLERANCE * abs(best)
        first, second, *_ = sorted(teams, key=lambda team: (max(_final(team), level), self._time(team)))
        winner, other, sign = self.competitor(first[0]), self.competitor(second[0]), first[0].sign
        ours, theirs, margin = self._time(first), self._time(second), _final(second) - _final(first)
        if all(job.never_began for team in teams for job in team):
            return "No method began, so nobody won: each bound is the warm start's."
        if _final(second) > level:
            by = _amount(margin)
            text = f"{winner} wins with the bound {number(sign * _final(first))}, {by} better than {other}."
        else:
            text = f"{winner} wins on time: {other} has the same bound, {number(sign * best)}."
        if theirs < float("inf"):
            text += f" The common bound took {winner} {ours:.2f} s, and {other} {theirs:.2f} s."
        text += "".join(f" {self._why(team)}" for team in (first, second))
        return text + f" These are medians of {len(first)} seeds." * (len(first) > 1)

    def _time(self, team: list[Job]) -> float:
        return median(float("inf") if (t := self.times.get(job.number)) is None else t for job in team)

    def _why(self, team: list[Job]) -> str:
        """What the job with the median bound did."""
        job = sorted(team, key=lambda each: each.sign * each.bounds[-1][1])[(len(team) - 1) // 2]
        name, stop = self.competitor(job), STOPS[job.result["stop_reason"]]
        if job.never_began:
            return f"{name} never began: the warm start lasted until {stop}."
        text = f"{name} made {counted(job.result['iterations'], 'iteration')}"
        if len(rows := job.own_rows) > 1:
            pricing = sum(row["pricing_seconds"] for row in rows[1:])
            seconds = max(rows[-1]["seconds"] - rows[0]["seconds"], pricing, 1e-9)
            text += f" of {seconds / (len(rows) - 1):.2g} s, {pricing / seconds:.0%} of that in pricing,"
        return f"{text} until {stop}."

    def parts(self) -> TextTable:
        """What the warm start gave each job, and what its method added."""
        names, rows = [*self._shared[not varying(self.jobs, ["instance"]) :], *self._competing], []
        names += varying(self.jobs, ["seed"])
        for job in self.jobs:
            timers = job.result.get("statistics", {})
            rows.append(
                [
                    str(job.number),
                    *(job.options.get(name, "") for name in names),
                    number(job.result.get("start_bound")),
                    "never began" if job.never_began else _amount(job.added),
                    number(job.bounds[-1][1]),
                    _seconds(self.times.get(job.number)),
                    *(
                        _seconds(timers.get(f"{timer}_seconds"))
                        for timer in ("pricing", "master", "heuristics")
                    ),
                    STOPS[job.result["stop_reason"]],
                ]
            )
        titles = (
            "warm start",
            "method added",
            "bound",
            "s to common bound",
            "s pricing",
            "s master",
            "s heuristics",
        )
        return TextTable(["job", *names, *titles, "stopped because"], rows)

    def spread(self) -> TextTable:
        """Over the seeds. It has no rows if they were not swept."""
        rows = []
        for case in self.cases:
            for name, team in grouped(case, self.competitor).items():
                bounds = [job.bounds[-1][1] for job in team]
                times = [t for job in team if (t := self.times.get(job.number)) is not None]
                if len(team) > 1:
                    figures = *map(number, _range(bounds)), *map(_seconds, _range(times))
                    rows.append(
                        [self.case(case[0]), name or team[0].result["method"], str(len(team)), *figures]
                    )
        bound, time = ("least bound", "median", "most"), ("least s to common bound", "median", "most")
        return TextTable(["case", "method", "seeds", *bound, *time], rows)


def _final(team: list[Job]) -> float:
    """The median bound, signed so that less is better."""
    return median(job.sign * job.bounds[-1][1] for job in team)


def _range(values: list[float]) -> Sequence[float | None]:
    return (min(values), median(values), max(values)) if values else [None] * 3


def _amount(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"
