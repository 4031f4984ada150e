"""Instances that have a name: our own examples, and the literature's."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from decomp.covering.instance.queues import Capacity, Queue, QueueLength, QueueTime
from decomp.errors import InputError
from decomp.installation import packaged

ADDRESS = (
    "https://raw.githubusercontent.com/giserh/PMCLAP/84bb292438c150cd4559d3a30a8d3e21326b9c63/Instancias/"
)
HASHES = {
    "Q_MCLP_30.txt": "ba8b67b0c9560a83c708a1e3c817850619262deddd2984823e9e2eea9fc43b19",
    "Q_MCLP_324.txt": "761666db95d91e405b89449f459cb7e8302bd3f815e8cc5d28a442a54346a5df",
    "Q_MCLP_818.txt": "8d40aec570558f30c9b313640ddce5014a30aa09564c9ffc471d4d38c2904e76",
}
RADII = {30: 1.5, 324: 250.0, 818: 750.0}


class Preset(NamedTuple):
    """What a name stands for."""

    file: str
    p: int
    radius: float
    queue: Queue


BUNDLED = {
    "town": Preset(
        "town.csv", 24, 280.0, QueueTime(max_minutes=36, probability=0.85, service_rate=96, visit_rate=0.01)
    ),
    "five": Preset("five.csv", 2, 10.0, Capacity(70)),
}


def preset(name: object) -> Preset | None:
    """For a bundled name, or a literature name `n_p_kind_value_percent`."""
    if not isinstance(name, str) or not re.fullmatch(r"[0-9]+(_[0-9]+){4}", name):
        return BUNDLED.get(name) if isinstance(name, str) else None
    n, p, kind, value, percent = map(int, name.split("_"))
    if n not in RADII or kind > 1:
        raise InputError(
            f"instance={name}: points must be 30, 324 or 818, and the kind 0 (length) or 1 (time)"
        )
    rates = (72, 0.006 if kind else 0.015) if n == 30 else (96, 0.01)
    promise = {"probability": percent / 100, "service_rate": rates[0], "visit_rate": rates[1]}
    try:
        queue = QueueTime(max_minutes=value, **promise) if kind else QueueLength(max_length=value, **promise)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"instance={name}: {error}") from None
    return Preset(f"Q_MCLP_{n}.txt", p, RADII[n], queue)


def locate(file: str) -> Path:
    """A bundled file; or a literature file in DECOMP_DATA, else in the cache, else downloaded to it."""
    if file not in HASHES:
        return packaged("instances") / file
    data = os.environ.get("DECOMP_DATA")
    for folder in (Path(data).expanduser(), Path(data).expanduser() / "pmclap") if data else ():
        if (folder / file).is_file():
            return folder / file

    import pooch

    pooch.get_logger().setLevel("WARNING")
    cache, downloader = pooch.os_cache("decomp"), pooch.HTTPDownloader(timeout=15)
    try:
        return Path(
            pooch.retrieve(ADDRESS + file, f"sha256:{HASHES[file]}", file, cache, downloader=downloader)
        )
    except (OSError, ValueError) as error:
        cause = "its SHA-256 hash was wrong" if "hash" in str(error) else "the download failed"
        searched = f"is not in DECOMP_DATA={data}" if data else "is not in the cache"
        raise InputError(
            f"{file} {searched}, and {cause}. Get it from {ADDRESS}{file} and put it in {cache}, "
            "or in a folder that DECOMP_DATA names"
        ) from None
