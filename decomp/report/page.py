"""report.html: one file that needs no network."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from decomp.api.result import Result
from decomp.covering.answers.simulation import Simulated
from decomp.covering.instance.instance import Instance
from decomp.report import drawing
from decomp.report.summary import facts, number, percent

PACKAGES = ("decomp", "pyscipopt", "numba", "numpy", "scipy", "pymetis", "networkx")


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(number=number, percent=percent)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **content: Any) -> str:
    return _templates().get_template(template).render(**content)


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        found[package] = next(
            (each.version for each in metadata.distributions(name=package)), "not installed"
        )
    return found


def report(result: Result, simulation: Mapping[str, Simulated]) -> str:
    instance, pictures = result.instance, {"chart": drawing.chart(result.trace)}
    settings = dict(result.settings)
    if isinstance(instance, Instance):
        pictures["map"] = drawing.plan_map(result, instance)
        settings |= {
            "p": instance.p,
            "radius": instance.radius,
            "existing": ", ".join(instance.existing) or None,
        }
        settings |= (
            {f"queue.{name}": value for name, value in vars(instance.queue).items()} if instance.queue else {}
        )
    elif result._structure:
        pictures["matrix"] = drawing.matrix_picture(instance, result._structure)
    return render(
        "report.html",
        title=instance.name,
        facts=facts(result),
        centres=result.centres(),
        simulation=simulation,
        notes=getattr(instance, "notes", ()),
        settings={name: value for name, value in settings.items() if value is not None},
        versions=versions(),
        **pictures,
    )
