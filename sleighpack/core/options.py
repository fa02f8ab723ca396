"""The options of a problem. Each field is a keyword, a flag, a key in JSON and one of the service.

This module imports no library, so that `--help` can use it.
"""

import math
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any, NamedTuple

from sleighpack.core.errors import InputError
from sleighpack.core.goals import GOALS


class Form(Enum):
    """How an option's value is written."""

    FLAG = auto()
    WORD = auto()
    #: A fraction, which a flag may give as a percentage.
    SHARE = auto()
    #: A number, or text with a unit such as 2cm, which `read` converts.
    LENGTH = auto()
    NAMES = auto()
    PLACEMENTS = auto()


class Option(NamedTuple):
    """What the interfaces need to know of an option."""

    form: Form
    help: str
    choices: tuple[str, ...] = ()
    #: Whether a problem keeps it as it is. The others go into its boxes, its grid or its goal.
    is_kept: bool = True


def _option(default: Any, *about: Any, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(*about, **more)})


@dataclass(frozen=True)
class Options:
    """The checked options of a problem. `Problem` describes each."""

    goal: str | None = _option(
        None, Form.WORD, "default: the file's own; else bins, or height for a base", GOALS, False
    )
    rotation: Any = _option(
        "any", Form.WORD, "any, upright, none, or the sides that may be vertical", is_kept=False
    )
    support: float = _option(0.0, Form.SHARE, "the share of each base that must rest")
    maximise: str = _option(
        "value", Form.WORD, "what load counts (default: value)", ("value", "volume", "count")
    )
    partial: bool = _option(
        False, Form.FLAG, "pack what can be packed, and leave out rows that lack a cell"
    )
    clearance: float = _option(
        0.0, Form.LENGTH, "the least gap between boxes side by side", is_kept=False
    )
    fixed: Any = _option(None, Form.PLACEMENTS, "cargo that stays, and obstacles", is_kept=False)
    grid: float | None = _option(
        None, Form.LENGTH, "search and prove on this finer step", is_kept=False
    )
    prefer: Any = _option(
        None,
        Form.NAMES,
        "stands, central, tight, heavy-low, few-splits, low, short, stops-in-zones, interlocked "
        "or none; in order",
        is_kept=False,
    )
    physics: bool | None = _option(
        None, Form.FLAG, "keep the rules by which a load arrives (default: for real goods)"
    )
    stable: bool = _option(False, Form.FLAG, "no box may fall, at any step of loading or unloading")
    tolerance: float = _option(0.0, Form.LENGTH, "a top so far under a base touches it")
    every_leg: bool = _option(False, Form.FLAG, "keep axle limits and balance after each stop too")
    one_stop: bool = _option(False, Form.FLAG, "no container holds the goods of two stops")

    @property
    def must_stand(self) -> bool:
        """Whether no box may fall, because that was asked for or is part of physics."""
        return self.stable or bool(self.physics)

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(name, option, value))


def _checked(name: str, option: Option, value: Any) -> Any:
    if option.form is Form.FLAG:
        return bool(value)
    if option.choices and value not in option.choices:
        raise InputError(f"the {name} is {value!r}; it must be one of {', '.join(option.choices)}")
    if option.form not in (Form.SHARE, Form.LENGTH):
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"the {name} is {value!r}, which is not a number") from None
    if option.form is Form.SHARE and not 0 <= number <= 1:
        raise InputError(f"{name} is {number:g}; it must be a share from 0 to 1")
    if not 0 <= number < math.inf:
        raise InputError(f"the {name} is {number:g}; it must be 0 or more")
    return number


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(Options)}
KEPT_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.is_kept)
