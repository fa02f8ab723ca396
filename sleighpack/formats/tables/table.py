"""A table with a recognised header, from delimited text or from rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from sleighpack.core.errors import InputError, error_at
from sleighpack.core.numbers import MAX_BOXES
from sleighpack.core.origin import Reading
from sleighpack.formats.tables import words
from sleighpack.formats.tables.columns import Column, ColumnError, choose
from sleighpack.formats.tables.digits import parse_rows
from sleighpack.formats.tables.headers import (
    MOST_COLUMNS,
    SEARCHED_ROWS,
    Header,
    Layout,
    best_header,
)
from sleighpack.formats.tables.text import first_lines
from sleighpack.runtime.arrays import Bools, Ints

#: The limit for a table that holds more than whole numbers.
MAX_ROWS = 2_000_000
Rows = Iterable[tuple[int, list[str]]]
_NUMERIC = re.compile(r"\s*[+-]?[.,]?\d[\d.,]*\s*")
_MOST_LISTED = 5
_ROWS_AT_ONCE = 1000
#: The field that tells the problems of one table apart.
ORDER = "order"


def column_hint(layout: Layout, name: str) -> str:
    """The end of a message, which says how to name a field's column; empty if no flag does."""
    option = "--by HEADER" if name == ORDER else f"{layout.flag} {name}=HEADER"
    return f"; {option} names a column, by its header or its number" if layout.flag else ""


def taken(column: Column, rows: Sequence[int]) -> Column:
    """Some rows of a column."""
    return [column[row] for row in rows] if isinstance(column, list) else column[list(rows)]


@dataclass
class Table:
    """The cells of a table by field, with the titles and line numbers that messages need."""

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
    #: The columns that give no field, by their titles.
    spare: list[tuple[str, Column]] = field(default_factory=list)
    #: The lines of text above, below and among the rows.
    remarks: list[str] = field(default_factory=list)
    #: The units of length and of weight that the user gave, which outrank the table's own.
    given_units: tuple[str | None, str | None] = None, None
    #: The first line that is as wide as the header. It is to blame if the header lacks the sides.
    first_line: int | None = None
    #: The product list that it was joined to, and the ids that are not in that.
    product_list: str | None = None
    unlisted: frozenset[str] = frozenset()
    #: The JSON document that the rows stand in, if there is one.
    document: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int | None, cause: str) -> InputError:
        """About a row, or about the header."""
        line = self.header_line if row is None else int(self.lines[row])
        return error_at(self.source, line or None, cause, self.unit)

    def require(self, fields: Iterable[str]) -> None:
        """Raise if a column for one of these fields is lacking."""
        if missing := [name for name in fields if name not in self.columns]:
            cause = f"the header has no column {', '.join(missing)}"
            cause += column_hint(self.layout, missing[0])
            if self.layout.by_words and len(missing) == 3 and not self.product_list:
                cause += ", and --items a list that has the sides"
                raise error_at(self.source, self.first_line or self.header_line, cause, self.unit)
            raise self.error(None, cause)

    def where(self, lines: Sequence[int] | Ints, most: int = _MOST_LISTED) -> str:
        """Such as `lines 3, 4`."""
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        noun = f"{self.unit}s" if len(lines) > 1 else self.unit
        return f"{noun} {', '.join(map(str, lines[:most]))}{more}"

    def keep(self, rows: Bools) -> None:
        """Drop all rows but these."""
        part = self.part(np.flatnonzero(rows).tolist())
        self.columns, self.spare, self.lines = part.columns, part.spare, part.lines

    def part(self, rows: Sequence[int]) -> "Table":
        """Some rows, as a table that can be read without changing this one."""
        return replace(
            self,
            titles=dict(self.titles),
            columns={name: taken(column, rows) for name, column in self.columns.items()},
            spare=[(title, taken(column, rows)) for title, column in self.spare],
            lines=self.lines[list(rows)],
            notes=list(self.notes),
            warnings=list(self.warnings),
        )

    def is_guessed(self, name: str) -> bool:
        """Whether a field's header was matched by its words, and is none of its names."""
        claims = self.layout.claims(self.titles[name])
        return name not in self.layout.given and all(claim.tier > words.NAME for claim in claims)

    def discard(self, name: str) -> None:
        """Count a field's column among those that are not used."""
        self.spare.append((self.titles.pop(name), self.columns.pop(name)))

    def reading(self, unit: str | None = None) -> Reading:
        """Describe how the table was understood."""
        titles, unused = dict(self.titles), [title for title, _ in self.spare]
        if self.layout.by_words and (described := next(filter(words.describes, unused), None)):
            titles["description"] = described
            unused.remove(described)
        notes, warnings = tuple(self.notes), tuple(self.warnings)
        return Reading(self.source, titles, tuple(unused), unit, notes, warnings)


