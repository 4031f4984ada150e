"""Demand points and candidate sites from a table, or from the literature's `x y population` files."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from unicodedata import normalize

import numpy as np

from decomp.arrays import Array
from decomp.covering.instance.places import Places, make_places
from decomp.covering.readers.coordinates import AXES, Located, coordinates
from decomp.covering.readers.keys import Key, Rank, all_keys, own_key
from decomp.errors import InputError
from decomp.files.read_table import read_table
from decomp.files.tables import numerals
from decomp.files.tables.headers import Spelling, simplified
from decomp.files.tables.sheets import Sheet
from decomp.files.tables.table import Table

SITE_ROLES = ("capacity", "servers", "service_rate")
YES = {"1", "yes", "y", "true", "t", "x", "sim", "si", "s", "verdadeiro", "verdadero", "open"}
EXISTING = {"existing", "exists", "existente"}
YES |= EXISTING | {"operational", "current"}
NO = {"", "0", "no", "n", "false", "f", "nao", "falso", "na", "null", "none", "new", "closed", "candidate"}
NO |= {"proposed", "planned", "potential", "candidato", "proposto", "propuesto"}


@dataclass(frozen=True, eq=False)
class PlaceFile:
    """A table of points or of sites, whose ids have this `role`. Its first line may give a `radius`."""

    table: Table
    role: str
    key: Key
    located: Located
    radius: float | None = None

    def keys(self) -> list[Key]:
        return all_keys(self.table, self.role, self.key)

    def points(self) -> Places:
        table, amounts = self.table, {"demand": _demand(self.table)}
        if (column := table.find("weight")) is not None:
            amounts["weight"] = table.values(column, "weight", least=0)
        points = self._places("point", **amounts)
        if (column := table.find("group")) is None:
            return points
        table.used["group"] = table.header[column]
        return replace(points, group=_one_spelling(table.cells(column)))

    def sites(self, priced: bool) -> Places:
        table = self.table
        columns = {role: table.find(role) for role in SITE_ROLES}
        columns["cost"] = table.require("cost") if priced else None
        own = {
            role: table.values(k, role, blank=numerals.NO_VALUE, least=0)
            for role, k in columns.items()
            if k is not None
        }
        servers = np.nan_to_num(own.get("servers", np.ones(0)), nan=1)
        if len(bad := np.flatnonzero((servers < 1) | (servers % 1 != 0))):
            problem = f"servers must be a whole number from 1, not {servers[bad[0]]:g}"
            raise table.error(bad, columns["servers"] or 0, problem)
        return self._places("site", **own)

    def existing(self) -> list[int]:
        """The rows that `columns.existing` marks."""
        table = self.table
        if (column := table.find("existing")) is None:
            return []
        table.used["existing"], cells = table.header[column], table.cells(column)
        said = marks(cells)
        if bad := [k for k, mark in enumerate(said) if mark is None]:
            problem = "is not 1 or 0, yes or no, true or false, existing or candidate, or empty"
            raise table.error(bad, column, f"{cells[bad[0]]!r} {problem}")
        return [k for k, mark in enumerate(said) if mark]

    def row_ids(self) -> Sequence[str] | None:
        """For rows that have only their numbers: a GIS's own, such as OBJECTID, where those differ."""
        table = self.table
        for column in (
            table.candidates("row_id", optional=True)[:1] if self.key.rank == Rank.ROW_NUMBER else ()
        ):
            key = Key(table.header[column], table.cells(column), Rank.ROW_ID)
            if all(key.ids) and len(set(key.ids)) == len(key.ids) and not key.counts_rows:
                return table.ids(column, self.role)
        return None

    def _places(self, kind: str, **amounts: Array) -> Places:
        xy, geographic, crs = self.located
        places = make_places(kind, len(self.table.rows), self.key.ids, xy, geographic, **amounts)
        return replace(places, crs=crs, names=self._names())

    def _names(self) -> tuple[str, ...] | None:
        table = self.table
        said = table.spelling.columns
        groups = table.titled(said["group"]) if said.get("group") and not said.get("name") else []
        for column in [k for k in table.candidates("name", optional=True) if k not in groups][:1]:
            names = table.cells(column)
            if table.header[column] != self.key.title and not all(map(numerals.is_number, names)):
                table.used["name"] = table.header[column]
                return tuple(map(str, names))
        return None


