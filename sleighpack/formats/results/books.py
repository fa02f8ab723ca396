"""Write a result as an Excel workbook (.xlsx)."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import BinaryIO

from sleighpack.core.errors import InputError, optional_module
from sleighpack.core.problem import Problem
from sleighpack.core.result import LeftOut
from sleighpack.formats.results import people
from sleighpack.formats.results.sheets import Extent, Report, Row, loads_of
from sleighpack.formats.results.spreadsheet import Share, Sheet, write_sheets
from sleighpack.formats.tables.workbook import MOST_ROWS

_WIDE = {"text": 110, "description": 30, "name": 18, "note": 60, "measure": 45, "source": 35}


def _sheet(title: str, rows: Iterator[Row], header: Sequence[str] = ()) -> Sheet:
    """The first row gives the columns. Without rows, the `header` does."""
    first = next(rows, None)
    names = list(first or header)
    widths = {name: _WIDE.get(name, max(len(name), 7) + 2) for name in names}
    return Sheet(
        title, widths, (map(row.get, names) for row in chain([first] if first else [], rows))
    )


def _in_percent(rows: Iterator[Row]) -> Iterator[Row]:
    return (row | {"fill": row["fill"] and Share(round(row["fill"], 4))} for row in rows)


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


def _sheets(report: Report, prefix: str) -> Iterator[Sheet]:
    """Orders are too many for sheets of steps and articles; their placements have step numbers."""
    placed = (row | {"id": str(row["id"])} for row in report.placements(Extent.WHOLE))
    yield _sheet(f"{prefix}placements", placed, report.header)
    yield _sheet(f"{prefix}containers", _in_percent(_containers(report)), ["container", "name"])
    yield _sheet(f"{prefix}checks", report.checks())
    yield _sheet(f"{prefix}voids", report.voids())
    lacking = (row | {"id": str(row["id"])} for row in report.left_out())
    yield _sheet(f"{prefix}left out", lacking, LeftOut._fields)
    if report.title is not None:
        yield _sheet("orders", _in_percent(report.orders()))
    else:
        steps = (
            {name: row[name] for name in ("container", "step", "text")} for row in report.steps()
        )
        yield _sheet(f"{prefix}steps", steps)
        yield _sheet(f"{prefix}articles", report.articles())
    yield _sheet(f"{prefix}legs", _legs(report))


def write_workbook(file: BinaryIO, report: Report) -> None:
    """Write a report as a workbook, with a sheet for each of its tables that has columns."""
    sheets = chain(_sheets(report, ""), _sheets(report.contents, "inner ") if report.inner else ())
    write_sheets(file, [sheet for sheet in sheets if sheet.widths])


def check_workbook(problem: Problem, target: str, rows: int) -> None:
    """Raise if a packing of this problem could not be written as a workbook."""
    optional_module("openpyxl", "xlsx")
    if max(problem.count, rows) >= MOST_ROWS:
        raise InputError(f"{target}: a sheet cannot hold so many rows; write a .csv")
