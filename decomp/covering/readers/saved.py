"""A partition, a plan or a baseline, as a run or a user wrote it."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.covering.instance.baseline import Baseline
from decomp.covering.instance.instance import Instance
from decomp.errors import InputError, hint, require_integer, some
from decomp.files.disk import read_json
from decomp.files.multipliers import in_run
from decomp.files.read_table import read_table
from decomp.files.tables.headers import Spelling


def read_partition(path: Path, instance: Instance, spelling: Spelling) -> dict[str, str]:
    table = read_table(path, Spelling(encoding=spelling.encoding), ("site", "site_id", "cluster"))
    site, cluster = table.find("site"), table.require("cluster", nameable=False)
    site = table.require("site_id", nameable=False) if site is None else site
    table.ids(site, "site")
    sites = table.positions(site, instance.site_ids, "site")
    labels = table.cells(cluster)
    if "" in labels:
        raise table.error([k for k, label in enumerate(labels) if not label], cluster, "the cell is empty")
    partition = {instance.site_ids[j]: str(label) for j, label in zip(sites, labels, strict=True)}
    if missing := [name for name in instance.site_ids if name not in partition]:
        raise InputError(f"{path}: the partition misses site {some(missing)}")
    return partition


def read_plan(path: Path, instance: Instance, spelling: Spelling) -> tuple[dict[str, str], list[str] | None]:
    """Each served point's site, and the open sites if the file lists them: from a result.json or a table."""
    if path.suffix.lower() == ".json":
        content = read_json(path)
        if not isinstance(content, dict) or not isinstance(content.get("assignment"), dict):
            raise InputError(f"{path} is not a result.json with an assignment")
        sites = content.get("open_sites")
        return content["assignment"], sites if isinstance(sites, list) else None
    table = read_table(path, Spelling(encoding=spelling.encoding), ("point", "id", "site"))
    point, site = table.find("point"), table.require("site", nameable=False)
    point = table.require("id", nameable=False) if point is None else point
    table.ids(point, "point")
    points = table.positions(point, instance.point_ids, "point")
    sites = table.positions(site, (*instance.site_ids, ""), "site")
    served = sites < len(instance.sites)
    return {
        instance.point_ids[i]: instance.site_ids[j]
        for i, j in zip(points[served], sites[served], strict=True)
    }, None


def read_baseline(given: Any, site_ids: Sequence[str]) -> tuple[Any, Path | None]:
    """The baseline as an instance takes it, and the result.json that it came from, if any."""
    if not isinstance(given, str | PathLike) or given in ("existing", *site_ids):
        return given, None
    if not (path := in_run(given, "result.json")).is_file():
        if set(ids := [each.strip() for each in str(given).split(",")]) <= set(site_ids):
            return ids, None
        raise InputError(
            f"baseline={given} is not existing, a list of sites such as [A,B], or a folder with a result.json"
            + hint(given, ("existing", *site_ids))
        )
    content = read_json(path)
    if not isinstance(content, dict) or not isinstance(content.get("open_sites"), list):
        raise InputError(f"baseline: {path} is not the result.json of a plan for centres")
    assignment, servers = (content.get(key) for key in ("assignment", "servers"))
    if not isinstance(assignment, dict | None) or not isinstance(servers, dict | None):
        raise InputError(f"baseline: the assignment or the servers in {path} are not as a run writes them")
    servers = servers and {
        k: require_integer(f"baseline: the servers of {k}", v, 1) for k, v in servers.items()
    }
    return Baseline("the earlier plan", tuple(content["open_sites"]), assignment, servers), path
