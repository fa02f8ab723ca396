"""Numbers and ids as people type them in a table."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import TypeVar

import numpy as np

from sleighpack.core.numbers import common_scale, on_grid
from sleighpack.core.units import split_unit
from sleighpack.formats.tables.table import Table
from sleighpack.runtime.arrays import Ints

T = TypeVar("T")

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(([ ,.'\u2019\xa0\u202f])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", re.ASCII
)
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


class Continued(str):
    """The text of a merged cell, in a row below its first."""

    __slots__ = ()


class Absent(str):
    """The empty cell of a record that lacks a key which other records have."""

    __slots__ = ()


class Typed(str):
    """The text of a cell whose own `value` it does not give back, such as a date."""

    value: object

    @classmethod
    def of(cls, text: str, value: object) -> "Typed":
        """Text that remembers the typed value that it came from."""
        (typed := cls(text)).value = value
        return typed


def as_safe_text(name: object) -> str:
    """An id that a spreadsheet would take for a formula gets a leading apostrophe."""
    return f"'{name}" if _FORMULA.match(str(name)) else str(name)


def from_safe_text(cell: str) -> str:
    """Take away the quote that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _decimal_mark(cell: str) -> str:
    """The decimal mark that a number shows beyond doubt, as 2,5 and 1.250.000 show a comma."""
    if _DOUBTFUL.fullmatch(cell):
        return ""
    if _PLAIN.fullmatch(cell):
        return "".join(mark for mark in ".," if mark in cell)
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[3][0] if grouped[3] else {",": ".", ".": ","}.get(grouped[2], "")
    return ""


class Numbers:
    """Reads the numeric `fields` of a table, which together show what its decimal mark is."""

    def __init__(self, table: Table, fields: Sequence[str]) -> None:
        self.table = table
        columns = (table.columns.get(field) for field in fields)
        cells = {
            split_unit(cell)[0].strip("$€£ ")
            for c in columns
            if isinstance(c, list)
            for cell in set(c)
            if not isinstance(cell, Typed)
        }
        marks = {_decimal_mark(cell) for cell in cells if not cell.isdigit()} - {""}
        #: The mark that the cells show to be decimal; the other one then groups thousands.
        self.shown = marks.pop() if len(marks) == 1 else None
        #: The mark that is decimal before three digits, shown or not.
        self.mark = self.shown or ("" if marks or table.delimiter == ";" else ".")

    def parse(self, cell: str) -> Decimal:
        """Read one number. A ValueError gives the cause if it is none, or is ambiguous."""
        if _DOUBTFUL.fullmatch(cell) and cell[-4] != self.mark:
            whole, part = cell[:-4], cell[-3:]
            if self.shown:
                return Decimal(whole + part)
            raise ValueError(
                f"is ambiguous; write {whole}{part}, or {whole}.{part}0 for the decimal"
            )
        if _PLAIN.fullmatch(cell):
            return Decimal(cell.replace(",", "."))
        if grouped := _GROUPED.fullmatch(cell):
            return Decimal(cell.replace(grouped[2], "").replace(",", "."))
        if cell.startswith("="):
            raise ValueError("is a formula without a stored result; open and save the workbook")
        raise ValueError("is not a number")

    def column(
        self, field: str, fault: Callable[[Decimal], str | None]
    ) -> tuple[list[Decimal], Ints]:
        """The distinct numbers of a column, and each row's place among them."""

        def convert(cell: str) -> Decimal:
            number = self.parse(cell)
            snapped, rounded = on_grid(number, up=True)
            if cause := fault(number := number if rounded else snapped):
                raise ValueError(cause)
            return number

        return distinct(self.table, field, convert)

    def lengths(
        self, fields: Sequence[str], fault: Callable[[Decimal], str | None], scale: int = 1
    ) -> tuple[Ints, int]:
        """Columns as whole numbers of 1 / scale, and that scale, which is at least the given."""
        read = [self.column(field, fault) for field in fields]
        scale = math.lcm(scale, *(common_scale(numbers) for numbers, _ in read))
        scaled = [np.array([int(n * scale) for n in numbers], np.int64)[k] for numbers, k in read]
        return np.stack(scaled, axis=1), scale


def distinct(table: Table, field: str, convert: Callable[[str], T]) -> tuple[list[T], Ints]:
    """Convert each distinct cell once. A ValueError gives the cause of a bad one."""
    column = table.columns[field]
    if isinstance(column, list):
        seen: dict[str, int] = {}
        places = np.array([seen.setdefault(cell, len(seen)) for cell in column], np.int64)
        cells = list(seen)
    else:
        numbers = np.sort(np.unique_values(column))
        places = np.searchsorted(numbers, column)
        cells = list(map(str, numbers.tolist()))
    values, faults = [], {}
    for k, cell in enumerate(map(str.strip, cells)):
        try:
            values.append(convert(cell))
        except ValueError as error:
            faults[k] = f"is {cell[:40]!r}, which {error}" if cell else "is empty or missing"
    if faults:
        row = int(np.isin(places, list(faults)).argmax())
        title = table.titles[field]
        if field in ("length", "width") and table.titles.get("diameter", title) != title:
            title += f" or {table.titles['diameter']}"
        raise table.error(row, f"{title} {faults[int(places[row])]}")
    return values, places
