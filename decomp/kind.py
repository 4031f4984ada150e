"""What a kind of problem brings, so that `solve` and the command line can run it and report on it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from decomp.engine.problem import Problem
from decomp.engine.run import Run, Settings
from decomp.engine.structure.decomposition import Decomposition
from decomp.report.outcome import Answer, Outcome


class Subject(Protocol):
    """An instance of any kind. Output must not overwrite its `sources`."""

    @property
    def name(self) -> str: ...

    @property
    def sources(self) -> tuple[Path, ...]: ...

    def fingerprint(self) -> str:
        """Equal for instances that are the same problem."""

    def had(self, fingerprint: str) -> bool:
        """Whether a stored fingerprint is this instance's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """`pose` makes a problem of one of the `instances`, and `answer` reads what came of it.

    `files` names those that the answer may write. `idle` is given a method's name and options: it
    refuses those that do not fit the instance, and names the settings that will do nothing.
    `rehearse` calls each of the problem's kernels once, so that compiling does not count as a run's time.
    """

    instances: type
    pose: Callable[[Any, Run], Problem]
    answer: Callable[[Outcome], Answer]
    files: Callable[[Any], Iterable[str]] = lambda instance: ()
    idle: Callable[[Any, str, Mapping[str, Any], Settings], Iterable[str]] = lambda *_: ()
    rehearse: Callable[[], Decomposition] | None = None
