"""What a check found, in words."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

MOST_FAULTS = 10  # that are spelled out


class Finding(NamedTuple):
    """`holds` is None for a claim that could be neither confirmed nor refuted."""

    subject: str
    text: str
    holds: bool | None


@dataclass(frozen=True)
class Verdict:
    """The run `holds` if there are no `faults`. Printing it says what was confirmed, and what was not."""

    _findings: tuple[Finding, ...]

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self._findings if finding.holds is False)

    @property
    def holds(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        lines, faults = [], 0
        for subject, text, holds in self._findings:
            faults += holds is False
            if holds is not False or faults <= MOST_FAULTS:
                lines.append(f"{subject:<10}{'WRONG: ' * (holds is False)}{text}")
        ending = f"the result does NOT hold ({faults:,} {'faults' if faults > 1 else 'fault'})"
        return "\n".join([*lines, f"{'Verdict':<10}{ending if faults else 'no fault was found'}"])


def exact(number: Any) -> Fraction:
    """A number of a JSON or model file, as it is written there."""
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise TypeError(f"{number!r} is not a number")
    return Fraction(repr(number))


def shown(number: Any) -> str:
    return f"{int(number):,}" if number == int(number) else f"{float(number):,.12g}"
