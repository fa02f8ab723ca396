"""The box table: `id,length,width,height`, and optional columns."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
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
from sleighpack.core.rotation import ROTATIONS
from sleighpack.formats import measures, traits, vocabulary, words
from sleighpack.formats.cells import Continued, Numbers, as_safe_text, from_safe_text
from sleighpack.formats.columns import TRIPLE
from sleighpack.formats.headers import SIDE_FIELDS, Layout
from sleighpack.formats.rows import skip_other_rows
from sleighpack.formats.table import ORDER, Table, taken
from sleighpack.runtime.arrays import Ints

LAYOUT = Layout(vocabulary.NAMES, by_words=True)
#: What `--column` may name.
FIELDS = [
    *(name for name in vocabulary.WORDS if name not in (*SIDE_FIELDS[4:], "cartons")),
    "total_weight",
    "total_value",
]
_WEIGHTS = ("weight", "total_weight", "max_load")
_VALUES = ("value", "total_value")
_NOT_CARRIED = ("id", *SIDES, "quantity", "unit", "total_weight", "total_value", ORDER)
#: Spare columns of these fields are no cause for a warning.
_HARMLESS = ("id", *SIDE_FIELDS, "dimensions", "value", "unit", "weight_unit")


def layout_with(columns: Mapping[str, Any]) -> Layout:
    given = {}
    for name, header in columns.items():
        key = str(name).strip().lower().replace("-", "_")
        named = [claim.field for claim in LAYOUT.claims(key) if claim.tier <= words.NAME]
        if key not in FIELDS and not named:
            raise InputError(f"--column has no field {name!r}; it has {', '.join(FIELDS)}")
        given[key if key in FIELDS else named[0]] = "" if header is None else str(header).strip()
    return replace(LAYOUT, given=given)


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


def _sides(
    table: Table, numbers: Numbers, containers: Sequence[Container]
) -> tuple[Ints, int, bool, str | None]:
    measured = {side: measures.measure(table, numbers, side, units.LENGTHS) for side in SIDES}
    unit = measures.length_unit(table, measured, containers)
    return *sides_on_grid([(own.converted(unit), own.places) for own in measured.values()]), unit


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


def _merge_repeats(table: Table, ids: Any, given: dict[str, Any]) -> Ints | None:
    """Rows of one id add up, if all else agrees. Returns the rows that stay, or None for all."""
    keys = list(zip(ids_of(table, ORDER), ids, strict=True)) if ORDER in table.columns else ids
    if len(set(keys) if isinstance(keys, list) else np.unique(keys)) == len(ids):
        return None
    first: dict[Any, int] = {}
    earlier = np.array([first.setdefault(key, row) for row, key in enumerate(keys)])
    for name, column in given.items():
        same = (
            np.isclose(column, column[earlier], rtol=1e-12, atol=0, equal_nan=True)
            if column.dtype.kind == "f"
            else column == column[earlier]
        )
        if name != "quantity" and not same.all():
            row = int(same.reshape(len(ids), -1).all(axis=1).argmin())
            what = {"sides": "other sides", "turns": "another rotation"}.get(
                name, f"another {name}"
            )
            other = table.where(table.lines[[earlier[row]]])
            raise table.error(
                row, f"box {printable(ids[row])} repeats the id of {other}, with {what}"
            )
    repeats = earlier != np.arange(len(ids))
    table.notes.append(f"added {table.where(table.lines[repeats])} to earlier rows of the same id")
    given["quantity"] = np.bincount(earlier, given["quantity"], len(ids))
    for column in (column for _, column in table.spare if isinstance(column, list)):
        for row in np.flatnonzero(repeats).tolist():
            if column[row].strip() and column[row] not in column[earlier[row]].split("; "):
                column[earlier[row]] = "; ".join(filter(None, [column[earlier[row]], column[row]]))
    return np.flatnonzero(~repeats)


def _ids(table: Table, given: dict[str, Any]) -> tuple[Any, Ints | None]:
    """A column that only might be the id gives way to row numbers if it cannot serve."""
    if "id" not in table.columns:
        return None, None
    try:
        return (ids := ids_of(table, "id")), _merge_repeats(table, ids, given)
    except InputError:
        claims = table.layout.claims(table.titles["id"])
        vague = {"description", "beschreibung", "descripcion", "pos", "position", "model"}
        if "id" in table.layout.given or claims[0].tier <= words.NAME:
            raise
        if "" not in map(str.strip, map(str, table.columns["id"])) and not vague & set(
            words.words_of(table.titles["id"])[0]
        ):
            raise
        table.discard("id")
        return None, None


def warn_of_spare_columns(table: Table) -> None:
    """Of those that look like a quantity, a weight or a rule."""
    for title, column in table.spare:
        claimed = [claim.field for claim in LAYOUT.claims(title)]
        fields = claimed[:1] or [field for field, _, _ in words.keywords_in(title)]
        fields = [field for field in fields if field not in _HARMLESS]
        meant = "quantity" if fields[:1] == ["cartons"] else next(iter(fields), "")
        settled = {meant, meant.removeprefix("total_")} & {*table.layout.given, *table.columns}
        if (
            meant
            and (not settled or fields[0] == "cartons")
            and any(str(c).strip() for c in column[:1000])
        ):
            hint = f"--column '{meant}={title}' would use it"
            hint = hint if table.layout.by_words else "the competition's format has no such column"
            table.warnings.append(
                f"{table.source}: the column {title!r} looks like {meant.replace('_', ' ')}, "
                f"but was not used; {hint}."
            )


class Listed(NamedTuple):
    """The boxes of a table, before they are checked. `table` has a row for each."""

    table: Table
    ids: Any
    given: dict[str, Any]
    scale: int
    origin: Origin
    #: In the boxes' units.
    containers: list[Container]

    def boxes(self, rows: list[int] | None = None) -> Boxes:
        table, given, ids = self.table, dict(self.given), self.ids
        if rows is not None:
            table, given = table.part(rows), {name: own[rows] for name, own in given.items()}
            ids = np.array(rows) + 1 if ids is None else taken(ids, rows)
        used = [(table.titles[f], own) for f, own in table.columns.items() if f not in _NOT_CARRIED]
        origin = replace(self.origin, lines=table.lines, carried=(*used, *table.spare))
        return make_boxes(given.pop("sides"), ids, self.scale, origin, **given)


def read_boxes(table: Table, containers: Sequence[Container], values_count: bool) -> Listed:
    if "dimensions" not in table.columns:
        table.require(SIDES)
    skip_other_rows(table)
    if "dimensions" in table.columns:
        split_dimensions(table)
    _refuse_merged_amounts(table)
    numbers = Numbers(table, (*SIDES, "quantity", "clearance", *_WEIGHTS, *_VALUES))
    sides, scale, rounded, unit = _sides(table, numbers, containers)
    given: dict[str, Any] = {
        "sides": sides,
        "quantity": traits.counts(table, numbers, "quantity", 1),
    }
    each = np.maximum(given["quantity"], 1)
    weights = {
        f: measures.measure(table, numbers, f, units.WEIGHTS)
        for f in _WEIGHTS
        if f in table.columns
    }
    weight_unit = measures.weight_unit(table, weights, containers)
    for field, own in weights.items():
        amounts = own.floats(weight_unit, math.inf if field == "max_load" else 0)
        given[field.removeprefix("total_")] = amounts / each if field == "total_weight" else amounts
    if "total_weight" in weights:
        table.notes.append(f"divided {table.titles['total_weight']!r} by the quantity")
    given |= _values(table, numbers, each, values_count)
    given["turns"] = traits.turns(table)
    given |= traits.rule_columns(table, numbers)
    if "clearance" in table.columns:
        gaps = measures.measure(table, numbers, "clearance", units.LENGTHS)
        if unit is None and any(gaps.units):
            raise table.error(
                None, f"{table.titles['clearance']} has a unit, and the sides have none"
            )
        given["clearance"] = gaps.floats(unit, 0)
    ids, rows = _ids(table, given)
    if rows is not None:
        given = {name: column[rows] for name, column in given.items()}
        ids, table = taken(ids, rows.tolist()), table.part(rows.tolist())
    warn_of_spare_columns(table)
    reading = replace(table.reading(unit), weight_unit=weight_unit)
    origin = Origin(table.source, None, False, table.unit, reading, rounded)
    converted = [measures.in_units(container, unit, weight_unit) for container in containers]
    return Listed(table, ids, given, scale, origin, converted)


def _amounts(column: np.ndarray) -> list[str]:
    return [f"{amount:.15g}" if np.isfinite(amount) else "" for amount in column]


def write_boxes(file: BinaryIO, boxes: Boxes) -> None:
    """Optional columns are written where some box needs them."""
    names = {mask: word for word, mask in traits.TURNS.items()}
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
