"""report.html: one file that needs no network."""

import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from decomp.report import drawing
from decomp.report.outcome import Answer, Charted, Outcome
from decomp.report.summary import facts, file_name, number, percent

TEMPLATES = Path(__file__).with_name("templates")
PACKAGES = ("decomp", "pyscipopt", "numba", "numpy", "scipy", "pymetis", "networkx")


@cache
def _templates(folder: Path) -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(folder)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(number=number, percent=percent)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: Path, **content: Any) -> Markup:
    """HTML in which all text from `content` is escaped."""
    return Markup(_templates(template.parent).get_template(template.name).render(**content))


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        found[package] = next(
            (each.version for each in metadata.distributions(name=package)), "not installed"
        )
    return found


def report(outcome: Outcome, answer: Answer) -> str:
    section, settings = answer.section()
    headline, told = getattr(answer, "lead", lambda: ("", ()))()
    charted = getattr(answer, "chart", lambda: Charted("The objective", outcome.trace))()
    job = outcome._job
    return render(
        TEMPLATES / "report.html",
        title=job
        or (file_name(outcome.instance.name) if outcome.instance.sources else outcome.instance.name),
        job=job,
        headline=headline,
        facts=[fact for fact in facts(outcome, answer) if fact[0] not in told],
        section=section,
        chart=drawing.chart(charted.trace, charted.whole),
        measure=charted.measure,
        settings=[row for row in (*outcome.settings.items(), *settings) if row[1] is not None],
        versions=versions(),
    )
