"""The box table: `id,length,width,height`, and optional columns."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sleighpack.core import units
from sleighpack.core.boxes import FLAGS, LABELS, SIDES, Boxes, make_boxes, sides_on_grid
from sleighpack.core.container import Container, converted
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import in_units
from sleighpack.core.origin import Origin, as_it_looks, as_label, printable
from sleighpack.core.rotation import NAMED_TURNS, ROTATIONS, UNSTATED
from sleighpack.formats.problems import incomplete, traits
from sleighpack.formats.problems.drums import square_off
from sleighpack.formats.problems.plausibility import question_densities, question_sizes
from sleighpack.formats.tables import measures, stated_units, vocabulary, words
from sleighpack.formats.tables.cells import Continued, Numbers, as_safe_text, from_safe_text
from sleighpack.formats.tables.columns import TRIPLE
from sleighpack.formats.tables.headers import BOXES, SIDE_FIELDS, Layout
from sleighpack.formats.tables.rows import skip_other_rows
from sleighpack.formats.tables.spare import question_box_columns
from sleighpack.formats.tables.table import ORDER, Table, taken
from sleighpack.runtime.arrays import Bools, Floats, Ints

#: What `--column` may name.
FIELDS = [
    *(name for name in vocabulary.WORDS if name not in (*SIDE_FIELDS[4:], "cartons")),
    "total_weight",
    "total_value",
]
_WEIGHTS = ("weight", "total_weight", "max_load")
_VALUES = ("value", "total_value")
#: The fields that no output repeats under the user's header.
_NOT_CARRIED = ("id", *SIDES, "quantity", "unit", "total_weight", "total_value", "drum", ORDER)
#: Rows of one id that differ only in these are lines of one article.
_OF_A_LINE = ("stop", "together", "apart", "must_load", "value")
#: Columns under these words may hold the same text for different boxes.
_VAGUE_IDS = {"description", "beschreibung", "descripcion", "pos", "position", "model"}
_VAGUE_IDS |= {"nummer", "numero", "nr", "material", "handle", "order"}


def layout_with(columns: Mapping[str, Any], layout: Layout = BOXES) -> Layout:
    """A layout with the user's own choice of columns."""
    fields, given = FIELDS if layout.by_words else list(layout.names), {}
    for name, header in columns.items():
        key = str(name).strip().lower().replace("-", "_")
        named = [claim.field for claim in layout.claims(key) if claim.tier <= words.NAME]
        if key not in fields and not named:
            raise InputError(f"{layout.flag} has no field {name!r}; it has {', '.join(fields)}")
        given[key if key in fields else named[0]] = "" if header is None else str(header).strip()
    return replace(layout, given=given)


def ids_of(table: Table, field: str) -> Any:
    """A column as ids: whole numbers if all are, and else text."""
    column = table.columns[field]
    if not isinstance(column, list):
        return column.copy()
    names = list(map(as_label if field == ORDER or table.product_list else as_it_looks, column))
    if table.unit == "line":  # Only text files need ids to be escaped.
        names = [from_safe_text(name) for name in names]
    if "" in names:
        raise table.error(names.index(""), f"{table.titles[field]} is empty")
    return names


def split_dimensions(table: Table, may_be_empty: bool = False) -> None:
    """One column of `60 x 40 x 30 cm` becomes three."""
    title = table.titles.pop("dimensions")
    order = words.side_order(title) or list(SIDES)
    order = [next(s for s in SIDES if s not in order) if f == "depth" else f for f in order]
    sides: list[list[str]] = [[], [], []]
    for row, cell in enumerate(table.columns.pop("dimensions")):
        text = str(cell).strip()
        parts = [""] * 3 if may_be_empty and not text else TRIPLE.split(text)
        if len(parts) != 3:
            raise table.error(row, f"{title} is {str(cell)[:40]!r}, not three sides as in 60x40x30")
        last = units.split_unit(parts[2])[1] or ""
        for column, part in zip(sides, parts, strict=True):
            column.append(part if units.split_unit(part)[1] else f"{part} {last}")
    table.columns |= dict(zip(order, sides, strict=True))
    table.titles |= dict.fromkeys(order, title)


def _measured_sides(table: Table, numbers: Numbers) -> dict[str, measures.Measured]:
    if "dimensions" in table.columns:
        split_dimensions(table)
    return {side: measures.measure(table, numbers, side, units.LENGTHS) for side in SIDES}


