"""Installing the peers, and running a solver on a case in a process of its own."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from cases import HERE

from decomp.installation import available_cores

PACKAGES = {
    "highs": ["highspy"],
    "cpsat": ["ortools"],
    "gcg": ["pygcgopt==1.0.0b0", "pyscipopt==6.0.0", "numpy"],
}
PEERS_HOME = Path(".peers")
CORES = min(2, available_cores())
OVERSTAY = 30  # seconds past the limit, after which a solver is stopped and has no answer


def keep_to(cores: int) -> None:
    """For this process and those that it starts."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])


def interpreter(peer: str, peers: Path = PEERS_HOME) -> str:
    """The peers cannot share an environment, so each gets its own on first use."""
    if peer not in PACKAGES:
        return sys.executable
    home = peers.resolve() / peer
    python = home / "bin/python"
    ready, wanted = home / "ready", " ".join(PACKAGES[peer])
    if not ready.exists() or ready.read_text() != wanted:
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PACKAGES[peer]], check=True)
        ready.write_text(wanted)
    return str(python)


def measure(
    python: str, solver: str, case: str, files: tuple[Any, Any], seconds: float, cores: int, out: Path
) -> dict[str, Any]:
    """Run a solver under a small parent, whose own memory does not count toward the peak that it reports."""
    out.parent.mkdir(parents=True, exist_ok=True)
    out.unlink(missing_ok=True)
    watch = (
        "import os,sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    )
    command = [python, HERE / "solvers.py", solver, case, *files, seconds, cores, out]
    with subprocess.Popen(
        [sys.executable, "-S", "-c", watch, *map(str, command)],
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        stop = threading.Timer(seconds + max(OVERSTAY, seconds / 2), os.killpg, (process.pid, 9))
        stop.start()
        try:
            said = process.communicate()[0]
        finally:
            stop.cancel()
            if process.poll() is None:
                os.killpg(process.pid, 9)
    if not out.exists():
        return {"seconds": seconds, "bound": None, "proved": False, "trace": [], "megabytes": None}
    return json.loads(out.read_text()) | {"megabytes": int(said.split()[-1]) // 1024}
