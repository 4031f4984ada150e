"""However a run ends, what it has found is kept. Events are set off inside the run, not by timers."""

import os
import textwrap
import threading

import pytest
from conftest import ROOT

import decomp
from decomp.covering.plans.search import Search
from decomp.engine.control.clock import Clock
from decomp.engine.parallel.deadline import finishes
from decomp.generic.search.portfolio import GeneralPortfolio

BEFORE = """
    import importlib, os
    owner = importlib.import_module("{module}")
    *path, name = "{name}".split(".")
    for part in path:
        owner = getattr(owner, part)
    def patched(*arguments, usual=getattr(owner, name), **options):
        if {when}:
            signal.raise_signal(signal.{signal})
        return usual(*arguments, **options)
    setattr(owner, name, patched)
"""
CODES = {"SIGINT": 130, "SIGTERM": 143}
PROMISE = "queue=length", "queue.max_length=0", "queue.probability=0.9", "queue.service_rate=96"
SIMULATED = "instance=five", *PROMISE, "queue.visit_rate=0.43", "simulate=true"


def before(module, name, signal="SIGINT", when="True"):
    return BEFORE.format(module=module, name=name, signal=signal, when=when)


@pytest.mark.parametrize("signal", CODES)
def test_a_signal_leaves_the_best_plan_and_a_bound(cli, signal):
    done = cli.patched(before("decomp.methods.lagclus", "LagClus._run", signal), "method=lagclus")
    result = cli.result()
    assert (done.returncode, done.stderr, result["stop_reason"]) == (CODES[signal], "", "interrupted")
    assert 0 < result["objective"] <= result["bound"]


@pytest.mark.parametrize(
    "place", [("decomp.covering.answers.answer", "simulate"), ("decomp.report.folder", "write_json")]
)
@pytest.mark.parametrize(("sweep", "signal"), [((), "SIGINT"), (("-m",), "SIGINT"), (("-m",), "SIGTERM")])
@pytest.mark.sampled
def test_a_signal_after_the_solve_loses_nothing(cli, place, sweep, signal):
    done = cli.patched(before(*place, signal), *sweep, *SIMULATED)
    assert (done.returncode, done.stderr) == (CODES[signal], "")
    if sweep:
        assert cli.table("summary.csv")[0]["status"] == "optimal"
        cli.out /= "0"
    assert cli.result()["objective"] == 130
    assert (cli.out / "report.html").exists()


@pytest.mark.parametrize("module", ["hydra", "numpy", "numba", "pyscipopt"])
def test_ctrl_c_during_start_up_shows_no_traceback(cli, module):
    prelude = f"""
        import sys
        def on_import(event, arguments):
            if event == "import" and arguments[0].startswith("{module}"):
                signal.raise_signal(signal.SIGINT)
        sys.addaudithook(on_import)
    """
    done = cli.patched(prelude, "instance=five")
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("sweep", [(), ("-m",)])
@pytest.mark.sampled
def test_a_closed_pipe_loses_nothing(cli, sweep):
    reader, writer = os.pipe()
    os.close(reader)
    done = cli.patched("", *sweep, "instance=five", "clusters=2", stdout=writer, stderr=writer)
    os.close(writer)
    cli.out /= "0" * len(sweep)
    assert (done.returncode, cli.result()["objective"]) == (0, 130)


def test_a_killed_sweep_can_be_summarised(cli):
    kill = before("decomp.cli.job", "solve", "SIGKILL", 'arguments[0].name == "town"')
    cli.patched(kill, "-m", "method=mip", "instance=five,town")
    cli("summarise", "out")
    assert [row["status"] for row in cli.table("summary.csv")] == ["optimal", "unfinished"]


@pytest.mark.parametrize("broken", ["_CacheLocator.ensure_cache_path", "IndexDataCacheFile.save"])
@pytest.mark.sampled
def test_a_kernel_cache_that_cannot_be_written_costs_only_time(cli, broken, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cli.folder / "cache"))
    prelude = f"""
        from numba.core import caching
        def refuse(*_):
            raise PermissionError(13, "Permission denied")
        caching.{broken} = refuse
        from decomp.generic import precompile
        precompile.EVERY = precompile.ENGINE  # a few kernels show it as well as all
    """
    done = cli.patched(prelude, f"instance={ROOT / 'tests/faults/two_rows.lp'}", "method=mip")
    assert (done.returncode, cli.result()["objective"]) == (0, 2)
    assert "set NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.filterwarnings("ignore::decomp.InputWarning")
@pytest.mark.parametrize("method", ["mip", "auto"])
def test_an_error_on_a_thread_of_scip_reaches_the_caller(method, capfd, monkeypatch):
    def only_scip(self, tasks=GeneralPortfolio.tasks):
        return [task for task in tasks(self) if task.phase in ("linear", "compact")]

    monkeypatch.setattr(GeneralPortfolio, "tasks", only_scip)

    def on_progress(row):
        if threading.current_thread() is not threading.main_thread():
            raise LookupError("from the callback")

    model = decomp.load_model(ROOT / "tests/faults/gives_up.lp")
    with pytest.raises(LookupError, match="from the callback"):
        decomp.solve(model, method, on_progress=on_progress)
    assert capfd.readouterr().err == ""


def test_an_error_of_a_solver_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        finishes(lambda: 1 / 0, Clock())


def test_an_error_in_a_helper_reaches_the_caller(monkeypatch):
    def rounds(self):
        if threading.current_thread() is not threading.main_thread():
            raise LookupError("from the helper")
        return iter(())

    monkeypatch.setattr(Search, "_rounds", rounds)
    with pytest.raises(LookupError, match="from the helper"):
        decomp.solve(decomp.load("town"), workers=2)


@pytest.mark.skipif(os.name != "posix", reason="needs groups of processes")
@pytest.mark.parametrize("send", ["kill", "killpg"])
@pytest.mark.sampled
def test_sigterm_lets_the_jobs_of_a_parallel_sweep_save(cli, send, monkeypatch):
    """Docker signals the first process, and `timeout` all. One of the three workers has no job."""
    (cli.folder / "sitecustomize.py").write_text(
        textwrap.dedent(f"""
        import os, signal, sys, time
        if "loky.backend.popen" in " ".join(sys.orig_argv):
            from decomp.methods.lagclus import LagClus
            def run(self, problem, partition, usual=LagClus._run):
                open(f"solving.{{os.getpid()}}", "w").close()
                if sum(name.startswith("solving") for name in os.listdir()) == 2:
                    os.{send}(os.getppid(), signal.SIGTERM)
                while not problem.run.state.clock.interrupted:
                    time.sleep(0.01)
                return usual(self, problem, partition)
            LagClus._run = run
    """)
    )
    monkeypatch.setenv("PYTHONPATH", str(cli.folder), prepend=os.pathsep)
    words = (
        "-m",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=3",
        "instance=five",
        "method=lagclus",
        "p=1,2",
    )
    done = cli.patched("", *words, start_new_session=True, timeout=300)
    assert (done.returncode, done.stderr) == (143, "")
    assert [bool(row["objective"]) for row in cli.table("summary.csv")] == [True, True]