def _require_sides(table: Table) -> None:
    """A column of dimensions in which most cells lack a side is to blame before the header is."""
    if "dimensions" in table.columns or table.columns.keys() >= set(SIDES):
        return
    for place, (title, column) in enumerate(table.spare):
        if BOXES.fields([title]) == {"dimensions"} and any(TRIPLE.search(str(c)) for c in column):
            table.titles["dimensions"], table.columns["dimensions"] = table.spare.pop(place)
            return
    table.require(SIDES)


def _refuse_merged_amounts(table: Table) -> None:
    for field in ("quantity", "total_weight", "total_value"):
        column = table.columns.get(field, [])
        for row, cell in enumerate(column if isinstance(column, list) else ()):
            if isinstance(cell, Continued) and cell:
                cause = "is merged with the row above; give each row its own"
                raise table.error(row, f"{table.titles[field]} {cause}")


def _values(table: Table, numbers: Numbers, each: Any, needed: bool) -> dict[str, Any]:
    """A column of prices that nothing maximises may hold anything."""
    for field in (field for field in _VALUES if field in table.columns):
        try:
            value = measures.measure(table, numbers, field, {}).floats(None, math.nan)
        except InputError:
            if needed:
                raise
            table.discard(field)
            continue
        return {"value": value / each if field == "total_value" else value}
    return {}


def _firsts(keys: Iterable[Any]) -> Ints:
    """For each row, the first with the same key."""
    first: dict[Any, int] = {}
    return np.array([first.setdefault(key, row) for row, key in enumerate(keys)])


def _agree(column: Any, earlier: Ints) -> Bools:
    if column.dtype.kind == "f":
        return np.asarray(np.isclose(column, column[earlier], 1e-12, 0, equal_nan=True))
    return np.asarray((column == column[earlier]).reshape(len(column), -1).all(axis=1))


def _named_by_line(table: Table, ids: Any, given: dict[str, Any], earlier: Ints) -> Any:
    """Tell the lines of one article apart, as in `A (stop 2)`."""
    marks: list[list[str]] = [[] for _ in ids]
    for name in filter(given.__contains__, _OF_A_LINE):
        column = given[name]
        for row in np.flatnonzero(np.isin(earlier, earlier[~_agree(column, earlier)])).tolist():
            cell = f"{column[row]:.12g}" if column.dtype.kind == "f" else str(column[row]).lower()
            cell = column[row] if name in LABELS else cell
            marks[row].append(f"no {name}" if cell in ("", "inf", "nan") else f"{name} {cell}")
    if not any(marks):
        return ids
    table.columns["article"], table.titles["article"] = table.columns["id"], table.titles["id"]
    table.notes.append("rows of one id that differ in a rule or a value are named by that")
    pairs = zip(ids, marks, strict=True)
    return [f"{name} ({', '.join(cell)})" if cell else str(name) for name, cell in pairs]


def _merge_repeats(
    table: Table, ids: Any, given: dict[str, Any], uses_value: bool
) -> tuple[Any, Ints | None]:
    """Rows of one id add up, if all else agrees. Returns the ids, and the rows that stay."""

    def keys(ids: Any) -> Any:
        return list(zip(ids_of(table, ORDER), ids, strict=True)) if ORDER in table.columns else ids

    if len(
        set(key_array) if isinstance(key_array := keys(ids), list) else np.unique(key_array)
    ) == len(ids):
        return ids, None
    earlier = _firsts(key_array)
    if "value" in given and not uses_value and not _agree(given["value"], earlier).all():
        del given["value"]  # Else a price would get into the ids.
    for name in (name for name in given if name not in ("quantity", *_OF_A_LINE)):
        if not (same := _agree(given[name], earlier)).all():
            row = int(same.argmin())
            what = {"sides": "other sides", "turns": "another rotation"}.get(
                name, f"another {name}"
            )
            other = table.where(table.lines[[earlier[row]]])
            raise table.error(
                row, f"box {printable(ids[row])} repeats the id of {other}, with {what}"
            )
    ids = _named_by_line(table, ids, given, earlier)
    repeats = (earlier := _firsts(keys(ids))) != np.arange(len(ids))
    if repeats.any():
        lines = table.where(table.lines[repeats])
        table.notes.append(f"added {lines} to earlier rows of the same id")
    given["quantity"] = np.bincount(earlier, given["quantity"], len(ids))
    for column in (column for _, column in table.spare if isinstance(column, list)):
        for row in np.flatnonzero(repeats).tolist():
            if column[row].strip() and column[row] not in column[earlier[row]].split("; "):
                column[earlier[row]] = "; ".join(filter(None, [column[earlier[row]], column[row]]))
    return ids, np.flatnonzero(~repeats)


