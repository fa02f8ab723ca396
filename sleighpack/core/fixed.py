"""What is in a container before the packing begins: cargo that stays, and obstacles."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.boxes import SIDES, Box, Boxes, as_boxes
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import as_decimal, in_units, on_grid
from sleighpack.core.packing import Packing
from sleighpack.runtime.arrays import Ints

#: For `container` and `container_type`: in each one. For `box`: not a box of the problem.
EVERY = OBSTACLE = -1
#: What an obstacle may state beside its place.
TRAITS = ("weight", "stackable", "max_load", "fragile", "stop", "apart")
_LENGTHS = ("x", "y", "z", *SIDES)
Record = Mapping[str, Any]


class Fixed(NamedTuple):
    """A row for each fixed thing. The containers that hold some have the first numbers."""

    box: Ints
    corner: Ints
    size: Ints
    container: Ints
    container_type: Ints
    #: The traits of the obstacles, in the order of their rows here.
    obstacles: Boxes

    @property
    def types(self) -> Ints:
        """The type of each container that is in use from the start."""
        types = np.zeros(self.container.max(initial=EVERY) + 1, np.int64)
        is_placed = self.container != EVERY
        types[self.container[is_placed]] = self.container_type[is_placed]
        return types

    def inside(self, number: int, container_type: int) -> Ints:
        """The rows of what stands in one container."""
        in_each = (self.container == EVERY) & np.isin(self.container_type, (EVERY, container_type))
        return np.flatnonzero(in_each | (self.container == number))


def records_of(given: Any, boxes: Boxes) -> list[Record]:
    """From a Result, a Packing, or placements as dictionaries or named tuples."""
    if isinstance(given, Packing):
        if len(given) and not 0 <= given.box.min() <= given.box.max() < len(boxes):
            raise InputError("fixed: the packing has a box row that the problem lacks")
        lengths = np.hstack([given.corner, given.size]).tolist()
        return [
            {
                "id": boxes.ids[box],
                "container": number + 1,
                "container_type": given.container_type[number] + 1,
            }
            | {name: in_units(n, given.scale) for name, n in zip(_LENGTHS, numbers, strict=True)}
            for box, number, numbers in zip(given.box, given.container, lengths, strict=True)
        ]
    rows: Iterable[Any] = getattr(given, "placements", given)
    if hasattr(rows, "to_dict"):
        rows = rows.to_dict("records")
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping) or not set(_LENGTHS) <= set(record):
            raise InputError(f"fixed row {number} needs {', '.join(_LENGTHS)}")
        if unknown := set(record) - {
            *_LENGTHS,
            *TRAITS,
            "id",
            "container",
            "container_type",
            "format",
            "physics",
            "where",
        }:
            raise InputError(
                f"fixed row {number} has {min(map(str, unknown))!r}, which means nothing"
            )
    return [{k: v for k, v in r.items() if v is not None and v == v and v != ""} for r in records]


def lengths_of(records: list[Record]) -> list[Decimal]:
    """The corners and sides of fixed things, as exact numbers."""
    return [
        on_grid(as_decimal(record.get(name), f"the {name} of fixed row {number}"), up=True)[0]
        for number, record in enumerate(records, 1)
        for name in _LENGTHS
    ]


def _where(record: Record, number: int) -> str:
    return str(record.get("where", f"fixed row {number + 1}"))


def _counted(record: Record, name: str, number: int, most: int) -> int:
    if name not in record:
        return EVERY
    value = as_decimal(record[name], f"{_where(record, number)}: {name}")
    if value != int(value) or not 1 <= value <= most:
        raise InputError(
            f"{_where(record, number)}: {name} is {value}; it must be from 1 to {most:,}"
        )
    return int(value) - 1


def _refuse_misfits(fixed: Fixed, records: list[Record], rooms: Ints) -> None:
    ends = fixed.corner + fixed.size
    for k, record in enumerate(records):
        types = rooms if fixed.container_type[k] == EVERY else rooms[[fixed.container_type[k]]]
        if (fixed.corner[k] < 0).any() or (fixed.size[k] <= 0).any() or (ends[k] > types).any():
            raise InputError(
                f"{_where(record, k)}: it reaches outside its container, or has no size"
            )
        if fixed.box[k] != OBSTACLE:
            others = fixed.inside(fixed.container[k], fixed.container_type[k])
            meets = ((fixed.corner[others] < ends[k]) & (fixed.corner[k] < ends[others])).all(
                axis=1
            )
            for other in set(others[meets].tolist()) - {k}:
                raise InputError(
                    f"{_where(record, k)}: it overlaps {_where(records[other], other)}"
                )


def make_fixed(records: list[Record], boxes: Boxes, rooms: Ints) -> Fixed:
    """A row with the id of a box is one of its copies. Any other is an obstacle.

    An obstacle without a container is in every container, or in every one of its type.
    """
    row_of = {str(name): row for row, name in enumerate(boxes.ids.tolist())}
    if boxes.origin.was_numbered:
        row_of = {str(row + 1): row for row in range(len(boxes))} | row_of
    box = np.array([row_of.get(str(r.get("id", "")), OBSTACLE) for r in records], np.int64)
    numbers, types = (
        np.array([_counted(r, name, k, most) for k, r in enumerate(records)], np.int64)
        for name, most in (("container", len(records)), ("container_type", len(rooms)))
    )
    numbers[(box != OBSTACLE) & (numbers == EVERY)] = 0
    for number in range(numbers.max(initial=EVERY) + 1):
        stated = set(types[numbers == number].tolist()) - {EVERY}
        if not (numbers == number).any():
            raise InputError(
                f"fixed: container {number + 1} holds nothing; number them without gaps"
            )
        if len(stated) > 1 or (not stated and len(rooms) > 1):
            raise InputError(f"fixed: container {number + 1} needs one container_type")
        types[numbers == number] = next(iter(stated), 0)
    for k in np.flatnonzero(box != OBSTACLE).tolist():
        if np.count_nonzero(box[: k + 1] == box[k]) > boxes.quantity[box[k]]:
            raise InputError(f"{_where(records[k], k)}: box {boxes.ids[box[k]]} has no copy left")
    lengths = np.array([int(n * boxes.scale) for n in lengths_of(records)], np.int64).reshape(-1, 6)
    names = [str(records[k].get("id", "obstacle")) for k in np.flatnonzero(box == OBSTACLE)]
    obstacles = as_boxes(
        Box(
            1,
            1,
            1,
            id=f"{name} (fixed row {k + 1})",
            **{t: records[k][t] for t in TRAITS if t in records[k]},
        )
        for name, k in zip(names, np.flatnonzero(box == OBSTACLE), strict=True)
    )
    fixed = Fixed(box, lengths[:, :3].copy(), lengths[:, 3:].copy(), numbers, types, obstacles)
    _refuse_misfits(fixed, records, rooms)
    return fixed


def within_margins(records: list[Record], containers: Sequence[Container]) -> list[Record]:
    """Count places from the corner of the room. An obstacle's part in the padding is cut off."""
    if not records or not any(insets := {container.inset for container in containers}):
        return records
    if len(insets) > 1:
        raise InputError("fixed: all containers need the same padding or overhang")
    inset, moved = insets.pop(), list[Record]()
    for number, record in enumerate(records):
        stated = dict(zip(_LENGTHS, lengths_of([record]), strict=True))
        room = containers[max(_counted(record, "container_type", number, len(containers)), 0)].sides
        for start, side, wall in (("x", "length", room[0]), ("y", "width", room[1])):
            end = stated[start] + stated[side]
            end = min(end, wall - inset) if end <= wall else end
            stated[start] = max(stated[start] - inset, Decimal(0))
            stated[side] = end - inset - stated[start]
        if min(stated["length"], stated["width"]) > 0:
            moved.append({**record, **stated})
    return moved
