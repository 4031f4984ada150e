"""The decorators that every compiled kernel uses."""

import contextlib
import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile

from decomp.engine.control.clock import PAUSES

UNCACHED: set[str] = set()  # the kernels that must be compiled again by the next run
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


class _Untimed(event.Listener):
    """A kernel is compiled when it is first needed, and the clock stands still meanwhile."""

    def on_start(self, compiling: Any) -> None:
        if _ours(compiling):
            PAUSES.pause()

    def on_end(self, compiling: Any) -> None:
        if _ours(compiling):
            PAUSES.resume()


def _ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("decomp.")


event.register("numba:compile", _Untimed())


@cache
def _source(path: Path) -> tuple[bytes, set[Path]]:
    """A module's digest, and the files of this package that it imports from."""
    text, root = path.read_bytes(), Path(__file__).parents[2]
    files: set[Path] = set()
    for source, names in re.findall(r"(?m)^from (decomp[\w.]*) import (.*)", text.decode()):
        place = root.joinpath(*source.split("."))
        modules = [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
        files.update(module.with_suffix(".py") for module in modules)
    return hashlib.sha256(text).digest(), set(filter(Path.exists, files))


@cache
def _stamp(path: Path) -> bytes:
    """Changes with any code that a module's kernels may hold: numba itself checks only their own file."""
    files = [path]
    for file in files:
        files += sorted(_source(file)[1].difference(files))
    return hashlib.sha256(b"".join(_source(file)[0] for file in files) + numba.__version__.encode()).digest()


class _StampedFiles(IndexDataCacheFile):
    """Cache files in which each kernel says what it was compiled from.

    numba writes its index first. If the disk is then full, the new index points to the old kernel.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (self._source_stamp, key) else None


class _ForgivingCache(FunctionCache):
    """An upgrade, a full disk or a damaged file costs the time to compile, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(Path(inspect.getfile(function)))
        self._cache_file = _StampedFiles(self.cache_path, self._impl.filename_base, stamp)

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


def _as_declared(dispatcher: Any) -> Any:
    """Other kernels pass numbers as annotated, or it would be compiled for each width and each constant."""
    declared = [_SCALARS.get(kind) for kind in dispatcher.py_func.__annotations__.values()]
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: typed(
        tuple(kind or seen for seen, kind in zip(given, declared, strict=False)), named
    )
    return dispatcher


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    return _as_declared(numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function))


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = _compiled(function, nogil=True, **options)
    try:
        dispatcher._cache = _ForgivingCache(function)
    except (RuntimeError, OSError):  # there is no folder that may be written
        UNCACHED.add(function.__name__)
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile once, cache on disk, and run without the GIL so that threads overlap."""
    return _cached(function)


def hot_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so can skip the reference counting that would dwarf its work."""
    return _cached(function, _nrt=False)


def _part(function: Callable[..., Any], **options: Any) -> Any:
    """Python cannot call it, which spares the code to unpack its arguments. Its callers' caches hold it."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, **options)


def part_kernel(function: Callable[..., Any]) -> Any:
    """A `hot_kernel` that only other kernels call."""
    return _part(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A small `part_kernel` that is copied into its callers."""
    return _part(function, forceinline=True)


def vector_kernel(function: Callable[..., Any]) -> Any:
    """A `part_kernel` on finite numbers that may add them up in any order, and so several at a time."""
    return _part(function, fastmath={"reassoc", "contract", "nnan", "nsz"})
