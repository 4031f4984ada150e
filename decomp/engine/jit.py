"""The decorators that every compiled kernel uses."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache

UNCACHED: set[str] = set()  # the kernels that must be compiled again by the next run


class _ForgivingCache(FunctionCache):
    """A full disk or a damaged file costs the time to compile, and nothing else."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        try:
            super().save_overload(*entry)
        except Exception:
            UNCACHED.add(self._name)


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    try:
        dispatcher._cache = _ForgivingCache(function)
    except (RuntimeError, OSError):  # there is no folder that may be written
        UNCACHED.add(function.__name__)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile once, cache on disk, and run without the GIL so that threads overlap."""
    return _compiled(function, nogil=True)


def hot_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can skip the reference counting that would dwarf its work."""
    return _compiled(function, nogil=True, _nrt=False)


def _part(function: Callable[..., Any], **options: bool) -> Any:
    """Python cannot call it, which spares the code to unpack its arguments. Its callers' caches hold it."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **bare, **options)(function)


def part_kernel(function: Callable[..., Any]) -> Any:
    """A `hot_kernel` that only other kernels call."""
    return _part(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A small `part_kernel` that is copied into its callers."""
    return _part(function, forceinline=True)
