"""Reading a run's folder and its instance again, and putting the checks together."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.readers.origin import load_again
from decomp.errors import InputError
from decomp.files.disk import read_json
from decomp.files.formats import FORMAT_VERSION
from decomp.files.origin import find_file
from decomp.generic.readers.read import read_listing
from decomp.verification.plan import check_covering
from decomp.verification.solution import check_model, listing_of
from decomp.verification.verdict import Finding, shown

Check = Callable[[Path, Mapping[str, Any], Any], Iterator[Finding]]


def read_saved(path: Path) -> dict[str, Any]:
    content = read_json(path)
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {content['format_version']}; upgrade decomp to read it")
    return content


def check_plan_run(folder: Path, result: Mapping[str, Any], instance: Instance | None) -> Iterator[Finding]:
    if instance is None:
        instance = load_again(origin := _origin(folder, result), folder)
        earlier = "row_id" not in origin["columns"] and not origin["encoding"]
        if earlier and not instance.had(result["fingerprint"]):  # it read a shapefile with no .cpg as Latin-1
            instance = load_again({**origin, "encoding": "ISO-8859-1"}, folder)
    name = ", ".join(map(str, instance.sources)) or instance.name
    yield _same("Instance", name, instance.had(result["fingerprint"]))
    certified = result.get("certified_bound") is not None or instance.target
    certificate = read_saved(folder / "certificate.json") if certified else None
    yield from check_covering(instance, result, certificate)


def check_model_run(folder: Path, result: Mapping[str, Any], instance: Any) -> Iterator[Finding]:
    if instance is None:
        # A result that has no origin names its file as it was typed.
        origin = _origin(folder, {"origin": {"instance": {"paths": [result["instance"]]}}, **result})
        path = find_file(origin["instance"], folder)
        model = read_listing(path)
        yield _same("Model", str(path), origin.get("digest", digest := model.digest()) == digest)
    else:
        model = listing_of(instance)
        yield _same("Model", instance.name, instance.had(result["fingerprint"]))
    yield from check_model(model, result)


def _origin(folder: Path, result: Mapping[str, Any]) -> Mapping[str, Any]:
    if result.get("origin") is None:
        raise InputError(
            f"{folder} does not name the files of its instance, which was made in Python: "
            "check it there, with decomp.verify(folder, instance=…)"
        )
    return result["origin"]


def _same(subject: str, name: str, same: bool) -> Finding:
    return Finding(subject, f"{name} is {'' if same else 'not '}the problem that the run solved", same)


def check_figures(result: Mapping[str, Any]) -> Iterator[Finding]:
    """Even a bound that cannot be confirmed must agree with the status, the objective and the gap."""
    objective, bound, status, gap = (result[key] for key in ("objective", "bound", "status", "gap"))
    solved = objective is not None
    proved = bound == objective or result.get("centres_bound") is not None  # a target's proof is of the count
    if solved != (status in ("optimal", "feasible")) or (status == "optimal" and not proved):
        yield Finding("Status", f"{status} does not go with objective {objective} and bound {bound}", False)
    elif solved and bound is not None:
        distance = (bound - objective) * (-1 if result.get("sense") == "min" else 1)
        if distance < 0:
            yield Finding("Bound", f"{shown(bound)} cuts off the objective {shown(objective)}", False)
        elif objective and not math.isclose(distance / abs(objective), gap or 0, rel_tol=1e-12):
            yield Finding("Bound", f"{shown(bound)} does not go with the objective and the gap", False)
