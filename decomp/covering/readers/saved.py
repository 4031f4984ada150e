"""A partition or a plan, as a run or a user wrote it."""

from pathlib import Path

from decomp.covering.instance.instance import Instance
from decomp.errors import InputError, some
from decomp.files.disk import read_json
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
