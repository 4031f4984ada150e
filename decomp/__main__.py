"""The command line. This is the only module that knows Hydra."""

import contextlib
import gc
import os
import re
import sys
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from decomp.cli import arguments
from decomp.cli.help import HELP
from decomp.engine.deadline import any_left_behind
from decomp.errors import InputError, hint
from decomp.installation import available_cores, packaged


class _Refusal(BaseException):
    """Carries bad input past Hydra, which would add a message of its own to an Exception."""


class SweepWatcher(Callback):
    """Notes where a sweep writes, so that it can be summarised however it ends."""

    folder: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        from decomp.report.jobs import forget_jobs

        SweepWatcher.folder = Path(config.hydra.sweep.dir).absolute()
        forget_jobs(SweepWatcher.folder)


def job(config: DictConfig) -> None:
    from decomp.cli.job import run_alone, run_in_sweep

    run = HydraConfig.get()
    options: Any = OmegaConf.to_container(config, resolve=True)
    with contextlib.chdir(run.runtime.cwd):
        if run.mode != RunMode.MULTIRUN:
            try:
                return run_alone(options, Path(run.runtime.output_dir))
            except InputError as error:
                raise _Refusal(error) from None
        if options["workers"] is None:
            options["workers"] = _cores_a_job(run.launcher)
        swept = {"method": options["method"]["name"]} | arguments.as_typed(run.overrides.task)
        swept.setdefault("instance", str(options["instance"]))
        run_in_sweep(options, Path(run.runtime.output_dir), int(run.job.num), swept)


def _cores_a_job(launcher: Any) -> int:
    """Jobs that run side by side share the cores."""
    kind, cores = launcher._target_, available_cores()
    if "joblib" in kind:
        return max(1, cores // launcher.n_jobs) if launcher.n_jobs > 0 else 1
    if "ray" in kind:
        return max(1, int(launcher.ray.remote.get("num_cpus", 1)))
    return (launcher.cpus_per_task or 1) if "submitit" in kind else cores


def _config_error(error: Exception) -> str:
    """Hydra's message, in this program's terms."""
    text = str(error)
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        known = [option for option in error.options or () if option != "default"]
        if group == "hydra/launcher":
            return f"hydra/launcher={name} is not installed; see the extras joblib, ray and slurm"
        if group:
            return f"{group}={name} is unknown{hint(name, known)}; choose from {', '.join(known)}"
    if unknown := re.match(r"Could not override '(.+?)'", text):
        defaults: Any = OmegaConf.load(packaged("conf") / "config.yaml")
        known = [*defaults, *(f"{key}.{inner}" for key in ("queue", "columns") for inner in defaults[key])]
        return f"{unknown[1]} is not an option{hint(unknown[1], known)}; see --help"
    if text.startswith("Ambiguous value"):
        return f"{text.splitlines()[0]}: to sweep over several values, put -m first"
    return " ".join(text.split("\nSee http")[0].split("\nConfig search path")[0].split())


def _run(words: list[str]) -> int:
    if {"-h", "--help"} & set(words):
        print(HELP)
        return 0
    if words[:1] == ["summarise"]:
        from decomp.cli.job import end_sweep

        if len(words) != 2:
            raise InputError("summarise takes one sweep's folder")
        end_sweep(Path(words[1]).expanduser())
        return 0
    sys.argv = ["decomp", *arguments.for_hydra(words)]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors arrive here
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    failed = False
    try:
        hydra.main(config_path=str(packaged("conf")), config_name="config", version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_config_error(error)) from None
    except OSError as error:
        raise InputError(f"{error.filename or 'the output'}: {error.strerror or error}") from None
    finally:
        if SweepWatcher.folder and any(SweepWatcher.folder.rglob("job.json")):
            from decomp.cli.job import end_sweep

            failed = end_sweep(SweepWatcher.folder)
    return 2 if failed else 0


def main() -> None:
    gc.set_threshold(50_000)  # the imports make many objects and no garbage
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        code = _run(sys.argv[1:])
    except (InputError, _Refusal) as error:
        print(f"error: {error}", file=sys.stderr)
        code = 2
    except KeyboardInterrupt:
        code = 130
    if any_left_behind():
        # A solve that overstayed the deadline must not be freed under its feet by the interpreter's shutdown.
        sys.stdout.flush()
        os._exit(code)
    gc.freeze()  # nothing need be collected on the way out
    sys.exit(code)


if __name__ == "__main__":
    from decomp import __main__ as importable  # so that other processes can find the job by name

    importable.main()
