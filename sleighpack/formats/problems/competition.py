"""The input and the submission of Packing Santa's Sleigh."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from decimal import Decimal
from typing import BinaryIO

import numpy as np

from sleighpack.core.boxes import Boxes, make_boxes, sides_on_grid
from sleighpack.core.errors import InvalidPackingError
from sleighpack.core.numbers import MAX_SIDE, length_fault
from sleighpack.core.origin import Origin
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.formats.results.placements import box_rows
from sleighpack.formats.tables.cells import Numbers
from sleighpack.formats.tables.digits import format_rows, put_number
from sleighpack.formats.tables.headers import Layout
from sleighpack.formats.tables.spare import question_box_columns
from sleighpack.formats.tables.table import Table
from sleighpack.runtime.arrays import Bytes, Ints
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
    """Read the competition's input as boxes."""
    table.require(INPUT.names)
    ids = _whole_column(table, _ID).copy()
    if (ids < 0).any():
        raise table.error(int((ids < 0).argmax()), f"{_ID} must not be negative")
    columns = [table.columns[field] for field in _DIMENSIONS]
    if all(
        not isinstance(column, list)
        and 0 < column.min(initial=1) <= column.max(initial=1) <= MAX_SIDE
        for column in columns
    ):
        sides, scale, rounded = np.stack(columns, axis=1), 1, False
    else:
        numbers = Numbers(table, _DIMENSIONS)
        sides, scale, rounded = sides_on_grid(
            [numbers.column(f, length_fault) for f in _DIMENSIONS]
        )
    question_box_columns(table)
    origin = Origin(table.source, table.lines, True, table.unit, table.reading(), rounded)
    return make_boxes(sides, ids, scale, origin)


def write_presents(file: BinaryIO, boxes: Boxes) -> None:
    """Write boxes as the competition's input."""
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


def boxes_of(cells: Ints) -> tuple[Ints, Ints, int]:
    """The corner and size of each row of eight vertices, and the first row that is no box."""
    corner, size = np.empty((2, len(cells), 3), np.int64)
    return corner, size, _span(cells, corner, size)


def read_submission(table: Table, problem: Problem) -> Packing:
    """Read a submission, in which a box is given by its eight vertices."""
    table.require(SUBMISSION.names)
    ids = _whole_column(table, _ID)
    columns = [_whole_column(table, field) for field in _CELLS]
    corner, size = np.empty((2, len(table), 3), np.int64)
    for k in range(0, len(table), _CHUNK // 16):
        rows = slice(k, k + _CHUNK // 16)
        cells = np.stack([column[rows] for column in columns], axis=1)
        corner[rows], size[rows], wrong = boxes_of(cells)
        if wrong >= 0:
            cause = f"the cells of present {ids[k + wrong]} are not the eight corners of a box"
            raise InvalidPackingError(str(table.error(k + wrong, cause)))
    return Packing(box_rows(table, ids, problem), corner, size)


@hot
def _write_corners(ids: Ints, corner: Ints, size: Ints, text: Bytes) -> int:
    """Fills `text` from its end, and returns where it starts."""
    place = len(text)
    for row in range(len(ids) - 1, -1, -1):
        for k in range(23, -1, -1):
            far = _FAR[k // 3, k % 3]
            place = put_number(
                text, place, corner[row, k % 3] + 1 + far * (size[row, k % 3] - 1), k == 23
            )
        place = put_number(text, place, ids[row], False)
    return place


def format_corners(ids: Ints, corner: Ints, size: Ints) -> Bytes:
    """The lines of a submission for some boxes."""
    widest = len(str(max((corner + size).max(initial=0), ids.max(initial=0))))
    text = np.empty(len(ids) * 25 * (widest + 1), np.uint8)
    return text[_write_corners(ids, corner, size, text) :]


def write_submission(file: BinaryIO, problem: Problem, packing: Packing) -> None:
    """The next rows are formatted while the last are written."""

    def lines(start: int) -> Bytes:
        rows = slice(start, start + _CHUNK)
        return format_corners(
            problem.boxes.ids[packing.box[rows]], packing.corner[rows], packing.size[rows]
        )

    file.write(f"{','.join(SUBMISSION.names)}\n".encode())
    with ThreadPoolExecutor(2) as threads:
        waiting = deque[Future[Bytes]]()
        for start in range(0, len(packing), _CHUNK):
            waiting.append(threads.submit(lines, start))
            if len(waiting) > 2:
                file.write(waiting.popleft().result().data)
        for future in waiting:
            file.write(future.result().data)