def _table(
    source: str, header: Header, line: int, columns: Sequence[Column], lines: Ints, unit: str
) -> Table:
    try:
        chosen = choose(header.layout, header.titles, columns)
    except ColumnError as error:
        cause, name = error.args
        hint = column_hint(header.layout, name)
        raise error_at(source, line or None, cause + hint, unit) from None
    titles = [" ".join(title.split()) or f"column {k}" for k, title in enumerate(header.titles, 1)]
    spare = [
        (titles[k], column)
        for k, column in enumerate(columns)
        if k not in chosen.values()
        and (header.titles[k].strip() or any(str(cell).strip() for cell in column))
    ]
    taken = {name: columns[k] for name, k in chosen.items()}
    named = {name: titles[k] for name, k in chosen.items()}
    return Table(source, header.layout, line, named, taken, lines, unit=unit, spare=spare)


def _no_header(source: str, layouts: Sequence[Layout], empty: bool) -> InputError:
    example = ",".join(list(layouts[0].names)[:4])
    cause = "there is nothing in it" if empty else "no header was found"
    hint = "" if empty else column_hint(layouts[0], "length")
    return error_at(source, 1, f"{cause}; a header such as {example} is needed{hint}")


def _is_shifted(cells: list[str], header: Header) -> bool:
    """Whether the cells past the header are pushed there by a comma, and are not a note."""
    width = len(header.titles)
    pushed_number = _NUMERIC.fullmatch(cells[width - 1]) and not (
        header.layout.fields(header.titles[-1:]) - {"id"}
    )
    return bool(cells[width].strip() and (_NUMERIC.fullmatch(cells[width]) or pushed_number))


def from_rows(rows: Rows, source: str, layouts: Sequence[Layout], unit: str = "line") -> Table:
    """Find the header among numbered rows, and make a table of what follows it."""
    filled = ((line, cells) for line, cells in rows if any(map(str.strip, cells)))
    head = list(islice(filled, SEARCHED_ROWS))
    header = best_header([cells for _, cells in head], layouts)
    if header.score < (1 if header.layout.is_joined else 2):
        raise _no_header(source, layouts, not head)
    width = len(header.titles)
    columns: list[list[str]] = [[] for _ in header.titles[:MOST_COLUMNS]]
    lines, noted, beside, waiting = [], [], list[str](), list[list[str]]()

    def add_waiting() -> None:
        """Turn some rows into columns at once, which is far quicker than cell by cell."""
        turned = zip_longest(header.titles, *waiting, fillvalue="")
        for column, cells in zip(columns, turned, strict=False):
            column += cells[1:]
        waiting.clear()

    for line, cells in chain(head[header.stop :], filled):
        if len(cells) > width and any(cell.strip() for cell in cells[width:]):
            if unit == "line" and _is_shifted(cells, header):
                cause = f"has {len(cells)} cells, but the header has {width}"
                raise error_at(source, line, f"{cause}; a cell with a comma in it needs quotes")
            noted.append(line)
            if len(beside) < SEARCHED_ROWS:
                beside.append(" ".join(cells[width:]).strip())
            if not any(cell.strip() for cell in cells[:width]):
                continue
        lines.append(line)
        if len(lines) > MAX_ROWS:
            raise error_at(source, line, f"is past the limit of {MAX_ROWS:,} rows", unit)
        waiting.append(cells)
        if len(waiting) == _ROWS_AT_ONCE:
            add_waiting()
    add_waiting()
    header = header._replace(titles=header.titles[:MOST_COLUMNS])
    table = _table(source, header, head[header.start][0], columns, np.array(lines, int), unit)
    table.remarks = [" ".join(cells).strip() for _, cells in head[: header.start]] + beside
    table.first_line = next((line for line, cells in head if sum(map(bool, cells)) >= width), None)
    if header.start:
        above = table.where([line for line, _ in head[: header.start]])
        table.notes.append(f"skipped {above}, above the header")
    if noted:
        table.notes.append(f"skipped the cells beside the table in {table.where(noted)}")
    return table


