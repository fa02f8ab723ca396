"""Read a plan that was made for an earlier list of boxes, as far as it fits today's."""

import os
from decimal import Decimal
from typing import Any

import numpy as np

from sleighpack.core.boxes import SIDES
from sleighpack.core.errors import InputError
from sleighpack.core.fixed import Record, lengths_of, records_of
from sleighpack.core.numbers import common_scale
from sleighpack.core.origin import as_label
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.formats.problems.fixed import read_fixed
from sleighpack.formats.problems.reading import Upload

_FIELDS = "id", "container", "container_type", "x", "y", "z", *SIDES


def _records(given: Any, problem: Problem) -> list[Record]:
    if isinstance(given, str | os.PathLike | Upload):
        given = read_fixed(given, *(unit or None for unit in problem.units))
    elif isinstance(given, dict):
        given = given.get("placements")
    if isinstance(given, list) and all(isinstance(row, dict) for row in given):
        given = [{name: row[name] for name in _FIELDS if name in row} for row in given]
    try:
        return records_of(given, problem.boxes)
    except (InputError, TypeError) as error:
        cause = (
            str(error).replace("fixed", "its") if isinstance(error, InputError) else "it is no plan"
        )
        raise InputError(f"keep: {cause}") from None


def _number(record: Record, name: str) -> int:
    if not (text := as_label(record.get(name, 1))).isdecimal() or not 0 < int(text) < 2**31:
        raise InputError(f"keep: a {name} is {text!r}; it must be a number from 1")
    return int(text) - 1


def earlier_packing(given: Any, problem: Problem) -> Packing:
    """The placements whose article is still listed, with that size, and whose place still exists.

    Where ids are numbers, they may be those of rows, which shift; a box is then found by its size.
    """
    records, boxes = _records(given, problem), problem.boxes
    lengths: list[Decimal] = lengths_of(records)
    scale = int(np.lcm(problem.scale, common_scale(lengths)))
    finer = problem.rescaled(scale)
    table = np.array([int(length * scale) for length in lengths], np.int64).reshape(-1, 6)
    sizes = [set(orientations(*box)) for box in zip(finer.boxes.sides, boxes.turns, strict=True)]
    row_of = {as_label(name): row for row, name in enumerate(boxes.ids.tolist())}
    by_size = {size: row for row, some in enumerate(sizes) for size in some}
    found, types = [], dict[int, int]()
    for record, place in zip(records, table, strict=True):
        row, size = row_of.get(as_label(record.get("id", ""))), tuple(place[3:].tolist())
        if row is None or size not in sizes[row]:
            row = by_size.get(size) if boxes.ids.dtype.kind == "i" else None
        k = types.setdefault(
            number := _number(record, "container"), _number(record, "container_type")
        )
        if row is not None and k < len(problem.containers):
            place[:2] -= finer.insets[k]
            if (place >= 0).all() and (place[:3] + place[3:] <= finer.rooms[k]).all():
                found.append([row, number, *place])
    kept = np.array(found, np.int64).reshape(-1, 8)
    numbers, container = np.unique(kept[:, 1], return_inverse=True)
    return Packing(
        kept[:, 0], kept[:, 2:5], kept[:, 5:], container, [types[n] for n in numbers], scale
    )
