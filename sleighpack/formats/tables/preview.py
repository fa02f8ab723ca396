"""A look at the first rows of a table, for one who must say what its columns hold."""

import csv
from collections import Counter
from typing import NamedTuple

from sleighpack.formats.tables.headers import MOST_COLUMNS, SEARCHED_ROWS, Layout, best_header
from sleighpack.formats.tables.text import first_lines

_ROWS_SHOWN, _LONGEST_LINE = 6, 20_000


class Preview(NamedTuple):
    """A table's titles, the rows under them, and the sheets of its workbook, its own first."""

    titles: list[str]
    rows: list[list[str]]
    sheets: list[str]


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def text_rows(data: bytes, layout: Layout) -> list[list[str]]:
    """Split the first lines by the mark that gives the best header, or else the most columns."""
    lines = [line[:_LONGEST_LINE].replace("\r", "") for line in first_lines(data, SEARCHED_ROWS)]
    splits = (
        [next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in lines]
        for mark in "\t;|,"
    )
    return max(splits, key=lambda rows: (best_header(rows, [layout]).score, _usual_width(rows) > 2))


def preview_of(rows: list[list[str]], sheets: list[str], layout: Layout) -> Preview:
    """Without a known header, it is the first full row, unless that has numbers."""
    rows = [row[:MOST_COLUMNS] for row in rows if any(map(str.strip, row))]
    titles, start = (header := best_header(rows, [layout])).titles, header.stop
    if rows and header.score < 2:
        filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
        start = next(k for k, count in enumerate(filled) if 3 * count > 2 * max(filled))
        titles = [""] * max(map(len, rows))
        if sum(cell.strip()[:1].isdigit() for cell in rows[start]) < 3:
            titles, start = rows[start], start + 1
    names = [" ".join(title.split()) or f"column {k}" for k, title in enumerate(titles, 1)]
    return Preview(names, [row[: len(names)] for row in rows[start : start + _ROWS_SHOWN]], sheets)
