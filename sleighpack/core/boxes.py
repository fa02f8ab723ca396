"""Boxes: one at a time as `Box`, and any number of them as the columns of `Boxes`."""

import copy
import functools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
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
    on_grid,
)
from sleighpack.core.origin import Origin, as_label, printable
from sleighpack.core.rotation import turn_mask
from sleighpack.runtime.arrays import Bools, Bytes, Floats, Ints

SIDES = ("length", "width", "height")


class _Unstated(int):
    """The quantity of a box that was given none."""


_ONE = _Unstated(1)


@dataclass(frozen=True)
class Box:
    """A kind of box, by its three sides. Without an `id`, it gets its place in the list, from 1.

    `rotation` is any, upright or none, or the sides that may be vertical: letters such as wh, or
    three flags. `value` is the volume by default. The other keywords are rules (docs/rules.md):
    nothing stands on a box that is not `stackable`, only fragile boxes on a `fragile` one, and at
    most the weight `max_load` on any. `stop` is when it leaves, 1 first. Boxes with one `together`
    label share a container, and boxes with different `apart` labels never do. One stack holds
    at most `max_layers` copies. A `drum` is drawn round, and stands upright by default.
    """

    length: Number
    width: Number
    height: Number
    _: KW_ONLY
    id: str | int | None = None
    quantity: int = _ONE
    weight: float = 0
    value: float | None = None
    rotation: str | tuple[bool, bool, bool] | None = None
    stackable: bool = True
    max_load: float = math.inf
    stop: int | None = None
    fragile: bool = False
    floor_only: bool = False
    together: str | int | None = None
    apart: str | int | None = None
    must_load: bool = False
    max_per_container: int | None = None
    clearance: float = 0
    max_layers: int | None = None
    drum: bool = False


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
    #: Infinite for a box that stays to the end.
    stop: Floats
    fragile: Bools
    floor_only: Bools
    #: Text; empty for no label.
    together: NDArray[Any]
    apart: NDArray[Any]
    must_load: Bools
    max_per_container: Floats
    #: In the user's unit.
    clearance: Floats
    max_layers: Floats
    drum: Bools
    scale: int = 1
    origin: Origin = field(default_factory=Origin)

    def __len__(self) -> int:
        return len(self.sides)

    def error(self, row: int, cause: str) -> InputError:
        """An error that names a row's box, with its file and line."""
        line = None if self.origin.lines is None else int(self.origin.lines[row])
        noun = "present" if self.origin.competition else "box"
        name = printable(self.ids[row])
        return error_at(self.origin.source, line, f"{noun} {name} {cause}", self.origin.unit)

    def states(self, name: str) -> bool:
        """Whether any box differs from the default in a column."""
        column, default = getattr(self, name), _DEFAULTS[name]
        if column.strides == (0,) and len(column):
            return bool(column[0] == column[0] if name == "value" else column[0] != default.item())
        return not bool((np.isnan(column) if name == "value" else column == default).all())

    def size_text(self, row: int) -> str:
        """A row's sides as LxWxH."""
        return "x".join(str(in_units(side, self.scale)) for side in self.sides[row])

    def __post_init__(self) -> None:
        too_long = f"has a side past the limit of {in_units(MAX_SIDE, self.scale):,}"
        # A column that is the same for all boxes is held, and checked, once.
        weight, value, max_load, clearance = (
            column[:1] if column.strides == (0,) else column
            for column in (self.weight, self.value, self.max_load, self.clearance)
        )
        faults = (
            (self.sides <= 0, "has a side of 0 or less"),
            (self.sides > MAX_SIDE, too_long),
            (self.quantity < 0, "has a negative quantity"),
            (
                np.cumsum(self.quantity, dtype=float) > MAX_BOXES,
                f"takes the number of boxes past the limit of {MAX_BOXES:,}",
            ),
            (~((weight >= 0) & (weight < np.inf)), "needs a weight of 0 or more"),
            ((value < 0) | np.isinf(value), "needs a value of 0 or more"),
            (~(max_load >= 0), "needs a max_load of 0 or more"),
            (
                self.max_layers[: len(self) if self.states("max_layers") else 0] < 1,
                "needs a max_layers of 1 or more",
            ),
            *(
                (
                    ~((column >= 0) & (column == np.floor(column))),
                    f"needs a whole {name} of 0 or more",
                )
                for name in ("stop", "max_per_container", "max_layers")
                if self.states(name) and (column := getattr(self, name)) is not None
            ),
            (
                ~((clearance >= 0) & (clearance < np.inf)),
                "needs a clearance of 0 or more",
            ),
        )
        for wrong, cause in faults:
            if wrong.any():
                raise self.error(int(wrong.nonzero()[0][0]), cause)
        if self.ids.dtype.kind == "i" and (self.ids[1:] > self.ids[:-1]).all():
            return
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
    "stop": np.float64("inf"),
    "fragile": np.False_,
    "floor_only": np.False_,
    "together": np.array("", object),
    "apart": np.array("", object),
    "must_load": np.False_,
    "max_per_container": np.float64("inf"),
    "clearance": np.float64(0),
    "max_layers": np.float64("inf"),
    "drum": np.False_,
}
COLUMNS = tuple(_DEFAULTS)
#: The columns that hold a yes or no, and those that hold labels.
FLAGS = tuple(name for name, default in _DEFAULTS.items() if default.dtype == bool)
LABELS = ("together", "apart")