def _ids(table: Table, given: dict[str, Any], uses_value: bool) -> tuple[Any, Ints | None]:
    """A column that only might be the id gives way to row numbers if it cannot serve."""
    if "id" not in table.columns:
        return None, None
    if not table.is_guessed("id"):
        return _merge_repeats(table, ids_of(table, "id"), given, uses_value)
    names = [str(cell).strip() for cell in table.columns["id"]]
    # Releases numbered the rows of such a table, so its repeats must stay rows of their own.
    is_plain = not table.layout.given and not any(
        table.is_guessed(field) for field in table.columns if field != "id"
    )
    try:
        if "" not in names and not (is_plain and len(set(names)) < len(names)):
            return _merge_repeats(table, ids_of(table, "id"), given, uses_value)
    except InputError as error:
        if _VAGUE_IDS.isdisjoint(words.words_of(table.titles["id"])[0]):
            if ORDER in table.columns:
                raise
            table.warnings.append(f"{error}. So the boxes are named by their row numbers.")
    table.discard("id")
    return None, None


class Listed(NamedTuple):
    """The boxes of a table, before they are checked. `table` has a row for each."""

    table: Table
    ids: Any
    given: dict[str, Any]
    scale: int
    origin: Origin
    #: In the boxes' units.
    containers: list[Container]
    left_out: incomplete.LeftOutRows
    #: The fields whose columns a plan may show.
    shown: list[str]

    def boxes(self, rows: list[int] | None = None, order: str = "") -> Boxes:
        """All boxes, or those in some rows, which are of one order."""
        table, given, ids = self.table, dict(self.given), self.ids
        if rows is not None:
            table, given = table.part(rows), {name: cells[rows] for name, cells in given.items()}
            ids = np.array(rows) + 1 if ids is None else taken(ids, rows)
        carried, private = list[tuple[str, Any]](), list[tuple[str, Any]]()
        for field, column in table.columns.items():
            if field not in _NOT_CARRIED:
                (carried if field in self.shown else private).append((table.titles[field], column))
        description = self.origin.reading and self.origin.reading.columns.get("description")
        for title, column in table.spare:
            (carried if title == description else private).append((title, column))
        origin = replace(
            self.origin,
            lines=table.lines,
            carried=tuple(carried),
            private=tuple(private),
            incomplete=tuple(self.left_out.get(order, ())),
        )
        return make_boxes(given.pop("sides"), ids, self.scale, origin, **given)


def _weights(
    table: Table, numbers: Numbers, each: Ints, containers: Sequence[Container]
) -> tuple[dict[str, Any], str | None]:
    def measure(field: str) -> measures.Measured:
        return measures.measure(table, numbers, field, units.WEIGHTS)

    weights = {field: measure(field) for field in _WEIGHTS[:2] if field in table.columns}
    if limits := traits.read_rule(table, "max_load", lambda: measure("max_load")):
        weights["max_load"] = limits
    unit, given = measures.weight_unit(table, weights, containers), {}
    for field, quantity_read in weights.items():
        amounts = quantity_read.floats(unit, math.inf if field == "max_load" else 0)
        given[field.removeprefix("total_")] = amounts / each if field == "total_weight" else amounts
    if "total_weight" in weights:
        table.notes.append(f"divided {table.titles['total_weight']!r} by the quantity")
    return given, unit


def _clearances(table: Table, numbers: Numbers, unit: str | None) -> Floats:
    gaps = measures.measure(table, numbers, "clearance", units.LENGTHS)
    stated_units.question(table, ["clearance"], units.LENGTHS, [], unit)
    if unit is None and any(gaps.units):
        raise table.error(None, f"{table.titles['clearance']} has a unit, and the sides have none")
    return gaps.floats(unit, 0)


def _what_matters(containers: Sequence[Container], options: Mapping[str, Any]) -> set[str]:
    """Whether the "weight" is held against a limit, and whether boxes are chosen by "value"."""
    matters = {"weight"} if any(container.limits_weight for container in containers) else set()
    runs_short = options.get("partial") and all(container.count for container in containers)
    if (options.get("goal") == "load" or runs_short) and options.get(
        "maximise", "value"
    ) == "value":
        matters.add("value")
    return matters


