"""What a kind of problem brings, so that `solve` and the command line can run it and report on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from decomp.engine.problem import Question
from decomp.engine.run import Run, Settings
from decomp.errors import InputError
from decomp.report.outcome import Answer, Outcome

Rehearsal = Callable[[], None]  # a function of a module, so that another process can call it by name
COVERING_OPTIONS = {"graph": "covering", "formulation": "strong", "edge_weights": "none"}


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
    `rehearsals` call the kernels that an instance will need, so that they are compiled side by side.
    Those `for_pricing` prepare a process that only prices blocks or clusters.
    """

    instances: type
    pose: Callable[[Any, Run], Question]
    answer: Callable[[Outcome], Answer]
    files: Callable[[Any], Iterable[str]] = lambda instance: ()
    idle: Callable[[Any, str, Mapping[str, Any], Settings], Iterable[str]] = lambda *_: ()
    rehearsals: Callable[[Any], Sequence[Rehearsal]] = lambda instance: ()
    for_pricing: Sequence[Rehearsal] = ()


def refuse_covering_options(model: Subject, options: Mapping[str, Any]) -> None:
    for option, usual in COVERING_OPTIONS.items():
        if options.get(option, usual) != usual:
            raise InputError(f"method.{option} applies to the PMCLAP only, and {model.name} is a model")
