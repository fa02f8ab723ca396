"""Read Excel workbooks (.xlsx)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import repeat
from types import SimpleNamespace
from typing import Any

from sleighpack.core.errors import InputError, optional_module
from sleighpack.formats.tables.cells import Continued
from sleighpack.formats.tables.headers import (
    MOST_COLUMNS,
    SEARCHED_ROWS,
    SIDE_FIELDS,
    Layout,
    best_header,
)
from sleighpack.formats.tables.records import as_text
from sleighpack.formats.tables.table import Table, from_rows

#: Excel's own limit.
MOST_ROWS = 1_048_576
MOST_UNPACKED = 1_000_000_000
_FAR_ROW = re.compile(rb' r=["\'][A-Z]{0,3}(\d{7,30})')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_EMPTY_CELL = re.compile(rb"<c [^>]*?(?:/>|></c>)")
_EMPTY_ROW = re.compile(rb"<row [^>]*?(?:/>|></row>)")
_UNNUMBERED = re.compile(rb'<(?:c|row)(?:>|/>| (?![^>]*?\br="))')
_OF_CONTAINERS = re.compile(
    r"^(pall?ett?en?s?|containers?|trucks?|vehicles?|bins?)$", re.IGNORECASE
)
#: A sheet of so many bytes is worth calamine, unless it has errors or cells far to the right.
_LARGE = 500_000
_NOT_PLAIN = re.compile(rb'="(?:e"|[B-Z][A-Z]\d+"|[A-Z]{3}\d+")')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')


def _hold_limits(archive: zipfile.ZipFile, source: str) -> None:
    """Raise for a workbook that is too large, before any of it is kept in memory."""
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
        raise InputError(f"{source}: unpacked, it is past the limit of {MOST_UNPACKED:,} bytes")
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        rows, tail = 0, b""
        with archive.open(name) as part:
            while chunk := part.read(1 << 22):
                rows += chunk.count(b"row>") - chunk.count(b"<row>") + chunk.count(b"<row/>")
                last = max(map(int, _FAR_ROW.findall(tail + chunk)), default=0)
                if max(rows, last) > MOST_ROWS:
                    raise InputError(f"{source}: a sheet is past the limit of {MOST_ROWS:,} rows")
                tail = chunk[-100:]


def escaped(text: str) -> str:
    """Write the characters that XML cannot hold as Excel does, such as `_x0001_`."""
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return text.replace("\r\n", "\n").encode(errors="replace").decode()


def _named_sheet(workbook: Any, name: str, source: str) -> Any:
    found = [sheet for sheet in workbook.worksheets if sheet.title.casefold() == name.casefold()]
    found = found or [sheet for k, sheet in enumerate(workbook.worksheets, 1) if str(k) == name]
    if not found:
        titles = ", ".join(repr(sheet.title) for sheet in workbook.worksheets)
        raise InputError(f"{source}: it has no sheet {name!r}, only {titles}")
    return found[0]


def _likeliest_sheet(
    workbook: Any, source: str, layouts: Sequence[Layout]
) -> tuple[Any, list[str]]:
    """The sheet with the list, and the titles of the others that hold a table.

    That is the active one, if it names or counts its boxes as well as any other does and is not
    about containers; else the one with the most known columns.
    """
    sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    fields, scores, tables = dict[str, set[str]](), dict[str, float](), []
    for sheet in sheets or workbook.worksheets:
        rows = sheet.iter_rows(max_row=SEARCHED_ROWS, values_only=True)
        header = best_header([[as_text(cell) for cell in row] for row in rows], layouts)
        found_fields = fields[sheet.title] = header.layout.fields(header.titles)
        scores[sheet.title] = header.score
        if (
            len(found_fields & set(SIDE_FIELDS)) >= 3
            or "dimensions" in found_fields
            or header.score > 3
        ):
            tables.append(sheet.title)
    best = max(tables or scores, key=scores.__getitem__)
    active, counted = getattr(workbook.active, "title", ""), {"quantity", "cartons"}
    names, counts = "id" in fields.get(active, ()), fields.get(active, set()) & counted
    is_list = counts or (names and not fields[best] & counted) or scores.get(active) == scores[best]
    if active in tables and is_list and not _OF_CONTAINERS.search(active):
        best = active
    elif active not in tables and names and counts and not fields[best] & counted:
        raise InputError(
            f"{source}: the sheet {active!r} has quantities but no sides, and "
            f"{best!r} the reverse; put them on one sheet, or choose one with --sheet"
        )
    return workbook[best], [title for title in tables if title != best]


def _lean(sheet: Any, xml: bytes) -> Any:
    """The sheet, to be read without the cells and rows that hold only a format."""
    if not _UNNUMBERED.search(xml):
        xml = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml))
    sheet._get_source = lambda: io.BytesIO(xml)
    return sheet


def _rows(
    sheet: Any, formulas: Any, merged: list[tuple[int, ...]], is_stale: bool
) -> Iterator[tuple[int, list[str]]]:
    """Cells that are merged over several rows give their text to each.

    A formula that was never worked out must not pass for an empty cell, nor, in a workbook that
    `is_stale`, for the 0 that its writer stored.
    """

    def text_of(cell: Any, formula: Any) -> str:
        is_unknown = cell.data_type == "n" and (cell.value is None or (is_stale and not cell.value))
        return _unescaped(as_text(getattr(formula, "text", formula) if is_unknown else cell.value))

    starts: dict[int, list[tuple[int, int]]] = {}
    for column, first, _, last in merged:
        starts.setdefault(first, []).append((column - 1, last))
    running: dict[int, tuple[int, str]] = {}
    others = formulas.values if formulas else repeat(None)
    for line, (row, typed) in enumerate(zip(sheet.rows, others, strict=False), 1):
        cells = list(map(text_of, row[:MOST_COLUMNS], typed or (cell.value for cell in row)))
        running = {column: formula for column, formula in running.items() if formula[0] >= line}
        for column, (_, text) in running.items() if any(cells) else ():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = Continued(text)
        running |= {k: (last, cells[k]) for k, last in starts.get(line, ()) if k < len(cells)}
        yield line, cells


def _plain_rows(data: bytes, title: str) -> Iterator[tuple[int, list[str]]]:
    """calamine is far quicker, but does not tell of errors or of formulas without a result."""
    workbook = optional_module("python_calamine", "xlsx").load_workbook(io.BytesIO(data))
    text_of = lru_cache(1 << 16, typed=True)(as_text)
    rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
    return ((line, list(map(text_of, row))) for line, row in enumerate(rows, 1))


def _loaded(data: bytes, with_results: bool) -> Any:
    """A workbook whose sheets are streams, with the formulas or with their results.

    openpyxl would parse all of each sheet that does not state its size, only to learn that. So
    it is shown empty sheets while it opens them.
    """
    new_reader = optional_module("openpyxl.reader.excel", "xlsx").ExcelReader
    reader = new_reader(io.BytesIO(data), read_only=True, data_only=with_results)
    read_sheets = reader.read_worksheets

    def read_without_sizes() -> None:
        reader.wb._archive = SimpleNamespace(open=lambda _: io.BytesIO(b"<worksheet/>"))
        read_sheets()
        reader.wb._archive = reader.archive

    reader.read_worksheets = read_without_sizes
    reader.read()
    return reader.wb


@contextmanager
def _opened(data: bytes, source: str) -> Iterator[tuple[Any, zipfile.ZipFile]]:
    optional_module("openpyxl", "xlsx")
    try:
        _hold_limits(archive := zipfile.ZipFile(io.BytesIO(data)), source)
        with warnings.catch_warnings(action="ignore"):
            yield _loaded(data, with_results=True), archive
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(f"{source}: it is not a whole .xlsx workbook ({error})") from None


def first_rows(
    data: bytes, source: str, layouts: Sequence[Layout], name: str | None
) -> tuple[list[list[str]], list[str]]:
    """The first rows of the sheet that would be read, and the titles of all, with its own first."""
    with _opened(data, source) as (workbook, _):
        sheet = workbook.worksheets[0] if name is None else _named_sheet(workbook, name, source)
        with suppress(InputError):
            sheet = _likeliest_sheet(workbook, source, layouts)[0] if name is None else sheet
        rows = sheet.iter_rows(max_row=SEARCHED_ROWS, values_only=True)
        titles = sorted(workbook.sheetnames, key=lambda title: title != sheet.title)
        return [[_unescaped(as_text(cell)) for cell in row] for row in rows], titles


def from_workbook(data: bytes, source: str, layouts: Sequence[Layout], name: str | None) -> Table:
    """Read the named sheet, or else the one whose header fits best."""
    openpyxl = optional_module("openpyxl", "xlsx")
    with _opened(data, source) as (workbook, archive):
        sheet, rivals = (
            _likeliest_sheet(workbook, source, layouts)
            if name is None
            else (_named_sheet(workbook, name, source), [])
        )
        # A sheet that is read as a stream does not tell of its merged cells or hidden rows.
        xml = archive.read(sheet._worksheet_path)
        merged = [openpyxl.utils.range_boundaries(r.decode()) for r in _MERGED.findall(xml)]
        formulas = None
        if _FORMULA.search(xml):
            formulas = _lean(_loaded(data, with_results=False)[sheet.title], xml)
        if len(xml) > _LARGE and not (merged or formulas or _NOT_PLAIN.search(xml)):
            rows = _plain_rows(data, sheet.title)
        else:
            parts = (archive.read(part) for part in archive.namelist() if "workbook.xml" in part)
            rows = _rows(_lean(sheet, xml), formulas, merged, any(map(_STALE.search, parts)))
        table = from_rows(rows, f"{source}, sheet {sheet.title}", layouts, "row")
    if others := [repr(other.title) for other in workbook.worksheets if other is not sheet]:
        table.notes.append(f"other sheets, for --sheet: {', '.join(others)}")
    if rivals and table.layout.by_words:
        table.warnings.append(
            f"{table.source}: this sheet was read, but there is a table on "
            f"{', '.join(map(repr, rivals))} too; --sheet chooses."
        )
    lines = _HIDDEN.findall(xml) if b' hidden="' in xml else ()
    if hidden := sorted(set(map(int, lines)) & set(table.lines.tolist())):
        table.warnings.append(f"{table.source}: the hidden {table.where(hidden)} were read too.")
    return table
