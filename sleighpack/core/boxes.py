"""Boxes: one at a time as `Box`, and any number of them as the columns of `Boxes`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleighpack.core.errors import InputError, error_at
from sleighpack.core.numbers import (
    MAX_BOXES,
    MAX_SIDE,
    Number,
    as_decimal,
    common_scale,
    in_units,
    length_fault,
)
from sleighpack.core.rotation import turn_mask
from sleighpack.runtime.arrays import Bools, Bytes, Floats, Ints

SIDES = ("length", "width", "height")


@dataclass(frozen=True)
class Box:
    """A kind of box. Without an `id`, it gets its place in the list, counted from 1.

    `rotation` is any, upright or none, or a flag for each side that says whether it may be
    vertical. `value` is the volume by default. Nothing may stand on a box that is not `stackable`,
    and at most the weight `max_load` on any other.
    """

    length: Number
    width: Number
    height: Number
    _: KW_ONLY
    id: str | int | None = None
    quantity: int = 1
    weight: float = 0
    value: float | None = None
    rotation: str | tuple[bool, bool, bool] | None = None
    stackable: bool = True
    max_load: float = math.inf


@dataclass(frozen=True)
class Origin:
    """Where boxes were read from, for messages."""

    source: str = "boxes"
    lines: Ints | None = None
    #: The file had the competition's header, so a packing is written as its submission.
    competition: bool = False
    #: What `lines` counts.
    unit: str = "line"


@dataclass(frozen=True, eq=False)
class Boxes:
    """Checked columns, with a row for each kind of box. Sides are whole numbers of 1 / `scale`."""

    ids: NDArray[Any]
    sides: Ints
    quantity: Ints
    turns: Bytes
    weight: Floats
    #: NaN where the value is the volume.
    value: Floats
    stackable: Bools
    max_load: Floats
    scale: int = 1
    origin: Origin = field(default_factory=Origin)

    def __len__(self) -> int:
        return len(self.sides)

    def error(self, row: int, cause: str) -> InputError:
        line = None if self.origin.lines is None else int(self.origin.lines[row])
        noun = "present" if self.origin.competition else "box"
        name = str(self.ids[row])
        name = name if name.isprintable() else repr(name)
        return error_at(self.origin.source, line, f"{noun} {name} {cause}", self.origin.unit)

    def size_text(self, row: int) -> str:
        return "x".join(str(in_units(side, self.scale)) for side in self.sides[row])

    def __post_init__(self) -> None:
        too_long = f"has a side past the limit of {in_units(MAX_SIDE, self.scale):,}"
        faults = (
            ((self.sides <= 0).any(axis=1), "has a side of 0 or less"),
            ((self.sides > MAX_SIDE).any(axis=1), too_long),
            (self.quantity < 0, "has a negative quantity"),
            (
                np.cumsum(self.quantity, dtype=float) > MAX_BOXES,
                f"takes the number of boxes past the limit of {MAX_BOXES:,}",
            ),
            (~((self.weight >= 0) & (self.weight < np.inf)), "needs a weight of 0 or more"),
            ((self.value < 0) | np.isinf(self.value), "needs a value of 0 or more"),
            (~(self.max_load >= 0), "needs a max_load of 0 or more"),
        )
        for wrong, cause in faults:
            if wrong.any():
                raise self.error(int(wrong.argmax()), cause)
        order = np.argsort(self.ids, kind="stable")
        repeats = np.flatnonzero(self.ids[order[1:]] == self.ids[order[:-1]])
        if len(repeats):
            first = repeats[order[repeats + 1].argmin()]
            lines, unit = self.origin.lines, self.origin.unit
            where = "an earlier box" if lines is None else f"{unit} {lines[order[first]]}"
            raise self.error(int(order[first + 1]), f"repeats the id of {where}")


_DEFAULTS: dict[str, Any] = {
    "quantity": np.int64(1),
    "turns": np.uint8(0),
    "weight": np.float64(0),
    "value": np.float64("nan"),
    "stackable": np.True_,
    "max_load": np.float64("inf"),
}


def id_column(ids: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    """Whole numbers if every id is one as typed ("007" is not), else text."""
    if isinstance(ids, np.ndarray) and ids.dtype.kind in "iu":
        return ids.astype(np.int64, copy=False)
    texts = [str(name) for name in ids]
    if all(t.isascii() and t.isdigit() and len(t) < 19 and str(int(t)) == t for t in texts):
        return np.array([int(text) for text in texts], np.int64)
    return np.array(texts, object)


def make_boxes(
    sides: Ints,
    ids: Sequence[Any] | NDArray[Any] | None = None,
    scale: int = 1,
    origin: Origin | None = None,
    **given: Any,
) -> Boxes:
    """Boxes from whichever columns are given; the others take no memory."""
    count = len(sides)
    columns: dict[str, Any] = {
        name: np.broadcast_to(np.asarray(given.get(name, default), default.dtype), count)
        for name, default in _DEFAULTS.items()
    }
    return Boxes(
        ids=np.arange(1, count + 1) if ids is None else id_column(ids),
        sides=np.ascontiguousarray(sides, np.int64).reshape(count, 3),
        scale=scale,
        origin=origin or Origin(),
        **columns,
    )


def _scaled_sides(rows: Iterable[Sequence[Any]]) -> tuple[Ints, int]:
    numbers = []
    for row, sides in enumerate(rows, 1):
        for name, side in zip(SIDES, sides, strict=True):
            numbers.append(as_decimal(side, f"the {name} of box {row}"))
            if fault := length_fault(numbers[-1]):
                raise InputError(f"the {name} of box {row} is {side}, which {fault}")
    scale = common_scale(numbers)
    return np.array([int(n * scale) for n in numbers], np.int64).reshape(-1, 3), scale


def as_boxes(given: Boxes | Iterable[Box] | NDArray[Any]) -> Boxes:
    """Take a list of `Box`, or an array with a row of three sides for each box."""
    if isinstance(given, Boxes):
        return given
    if hasattr(given, "columns"):
        raise InputError("a data frame is read with sleighpack.read(frame, containers=...)")
    rows = given if isinstance(given, np.ndarray) else list(given)
    boxes = [box for box in rows if isinstance(box, Box)] if isinstance(rows, list) else []
    if len(boxes) < len(rows) or isinstance(rows, np.ndarray):
        array = np.asarray(rows, None if isinstance(rows, np.ndarray) else object)
        if array.ndim != 2 or array.shape[1] != 3:
            raise InputError("boxes must be a list of Box, or an array with three sides in a row")
        if array.dtype.kind in "iu":
            return make_boxes(array.astype(np.int64))
        sides, scale = _scaled_sides(array)
        return make_boxes(sides, scale=scale)
    for row, box in enumerate(boxes, 1):
        if as_decimal(box.quantity, f"the quantity of box {row}") != int(box.quantity):
            raise InputError(f"the quantity of box {row} is {box.quantity}, which is not whole")
    sides, scale = _scaled_sides((box.length, box.width, box.height) for box in boxes)
    return make_boxes(
        sides,
        [row if box.id is None else box.id for row, box in enumerate(boxes, 1)],
        scale,
        quantity=[max(min(box.quantity, MAX_BOXES + 1), -1) for box in boxes],
        turns=[turn_mask(box.rotation) for box in boxes],
        weight=[box.weight for box in boxes],
        value=[math.nan if box.value is None else box.value for box in boxes],
        stackable=[box.stackable for box in boxes],
        max_load=[box.max_load for box in boxes],
    )
