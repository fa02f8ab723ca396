"""Write a result as an Excel workbook (.xlsx)."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

from sleighpack.core.errors import InputError, optional_module
from sleighpack.core.problem import Problem
from sleighpack.core.result import LeftOut
from sleighpack.formats.results import people
from sleighpack.formats.results.sheets import Extent, Report, Row, loads_of
from sleighpack.formats.tables.workbook import MOST_ROWS, escaped

_WIDE = {"text": 110, "description": 30, "name": 18, "note": 60, "measure": 45, "source": 35}


def _write_sheet(
    workbook: Any, title: str, rows: Iterator[Row], header: Sequence[str] = ()
) -> None:
    """Without rows and a `header`, there is none. Text is marked, so that it is no formula."""
    if (first := next(rows, None)) is None and not header:
        return
    cells, sheet = optional_module("openpyxl.cell.cell", "xlsx"), workbook.create_sheet(title)

    def as_cell(name: str, value: object) -> Any:
        if name == "fill" and isinstance(value, float):
            (cell := cells.WriteOnlyCell(sheet, round(value, 4))).number_format = "0.0%"
            return cell
        if not isinstance(value, str):
            return value
        if (text := escaped(value))[:1].isalpha():
            return text
        cell = cells.WriteOnlyCell(sheet, text)
        cell.data_type, cell.quotePrefix = "s", True
        return cell

    sheet.freeze_panes = "A2"
    for k, name in enumerate(first or header, 1):
        letter = optional_module("openpyxl.utils", "xlsx").get_column_letter(k)
        sheet.column_dimensions[letter].width = _WIDE.get(name, max(len(name), 7) + 2)
    sheet.append([as_cell("", name) for name in first or header])
    for row in chain([first], rows) if first else ():
        sheet.append([as_cell(*pair) for pair in row.items()])


def _containers(report: Report) -> Iterator[Row]:
    """A figure for each axis gets three columns."""
    loads = ((result, load) for _, result, _ in report.solved() for load in loads_of(result))
    for row, (result, load) in zip(report.containers(), loads, strict=True):
        problem, cells = result.problem, Row()
        for name, cell in row.items():
            if name in ("extent", "centre_of_gravity"):
                cells |= dict(zip((f"{name}_{axis}" for axis in "xyz"), cell, strict=True))
            elif not isinstance(cell, list) and name != "voids":
                cells[name] = cell
        if (cubic := people.volume_in(problem, load["volume"]))[1]:
            cells[people.titled("volume", cubic[1])] = cubic[0]
        cells["cost"] = people.cost_of(result, load["container"])
        if people.has_axles(problem):
            cells["front_axle"], cells["rear_axle"] = load.get("axle_loads") or (None, None)
        if load["weight"] is None:
            cells["weight"] = people.NOT_JUDGED
        yield cells | dict(
            zip(("unit", "weight_unit"), (unit or None for unit in problem.units), strict=True)
        )


def _legs(report: Report) -> Iterator[Row]:
    for _, result, before in report.solved():
        for load in loads_of(result):
            yield from people.leg_rows(
                result.problem, load | {"container": load["container"] + before}
            )


def _write_plan(workbook: Any, report: Report, prefix: str) -> None:
    """Orders are too many for sheets of steps and articles; their placements have step numbers."""
    placed = (row | {"id": str(row["id"])} for row in report.placements(Extent.WHOLE))
    _write_sheet(workbook, f"{prefix}placements", placed, report.header)
    _write_sheet(workbook, f"{prefix}containers", _containers(report), ["container", "name"])
    _write_sheet(workbook, f"{prefix}checks", report.checks())
    _write_sheet(workbook, f"{prefix}voids", report.voids())
    lacking = (row | {"id": str(row["id"])} for row in report.left_out())
    _write_sheet(workbook, f"{prefix}left out", lacking, LeftOut._fields)
    if report.title is not None:
        _write_sheet(workbook, "orders", report.orders())
    else:
        steps = (
            {name: row[name] for name in ("container", "step", "text")} for row in report.steps()
        )
        _write_sheet(workbook, f"{prefix}steps", steps)
        _write_sheet(workbook, f"{prefix}articles", report.articles())
    _write_sheet(workbook, f"{prefix}legs", _legs(report))


def write_workbook(file: BinaryIO, report: Report) -> None:
    """Write a report as a workbook, with a sheet for each of its tables."""
    workbook = optional_module("openpyxl", "xlsx").Workbook(write_only=True)
    _write_plan(workbook, report, "")
    if report.inner is not None:
        _write_plan(workbook, report.contents, "inner ")
    workbook.save(file)


def check_workbook(problem: Problem, target: str, rows: int) -> None:
    """Raise if a packing of this problem could not be written as a workbook."""
    optional_module("openpyxl", "xlsx")
    if max(problem.count, rows) >= MOST_ROWS:
        raise InputError(f"{target}: a sheet cannot hold so many rows; write a .csv")
