"""The box table: `id,length,width,height`, and optional columns."""

import csv
import io
from decimal import Decimal
from typing import Any, BinaryIO

import numpy as np

from sleighpack.core.boxes import SIDES, Boxes, Origin, make_boxes
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import MAX_BOXES, in_units, length_fault
from sleighpack.core.rotation import ROTATIONS, UNSTATED, standing_on
from sleighpack.formats.cells import Numbers, as_safe_text, distinct, from_safe_text
from sleighpack.formats.headers import Layout, split_unit
from sleighpack.formats.table import Table

LAYOUT = Layout(
    {
        "id": "sku boxid itemid code article ref reference partnumber item box name label product",
        "length": "l len long",
        "width": "w wide breadth b",
        "height": "h high ht",
        "depth": "d deep",
        "quantity": "qty count pieces pcs copies units amount",
        "weight": "mass wt kg unitweight grossweight",
        "value": "profit price worth",
        "rotation": "rotate orientation",
        "stackable": "",
        "max_load": "maxweightontop loadlimit",
    }
)
_AMOUNTS = {"quantity": "1", "weight": "0", "value": "nan", "max_load": "inf"}
_TOTALS = ("total", "grand total", "sum")
_YES_NO = {"": True} | dict.fromkeys(["yes", "y", "true", "1"], True)
_YES_NO |= dict.fromkeys(["no", "n", "false", "0"], False)
#: Rotation may also list the sides that may be vertical, by their first letters.
_VERTICAL = {v: standing_on([s in v for s in "lwh"]) for v in ("l", "w", "lw", "lh", "wh")}
_TURNS = {"": UNSTATED} | ROTATIONS | _VERTICAL


def _amount_fault(number: Decimal) -> str | None:
    return "must be 0 or more" if number < 0 else "is too large" if number > 10**18 else None


def _quantity_fault(number: Decimal) -> str | None:
    if number > MAX_BOXES:
        return f"is past the limit of {MAX_BOXES:,} boxes"
    return _amount_fault(number) or (None if number == int(number) else "is not a whole number")


def _words(table: Table, field: str, meanings: dict[str, Any], allowed: str) -> Any:
    def convert(cell: str) -> Any:
        if cell.lower() not in meanings:
            raise ValueError(f"is not {allowed}")
        return meanings[cell.lower()]

    values, places = distinct(table, field, convert)
    return np.array(values)[places]


def _check_units(table: Table) -> None:
    for fields in (SIDES, ("weight", "max_load")):
        titles = [table.titles[field] for field in fields if field in table.titles]
        if len({split_unit(title)[1] for title in titles} - {None}) > 1:
            raise table.error(None, f"the units are mixed: {', '.join(titles)}; use one unit")


def ids_of(table: Table, field: str) -> Any:
    column = table.columns[field]
    if not isinstance(column, list):
        return column.copy()
    names = [cell.strip() for cell in column]
    if table.unit == "line":  # Only text files need ids to be escaped.
        names = [from_safe_text(name) for name in names]
    if "" in names:
        raise table.error(names.index(""), f"{table.titles[field]} is empty")
    return names


def read_boxes(table: Table) -> Boxes:
    missing = [side for side in SIDES if side not in table.columns]
    if len(missing) == 1 and "depth" in table.columns:
        table.columns[missing[0]] = table.columns["depth"]
        table.titles[missing[0]] = table.titles["depth"]
    table.require(SIDES)
    _check_units(table)
    numbers = Numbers(table, (*SIDES, *_AMOUNTS))
    sides, scale = numbers.lengths(SIDES, length_fault)
    given = {}
    for field, default in _AMOUNTS.items():
        if field in table.columns:
            fault = _quantity_fault if field == "quantity" else _amount_fault
            values, places = numbers.column(field, fault, Decimal(default))
            given[field] = np.array(values, float)[places]
    if "rotation" in table.columns:
        given["turns"] = _words(table, "rotation", _TURNS, "any, upright or none")
    if "stackable" in table.columns:
        given["stackable"] = _words(table, "stackable", _YES_NO, "yes or no")
    ids = ids_of(table, "id") if "id" in table.columns else None
    if ids is not None and len(ids) > 1 and str(ids[-1]).lower().rstrip("s:") in _TOTALS:
        raise table.error(len(ids) - 1, f"{ids[-1]!r} looks like a sum; delete or rename the row")
    return make_boxes(
        sides, ids, scale, Origin(table.source, table.lines, unit=table.unit), **given
    )


def _amounts(column: np.ndarray) -> list[str]:
    return [f"{amount:.15g}" if np.isfinite(amount) else "" for amount in column]


def write_boxes(file: BinaryIO, boxes: Boxes) -> None:
    """Optional columns are written where some box needs them."""
    words = {mask: word for word, mask in _TURNS.items()}
    if set(boxes.turns.tolist()) - set(words):
        raise InputError("a box table cannot hold these rotations")
    columns: dict[str, Any] = {"id": map(as_safe_text, boxes.ids)}
    for name, sides in zip(SIDES, boxes.sides.T.tolist(), strict=True):
        columns[name] = [f"{Decimal(in_units(side, boxes.scale)):f}" for side in sides]
    for name, default in _AMOUNTS.items():
        column = getattr(boxes, name)
        if not np.array_equal(column, np.full(len(boxes), float(default)), equal_nan=True):
            columns[name] = _amounts(column)
    if (boxes.turns != ROTATIONS["any"]).any():
        columns["rotation"] = [words[mask] for mask in boxes.turns.tolist()]
    if not boxes.stackable.all():
        columns["stackable"] = np.where(boxes.stackable, "yes", "no")
    write_csv(file, list(columns), zip(*columns.values(), strict=True))


def write_csv(file: BinaryIO, header: list[str], rows: Any) -> None:
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.detach()
