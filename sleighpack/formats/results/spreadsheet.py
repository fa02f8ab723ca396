"""Write tables as the sheets of a workbook.

openpyxl writes all but the rows under the headers. Those are put in as text, since a library that
makes a call for each cell takes several times as long as all the rest.
"""

import datetime
import io
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape

from sleighpack.core.errors import optional_module
from sleighpack.formats.tables.workbook import escaped

_LONGEST_TEXT, _ROWS_AT_ONCE = 32_767, 2000


class Share(float):
    """A number that is shown in percent."""


class Sheet(NamedTuple):
    """A table, with the width of each column by its title."""

    title: str
    widths: Mapping[str, float]
    rows: Iterable[Iterable[Any]]


class _Cells:
    """Gives the XML of a cell, from the end of its place on. Text is marked as no formula."""

    def __init__(self, sheet: Any) -> None:
        new_cell = optional_module("openpyxl.cell", "xlsx").WriteOnlyCell
        cells = text, share, day, moment = [new_cell(sheet) for _ in range(4)]
        text.quotePrefix, share.number_format = True, "0.0%"
        day.number_format, moment.number_format = "yyyy-mm-dd", "yyyy-mm-dd h:mm:ss"
        self._text, self._share, self._day, self._moment = (cell.style_id for cell in cells)
        self._to_days = optional_module("openpyxl.utils.datetime", "xlsx").to_excel

    def __call__(self, value: Any) -> str:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return "/>"
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v></c>'
        if isinstance(value, datetime.date):
            style = self._moment if isinstance(value, datetime.datetime) else self._day
            return f' s="{style}"><v>{self._to_days(value)}</v></c>'
        if isinstance(value, int | float | Decimal):
            return f' s="{self._share if isinstance(value, Share) else 0}"><v>{value}</v></c>'
        text = escape(escaped(str(value)[:_LONGEST_TEXT]))
        style = 0 if text[:1].isalpha() else self._text
        return f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _xml_of(sheet: Sheet, letters: list[str], cells: _Cells) -> Iterator[bytes]:
    places = "".join(f'<c r="{letter}{{0}}"{{{k}}}' for k, letter in enumerate(letters, 1))
    form, as_xml = f'<row r="{{0}}">{places}</row>'.format, lru_cache(1 << 16, typed=True)(cells)
    yield form(1, *map(as_xml, sheet.widths)).encode()
    rows = (form(number, *map(as_xml, row)) for number, row in enumerate(sheet.rows, 2))
    while some := "".join(islice(rows, _ROWS_AT_ONCE)):
        yield some.encode()


def write_sheets(file: BinaryIO, sheets: list[Sheet]) -> None:
    """Write a workbook. Each row must have a cell for each column."""
    openpyxl, bodies = optional_module("openpyxl", "xlsx"), {}
    workbook = openpyxl.Workbook(write_only=True)
    for number, sheet in enumerate(sheets, 1):
        frame = workbook.create_sheet(sheet.title)
        frame.freeze_panes = "A2"
        letters = [openpyxl.utils.get_column_letter(k + 1) for k in range(len(sheet.widths))]
        for letter, width in zip(letters, sheet.widths.values(), strict=True):
            frame.column_dimensions[letter].width = width
        frame.append([])
        bodies[f"xl/worksheets/sheet{number}.xml"] = _xml_of(sheet, letters, _Cells(frame))
    workbook.save(frames := io.BytesIO())
    with (
        zipfile.ZipFile(frames) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            head, _, rest = source.read(name).partition(b"<sheetData>")
            with target.open(name, "w") as part:
                part.write(head)
                if name in bodies:
                    part.write(b"<sheetData>")
                    part.writelines(bodies[name])
                    part.write(rest[rest.index(b"</sheetData>") :])
