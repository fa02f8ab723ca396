"""The errors that a user can mend. The command line prints each as one line."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage. The message names the file, the line and the cause, where known."""

    _line: int | None = None


class UnsupportedError(InputError):
    """A method cannot take this problem: a rule that it does not keep, or a size past its limit."""


class SolverError(InputError):
    """A solver failed on a model. `solve` survives this; a model's own `solve` raises it."""


class InputWarning(UserWarning):
    """An input was read, but perhaps not as it was meant."""


class InvalidPackingError(RuntimeError):
    """A method gave a packing that breaks a rule or beats a proven bound."""


def error_at(source: str, line: int | None, cause: str, unit: str = "line") -> InputError:
    """An error that begins with its file and line."""
    where = source if line is None else f"{source}, {unit} {line}"
    error = InputError(f"{where}: {cause}")
    error._line = line
    return error


def line_of(error: InputError) -> int | None:
    """The line that an error is about, if it names one."""
    return error._line


def optional_module(name: str, extra: str) -> ModuleType:
    """Import a library of an extra, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        remedy = f"in the sleighpack folder, run: pip install '.[{extra}]'"
        raise InputError(f"this needs {name.split('.')[0]}; {remedy}") from None