def read_boxes(table: Table, containers: Sequence[Container], options: Mapping[str, Any]) -> Listed:
    """Read a box table. The problem's `options` say what counts, and whether rows may lack it."""
    square_off(table)
    _require_sides(table)
    skip_other_rows(table)
    traits.blank_missing(table)
    matters = _what_matters(containers, options)
    question_box_columns(table, matters)
    goal = options.get("goal") or ("bins" if containers and containers[0].height else None)
    left_out = incomplete.set_aside(
        table,
        ("quantity", *_WEIGHTS[:2], *(_VALUES if "value" in matters else ())),
        bool(options.get("partial")) if goal in ("bins", "load") else None,
        lambda row: _measured_sides(row, Numbers(row, SIDES)),
    )
    if "dimensions" in table.columns:
        split_dimensions(table)
    _refuse_merged_amounts(table)
    numbers = Numbers(table, (*SIDES, "quantity", "clearance", *_WEIGHTS, *_VALUES))
    measured = _measured_sides(table, numbers)
    states_unit = any(unit for quantity_read in measured.values() for unit in quantity_read.units)
    unit = measures.length_unit(table, measured, containers)
    sides, scale, rounded = sides_on_grid(
        [(m.converted(unit), m.places) for m in measured.values()]
    )
    quantity = traits.counts(table, numbers, "quantity", 1)
    weights, weight_unit = _weights(table, numbers, each := np.maximum(quantity, 1), containers)
    given: dict[str, Any] = {"sides": sides, "quantity": quantity, **weights}
    given |= _values(table, numbers, each, "value" in matters)
    given |= {"turns": traits.turns(table), **traits.rule_columns(table, numbers)}
    gaps = traits.read_rule(table, "clearance", lambda: _clearances(table, numbers, unit))
    given |= {} if gaps is None else {"clearance": gaps}
    ids, rows = _ids(table, given, "value" in matters or bool(options.get("has_functions")))
    if rows is not None:
        given = {name: column[rows] for name, column in given.items()}
        ids, table = taken(ids, rows.tolist()), table.part(rows.tolist())
    containers = [converted(container, unit, weight_unit) for container in containers]
    if unit and len(table):
        lengths, weight = given["sides"] / scale, given.get("weight", np.zeros(len(table)))
        if containers and not states_unit:
            question_sizes(
                table, lengths, given["quantity"], weight, containers, (unit, weight_unit)
            )
        question_densities(table, lengths, weight, (unit, weight_unit))
    reading = replace(table.reading(unit), weight_unit=weight_unit)
    was_numbered = ids is not None and rows is None and table.is_guessed("id")
    origin = Origin(
        table.source, unit=table.unit, reading=reading, rounded=rounded, was_numbered=was_numbered
    )
    shown = [field for field in table.columns if field != "value" or "value" in matters]
    return Listed(table, ids, given, scale, origin, containers, left_out, shown)


def _amounts(column: np.ndarray) -> list[str]:
    return [f"{amount:.15g}" if np.isfinite(amount) else "" for amount in column]


def write_boxes(file: BinaryIO, boxes: Boxes) -> None:
    """Optional columns are written where some box needs them."""
    names = {mask: word for word, mask in (NAMED_TURNS | {"": UNSTATED}).items()}
    if set(boxes.turns.tolist()) - set(names):
        raise InputError("a box table cannot hold these rotations")
    columns: dict[str, Any] = {"id": map(as_safe_text, boxes.ids)}
    for name, sides in zip(SIDES, boxes.sides.T.tolist(), strict=True):
        columns[name] = [f"{Decimal(in_units(side, boxes.scale)):f}" for side in sides]
    for name in (
        "quantity",
        "weight",
        "value",
        "max_load",
        "stop",
        "max_per_container",
        "max_layers",
        "clearance",
    ):
        if boxes.states(name):
            columns[name] = _amounts(getattr(boxes, name))
    if "value" in columns:  # An empty cell among filled ones would be refused.
        volumes = boxes.sides.prod(axis=1, dtype=float) / boxes.scale**3
        columns["value"] = _amounts(np.where(np.isnan(boxes.value), volumes, boxes.value))
    if (boxes.turns != ROTATIONS["any"]).any():
        columns["rotation"] = [names[mask] for mask in boxes.turns.tolist()]
    for name in filter(boxes.states, FLAGS):
        columns[name] = np.where(getattr(boxes, name), "yes", "no")
    for name in filter(boxes.states, LABELS):
        columns[name] = map(as_safe_text, getattr(boxes, name))
    write_csv(file, list(columns), zip(*columns.values(), strict=True))


def write_csv(file: BinaryIO, header: list[str], rows: Any) -> None:
    """Write rows as CSV in UTF-8."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.detach()
