"""The rows of a box table that are no boxes: sums, notes and headings."""

import re
from contextlib import suppress
from functools import cached_property

import numpy as np

from sleighpack.core.units import split_unit
from sleighpack.formats.tables import vocabulary
from sleighpack.formats.tables.cells import Continued, Numbers
from sleighpack.formats.tables.columns import TRIPLE
from sleighpack.formats.tables.table import Table
from sleighpack.formats.tables.words import plain
from sleighpack.runtime.arrays import Bools

_SUMS = set(vocabulary.SUMS.split())
_SUM_START = re.compile(r"\W*(grand|sub|tot|sum|gesamt|zwischen)", re.IGNORECASE)
#: Three numbers in one cell, parted as a row's cells are.
_UNSPLIT = re.compile(r"\d\s*([;\t|,])\s*[\d.,]+\s*\1\s*[\d.,]+\s*(\1|$)")
_MEASURES = ("length", "width", "height", "dimensions")
_SUMMED = ("length", "width", "height", "quantity", "weight", "total_weight")
#: Text of so many words, alone in its row, is a note and not a box that lacks its sides.
_NOTE_WORDS = 4
_MOST_REMARKS = 200
#: After so many boxes without sides, further rows are not looked at.
_MOST_LACKING = 10_000


def _is_sum_label(cell: str, whole: bool) -> bool:
    words = re.findall(r"[^\W\d_]+", plain(cell[:100]))
    return "".join(words) in _SUMS or (not whole and bool(_SUMS.intersection(words[:2])))


class _Rows:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.columns = {f: c for f, c in table.columns.items() if isinstance(c, list)}
        self.texts = [*self.columns.values(), *(c for _, c in table.spare if isinstance(c, list))]
        self.sides = [self.columns[name] for name in _MEASURES if name in self.columns]
        self.has_sides = np.zeros(len(table), bool)
        for column in self.sides:
            numeric = {
                cell: bool(re.search(r"\d", cell)) and cell[0] != "=" for cell in set(column)
            }
            self.has_sides |= np.array([numeric[cell] for cell in column], bool)
        #: The last row that was taken for a sum.
        self.summed_to = -1

    @cached_property
    def _numbers(self) -> Numbers:
        return Numbers(self.table, _SUMMED)

    def cells(self, row: int) -> list[str]:
        """Those that hold more than a formula without a result."""
        return [text for c in self.texts if (text := c[row].strip()) and text[0] != "="]

    def adds_up(self, row: int, name: str) -> bool:
        """Whether a cell is the sum of those above it, all of them or since the last sum."""
        column, parse = self.columns.get(name), self._numbers.parse
        if column is not None and row and column[row].strip():
            for start in {0, self.summed_to + 1} - {row}:
                rows = [k for k in range(start, row) if self.has_sides[k] and column[k].strip()]
                with suppress(ValueError):
                    total = sum(parse(split_unit(column[k])[0]) for k in rows)
                    number = parse(split_unit(column[row])[0])
                    if rows and abs(number - total) <= number / 1000:
                        return True
        return False

    def is_sum(self, row: int) -> bool:
        cells, ids = self.cells(row), self.columns.get("id")
        if not self.has_sides[row]:
            named = bool(ids and ids[row].strip())
            return any(_is_sum_label(cell, whole=False) for cell in cells) or (
                not named and any(self.adds_up(row, name) for name in _SUMMED[3:])
            )
        if not any(_is_sum_label(cell, whole=False) for cell in cells):
            return False
        filled = [
            name for name in _SUMMED[:3] if name in self.columns and self.columns[name][row].strip()
        ]
        if filled and all(self.adds_up(row, name) for name in filled):
            return True
        is_last = not self.has_sides[row + 1 :].any()
        labelled = any(_is_sum_label(cell, whole=True) for cell in cells)
        unnamed = ids is not None and (not ids[row].strip() or _is_sum_label(ids[row], whole=True))
        if is_last and row and labelled and unnamed:
            if (
                not ids
                or not ids[row].strip()
                or any(self.adds_up(row, name) for name in _SUMMED[3:])
            ):
                return True
            raise self.table.error(row, f"{ids[row]!r} looks like a sum; delete or rename the row")
        return False

    def is_note(self, row: int) -> bool:
        """For a row without sides. One that names a box, or gives its amounts, is for an error."""
        table, cells = self.table, self.cells(row)
        if sum(self.columns[f][row].strip() == table.titles[f] for f in self.columns) > 1:
            return True  # The header again.
        if len(cells) == 1 and _UNSPLIT.search(cells[0]):
            cause = f"its cells are not parted by {table.delimiter!r}, as those of the header are"
            raise table.error(row, cause)
        amounts = [self.columns[f][row] for f in _SUMMED[3:] if f in self.columns]
        if any(re.match(r"\s*\d", cell) for cell in amounts):
            return False
        name = self.columns["id"][row].strip() if "id" in self.columns else ""
        if name in table.unlisted and len(cells) > 1:
            return False
        if not name or name[0] == "=":
            return len(cells) <= 2 or not any(column[row].strip(" =-") for column in self.sides)
        set_apart = row > 0 and table.lines[row] > table.lines[row - 1] + 1
        wordy = len(name.split()) >= _NOTE_WORDS or ":" in name or name[0] in "#*"
        return wordy or (set_apart and not self.has_sides[row:].any())

    def continues(self, row: int) -> bool:
        """Whether a row lists further contents of the carton above, whose cells are merged."""
        counted = [self.columns["quantity"]] if "quantity" in self.columns else []
        return bool(counted) and all(isinstance(c[row], Continued) for c in self.sides + counted)


