"""The command line. This is the only module that knows Hydra.

It imports little at the top, so that Ctrl-C is in hand before the slow imports begin.
"""

import contextlib
import gc
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any, ClassVar

from decomp import __version__
from decomp.cli import arguments
from decomp.cli.help import HELP
from decomp.console import plain_warnings, say
from decomp.errors import InputError, hint
from decomp.installation import available_cores, packaged
from decomp.interrupts import STOP_SIGNALS

BY_SIGNAL = 128  # plus its number is the exit code, as in a shell: 130 for Ctrl-C, 143 for SIGTERM


class _Refusal(BaseException):
    """Carries bad input past Hydra, which would add a message of its own to an Exception."""


class _Signalled(KeyboardInterrupt):
    """Ends a sweep, which is still summarised. Its argument is the signal."""


class SweepWatcher:
    """Notes where a sweep writes, so that it can be summarised however it ends."""

    folder: ClassVar[Path | None] = None

    def on_multirun_start(self, config: Any, **kwargs: Any) -> None:
        import decomp.cli.job  # noqa: F401  (an import that Ctrl-C cuts off could not be done again)
        from decomp.cli.workers import start_workers
        from decomp.report.jobs import forget_jobs

        SweepWatcher.folder = Path(config.hydra.sweep.dir).absolute()
        forget_jobs(SweepWatcher.folder)
        if "joblib" in config.hydra.launcher._target_:
            start_workers({key: value for key, value in config.hydra.launcher.items() if key != "_target_"})
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is _leave:
                signal.signal(number, _stop_sweep)

    def _nothing(self, **kwargs: Any) -> None:
        """Hydra calls every hook."""

    on_run_start = on_run_end = on_multirun_end = on_job_start = on_job_end = _nothing


def job(config: Any) -> None:
    from hydra.core.hydra_config import HydraConfig
    from hydra.types import RunMode
    from omegaconf import OmegaConf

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
    from hydra.errors import MissingConfigException
    from omegaconf import OmegaConf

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
        advice = "to sweep over several values, put -m first; write a number without commas"
        return f"{text.splitlines()[0]}: {advice}"
    return " ".join(text.split("\nSee http")[0].split("\nConfig search path")[0].split())


def _verify(words: list[str]) -> int:
    from decomp.api.verify import verify

    if len(words) != 1:
        raise InputError("verify takes one run's folder")
    folder = Path(words[0]).expanduser()
    with plain_warnings():
        verdict = verify(folder, instance=_configured_instance(folder))
    say(str(verdict))
    return 0 if verdict.holds else 1


def _configured_instance(folder: Path) -> Any:
    """For a result that does not say where its instance came from: what the options beside it name."""
    from decomp.files.disk import read_json

    configs = [path for path in (folder / ".hydra/config.yaml", folder / "config.yaml") if path.is_file()]
    result = read_json(folder / "result.json") if configs else None
    if not isinstance(result, dict) or {"origin", "values"} & result.keys():
        return None
    from omegaconf import OmegaConf

    from decomp.api.kinds import read_instance
    from decomp.covering.answers.scoring import only_these_sites

    try:
        options: Any = OmegaConf.to_container(OmegaConf.load(configs[0]), resolve=True)
        instance, _ = read_instance(options, in_sweep=True)
        scored = options["centres"] or options["plan"]
        return only_these_sites(instance, result["open_sites"]) if scored else instance
    except InputError:
        raise
    except Exception as error:  # YAML's own, or those of a file with other keys
        raise InputError(f"{configs[0]} is not a run's settings: {error}") from None


def _run(words: list[str]) -> int:
    if {"-h", "--help"} & set(words):
        say(HELP)
        return 0
    if "--version" in words:
        say(f"decomp {__version__}")
        return 0
    if words[:1] == ["summarise"]:
        from decomp.cli.job import end_sweep

        if len(words) != 2:
            raise InputError("summarise takes one sweep's folder")
        end_sweep(Path(words[1]).expanduser())
        return 0
    return _verify(words[1:]) if words[:1] == ["verify"] else _run_hydra(words)


def _run_hydra(words: list[str]) -> int:
    import hydra
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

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


def _stop_sweep(number: int, _: object) -> None:
    from decomp.cli.workers import stop_workers

    assert SweepWatcher.folder is not None
    stop_workers(SweepWatcher.folder)
    raise _Signalled(number)


def _leave(number: int, _: object) -> None:
    """A signal while there is nothing to lose. An exception could surface in an import or the compiler."""
    if os.isatty(1):
        os.write(1, b"\x1b[?25h\n")  # the live line hides the cursor
    os._exit(BY_SIGNAL + number)


def main() -> None:
    for number in STOP_SIGNALS:
        if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
            signal.signal(number, _leave)
    gc.set_threshold(50_000)  # the imports make many objects and no garbage
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        code = _run(sys.argv[1:])
    except (InputError, _Refusal) as error:
        say(f"error: {error}", error=True)
        code = 2
    except KeyboardInterrupt as stop:
        code = BY_SIGNAL + (stop.args[0] if isinstance(stop, _Signalled) else signal.SIGINT)
    if (deadline := sys.modules.get("decomp.engine.parallel.deadline")) and deadline.any_left_behind():
        # A solve that overstayed the deadline must not be freed under its feet by the interpreter's shutdown.
        os._exit(code)
    gc.freeze()  # nothing need be collected on the way out
    sys.exit(code)


if __name__ == "__main__":
    from decomp import __main__ as importable  # so that other processes can find the job by name

    importable.main()