def _swallows_rows(row: list[str], delimiter: str, width: int) -> bool:
    """Whether a quoted cell runs on over lines that are whole rows of the table."""
    for cell in row:
        inner = cell.split("\n")[1:-1]
        if len(inner) > 1 and all(line.count(delimiter) >= width - 1 > 1 for line in inner):
            return all(sum(map(str.isdigit, line)) >= 3 for line in inner)
    return False


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, cells, earlier = 1, [""], list[int]()
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, delimiter, len(cells)):
                raise error_at(source, line, "a quote is opened and not closed")
            if row:
                earlier, cells = [len(cells), *earlier[:1]], row
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise error_at(source, line, "a cell is too long, or a quote is not closed") from None
    if "\n" in cells[-1] and not text.rstrip().endswith('"'):
        raise error_at(source, line - cells[-1].count("\n"), "a quote is opened and not closed")
    # The row before may be the longer for a note beside it; the first "row" is only a start.
    before = min(earlier) if len(earlier) == 2 and earlier[1] > 1 else max(earlier, default=0)
    is_note = len(cells) == 1 and " " in cells[0].strip()
    if (
        len(cells) < before
        and not text.endswith("\n")
        and any(map(str.strip, cells))
        and not is_note
    ):
        raise error_at(source, line - 1, f"is cut off after {len(cells)} of {before} cells")


def _delimiter(head: list[str], layouts: Sequence[Layout]) -> tuple[str, Header]:
    """The one that gives the best header; a space only in a header without any other."""
    found = {}
    for mark in ",;\t| ":
        lines = ["" if mark == " " and re.search("[,;\t|]", line) else line for line in head]
        rows = [
            next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in lines
        ]
        if mark == " " and layouts[0].numbered:
            rows = [line.split() for line in head]
        found[mark] = best_header(rows, layouts)
    if layouts[0].numbered:  # Decimal commas must not pass for delimiters.
        found = {mark: found[mark] for mark in "\t;|, "}
    return max(found.items(), key=lambda item: item[1].score)


def from_text(data: bytes, source: str, layouts: Sequence[Layout]) -> Table:
    """`data` is UTF-8."""
    head = [line[:20_000] for line in first_lines(data, SEARCHED_ROWS)]
    delimiter, header = _delimiter(head, layouts)
    if header.score < 3 and len(data) < 1 << 20:  # A header may hold line breaks, in quotes.
        unbroken = re.sub(r'"[^"]{0,200}"', lambda m: m[0].replace("\n", " "), "\n".join(head))
        delimiter = _delimiter(unbroken.split("\n"), layouts)[0]
    count = data.count(b"\n")
    if count > MAX_BOXES + SEARCHED_ROWS:
        raise InputError(f"{source}: it is past the limit of {MAX_BOXES:,} rows")
    start = min(sum(len(line.encode()) + 1 for line in head[: header.stop]), len(data))
    # A small file is not worth loading a kernel for.
    worth_it = header.score > 1 and count > 1000 and (header.start == 0 or count > MAX_ROWS // 20)
    if worth_it and (plain := parse_rows(data, start, delimiter, len(header.titles))):
        numbers, lines = plain
        table = _table(
            source, header, header.start + 1, list(numbers.T), lines + header.stop + 1, "line"
        )
    elif count > 2 * MAX_ROWS:
        cause = f"the limit is {MAX_ROWS:,} rows, unless every cell is a plain whole number"
        raise InputError(f"{source}: it has {count:,} lines; {cause}")
    else:
        table = from_rows(_split(data.decode(), delimiter, source), source, layouts)
    table.delimiter = delimiter
    return table