def skip_other_rows(table: Table) -> None:
    """Take them out of the table, with a note."""
    rows = _Rows(table)
    if not rows.sides:
        return
    doubtful = ~rows.has_sides
    for column in rows.texts:
        odd = {cell for cell in set(column) if _SUM_START.match(cell)}
        doubtful |= np.array([c in odd or isinstance(c, Continued) for c in column], bool)
    skipped: dict[str, list[int]] = {}
    lacking = 0
    for row in np.flatnonzero(doubtful).tolist():
        if rows.is_sum(row):
            reason, rows.summed_to, rows.has_sides[row] = "a sum", row, False
        elif not rows.has_sides[row] and rows.is_note(row):
            reason = "text without a box"
            table.remarks = [*table.remarks[:_MOST_REMARKS], " ".join(rows.cells(row))]
        elif rows.continues(row):
            reason = "merged with the row above"
        elif not rows.has_sides[row]:
            if (lacking := lacking + 1) > _MOST_LACKING:
                break
            continue  # Its reader will name it.
        else:
            continue
        skipped.setdefault(reason, []).append(row)
    if (texts := skipped.get("text without a box")) and not (lacking or rows.has_sides.any()):
        raise table.error(texts[0], "no row of the table gives three sides")
    kept = np.ones(len(table), bool)
    for reason, skipped_rows in skipped.items():
        table.notes.append(f"skipped {table.where(table.lines[skipped_rows])} ({reason})")
        kept[skipped_rows] = False
    if skipped:
        table.keep(kept)


def without_sides(table: Table) -> Bools:
    """The rows in which a side is empty, 0 or a word, as for a voucher."""
    lacking = np.zeros(len(table), bool)
    for name in filter(table.columns.__contains__, _MEASURES):
        if isinstance(column := table.columns[name], list):
            none = {cell for cell in set(column) if not re.search(r"[^\D0]|[=½¼¾⅛⅜⅝⅞]", cell)}
            if name == "dimensions":
                none |= {cell for cell in set(column) if len(TRIPLE.split(cell.strip())) < 3}
            lacking |= np.array([cell in none for cell in column], bool) if none else False
        else:
            lacking |= column == 0
    return lacking
