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
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import in_units
from sleighpack.core.origin import Origin, printable
from sleighpack.core.rotation import NAMED_TURNS, ROTATIONS, UNSTATED
from sleighpack.formats.problems import traits
from sleighpack.formats.problems.drums import square_off
from sleighpack.formats.problems.plausibility import doubts
from sleighpack.formats.tables import measures, stated_units, vocabulary, words
from sleighpack.formats.tables.cells import Continued, Numbers, as_safe_text, from_safe_text
from sleighpack.formats.tables.columns import TRIPLE
from sleighpack.formats.tables.headers import BOXES, SIDE_FIELDS, Layout
from sleighpack.formats.tables.rows import skip_other_rows, without_sides
from sleighpack.formats.tables.spare import warn_of_spare_columns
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
_NOT_CARRIED = ("id", *SIDES, "quantity", "unit", "total_weight", "total_value", "drum", ORDER)
#: Rows of one id that differ only in these are lines of one article.
_OF_A_LINE = ("stop", "together", "apart", "must_load", "value")
#: Columns under these words may hold the same text for different boxes.
_VAGUE_IDS = {"description", "beschreibung", "descripcion", "pos", "position", "model"}
_VAGUE_IDS |= {"nummer", "numero", "nr"}
_MOST_NAMED = 100


def layout_with(columns: Mapping[str, Any]) -> Layout:
    given = {}
    for name, header in columns.items():
        key = str(name).strip().lower().replace("-", "_")
        named = [claim.field for claim in BOXES.claims(key) if claim.tier <= words.NAME]
        if key not in FIELDS and not named:
            raise InputError(f"--column has no field {name!r}; it has {', '.join(FIELDS)}")
        given[key if key in FIELDS else named[0]] = "" if header is None else str(header).strip()
    return replace(BOXES, given=given)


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


def split_dimensions(table: Table) -> None:
    """One column of `60 x 40 x 30 cm` becomes three."""
    title = table.titles.pop("dimensions")
    order = words.side_order(title) or list(SIDES)
    order = [next(s for s in SIDES if s not in order) if f == "depth" else f for f in order]
    sides: list[list[str]] = [[], [], []]
    for row, cell in enumerate(table.columns.pop("dimensions")):
        parts = TRIPLE.split(str(cell).strip())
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


def _set_aside_unsized(table: Table, options: Mapping[str, Any]) -> Table:
    """Take out the rows without sides, if boxes may be left out; else refuse them all at once."""
    lacking = without_sides(table)
    unsized = table.part(np.flatnonzero(lacking).tolist())
    if not len(unsized):
        return unsized
    if options.get("partial") and not traits.flags(unsized, "must_load", False).any():
        where = table.where(unsized.lines, _MOST_NAMED)
        table.warnings.append(f"{table.source}: {where} left out, for want of sides.")
        table.keep(~lacking)
        return unsized
    lines = unsized.lines
    if ORDER in table.columns:
        lines = lines[np.array(orders := unsized.columns[ORDER]) == orders[0]]
    try:
        _measured_sides(first := unsized.part([0]), Numbers(first, SIDES))
    except InputError as error:
        others = f"; sides are lacking in {table.where(lines, _MOST_NAMED)}" * (len(lines) > 1)
        may = options.get("goal") == "bins" and not options.get("partial")
        error.args = (f"{error}{others}{'; --partial leaves such rows out' * may}",)
        raise
    return table.part([])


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
        if needed and (empty := np.isnan(value)).any() and not empty.all():
            table.warnings.append(
                f"{table.source}: {table.titles[field]!r} is empty in "
                f"{table.where(table.lines[empty])}, so there a box's volume counts as its "
                "value. Fill it in, or use --maximise volume."
            )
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
            own = f"{column[row]:.12g}" if column.dtype.kind == "f" else str(column[row]).lower()
            own = column[row] if name in LABELS else own
            marks[row].append(f"no {name}" if own in ("", "inf", "nan") else f"{name} {own}")
    if not any(marks):
        return ids
    table.columns["article"], table.titles["article"] = table.columns["id"], table.titles["id"]
    table.notes.append("rows of one id that differ in a rule or a value are named by that")
    pairs = zip(ids, marks, strict=True)
    return [f"{name} ({', '.join(own)})" if own else str(name) for name, own in pairs]


def _merge_repeats(table: Table, ids: Any, given: dict[str, Any]) -> tuple[Any, Ints | None]:
    """Rows of one id add up, if all else agrees. Returns the ids, and the rows that stay."""

    def keys(ids: Any) -> Any:
        return list(zip(ids_of(table, ORDER), ids, strict=True)) if ORDER in table.columns else ids

    if len(set(own) if isinstance(own := keys(ids), list) else np.unique(own)) == len(ids):
        return ids, None
    earlier = _firsts(own)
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