def is_missing(cell: object) -> bool:
    """Whether a cell is what a spreadsheet or a data frame shows for no value."""
    return str(cell).strip().lower() in ("nan", "<na>", "nat", "#n/a", "#nv", "n/a", "null", "-")


def label_numbers(labels: NDArray[Any]) -> Ints:
    """A number from 0 for each label, and -1 for none."""
    numbers = {label: k for k, label in enumerate(sorted(set(labels.tolist()) | {""}), -1)}
    return np.array([numbers[label] for label in labels.tolist()], np.int64)


def rows_of(boxes: Boxes, rows: Ints, **changes: Any) -> Boxes:
    """Some rows with all their columns, but for those that are given anew. They lose their ids."""
    columns = {name: getattr(boxes, name)[rows] for name in _DEFAULTS if boxes.states(name)}
    sides = changes.pop("sides", boxes.sides[rows])
    return make_boxes(sides, None, boxes.scale, **columns | changes)


def unchecked(boxes: Boxes, **columns: Any) -> Boxes:
    """As `replace`, for columns that are known to be sound."""
    vars(other := copy.copy(boxes)).update(columns)
    return other


def joined(first: Boxes, second: Boxes) -> Boxes:
    """The rows of two tables of boxes, one after the other."""
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(first, name), getattr(second, name)])
        for name in ("sides", *_DEFAULTS)
    }
    ids = np.array([*map(str, first.ids), *map(str, second.ids)], object)
    return Boxes(ids, scale=first.scale, **columns)


def traits(boxes: Boxes, rows: Ints) -> Floats:
    """Numbers that are equal for rows that no rule or goal tells apart, sides and turns aside."""
    columns: list[Any] = [np.zeros(len(rows))]
    for name in _DEFAULTS:
        if name not in ("quantity", "turns") and boxes.states(name):
            column = getattr(boxes, name)[rows]
            columns.append(label_numbers(column) if name in LABELS else column)
    # A limit on copies counts the copies of one row.
    limits = np.minimum(boxes.max_per_container[rows], boxes.max_layers[rows])
    columns.append(np.where(np.isfinite(limits), rows, -1))
    return np.asarray(np.nan_to_num(np.column_stack(columns), nan=-1))


def id_column(ids: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    """Whole numbers if every id is one as typed ("007" is not), else text."""
    if isinstance(ids, np.ndarray) and ids.dtype.kind in "iu":
        return ids.astype(np.int64, copy=False)
    texts = [str(name) for name in ids]
    if all(t.isascii() and t.isdigit() and len(t) < 19 and str(int(t)) == t for t in texts):
        return np.array([int(text) for text in texts], np.int64)
    return np.array(texts, object)


@functools.lru_cache(256)
def _default_columns(count: int) -> dict[str, Any]:
    return {name: np.broadcast_to(default, count) for name, default in _DEFAULTS.items()}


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
        name: np.broadcast_to(np.asarray(given[name], _DEFAULTS[name].dtype), count)
        for name in given.keys() & _DEFAULTS.keys()
    }
    return Boxes(
        ids=np.arange(1, count + 1) if ids is None else id_column(ids),
        sides=np.ascontiguousarray(sides, np.int64).reshape(count, 3),
        scale=scale,
        origin=origin or Origin(),
        **_default_columns(count) | columns,
    )


