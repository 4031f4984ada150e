"""Shapes as points, and coordinate systems. shapely and pyproj are imported only where a file has such."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from decomp.arrays import Array
from decomp.errors import InputError

DEGREES = "OGC:CRS84"  # WGS 84, longitude first
TRUE_SCALE = 0.005  # a sphere is no nearer than this to the Earth, so such a plane is as good
STRIDE = 100  # units, over which a system's scale is measured


def inner_points(shapes: Any) -> Array:
    """A point of each shape: its centroid, if that lies in it. NaN where there is no shape."""
    import shapely

    shapes = np.array(shapes, dtype=object)
    points = shapes.copy()
    wide = shapely.get_type_id(shapes) > 0
    points[wide] = shapely.centroid(shapes[wide])
    outside = np.flatnonzero(wide)[~shapely.intersects(shapes[wide], points[wide])]
    points[outside] = shapely.point_on_surface(shapely.make_valid(shapes[outside]))
    points[shapely.is_empty(points)] = None
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def known_system(given: Any) -> str | None:
    """As text that pyproj reads; None if it is not tied to the Earth, or is not understood."""
    if given is None or (isinstance(given, str) and given == DEGREES):
        return given
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        return None
    usable = (system.is_geographic or system.is_projected) and not system.name.startswith("Undefined")
    return system.srs if usable else None


def is_geographic(crs: str) -> bool:
    if crs == DEGREES:
        return True
    import pyproj

    return pyproj.CRS(crs).is_geographic


def system_name(crs: str) -> str:
    import pyproj

    return pyproj.CRS(crs).name


@contextmanager
def _offline() -> Iterator[None]:
    """Where PROJ_NETWORK is on, as conda sets it, PROJ would fetch grids, even from where a file says."""
    from pyproj import network

    was_on = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_on)


def to_degrees(xy: Array, crs: str) -> Array:
    """Longitude and latitude in WGS 84."""
    if crs == DEGREES:
        return xy
    import pyproj

    try:
        with _offline():
            return np.column_stack(pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True).transform(*xy.T))
    except pyproj.exceptions.ProjError:
        raise InputError(f"coordinates in {system_name(crs)} cannot be placed on the Earth") from None


def true_to_scale(xy: Array, crs: str) -> bool:
    """Whether a unit is a metre on the ground, in every direction and all over these places."""
    import pyproj

    extremes = xy[np.append(xy.argmin(axis=0), xy.argmax(axis=0))]
    here = np.repeat(np.vstack([extremes, xy[:: 1 + len(xy) // 50]]), 4, axis=0)
    angle = np.arange(len(here)) * np.pi / 4
    there = here + STRIDE * np.column_stack([np.cos(angle), np.sin(angle)])
    metres = pyproj.Geod(ellps="WGS84").inv(*to_degrees(here, crs).T, *to_degrees(there, crs).T)[2]
    return bool((np.abs(metres / STRIDE - 1) <= TRUE_SCALE).all())
