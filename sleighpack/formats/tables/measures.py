"""Columns of lengths and weights, brought to one unit with the containers."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core import units
from sleighpack.core.boxes import SIDES
from sleighpack.core.container import Container, is_usual, sides_in
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import length_fault, on_grid
from sleighpack.formats.tables import stated_units, words
from sleighpack.formats.tables.cells import Numbers, distinct
from sleighpack.formats.tables.table import Table
from sleighpack.runtime.arrays import Floats, Ints

_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:ft|['\u2019\u2032](?!\d{3}))[ -]*(\d.*)")
_MONEY = re.compile(r"^(?:[A-Z]{0,2}[$€£¥]|USD|EUR|GBP|CHF)\s*|\s*(?:[$€£¥]|USD|EUR|GBP|CHF)$")
_LARGEST = 10**18


class Measured(NamedTuple):
    """A column's distinct amounts (None is an empty cell) and units, and each row's place."""

    amounts: list[Fraction | None]
    units: list[str | None]
    places: Ints

    def converted(self, target: str | None) -> list[Fraction | None]:
        """The distinct amounts in another unit."""
        pairs = zip(self.amounts, self.units, strict=True)
        return [
            a if a is None or unit == target else a * units.factor(unit, target)
            for a, unit in pairs
        ]

    def floats(self, target: str | None, default: float) -> Floats:
        """Each row's amount in a unit, or the default for an empty cell."""
        return np.array([default if a is None else float(a) for a in self.converted(target)])[
            self.places
        ]


def _amount(text: str, numbers: Numbers) -> Fraction:
    return units.as_fraction(text) or Fraction(numbers.parse(text))


def _column_of_units(table: Table, field: str, known: dict[str, Fraction]) -> str | None:
    """The field that gives each row's unit, unless the user or the header has the last word."""
    unit_field = "unit" if known is units.LENGTHS else "weight_unit"
    if not known or unit_field not in table.columns or stated_units.given_unit(table, known):
        return None
    if words.is_only_a_unit(table.titles[field]):
        return None
    if in_header := words.words_of(table.titles[field])[1]:
        for row, cell in enumerate(map(str, table.columns[unit_field])):
            if stated_units.unit_in_cell(cell.strip(), known) not in (None, in_header):
                cause = f"{table.titles[unit_field]} is {cell!r}, against {table.titles[field]!r}"
                raise table.error(row, f"{cause}; {stated_units.flag_for(known)} says which holds")
    return unit_field


def measure(table: Table, numbers: Numbers, field: str, known: dict[str, Fraction]) -> Measured:
    """Read a column of amounts. A unit in a cell beats any that is stated for the column."""
    is_length = known is units.LENGTHS
    is_side = field in SIDES
    said = stated_units.stated_for(table, field, known) if known else None
    in_header = said if isinstance(said, str) else None

    def convert(cell: str) -> tuple[Fraction | None, str | None]:
        if not cell and not is_side:
            return None, None
        text, unit = units.split_unit(cell) if known else (_MONEY.sub("", cell), None)
        feet = _FEET_AND_INCHES.fullmatch(text) if is_length and unit in ("in", None) else None
        amount = 12 * int(feet[1]) + _amount(feet[2], numbers) if feet else _amount(text, numbers)
        if unit and unit not in known:
            raise ValueError(f"is not a {'length' if is_length else 'weight'}")
        if fault := length_fault(amount) if is_side else None:
            raise ValueError(fault)
        if not 0 <= amount <= _LARGEST:
            raise ValueError("must be 0 or more" if amount < 0 else "is too large")
        return amount, "in" if feet else unit

    def unit_in(cell: str) -> str | None:
        if (unit := stated_units.unit_in_cell(cell, known)) is None and cell:
            raise ValueError(f"is not one of {', '.join(known)}")
        return unit

    cells, places = distinct(table, field, convert)
    if unit_field := _column_of_units(table, field, known):
        stated, rows = distinct(table, unit_field, unit_in)
        pairs, places = np.unique(places * len(stated) + rows, return_inverse=True)
        cells = [
            (cells[k][0], cells[k][1] or stated[j])
            for k, j in (divmod(pair, len(stated)) for pair in pairs.tolist())
        ]
    named = [None if amount is None else unit or in_header for amount, unit in cells]
    return Measured([amount for amount, _ in cells], named, places)