def coarser(sides: Ints, scale: int, longest: int) -> tuple[Ints, int, bool]:
    """Round sides up to as few decimal places as keep the `longest` within the limit."""
    step = 1
    while longest > MAX_SIDE * step and step < scale:
        step *= 10
    return (
        (sides, scale, False)
        if step == 1
        else (-(-sides // step), scale // step, bool((sides % step).any()))
    )


def sides_on_grid(columns: Sequence[tuple[Sequence[Any], Ints]]) -> tuple[Ints, int, bool]:
    """Whole sides, their scale, and whether some were rounded up.

    Each of the three columns is given as its distinct lengths, and each row's place among them.
    """
    snapped = [[on_grid(length, up=True) for length in lengths] for lengths, _ in columns]
    scale = common_scale(length for lengths in snapped for length, _ in lengths)
    whole = [
        np.array([min(int(length * scale), 2**62) for length, _ in lengths], np.int64)
        for lengths in snapped
    ]
    sides = np.stack([column[k] for column, (_, k) in zip(whole, columns, strict=True)], axis=1)
    sides, scale, coarsened = coarser(sides, scale, int(sides.max(initial=0)))
    return sides, scale, coarsened or any(rounded for lengths in snapped for _, rounded in lengths)


def _scaled_sides(rows: Iterable[Sequence[Any]]) -> tuple[Ints, int, Origin]:
    numbers = []
    for row, sides in enumerate(rows, 1):
        for name, side in zip(SIDES, sides, strict=True):
            numbers.append(as_decimal(side, f"the {name} of box {row}"))
            if fault := length_fault(numbers[-1]):
                raise InputError(f"the {name} of box {row} is {side}, which {fault}")
    places = np.arange(len(numbers) // 3)
    whole, scale, rounded = sides_on_grid([(numbers[axis::3], places) for axis in range(3)])
    return whole, scale, Origin(rounded=rounded)


def as_boxes(given: Boxes | Iterable[Box] | NDArray[Any]) -> Boxes:
    """Take a list of `Box`, or an array with a row of three sides for each box."""
    if isinstance(given, Boxes):
        return given
    if hasattr(given, "columns"):
        raise InputError("a data frame is read with sleighpack.read(frame, containers=...)")
    if isinstance(given, str | os.PathLike):
        raise InputError("a file is read with sleighpack.read(path, containers=...)")
    rows = given if isinstance(given, np.ndarray) else list(given)
    if len(rows) and isinstance(rows[0], Mapping):
        raise InputError("dictionaries are read with sleighpack.read(rows, containers=...)")
    boxes = [box for box in rows if isinstance(box, Box)] if isinstance(rows, list) else []
    if len(boxes) < len(rows) or isinstance(rows, np.ndarray):
        array = np.asarray(rows, None if isinstance(rows, np.ndarray) else object)
        if array.ndim != 2 or array.shape[1] != 3:
            raise InputError("boxes must be a list of Box, or an array with three sides in a row")
        if array.dtype.kind in "iu":
            return make_boxes(array.astype(np.int64))
        sides, scale, origin = _scaled_sides(array)
        return make_boxes(sides, None, scale, origin)
    for row, box in enumerate(boxes, 1):
        if as_decimal(box.quantity, f"the quantity of box {row}") != int(box.quantity):
            raise InputError(f"the quantity of box {row} is {box.quantity}, which is not whole")
    sides, scale, origin = _scaled_sides((box.length, box.width, box.height) for box in boxes)
    return make_boxes(
        sides,
        [row if box.id is None else box.id for row, box in enumerate(boxes, 1)],
        scale,
        replace(origin, is_uncounted=len(boxes) == 1 and isinstance(boxes[0].quantity, _Unstated)),
        quantity=[max(min(box.quantity, MAX_BOXES + 1), -1) for box in boxes],
        turns=[turn_mask(box.rotation) for box in boxes],
        **{name: _column(boxes, name) for name in _DEFAULTS if name not in ("quantity", "turns")},
    )


def _column(boxes: Sequence[Box], name: str) -> Any:
    default, cells = _DEFAULTS[name], []
    for row, box in enumerate(boxes, 1):
        given = getattr(box, name)
        if given is None or (name in LABELS and is_missing(given)):
            cells.append(default.item())
        elif name in LABELS:
            cells.append(as_label(given))
        elif name in FLAGS and isinstance(given, str):
            raise InputError(f"{name} of box {row} is {given!r}; it must be True or False")
        else:
            try:
                cells.append(default.dtype.type(given))
            except (TypeError, ValueError):
                raise InputError(
                    f"the {name} of box {row} is {given!r}, which is not a number"
                ) from None
    return cells
