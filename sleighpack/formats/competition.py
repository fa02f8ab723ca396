"""The input and the submission of Packing Santa's Sleigh."""

from decimal import Decimal
from typing import BinaryIO

import numpy as np

from sleighpack.core.boxes import Boxes, make_boxes, sides_on_grid
from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.numbers import length_fault
from sleighpack.core.origin import Origin
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.formats.box_table import warn_of_spare_columns
from sleighpack.formats.cells import Numbers
from sleighpack.formats.digits import format_rows
from sleighpack.formats.headers import Layout
from sleighpack.formats.placements import box_rows
from sleighpack.formats.table import Table
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot

_ID = "PresentId"
_DIMENSIONS = ("Dimension1", "Dimension2", "Dimension3")
_CELLS = [f"{axis}{corner}" for corner in range(1, 9) for axis in "xyz"]
INPUT = Layout(dict.fromkeys((_ID, *_DIMENSIONS), ""), mark=_ID)
SUBMISSION = Layout({_ID: "id"} | dict.fromkeys(_CELLS, ""))
#: Which corners lie at the far end of x, y and z, in the order of the competition's sample.
_FAR = np.array([[x, y, z] for z in (0, 1) for x in (0, 1) for y in (0, 1)])
_CHUNK = 65_536


def _whole(number: Decimal) -> str | None:
    return None if abs(number) < 10**18 and number == int(number) else "is not a whole number"


def _whole_column(table: Table, field: str) -> Ints:
    column = table.columns[field]
    if not isinstance(column, list):
        return column
    numbers, places = Numbers(table, [field]).column(field, _whole)
    return np.array([int(number) for number in numbers], np.int64)[places]


def read_presents(table: Table) -> Boxes:
    table.require(INPUT.names)
    ids = _whole_column(table, _ID).copy()
    if (ids < 0).any():
        raise table.error(int((ids < 0).argmax()), f"{_ID} must not be negative")
    numbers = Numbers(table, _DIMENSIONS)
    read = [numbers.column(field, length_fault) for field in _DIMENSIONS]
    sides, scale, rounded = sides_on_grid(read)
    warn_of_spare_columns(table)
    origin = Origin(table.source, table.lines, True, table.unit, table.reading(), rounded)
    return make_boxes(sides, ids, scale, origin)


def write_presents(file: BinaryIO, boxes: Boxes) -> None:
    file.write(f"{','.join(INPUT.names)}\n".encode())
    for k in range(0, len(boxes), _CHUNK):
        rows = slice(k, k + _CHUNK)
        file.write(format_rows(np.column_stack([boxes.ids[rows], boxes.sides[rows]])))


@hot
def _span(cells: Ints, corner: Ints, size: Ints) -> int:
    """Find each row's box. Returns the first row that is not the eight corners of one, or -1."""
    for row in range(len(cells)):
        codes = flat = 0
        for axis in range(3):
            low = high = cells[row, axis]
            for k in range(8):
                low = min(low, cells[row, 3 * k + axis])
                high = max(high, cells[row, 3 * k + axis])
            corner[row, axis], size[row, axis] = low - 1, high - low + 1
            flat += low == high
            for k in range(8):
                if low < cells[row, 3 * k + axis] < high:
                    return row
                codes |= (cells[row, 3 * k + axis] > low) << (3 * k + axis)
        seen = different = 0
        for k in range(8):
            bit = 1 << (codes >> 3 * k & 7)
            seen, different = seen | bit, different + (seen & bit == 0)
        if different != 8 >> flat:
            return row
    return -1


def read_submission(table: Table, problem: Problem) -> Packing:
    table.require(SUBMISSION.names)
    ids = _whole_column(table, _ID)
    columns = [_whole_column(table, field) for field in _CELLS]
    corner, size = np.empty((2, len(table), 3), np.int64)
    for k in range(0, len(table), _CHUNK // 16):
        rows = slice(k, k + _CHUNK // 16)
        cells = np.stack([column[rows] for column in columns], axis=1)
        if (wrong := _span(cells, corner[rows], size[rows])) >= 0:
            cause = f"the cells of present {ids[k + wrong]} are not the eight corners of a box"
            raise InvalidPackingError(str(table.error(k + wrong, cause)))
    return Packing(box_rows(table, ids, problem), corner, size)


def write_submission(file: BinaryIO, problem: Problem, packing: Packing) -> None:
    file.write(f"{','.join(SUBMISSION.names)}\n".encode())
    for k in range(0, len(packing), _CHUNK):
        rows = slice(k, k + _CHUNK)
        cells = packing.corner[rows, None] + 1 + _FAR * (packing.size[rows, None] - 1)
        ids = problem.boxes.ids[packing.box[rows]]
        file.write(format_rows(np.column_stack([ids, cells.reshape(-1, 24)])))
