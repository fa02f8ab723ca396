"""A hash of all that goes into a compiled kernel, so that a stored one cannot be stale.

numba freezes the globals that a kernel reads, and links in the kernels that it calls. So the hash
follows every global name through, and holds no path, time, line number or docstring. Whatever it
does not know by its value, it knows by the whole source of its module.
"""

import dis
import functools
import hashlib
import inspect
import marshal
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
#: Their `repr` tells them apart. From Python 3.14 on, a slice can be a constant.
_PLAIN = (int, float, complex, str, bytes, slice, range, np.generic, np.dtype, type(None))
#: Bytecode is read directly, since `dis` would take a third of a second at every start.
_EXTENDED, _GLOBAL, _CACHE = (dis.opmap[name] for name in ("EXTENDED_ARG", "LOAD_GLOBAL", "CACHE"))
_ATTRIBUTES = {dis.opmap["LOAD_ATTR"], dis.opmap.get("LOAD_METHOD")}
_CONSTANTS = set(dis.hasconst)


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == _PACKAGE


@functools.cache
def source_of(module: str) -> str:
    """Read once, so that an edit during a run cannot file the loaded code under the new hash."""
    try:
        text = inspect.getsource(sys.modules[module]).encode()
    except OSError:  # It is installed as bytecode alone.
        loader: Any = sys.modules[module].__loader__
        text = marshal.dumps(loader.get_code(module), 2)
    return hashlib.sha256(text).hexdigest()


@functools.cache
def of_package() -> str:
    """A hash of all of the package's source, by which two machines know that they run the same."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(root.rglob("*.py"), key=lambda path: path.relative_to(root).parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _of_code(code: CodeType, known: dict[str, Any]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_argcount, code.co_exceptiontable))
    value: Any = None
    number = 0
    for step, low in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if step == _EXTENDED:
            number = (number | low) << 8
            continue
        place, number = number | low, 0
        if step == _GLOBAL:
            value = known.get(code.co_names[place >> 1])
        elif step in _ATTRIBUTES and isinstance(value, ModuleType):
            name = code.co_names[place >> (sys.version_info >= (3, 12))]
            value = getattr(value, name) if _is_ours(value.__name__) else None
        elif step in _CONSTANTS:
            value = code.co_consts[place]
        else:
            value = value if step == _CACHE else None
            continue
        yield from _of_code(value, known) if isinstance(value, CodeType) else _of_value(value)


def _of_value(value: Any) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, tuple | frozenset):
        yield from _of_value(type(value))
        for part in value if isinstance(value, tuple) else sorted(value):
            yield from _of_value(part)
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "py_func"):
        yield of_function(value.py_func) + repr(sorted(value.targetoptions.items()))
    elif hasattr(value, "_fields"):
        yield repr((value.__module__, value.__qualname__, value._fields, value._field_defaults))
    else:
        module = getattr(value, "__module__", None)
        yield f"{module}.{getattr(value, '__qualname__', '')}"
        yield source_of(str(module)) if _is_ours(module) else ""


@functools.cache
def of_function(function: FunctionType) -> str:
    """The hash of a function's code, and of all that it calls or reads."""
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    parts = [
        function.__module__,
        function.__qualname__,
        *_of_code(function.__code__, function.__globals__ | {function.__name__: None}),
        *_of_value((*(function.__defaults__ or ()), *cells)),
    ]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def of_type(numba_type: Any) -> str:
    """A numba type's own name lacks the fields of a named tuple."""
    named = (
        "".join(_of_value(numba_type.instance_class))
        if hasattr(numba_type, "instance_class")
        else ""
    )
    return f"{numba_type}{named}({','.join(map(of_type, getattr(numba_type, 'types', ())))})"