def units_in(table: Table, columns: dict[str, Measured], target: str | None) -> list[str]:
    """The units of some columns. Numbers without one take the only one, and else are refused."""
    stated = list(
        dict.fromkeys(unit for column in columns.values() for unit in column.units if unit)
    )
    for field, measured in columns.items():
        bare = [
            k
            for k, unit in enumerate(measured.units)
            if not unit and measured.amounts[k] is not None
        ]
        if bare and len(stated) > 1 and target:
            row = int(np.isin(measured.places, bare).argmax())
            cause = f"has no unit, and the others are in {' and '.join(stated)}"
            raise table.error(row, f"{table.titles[field]} {cause}")
        for k in bare if len(stated) == 1 else ():
            measured.units[k] = stated[0]
    return stated


def _mixed(
    table: Table, columns: dict[str, Measured], stated: list[str], remedy: str
) -> InputError:
    def first(unit: str) -> tuple[int, str]:
        return min(
            (
                int(
                    np.isin(
                        column.places, [k for k, u in enumerate(column.units) if u == unit]
                    ).argmax()
                ),
                f,
            )
            for f, column in columns.items()
            if unit in column.units
        )

    found = [(unit, *first(unit)) for unit in stated]
    listed = ", ".join(f"{table.titles[field]} in {unit}" for unit, _, field in found)
    row = max(row for _, row, _ in found)
    return table.error(row or None, f"the units are mixed: {listed}; use one unit, or {remedy}")


def _is_exact(lengths: Sequence[Fraction | None]) -> bool:
    return not any(on_grid(length or 0, up=True)[1] for length in lengths)


def length_unit(
    table: Table, sides: dict[str, Measured], containers: Sequence[Container]
) -> str | None:
    """The containers' unit; or another, if only that one converts every side exactly."""
    theirs = list(dict.fromkeys(c.unit for c in containers if c.unit))
    stated = units_in(table, sides, theirs[0] if theirs else None)
    stated_units.question(table, sides, units.LENGTHS, stated, next(iter(theirs), None))
    if not theirs:
        if len(stated) > 1:
            raise _mixed(
                table, sides, stated, "give the container's, as in --container 120x80x160cm"
            )
        return stated[0] if stated else None
    if not stated:
        if len(theirs) > 1:
            raise table.error(
                None, f"it needs a --unit, since the containers are in {' and '.join(theirs)}"
            )
        table.notes.append("it states no unit, so the container's is taken")
        return theirs[0]
    if any(container.unit is None for container in containers) and len({*theirs, *stated}) > 1:
        raise InputError("some containers have a unit and some have none; give each its unit")
    # The unit of a container that is known by its name was not the user's choice.
    usual = all(map(is_usual, containers))
    exact = (
        unit
        for unit in (*stated[:usual], *theirs, *stated, "mm")
        if all(_is_exact(column.converted(unit)) for column in sides.values())
        and all(_is_exact(sides_in(container, unit)) for container in containers)
    )
    unit = next(exact, theirs[0])
    if others := [name for name in dict.fromkeys(stated + theirs) if name != unit]:
        table.notes.append(f"converted {' and '.join(others)} to {unit}, which the output is in")
    return unit


def weight_unit(
    table: Table, weights: dict[str, Measured], containers: Sequence[Container]
) -> str | None:
    """The unit of the containers' limits; without any limit, the table's first."""
    limited = [
        container for container in containers if container.max_weight < math.inf or container.axles
    ]
    theirs = list(dict.fromkeys(c.weight_unit for c in containers if c.weight_unit))
    stated = units_in(table, weights, "any")
    stated_units.question(table, weights, units.WEIGHTS, stated, next(iter(theirs), None))
    if len({*stated, *theirs}) > 1 and not all(container.weight_unit for container in limited):
        remedy = "give the limit's, as in --container 120x80x160,weight=900kg"
        raise (
            _mixed(table, weights, stated, remedy)
            if stated
            else InputError(f"mixed units: {remedy}")
        )
    if len(theirs) > 1 and not stated and weights:
        raise table.error(
            None, f"it needs a --weight-unit, since the limits are in {' and '.join(theirs)}"
        )
    unit = next(iter(theirs + stated), None)
    if unit and weights:
        others = " and ".join(name for name in stated if name != unit)
        table.notes.append(f"weights in {unit}" + (f", converted from {others}" if others else ""))
    return unit
