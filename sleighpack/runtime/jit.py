"""The one way to compile a kernel, with a cache that cannot go stale.

numba's own cache looks only at the file that holds a kernel. Here the cache folder is named by a
hash of that file, of every file of the package that it imports, however indirectly, and of numba's
version. Where no folder can be written, kernels are compiled anew in each process.
"""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(r"^from sleighpack\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(path: Path) -> bytes:
    """Read once, so that an edit during a run cannot file the loaded code under the new key."""
    return path.read_bytes()


@functools.cache
def _imports(path: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(_source(path).decode()):
        stem = _PACKAGE.joinpath(*module.split("."))
        found += [stem.with_suffix(".py"), *(stem / f"{n}.py" for n in re.findall(r"\w+", names))]
    return [file for file in found if file.is_file()]


def source_key(path: Path) -> str:
    """A hash of a module and of all that it imports from this package."""
    seen, waiting = set(), [path]
    while waiting:
        file = waiting.pop()
        if file not in seen:
            seen.add(file)
            waiting += _imports(file)
    digest = hashlib.sha256(numba.__version__.encode())
    for file in sorted(seen):
        digest.update(_source(file))
    return digest.hexdigest()[:16]


@functools.cache
def _tell_uncached(folder: str) -> None:
    logging.getLogger("sleighpack").warning(
        "Kernels cannot be saved in %s, so each run compiles them; set SLEIGHPACK_CACHE.", folder
    )


class _Cache(FunctionCache):  # type: ignore[misc]
    """A file that is damaged, or cannot be written, only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damage can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            _tell_uncached(str(Path(self.cache_path).parent.parent))


@functools.cache
def _cache_folder(source: str) -> str | None:
    root = os.environ.get("SLEIGHPACK_CACHE") or platformdirs.user_cache_dir("sleighpack", False)
    try:
        folder = Path(root, source_key(Path(source)))
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _tell_uncached(root)
        return None
    return str(folder)


def _compile(function: F, **options: bool) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if folder := _cache_folder(function.__code__.co_filename):
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            compiled._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = before
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may allocate, and runs without the GIL."""
    return _compile(function, _nrt=True)


def hot(function: F) -> F:
    """Compile a function that cannot allocate, and so counts no references."""
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a small helper that only kernels call. It cannot allocate."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(forceinline=True, error_model="numpy", **options)(function))
