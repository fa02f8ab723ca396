"""What is fixed, from a file of placements. An obstacle may have some columns of a box table."""

import logging
import math
from fractions import Fraction
from typing import Any

from sleighpack.core import units
from sleighpack.core.boxes import SIDES
from sleighpack.core.fixed import TRAITS
from sleighpack.formats.problems import traits
from sleighpack.formats.problems.reading import File, table_in
from sleighpack.formats.results import placements
from sleighpack.formats.tables import stated_units
from sleighpack.formats.tables.cells import Numbers, distinct, from_safe_text
from sleighpack.formats.tables.headers import Layout
from sleighpack.formats.tables.rows import skip_other_rows

_LAYOUT = Layout(
    dict.fromkeys((*placements.HEADER, "physics", *TRAITS), ""), shared=("id", *SIDES, *TRAITS)
)
_LENGTHS = ("x", "y", "z", *SIDES)
_NUMBERS = (*_LENGTHS, "container", "container_type", "weight", "max_load", "stop")


def read_fixed(source: File, unit: str | None, weight_unit: str | None) -> list[dict[str, Any]]:
    """The rows of a file, in the problem's units where both are known."""
    table = table_in(source, [_LAYOUT])
    table.require(_LENGTHS)
    skip_other_rows(table)
    if table.notes or any(title != "container_name" for title, _ in table.spare):
        logging.getLogger("sleighpack").info("%s", table.reading())
    numbers = Numbers(table, _NUMBERS)
    columns: dict[str, list[Any]] = {}
    factors = stated_units.factors(table, _LENGTHS, units.LENGTHS, unit)
    factors |= stated_units.factors(table, ("weight", "max_load"), units.WEIGHTS, weight_unit)
    for warning in table.warnings:
        logging.getLogger("sleighpack").warning("%s", warning)
    for name in table.columns:
        if name in ("stackable", "fragile"):
            columns[name] = traits.flags(table, name, name == "stackable").tolist()
            continue

        def convert(cell: str, name: str = name) -> Any:
            if name == "format":
                placements.check_version(cell)
            if name not in _NUMBERS or not (cell or name in _LENGTHS):
                return from_safe_text(cell) if cell else None
            number = numbers.parse(cell)
            if not 0 <= number < math.inf:
                raise ValueError("must be 0 or more")
            ratio = factors.get(name, Fraction(1))
            return number * ratio.numerator / ratio.denominator

        values, places = distinct(table, name, convert)
        columns[name] = [values[place] for place in places]
    return [
        {name: cells[row] for name, cells in columns.items() if cells[row] is not None}
        | {"where": f"{table.source}, {table.unit} {table.lines[row]}"}
        for row in range(len(table))
    ]
