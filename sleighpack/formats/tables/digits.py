"""Read and write rows of plain whole numbers at full speed."""

import numpy as np

from sleighpack.runtime.arrays import Bytes, Ints
from sleighpack.runtime.jit import hot, inline

_NEWLINE = 10
_COMMA = 44
_ZERO = 48
#: So that a number fits 64 bits.
_MOST_DIGITS = 18


@hot
def _parse(text: Bytes, delimiter: int, numbers: Ints, lines: Ints) -> int:
    row = column = value = digits = line = 0
    for place in range(len(text) + 1):
        byte = text[place] if place < len(text) else _NEWLINE
        if _ZERO <= byte < _ZERO + 10:
            if digits == _MOST_DIGITS or (digits and not value):
                return -1
            value, digits = 10 * value + byte - _ZERO, digits + 1
        elif byte == _NEWLINE and not column and not digits:
            line += 1
        elif digits and byte == (_NEWLINE if column == numbers.shape[1] - 1 else delimiter):
            numbers[row, column] = value
            column, value, digits = column + 1, 0, 0
            if byte == _NEWLINE:
                lines[row] = line
                row, column, line = row + 1, 0, line + 1
        else:
            return -1
    return row


def parse_rows(data: bytes, start: int, delimiter: str, columns: int) -> tuple[Ints, Ints] | None:
    """The rows from byte `start` on and their lines from 0; None if they hold anything else."""
    most = min(data.count(b"\n", start), (len(data) - start) // (2 * columns)) + 1
    numbers, lines = np.empty((most, columns), np.int64), np.empty(most, np.int64)
    rows = _parse(np.frombuffer(data, np.uint8)[start:], ord(delimiter), numbers, lines)
    return None if rows < 0 else (numbers[:rows], lines[:rows])


@inline
def put_number(text: Bytes, end: int, number: int, is_last: bool) -> int:
    """Write a cell that stops at `end`, and return its start. Unsigned is quicker to divide."""
    place, value, ten = np.uint64(end - 1), np.uint64(number), np.uint64(10)
    text[place] = _NEWLINE if is_last else _COMMA
    while True:
        place -= np.uint64(1)
        text[place], value = np.uint64(_ZERO) + value % ten, value // ten
        if not value:
            return int(np.int64(place))


@hot
def _format(numbers: Ints, text: Bytes) -> int:
    """Fills `text` from its end, and returns where it starts."""
    place = len(text)
    for row in range(len(numbers) - 1, -1, -1):
        for column in range(numbers.shape[1] - 1, -1, -1):
            place = put_number(text, place, numbers[row, column], column == numbers.shape[1] - 1)
    return place


def format_rows(numbers: Ints) -> bytes:
    """CSV lines. No number may be negative."""
    text = np.empty(numbers.size * (len(str(numbers.max(initial=0))) + 1), np.uint8)
    return text[_format(np.ascontiguousarray(numbers), text) :].tobytes()