def _ids(table: Table, given: dict[str, Any]) -> tuple[Any, Ints | None]:
    """A column that only might be the id gives way to row numbers if it cannot serve."""
    if "id" not in table.columns:
        return None, None
    if not table.is_guessed("id"):
        return _merge_repeats(table, ids_of(table, "id"), given)
    names = [str(cell).strip() for cell in table.columns["id"]]
    # Releases numbered the rows of such a table, so its repeats must stay rows of their own.
    is_plain = not table.layout.given and not any(
        table.is_guessed(field) for field in table.columns if field != "id"
    )
    try:
        if "" not in names and not (is_plain and len(set(names)) < len(names)):
            return _merge_repeats(table, ids_of(table, "id"), given)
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
    #: By order, the id and the quantity of each row without sides.
    unsized: dict[str, list[tuple[Any, int]]]

    def boxes(self, rows: list[int] | None = None, order: str = "") -> Boxes:
        table, given, ids = self.table, dict(self.given), self.ids
        if rows is not None:
            table, given = table.part(rows), {name: own[rows] for name, own in given.items()}
            ids = np.array(rows) + 1 if ids is None else taken(ids, rows)
        used = [(table.titles[f], own) for f, own in table.columns.items() if f not in _NOT_CARRIED]
        origin = replace(self.origin, lines=table.lines, carried=(*used, *table.spare))
        origin = replace(origin, unsized=tuple(self.unsized.get(order, ())))
        return make_boxes(given.pop("sides"), ids, self.scale, origin, **given)


def _by_order(unsized: Table) -> dict[str, list[tuple[Any, int]]]:
    found: dict[str, list[tuple[Any, int]]] = {}
    counts = traits.counts(unsized, Numbers(unsized, ["quantity"]), "quantity", 1).tolist()
    orders = ids_of(unsized, ORDER) if ORDER in unsized.columns else [""] * len(counts)
    for row, (order, count) in enumerate(zip(orders, counts, strict=True)):
        name = str(unsized.columns["id"][row]).strip() if "id" in unsized.columns else ""
        name = name or unsized.where(unsized.lines[[row]])
        found.setdefault(str(order), []).append((name, count))
    return found


def _weights(
    table: Table, numbers: Numbers, each: Ints, containers: Sequence[Container]
) -> tuple[dict[str, Any], str | None]:
    def measure(field: str) -> measures.Measured:
        return measures.measure(table, numbers, field, units.WEIGHTS)

    weights = {field: measure(field) for field in _WEIGHTS[:2] if field in table.columns}
    if limits := traits.if_readable(table, "max_load", lambda: measure("max_load")):
        weights["max_load"] = limits
    unit, given = measures.weight_unit(table, weights, containers), {}
    for field, own in weights.items():
        amounts = own.floats(unit, math.inf if field == "max_load" else 0)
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


def read_boxes(table: Table, containers: Sequence[Container], options: Mapping[str, Any]) -> Listed:
    """The problem's `options` say whether values count, and whether rows may lack sides."""
    square_off(table)
    if "dimensions" not in table.columns:
        table.require(SIDES)
    skip_other_rows(table)
    traits.blank_missing(table)
    goal = options.get("goal") or ("bins" if containers and containers[0].height else None)
    unsized = _by_order(_set_aside_unsized(table, {**options, "goal": goal}))
    if "dimensions" in table.columns:
        split_dimensions(table)
    _refuse_merged_amounts(table)
    numbers = Numbers(table, (*SIDES, "quantity", "clearance", *_WEIGHTS, *_VALUES))
    measured = _measured_sides(table, numbers)
    states_unit = any(unit for own in measured.values() for unit in own.units)
    unit = measures.length_unit(table, measured, containers)
    sides, scale, rounded = sides_on_grid(
        [(m.converted(unit), m.places) for m in measured.values()]
    )
    quantity = traits.counts(table, numbers, "quantity", 1)
    weights, weight_unit = _weights(table, numbers, each := np.maximum(quantity, 1), containers)
    chooses = goal == "load" or bool(options.get("partial"))
    given: dict[str, Any] = {"sides": sides, "quantity": quantity, **weights}
    given |= _values(table, numbers, each, chooses and options.get("maximise", "value") == "value")
    given |= {"turns": traits.turns(table), **traits.rule_columns(table, numbers)}
    gaps = traits.if_readable(table, "clearance", lambda: _clearances(table, numbers, unit))
    given |= {} if gaps is None else {"clearance": gaps}
    ids, rows = _ids(table, given)
    if rows is not None:
        given = {name: column[rows] for name, column in given.items()}
        ids, table = taken(ids, rows.tolist()), table.part(rows.tolist())
    warn_of_spare_columns(table)
    converted = [measures.in_units(container, unit, weight_unit) for container in containers]
    if unit and len(table):
        weight = given.get("weight", np.zeros(len(table)))
        facts = given["sides"] / scale, given["quantity"], weight, converted, unit, weight_unit
        table.warnings += [f"{table.source}: {own}" for own in doubts(*facts, states_unit)]
    reading = replace(table.reading(unit), weight_unit=weight_unit)
    was_numbered = ids is not None and rows is None and table.is_guessed("id")
    origin = Origin(table.source, None, False, table.unit, reading, rounded, (), (), was_numbered)
    return Listed(table, ids, given, scale, origin, converted, unsized)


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
    if (boxes.turns != ROTATIONS["any"]).any():
        columns["rotation"] = [names[mask] for mask in boxes.turns.tolist()]
    for name in filter(boxes.states, FLAGS):
        columns[name] = np.where(getattr(boxes, name), "yes", "no")
    for name in filter(boxes.states, LABELS):
        columns[name] = map(as_safe_text, getattr(boxes, name))
    write_csv(file, list(columns), zip(*columns.values(), strict=True))


def write_csv(file: BinaryIO, header: list[str], rows: Any) -> None:
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    text.detach()
