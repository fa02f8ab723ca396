"""Fixed names. This module imports no library, so that `--help` can use it."""

from collections.abc import Iterable
from typing import Any, TypeVar

T = TypeVar("T")

OBJECTIVES = ("value", "volume", "count")
#: The options of a problem that are plain values, with their types. Each is a keyword of `Problem`
#: and of `read`, a flag, and a key in JSON.
OPTIONS: dict[str, Any] = {
    "goal": str,
    "rotation": str,
    "support": int | float,
    "maximise": str,
    "partial": bool,
    "clearance": int | float,
    "fixed": list,
    "grid": int | float,
    "prefer": list,
    "stable": bool,
    "tolerance": int | float,
    "every_leg": bool,
    "one_stop": bool,
}
#: Those that a problem keeps as they are, where the others go into its boxes.
KEPT_OPTIONS = "goal", "support", "maximise", "partial"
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
