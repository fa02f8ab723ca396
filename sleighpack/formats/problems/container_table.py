"""The types of container as a table, with a row for each."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sleighpack.core import units
from sleighpack.core.boxes import SIDES
from sleighpack.core.container import MARGINS, Container
from sleighpack.core.errors import InputError
from sleighpack.core.origin import Reading
from sleighpack.formats.problems.box_table import split_dimensions
from sleighpack.formats.problems.traits import flags
from sleighpack.formats.tables import measures, stated_units, words
from sleighpack.formats.tables.cells import Numbers, from_safe_text
from sleighpack.formats.tables.headers import SIDE_FIELDS
from sleighpack.formats.tables.rows import skip_other_rows
from sleighpack.formats.tables.spare import question_container_columns
from sleighpack.formats.tables.table import Table

_LENGTHS = (*SIDES, *MARGINS, "door_width", "door_height")
_WEIGHTS = {"max_weight": math.inf, "tare": 0}
_PLAIN = {"cost": 1, "count": math.nan, "balance": math.nan}


def _amounts(
    table: Table, numbers: Numbers, fields: list[str], known: dict[str, Fraction]
) -> tuple[dict[str, list[Fraction | None]], str | None]:
    """Columns in their first unit, or in mm or kg if they have several."""
    measured = {field: measures.measure(table, numbers, field, known) for field in fields}
    stated = measures.units_in(table, measured, "any")
    if known:  # The boxes may state a unit, which the containers' numbers would then be taken in.
        stated_units.question(table, measured, known, stated, next(iter(known)))
    unit = next(iter(stated), None) if len(stated) < 2 else "mm" if "mm" in known else "kg"
    converted = {field: column_read.converted(unit) for field, column_read in measured.items()}
    return {f: [converted[f][k] for k in measured[f].places] for f in fields}, unit


def _settle_sides(table: Table) -> None:
    """A depth, or X, Y and Z, stand in for the sides that have no column."""
    for field in filter(table.columns.__contains__, SIDE_FIELDS[3:]):
        wanted = SIDES if field == "depth" else [SIDES[int(field[-1]) - 1]]
        if side := next((side for side in wanted if side not in table.columns), None):
            table.columns[side], table.titles[side] = (
                table.columns.pop(field),
                table.titles.pop(field),
            )
        else:
            table.discard(field)


def containers_in(table: Table) -> tuple[list[Container], Reading]:
    """Read the types of container from their table."""
    _settle_sides(table)
    title = table.titles.get("max_weight", "")
    if words.whole_name(title) == "weight" and "tare" not in table.columns:
        table.warnings.append(
            f"{table.source}: is {title!r} a container's own weight, or the limit of its cargo? "
            "It is taken as the limit; name it tare or max_weight."
        )
    skip_other_rows(table)
    if "dimensions" in table.columns and "length" not in table.columns:
        split_dimensions(table)
    table.require(SIDES[:2])
    if not len(table):
        raise table.error(None, "there is no container under the header")
    has = table.columns.__contains__
    question_container_columns(table)
    if has("cost") and any(costs := [str(cell).strip() for cell in table.columns["cost"]]):
        if "" in costs:
            cause = f"{table.titles['cost']} is empty among filled ones; fill it in"
            raise table.error(costs.index(""), cause)
    numbers = Numbers(table, (*_LENGTHS, *_WEIGHTS, *_PLAIN))
    sides, unit = _amounts(table, numbers, list(filter(has, _LENGTHS)), units.LENGTHS)
    weights, weight_unit = _amounts(table, numbers, list(filter(has, _WEIGHTS)), units.WEIGHTS)
    amounts = weights | _amounts(table, numbers, list(filter(has, _PLAIN)), {})[0]
    containers, pallets = [], flags(table, "pallet", False)
    for row in range(len(table)):
        given: dict[str, Any] = {"unit": unit, "weight_unit": weight_unit}
        for name, column in (sides | amounts).items():
            if (amount := column[row]) is not None:
                exact = Decimal(amount.numerator) / amount.denominator
                given[name] = (
                    int(amount)
                    if amount.denominator == 1
                    else exact
                    if name in SIDES
                    else float(amount)
                )
        for name in filter(has, ("name", "axles", "door")):
            if text := from_safe_text(str(table.columns[name][row]).strip()):
                given[name] = text
        if given.keys() & {"door_width", "door_height"}:
            given["door"] = [given.pop(f"door_{k}", 0) or given.get(k) for k in SIDES[1:]]
        given["pallet"] = bool(pallets[row])
        try:
            containers.append(Container(**given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return containers, table.reading(unit)
