"""Fixed names. This module imports no library, so that `--help` can use it."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")

#: The base of the competition's sleigh, which its file header implies.
COMPETITION_BASE = (1000, 1000)
FAMILIES = ("santa", *(f"class{k}" for k in range(1, 10)), *(f"type{k}" for k in range(1, 6)))


def name_of(function: object) -> str:
    """What a rule, an operator or a method is called in results and messages."""
    inner = getattr(function, "func", function)
    return inner if isinstance(inner, str) else getattr(inner, "__name__", type(inner).__name__)


def distinct_names(functions: Iterable[T], taken: Iterable[str] = ()) -> dict[str, T]:
    """Each function by its name; one whose name is taken gets its number too."""
    found: dict[str, T] = {}
    for number, function in enumerate(functions, 1):
        name = name_of(function)
        found[f"{name} ({number})" if name in (*found, *taken) else name] = function
    return found