def _one_spelling(cells: Sequence[str]) -> tuple[str, ...]:
    """Texts that differ only in case, width or a last full stop get the commonest of their spellings."""
    usual: dict[str, str] = {}
    spelt = {
        text: usual.setdefault(normalize("NFKC", text).casefold().removesuffix("."), str(text))
        for text, _ in Counter(cells).most_common()
    }
    return tuple(spelt[text] for text in cells)


def marks(cells: Sequence[str]) -> list[bool | None]:
    """Whether each cell says yes or no; None where it says neither."""

    def mark(cell: str) -> bool | None:
        word = re.sub(r"[.,]0+$", "", cell) if numerals.is_number(cell) else simplified(cell)
        if word not in YES | NO or (not word and not numerals.NO_VALUE.fullmatch(cell)):
            return None
        return word in YES

    return list(map(cache(mark), cells))


def read_points(source: Any, spelling: Spelling, *, located: bool) -> PlaceFile:
    """With `located`, coordinates are required."""
    heading: list[str] = []

    def bare_numbers(sheet: Sheet) -> Table | None:
        if sheet.name.lower().endswith((".csv", ".tsv")) or not sheet.separator:
            return None
        rows = [" ".join(row).split() for row in sheet.rows[:2]]
        if not (rows[0][0].isdigit() or all(map(numerals.is_number, rows[0]))) or not all(
            map(numerals.is_number, rows[-1])
        ):
            return None
        sheet = replace(sheet, rows=[" ".join(row).split() for row in sheet.rows])
        if len(rows[0]) != 3 or not all(map(numerals.is_number, rows[0])):
            heading.extend(rows[0])
        if len(rows[-1]) == 2:
            raise InputError(
                f"{sheet.name} has no populations: row {sheet.numbers[1]} is `x y`, not `x y population`"
            )
        if heading and heading[0] != str(len(sheet.rows) - 1):
            raise InputError(
                f"{sheet.name}, row 1: it counts {heading[0]} points, but {len(sheet.rows) - 1} follow"
            )
        commas = any("," in cell for row in sheet.rows for cell in row)
        own = spelling if commas or spelling.decimal else replace(spelling, decimal="point")
        return Table(sheet, ["x", "y", "population"], bool(heading), own)

    table = read_table(source, spelling, ("id", "demand", *AXES, "shape"), bare_numbers, needs="demand")
    _demand_column(table)
    radius = numerals.parse(heading[1].replace(",", "."), ".") if len(heading) == 2 else None
    return PlaceFile(table, "id", own_key(table, "id"), coordinates(table, located, optional=False), radius)


def read_sites(source: Any, spelling: Spelling, *, located: bool) -> PlaceFile:
    table = read_table(source, spelling, ("site_id", *AXES, "shape", *SITE_ROLES, "cost", "existing"))
    return PlaceFile(table, "site_id", own_key(table, "site_id"), coordinates(table, located, optional=True))


def _demand_column(table: Table) -> int | None:
    """None if each row counts as one."""
    if table.declines("demand"):
        return None
    if (column := table.find("demand")) is None:
        raise InputError(
            f"{table.name}: no demand column among {table.listing()}; name it with columns.demand=, "
            "or count each row as one with columns.demand=none"
        )
    return column


def _demand(table: Table) -> Array:
    if (column := _demand_column(table)) is None:
        table.used["demand"] = "one a row"
        return np.ones(len(table.rows))
    demand = table.values(column, "demand", blank=numerals.WITHHELD, least=0)
    withheld = np.flatnonzero(np.isnan(demand))
    for k in withheld[:1]:
        if len(withheld) == len(demand):
            raise table.error([k], column, "no row has a count")
        more = table.likewise(withheld)
        cell = repr(table.cells(column)[k]) if table.cells(column)[k] else "empty"
        table.warn(f", row {table.numbers[k]}: the count is withheld ({cell}) and was taken as 0{more}")
    return np.nan_to_num(demand)
