"""Reading a run's folder and its instance again, and putting the checks together."""

import math
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.readers.origin import find_file, load_again
from decomp.errors import InputError
from decomp.files.disk import read_json
from decomp.generic.readers.read import read_listing
from decomp.verification.plan import check_covering
from decomp.verification.solution import check_model, listing_of
from decomp.verification.verdict import Finding, Verdict, shown

FORMAT_VERSION = 1


def verify(folder: str | PathLike[str], *, instance: Any = None) -> Verdict:
    """Check a saved run's plan, objective and certified bound, in exact arithmetic.

    The instance is read again from the files that the run named. Pass `instance` if it came from none.
    """
    path = Path(folder).expanduser()
    folder = path.parent if path.name == "result.json" else path
    if instance is not None and not hasattr(instance, "fingerprint"):
        raise InputError(f"instance must be an Instance or a BlockModel, not {instance!r}")
    try:
        result = _read(folder / "result.json")
        return Verdict((*_check(folder, result, instance), *_check_figures(result)))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{folder} does not hold a result and a certificate as a run writes them: {cause}"
        ) from None


def _read(path: Path) -> dict[str, Any]:
    content = read_json(path)
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} has format version {content['format_version']}; upgrade decomp to read it")
    return content


def _check(folder: Path, result: Mapping[str, Any], instance: Any) -> Iterator[Finding]:
    origin: Any = result.get("origin")
    if "values" in result and "origin" not in result:
        origin = {"instance": {"paths": [result["instance"]]}}
    if instance is None and origin is None:
        raise InputError(
            f"{folder} does not name the files of its instance, which was made in Python: "
            "check it there, with decomp.verify(folder, instance=…)"
        )
    if instance is not None and not isinstance(instance, Instance):
        yield _same("Model", instance.name, instance.had(result["fingerprint"]))
        yield from check_model(listing_of(instance), result)
        return
    if "values" in result:
        path = find_file(origin["instance"], folder)
        model = read_listing(path)
        yield _same("Model", str(path), origin.get("digest", digest := model.digest()) == digest)
        yield from check_model(model, result)
        return
    instance = instance or load_again(origin, folder)
    yield _same(
        "Instance",
        ", ".join(map(str, instance.sources)) or instance.name,
        instance.had(result["fingerprint"]),
    )
    certified = result.get("certified_bound") is not None
    yield from check_covering(instance, result, _read(folder / "certificate.json") if certified else None)


def _same(subject: str, name: str, same: bool) -> Finding:
    return Finding(subject, f"{name} is {'' if same else 'not '}the problem that the run solved", same)


def _check_figures(result: Mapping[str, Any]) -> Iterator[Finding]:
    """Even a bound that cannot be confirmed must agree with the status, the objective and the gap."""
    objective, bound, status, gap = (result[key] for key in ("objective", "bound", "status", "gap"))
    solved = objective is not None
    if solved != (status in ("optimal", "feasible")) or (status == "optimal" and bound != objective):
        yield Finding("Status", f"{status} does not go with objective {objective} and bound {bound}", False)
    elif solved and bound is not None:
        distance = (bound - objective) * (-1 if result.get("sense") == "min" else 1)
        if distance < 0:
            yield Finding("Bound", f"{shown(bound)} cuts off the objective {shown(objective)}", False)
        elif objective and not math.isclose(distance / abs(objective), gap or 0, rel_tol=1e-12):
            yield Finding("Bound", f"{shown(bound)} does not go with the objective and the gap", False)
