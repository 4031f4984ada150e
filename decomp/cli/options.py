"""From the options, as plain dictionaries, to the objects that a run needs."""

import warnings
from dataclasses import MISSING, asdict, fields
from typing import Any

from decomp.covering.instance.instance import Instance
from decomp.covering.instance.queues import QUEUES, Queue
from decomp.covering.readers.load import load
from decomp.covering.readers.named import preset
from decomp.errors import InputError, InputWarning, hint, require_choice
from decomp.generic.model import BlockModel
from decomp.generic.readers.load import load_model
from decomp.generic.readers.read import model_format
from decomp.methods import METHODS, Method

Options = dict[str, Any]
PMCLAP_ONLY = (
    "p",
    "radius",
    "sites",
    "distances",
    "existing",
    "partition",
    "centres",
    "plan",
    "simulate",
    "export",
)


def given(options: Options) -> Options:
    return {name: value for name, value in options.items() if value is not None}


def method_from(options: Options, in_sweep: bool) -> Method:
    """A sweep may set an option that only some of its methods have."""
    options = dict(options)
    name = options.pop("name", None)
    require_choice("method", name, METHODS)
    takes = {method: [field.name for field in fields(kind)] for method, kind in METHODS.items()}
    for option in [option for option in options if option not in takes[name]]:
        others = [method for method in takes if option in takes[method]]
        if not others:
            raise InputError(f"method.{option} is not an option of method={name}{hint(option, takes[name])}")
        problem = f"method.{option} is an option of {' and '.join(others)}, not of method={name}"
        if not in_sweep:
            raise InputError(problem)
        warnings.warn(problem, InputWarning, stacklevel=2)
        del options[option]
    return METHODS[name](**options)


def queue_from(options: Options, named: Queue, in_sweep: bool) -> Queue:
    """What is not given comes from the queue that the instance's name implies."""
    values = given(options)
    kind = values.pop("kind", None) or next(
        name for name, queue in QUEUES.items() if queue is (named and type(named))
    )
    require_choice("queue", kind, QUEUES)
    takes = {field.name: field.default for field in fields(QUEUES[kind])} if QUEUES[kind] else {}
    for option in values.keys() - takes.keys():
        if options["kind"] is None or not in_sweep:
            others = [
                name for name, queue in QUEUES.items() if queue and option in {f.name for f in fields(queue)}
            ]
            raise InputError(
                f"queue.{option} does nothing with queue={kind}; it needs queue={' or '.join(others)}"
            )
    values = {
        name: value for name, value in ((asdict(named) if named else {}) | values).items() if name in takes
    }
    if missing := [
        f"queue.{name}" for name, default in takes.items() if default is MISSING and name not in values
    ]:
        raise InputError(f"queue={kind} also needs {', '.join(missing)}")
    return QUEUES[kind] and QUEUES[kind](**values)


def instance_from(options: Options, in_sweep: bool) -> Instance | BlockModel:
    source = options["instance"]
    if not isinstance(source, str):
        raise InputError(
            f"instance must be a name or a file, not {source!r}; in a YAML file, put it in quotes"
        )
    if model_format(source):
        unfit = [name for name in PMCLAP_ONLY if options[name]] + ["queue"] * bool(given(options["queue"]))
        if unfit:
            raise InputError(f"{unfit[0]} applies to the PMCLAP only, and {source} is a model")
        return load_model(source, dec=options["dec"])
    if options["dec"]:
        raise InputError(f"dec applies to .lp and .mps models, and {source} is not one")
    named, scoring = preset(source), options["centres"] or options["plan"]
    if scoring and options["existing"]:
        raise InputError("existing does nothing when a network is scored: list every open site in centres")
    return load(
        source,
        p=1 if scoring else options["p"],  # the network's own size replaces it
        queue=queue_from(options["queue"], named and named.queue, in_sweep),
        existing=options["existing"] or (),
        columns={role: str(name) for role, name in given(options["columns"]).items()},
        **{name: options[name] for name in ("radius", "sites", "distances", "decimal", "encoding")},
    )
