"""A table with a recognised header, from delimited text or from rows of cells."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from sleighpack.core.errors import InputError, error_at
from sleighpack.core.numbers import MAX_BOXES
from sleighpack.formats.digits import parse_rows
from sleighpack.formats.headers import SEARCHED_ROWS, Layout, best_header
from sleighpack.formats.text import first_lines
from sleighpack.runtime.arrays import Ints

#: The limit for a table that holds more than whole numbers.
MAX_ROWS = 2_000_000
Column = Ints | list[str]
Rows = Iterable[tuple[int, list[str]]]


@dataclass
class Table:
    source: str
    layout: Layout
    header_line: int
    #: The header's own words for each field.
    titles: dict[str, str]
    columns: dict[str, Column]
    lines: Ints
    delimiter: str = ","
    #: What `lines` counts.
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int | None, cause: str) -> InputError:
        """About a row, or about the header."""
        line = self.header_line if row is None else int(self.lines[row])
        return error_at(self.source, line or None, cause, self.unit)

    def require(self, fields: Iterable[str]) -> None:
        if missing := [field for field in fields if field not in self.columns]:
            raise self.error(None, f"the header has no column {', '.join(missing)}")


def _fields(header: Sequence[str], layout: Layout, source: str, line: int) -> dict[str, int]:
    """The column of each field. Its own name beats another; two other names are a doubt."""
    claims: dict[str, list[tuple[int, int]]] = {}
    for place, title in enumerate(header):
        if found := layout.field_of(title):
            claims.setdefault(found[0], []).append((found[1], place))
    for field, rivals in claims.items():
        rivals.sort()
        if len(rivals) > 1 and (rivals[0][0] == rivals[1][0] or (rivals[0][0] and field != "id")):
            first, second = (header[place] for _, place in rivals[:2])
            raise error_at(
                source, line or None, f"columns {first!r} and {second!r} both give {field}"
            )
    return {field: rivals[0][1] for field, rivals in claims.items()}


def _no_header(source: str, layouts: Sequence[Layout], empty: bool) -> InputError:
    example = ",".join(list(layouts[0].names)[:4])
    cause = "there is nothing in it" if empty else "no header was found"
    return error_at(source, 1, f"{cause}; a header such as {example} is needed")


def from_rows(rows: Rows, source: str, layouts: Sequence[Layout], unit: str = "line") -> Table:
    filled = ((line, cells) for line, cells in rows if any(cell.strip() for cell in cells))
    head = list(islice(filled, SEARCHED_ROWS))
    known, place, layout = best_header([cells for _, cells in head], layouts)
    if known < 2:
        raise _no_header(source, layouts, not head)
    header_line, header = head[place]
    fields = _fields(header, layout, source, header_line)
    columns: dict[str, list[str]] = {field: [] for field in fields}
    lines = []
    for line, cells in chain(head[place + 1 :], filled):
        if any(cell.strip() for cell in cells[len(header) :]):
            cause = f"has {len(cells)} cells, but the header has {len(header)}"
            raise error_at(source, line, f"{cause}; a cell with a comma in it needs quotes", unit)
        lines.append(line)
        if len(lines) > MAX_ROWS:
            raise error_at(source, line, f"is past the limit of {MAX_ROWS:,} rows", unit)
        for field, k in fields.items():
            columns[field].append(cells[k] if k < len(cells) else "")
    titles = {field: header[k].strip() for field, k in fields.items()}
    return Table(source, layout, header_line, titles, {**columns}, np.array(lines, int), unit=unit)


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, cells, before = 1, [""], 0
    try:
        for row in reader:
            if any(cell.count("\n") > 20 for cell in row):
                raise error_at(source, line, "a quote is opened and not closed")
            if row:
                before, cells = len(cells), row
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise error_at(source, line, "a cell is too long, or a quote is not closed") from None
    if cells[-1].endswith("\n") and not text.rstrip().endswith('"'):
        raise error_at(source, line - cells[-1].count("\n"), "a quote is opened and not closed")
    if len(cells) < before and not text.endswith("\n") and any(map(str.strip, cells)):
        raise error_at(source, line - 1, f"is cut off after {len(cells)} of {before} cells")


def from_text(data: bytes, source: str, layouts: Sequence[Layout]) -> Table:
    """`data` is UTF-8. The delimiter is the one that gives the best header."""
    head = [line[:20_000] for line in first_lines(data, SEARCHED_ROWS)]
    splits = {
        mark: [next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in head]
        for mark in ",;\t| "
    }
    delimiter = max(splits, key=lambda mark: best_header(splits[mark], layouts)[0])
    known, place, layout = best_header(splits[delimiter], layouts)
    header = splits[delimiter][place]
    count = data.count(b"\n")
    if count > MAX_BOXES + SEARCHED_ROWS:
        raise InputError(f"{source}: it is past the limit of {MAX_BOXES:,} rows")
    start = min(sum(len(line.encode()) + 1 for line in head[: place + 1]), len(data))
    # A small file is not worth loading a kernel for.
    if known > 1 and count > 1000 and (plain := parse_rows(data, start, delimiter, len(header))):
        fields = _fields(header, layout, source, place + 1)
        titles = {field: header[k].strip() for field, k in fields.items()}
        columns: dict[str, Column] = {field: plain[0][:, k] for field, k in fields.items()}
        return Table(source, layout, place + 1, titles, columns, plain[1] + place + 2, delimiter)
    if count > 2 * MAX_ROWS:
        cause = f"the limit is {MAX_ROWS:,} rows, unless every cell is a plain whole number"
        raise InputError(f"{source}: it has {count:,} lines; {cause}")
    table = from_rows(_split(data.decode(), delimiter, source), source, layouts)
    table.delimiter = delimiter
    return table
