"""A table that holds many problems, which one of its columns tells apart."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sleighpack.core.errors import InputError, InputWarning, InvalidPackingError, line_of
from sleighpack.core.origin import Reading, as_label
from sleighpack.core.packing import Packing
from sleighpack.core.result import FaultyOrderError, LeftOut
from sleighpack.formats.problems import box_table, reading
from sleighpack.formats.problems.problem import Problem
from sleighpack.formats.results import placements
from sleighpack.formats.results.sheets import free_title
from sleighpack.formats.tables.cells import from_safe_text
from sleighpack.formats.tables.records import from_records
from sleighpack.formats.tables.rows import skip_other_rows
from sleighpack.formats.tables.table import ORDER, Table

#: After so many bad orders, the others are sought in parts of the table, of so many orders.
_FEW_BAD = 3
_PART = 30
_UNNAMED = "(none)"


class Orders(NamedTuple):
    """Each order's problem, or what is wrong with its rows. `title` heads their column."""

    title: str
    problems: dict[str, Problem | InputError]
    reading: Reading


def _rows_by_order(table: Table) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(table.columns[ORDER]):
        name = as_label(from_safe_text(str(cell).strip()) if table.unit == "line" else cell)
        rows.setdefault(name or _UNNAMED, []).append(row)
    return rows


class _Sifter:
    """Reads a table as a whole, so that its numbers and units have one meaning in all orders."""

    def __init__(self, table: Table, read: Callable[[Table], box_table.Listed]) -> None:
        self.table, self.read, self.rows = table, read, _rows_by_order(table)
        self.bad: dict[str, InputError] = {}
        self._order_at = {
            int(table.lines[k]): name for name, order_rows in self.rows.items() for k in order_rows
        }
        if _UNNAMED in self.rows:
            cause = f"{table.titles[ORDER]} is empty"
            self.bad[_UNNAMED] = table.error(self.rows[_UNNAMED][0], cause)

    def _attempt(self, names: list[str]) -> box_table.Listed | None:
        """None if one more order turns out to be bad."""
        rows = sorted(row for name in names if name not in self.bad for row in self.rows[name])
        if not rows and len(names) == len(self.rows) and self.bad:
            raise next(iter(self.bad.values()))
        try:
            return self.read(self.table.part(rows))
        except InputError as error:
            if (name := self._order_at.get(line_of(error) or 0)) is None or name in self.bad:
                raise
            self.bad[name] = error
            return None

    def good(self) -> box_table.Listed:
        names = list(self.rows)
        while (listed := self._attempt(names)) is None:
            for start in range(0, len(names), _PART) if len(self.bad) == _FEW_BAD else ():
                while self._attempt(names[start : start + _PART]) is None:
                    continue
        return listed


def _accounted(table: Table, rows: list[int], error: InputError) -> FaultyOrderError:
    faulty, left_out = FaultyOrderError(str(error)), []
    for row in rows:
        where = table.where(table.lines[[row]])
        name, count = (
            str(table.columns[field][row]).strip() if field in table.columns else usual
            for field, usual in (("id", where), ("quantity", "1"))
        )
        if table.lines[row] == line_of(error):
            reason = str(error)
        elif not str(table.columns[ORDER][row]).strip():
            reason = f"{where}: {table.titles[ORDER]} is empty"
        else:
            reason = f"{where}: its order has a faulty row"
        is_count = count.isdecimal() and len(count) < 16
        left_out.append(LeftOut(name or where, int(count) if is_count else None, reason))
    faulty.left_out = left_out
    return faulty


def read_orders(source: Any, by: str, how: reading.HowToRead, stated: dict[str, Any]) -> Orders:
    """Read a problem for each value of the column `by`. An order's bad row spoils no other."""
    table, types, options = reading.opened(source, replace(how, by=by.strip()), stated)
    if not isinstance(table, Table) or ORDER not in table.columns:
        name = table.source if isinstance(table, Table) else table.origin.source
        raise InputError(f"{name}: --by needs a table with the column {by!r}")
    skip_other_rows(table)
    sifter = _Sifter(table, lambda part: box_table.read_boxes(part, types, options))
    listed = sifter.good()
    told = listed.origin.reading or table.reading()
    listed = listed._replace(origin=replace(listed.origin, reading=replace(told, warnings=())))
    found: dict[str, Problem | InputError] = dict(sifter.bad)
    options = reading.problem_options(options, told, listed.containers)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        Problem([], listed.containers, **options)  # A bad option is no order's fault.
        nothing: dict[str, list[int]] = {name: [] for name in listed.left_out}
        for name, rows in (nothing | _rows_by_order(listed.table)).items():
            try:
                found[name] = Problem(listed.boxes(rows, name), listed.containers, **options)
            except InputError as error:
                found[name] = error
    for name, outcome in found.items():
        if isinstance(outcome, InputError):
            found[name] = _accounted(table, sifter.rows[name], outcome)
    return Orders(table.titles[ORDER], {name: found[name] for name in sifter.rows}, told)


def read_packings(path: Path | list[Any], orders: Orders) -> dict[str, Packing | Exception]:
    """Each order's packing, or why there is none. Orders that the input lacks come last."""
    layout = replace(placements.LAYOUT, given={ORDER: free_title(orders.title)})
    table = (
        reading.table_in(path, [layout])
        if isinstance(path, Path)
        else from_records(path, "the plan", [layout])
    )
    table.require(("id", ORDER))
    rows = _rows_by_order(table)
    found: dict[str, Packing | Exception] = {}
    for name, problem in orders.problems.items():
        if isinstance(problem, InputError):
            found[name] = problem
            continue
        try:
            found[name] = (
                placements.read_placements(table.part(rows[name]), problem)
                if name in rows
                else Packing([], [], [], scale=problem.scale)
            )
        except InvalidPackingError as error:
            found[name] = error
    for name in (name for name in rows if name not in found):
        found[name] = table.error(rows[name][0], f"the input has no {orders.title} {name!r}")
    return found
