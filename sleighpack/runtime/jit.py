"""The one way to compile a kernel, with a cache that cannot go stale.

A compiled kernel is a file, named by a hash of its code, its arguments' types, the processor and
the compilers. So environments share their files, and none is ever out of date. Where no folder can
be written, kernels are compiled anew in each process. Loading a file runs the code in it, so a
folder that is made here is its user's alone.
"""

import functools
import hashlib
import logging
import os
import pickle
import secrets
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, TypeVar, cast

import llvmlite
import numba
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime import rtsys

from sleighpack.runtime import clock, fingerprint
from sleighpack.runtime.errors import SetupError

F = TypeVar("F", bound=Callable[..., Any])
_SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


def cache_folder() -> Path:
    """Where kernels are kept. Without a home folder, it is a path at which nothing can be made."""
    if chosen := os.environ.get("SLEIGHPACK_CACHE"):
        return Path(chosen)
    with suppress(KeyError, OSError, RuntimeError):
        if (usual := Path(platformdirs.user_cache_dir("sleighpack", False))).is_absolute():
            return usual
    return Path(os.devnull, "sleighpack")


def _is_safe(path: Path) -> bool:
    """Whether no stranger can have put a file there: its folder is closed, or it is the user's."""
    if not hasattr(os, "geteuid"):  # On Windows, a user's folders are private.
        return True
    folder, is_chosen = path.parent.stat(), bool(os.environ.get("SLEIGHPACK_CACHE"))
    is_closed = not folder.st_mode & stat.S_IWOTH and (is_chosen or folder.st_uid == os.geteuid())
    return is_closed or path.stat().st_uid == os.geteuid()


@contextmanager
def _draft() -> Iterator[Path]:
    """A new file in the cache. On Windows, `tempfile` tries without end where it may not write."""
    (folder := cache_folder()).mkdir(0o700, parents=True, exist_ok=True)
    if not os.environ.get("SLEIGHPACK_CACHE"):
        folder.chmod(0o700)
    (path := folder / f".{secrets.token_hex(8)}.part").touch(0o644, exist_ok=False)
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def can_save() -> bool:
    """Whether the cache's folder takes files."""
    try:
        with _draft():
            return True
    except OSError:
        return False


@functools.cache
def _tell_uncached(folder: Path) -> None:
    logging.getLogger("sleighpack").warning(
        "Kernels cannot be saved in %s, so each run compiles them; set SLEIGHPACK_CACHE.", folder
    )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class _Cache(NullCache):  # type: ignore[misc]
    """A file that is damaged, or cannot be written, only costs a compilation."""

    def __init__(self, function: Any, options: dict[str, bool]) -> None:
        self.function, self.options = function, options

    def stem(self, codegen: Any) -> str:
        """What the function's files have in common, whatever their arguments' types."""
        code = _digest(
            fingerprint.of_function(self.function),
            (self.options, [str(getattr(numba.config, name)) for name in _SETTINGS]),
            (codegen.magic_tuple(), sys.version_info[:2], numba.__version__, llvmlite.__version__),
        )
        return f"{self.function.__name__.strip('<>')}-{code}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        types = [
            fingerprint.of_type(argument) for argument in getattr(signature, "args", signature)
        ]
        return cache_folder() / f"{self.stem(codegen)}-{_digest(types)}.kernel"

    @clock.loading()
    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # A whole refresh would import all that only compiling needs.
        path = self._path(signature, context.codegen())
        try:  # zlib's checksum finds damage before it is run.
            if not _is_safe(path):
                return None
            stored = pickle.loads(zlib.decompress(path.read_bytes()))
            return CompileResult._rebuild(context, *stored)
        except Exception:  # Whatever is wrong with the file, the kernel is compiled anew.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        path = self._path(signature, compiled.codegen)
        try:
            with _draft() as draft:
                draft.write_bytes(zlib.compress(serialize.dumps(compiled._reduce()), 1))
                draft.replace(path)
        except OSError:
            _tell_uncached(path.parent)


def is_compiled(function: Any) -> bool:
    """Whether a kernel can be called without waiting for the compiler."""
    if not hasattr(function, "overloads"):
        return False
    if function.overloads:
        return True
    try:
        return any(cache_folder().glob(f"{function._cache.stem(function.targetctx.codegen())}-*"))
    except OSError:
        return False


def in_python(function: F) -> F:
    """A helper of kernels as it was written, which numpy applies to whole arrays."""
    return cast(F, getattr(function, "py_func", function))


def _for_any_values(compiled: Any) -> Any:
    """numba would compile a function anew for each constant that another passes to it."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, named: template(tuple(map(_general, args)), named)
    return compiled


def _general(numba_type: Any) -> Any:
    if type(numba_type) in (numba.types.Tuple, numba.types.UniTuple):
        return numba.types.BaseTuple.from_types([_general(part) for part in numba_type])
    return numba.types.unliteral(numba_type)


def _refuse(*_: object) -> NoReturn:
    raise SetupError("this needs numba's compiler, which NUMBA_DISABLE_JIT turns off; unset it")


def _compile(function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return cast(F, _refuse)
    options |= {"nogil": True, "forceinline": False, "no_cfunc_wrapper": True}
    compiled = _for_any_values(numba.njit(error_model="numpy", **options)(function))
    compiled._cache = _Cache(function, options)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may allocate, and runs without the GIL."""
    return _compile(function, _nrt=True)


def hot(function: F) -> F:
    """Compile a function that Python calls, which cannot allocate and so counts no references."""
    return _compile(function, _nrt=False)


class _Unbuilt(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and turned into machine code only as part of the kernel that calls it.

    numba would do both for each function with all that it calls, so once for each level of calls.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Unbuilt(target.codegen(), "helper"), *rest)


def _compile_helper(function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return function
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compile_it = numba.njit(error_model="numpy", pipeline_class=_HelperCompiler, **options)
    return cast(F, _for_any_values(compile_it(function)))


def helper(function: F) -> F:
    """Compile a function that only kernels call. It cannot allocate."""
    return _compile_helper(function, forceinline=False)  # Else it would do as its caller does.


def inline(function: F) -> F:
    """Compile a small helper into each place where it is called."""
    return _compile_helper(function, forceinline=True)
