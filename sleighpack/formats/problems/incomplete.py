"""Rows that lack a cell which cannot be guessed: a side, a quantity, a weight or a value."""

from collections.abc import Callable, Collection

import numpy as np

from sleighpack.core.boxes import is_missing
from sleighpack.core.errors import InputError
from sleighpack.core.origin import as_label, printable
from sleighpack.formats.problems import traits
from sleighpack.formats.tables.cells import Absent, Numbers, from_safe_text
from sleighpack.formats.tables.rows import without_sides
from sleighpack.formats.tables.table import ORDER, Table
from sleighpack.runtime.arrays import Bools

#: By order: the id, the quantity and the reason of each row that is left out.
LeftOutRows = dict[str, list[tuple[str, int, str]]]
_MOST_NAMED = 100


def _empty_among_filled(table: Table, field: str) -> Bools:
    """Find a column's gaps. A record without the key `quantity` is one box, as a `Box` is."""
    column = table.columns[field]
    if not isinstance(column, list):
        return np.zeros(len(table), bool)
    cells = set(column)
    empty = {cell for cell in cells if not cell.strip() or is_missing(cell)}
    if not empty or (empty == cells and not table.product_list and not "".join(empty).strip()):
        return np.zeros(len(table), bool)
    may_lack = field == "quantity"
    gaps = np.array([c in empty and not (may_lack and isinstance(c, Absent)) for c in column], bool)
    if field != "quantity" and "quantity" in table.columns:  # None of a box weighs nothing.
        gaps &= np.array([str(cell).strip() != "0" for cell in table.columns["quantity"]], bool)
    return gaps


def _lines_of_one_order(rows: Table) -> np.ndarray:
    if ORDER not in rows.columns:
        return rows.lines
    return np.asarray(rows.lines[np.array(rows.columns[ORDER]) == rows.columns[ORDER][0]])


def _lack_of_sides(rows: Table, read_sides: Callable[[Table], object]) -> InputError | None:
    if rows.product_list and (name := str(rows.columns["id"][0]).strip()) in rows.unlisted:
        return rows.error(0, f"the id {printable(name)} is not in {rows.product_list}")
    try:
        read_sides(rows.part([0]))
    except InputError as error:
        return error
    return None


def _refusal(rows: Table, field: str, read_sides: Callable[[Table], object]) -> InputError | None:
    if field == "sides":
        error = _lack_of_sides(rows, read_sides)
    else:
        cell = str(rows.columns[field][0]).strip()
        cause = f"{rows.titles[field]} is {repr(cell) if cell else 'empty'}"
        error = rows.error(0, f"{cause}, and a guess could change the plan; fill it in")
    if error and len(lines := _lines_of_one_order(rows)) > 1:
        lacking = "sides are lacking" if field == "sides" else "so it is"
        error.args = (f"{error}; {lacking} in {rows.where(lines, _MOST_NAMED)}",)
    return error


def _note_left_out(rows: Table, noun: str, found: LeftOutRows) -> None:
    counts = [1] * len(rows)
    if noun != "quantity":
        counted = ~_empty_among_filled(rows, "quantity") if "quantity" in rows.columns else True
        if np.all(counted):
            counts = traits.counts(rows, Numbers(rows, ["quantity"]), "quantity", 1).tolist()
    for row, count in enumerate(counts):
        name = str(rows.columns["id"][row]).strip() if "id" in rows.columns else ""
        order = (
            as_label(from_safe_text(str(rows.columns[ORDER][row]))) if ORDER in rows.columns else ""
        )
        entry = name or rows.where(rows.lines[[row]]), count, f"no {noun}"
        found.setdefault(order, []).append(entry)


def set_aside(
    table: Table,
    amounts: Collection[str],
    partial: bool | None,
    read_sides: Callable[[Table], object],
) -> LeftOutRows:
    """Take out the rows that lack sides or one of the `amounts`, if `partial`; else refuse them.

    `partial` is None for a goal that does not take it. `read_sides` raises for a bad side.
    """
    gaps = {"sides": without_sides(table)}
    gaps |= {f: _empty_among_filled(table, f) for f in amounts if f in table.columns}
    found, gone = LeftOutRows(), np.zeros(len(table), bool)
    for field, lacking in gaps.items():
        if not (lacking := lacking & ~gone).any():
            continue
        rows, noun = table.part(np.flatnonzero(lacking).tolist()), field.removeprefix("total_")
        if partial and not traits.flags(rows, "must_load", False).any():
            where = table.where(rows.lines, _MOST_NAMED)
            wanted = noun if field == "sides" else f"a {noun}"
            table.warnings.append(f"{table.source}: {where} left out, for want of {wanted}.")
            _note_left_out(rows, noun, found)
            gone |= lacking
        elif error := _refusal(rows, field, read_sides):
            if partial is False:
                error.args = (f"{error}; --partial leaves such rows out",)
            if field != "sides":
                error.args = (f"{error}; --column {field}= leaves the column out",)
            raise error
    if gone.any():
        table.keep(~gone)
    return found
