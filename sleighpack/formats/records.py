"""Tables that come as typed cells: .xlsx workbooks, JSON and data frames."""

import datetime
import io
import json
import math
import warnings
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, BinaryIO

from sleighpack.core.errors import InputError, error_at, optional_module
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import placements
from sleighpack.formats.headers import SEARCHED_ROWS, Layout, best_header
from sleighpack.formats.placements import HEADER, VERSION, is_known_version
from sleighpack.formats.table import Table, from_rows

#: What a sheet holds below its header.
_MOST_SHEET_ROWS = 1_048_575
_MOST_COLUMNS = 1000


def _text(cell: Any) -> str:
    """A float gets the 15 digits that a spreadsheet shows, and is never taken for a thousand."""
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        text = f"{cell:.15g}"
        return text + "0" if text[-4:-3] == "." and text[0] != "0" else text
    if isinstance(cell, datetime.date):
        return f"the date {cell:%Y-%m-%d}"
    return "" if cell is None else str(cell)


def _table(rows: Iterable[Any], source: str, layouts: Sequence[Layout], first: int) -> Table:
    texts = ([_text(cell) for cell in row] for row in rows)
    return from_rows(enumerate(texts, first), source, layouts, "row")


def from_frame(frame: Any, layouts: Sequence[Layout]) -> Table:
    if getattr(getattr(frame, "index", None), "name", None):
        frame = frame.reset_index()
    names, columns = list(frame.columns), []
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the data frame has two columns named {name!r}")
        values = frame[name].to_list()
        if str(frame[name].dtype).lower() == "float32":
            values = [float(str(value)) for value in frame[name].to_numpy()]
        columns.append([None if str(value) in ("<NA>", "NaT") else value for value in values])
    return _table([names, *zip(*columns, strict=True)], "the data frame", layouts, 0)


def from_workbook(data: bytes, source: str, layouts: Sequence[Layout]) -> Table:
    """The sheet with the best header is read."""
    openpyxl = optional_module("openpyxl", "xlsx")

    def known_columns(sheet: Any) -> int:
        sheet.reset_dimensions()
        rows = sheet.iter_rows(max_row=SEARCHED_ROWS, values_only=True)
        return best_header([[_text(cell) for cell in row] for row in rows], layouts)[0]

    try:
        with warnings.catch_warnings(action="ignore"):
            book, typed = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                for values in (True, False)
            )
            sheet = max(book.worksheets, key=known_columns)
            typed[sheet.title].reset_dimensions()
            # A formula that was never worked out must not pass for an empty cell.
            rows = (
                [b if a is None else a for a, b in zip(row[:_MOST_COLUMNS], other, strict=False)]
                for row, other in zip(sheet.values, typed[sheet.title].values, strict=False)
            )
            return _table(rows, f"{source}, sheet {sheet.title}", layouts, 1)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(f"{source}: it is not a whole .xlsx workbook ({error})") from None


def write_workbook(file: BinaryIO, problem: Problem, packing: Packing) -> None:
    openpyxl = optional_module("openpyxl", "xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("placements")
    sheet.append(HEADER)
    for name, *numbers in placements(problem, packing):
        cell = openpyxl.cell.WriteOnlyCell(sheet, str(name))
        cell.data_type, cell.quotePrefix = "s", True
        sheet.append([cell, *numbers, VERSION])
    book.save(file)


def check_workbook(problem: Problem, target: str) -> None:
    """Raise if a packing of this problem could not be written as a workbook."""
    illegal = optional_module("openpyxl.cell.cell", "xlsx").ILLEGAL_CHARACTERS_RE
    if problem.count > _MOST_SHEET_ROWS or any(illegal.search(str(i)) for i in problem.boxes.ids):
        raise InputError(f"{target}: a sheet cannot hold so many rows, or these ids; write a .csv")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("an object has the same key twice")
    return record


def parse_json(data: bytes, source: str, key: str) -> dict[str, Any]:
    """An object with a list of objects under `key`; that list alone will do."""
    try:
        found = json.loads(data, parse_constant=str, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise error_at(source, error.lineno, f"is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{source}: it is not valid JSON: {error}") from None
    document = found if isinstance(found, dict) else {key: found}
    if not is_known_version(document.get("format", VERSION)):
        raise InputError(f"{source}: its format is not known; versions up to {VERSION} are read")
    records = document.get(key)
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source}: it needs a list of objects, alone or under {key!r}")
    return document


def from_records(records: list[dict[str, Any]], source: str, layouts: Sequence[Layout]) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record))[:_MOST_COLUMNS]
    names = names if records else list(layouts[0].names)
    return _table([names, *([r.get(n) for n in names] for r in records)], source, layouts, 0)


def write_json(file: BinaryIO, problem: Problem, packing: Packing, summary: dict[str, Any]) -> None:
    def number(value: Decimal) -> float | str:
        return float(value) if Decimal(repr(float(value))) == value else str(value)

    head = json.dumps({"format": VERSION, **summary}, ensure_ascii=False)
    file.write(f'{head[:-1]}, "placements": ['.encode())
    for k, row in enumerate(placements(problem, packing)):
        text = json.dumps(row._asdict(), ensure_ascii=False, default=number)
        file.write(f"{',' if k else ''}\n{text}".encode())
    file.write(b"\n]}\n")
