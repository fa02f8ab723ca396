"""The types of container as a table, with a row for each."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from sleighpack.core import units
from sleighpack.core.boxes import SIDES
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError
from sleighpack.core.origin import Reading
from sleighpack.formats import measures, words
from sleighpack.formats.box_table import split_dimensions
from sleighpack.formats.cells import Numbers, from_safe_text
from sleighpack.formats.headers import SIDE_FIELDS, Layout
from sleighpack.formats.reading import table_in
from sleighpack.formats.rows import skip_other_rows
from sleighpack.formats.table import Table
from sleighpack.formats.vocabulary import CONTAINERS
from sleighpack.formats.words import Claim

_WEIGHTS = {"max_weight": math.inf, "tare": 0}
_PLAIN = {"cost": 1, "count": math.nan, "balance": math.nan}
_OUTSIDE = re.compile(r"out(er|side)|ext(er|\b)|aussen")


@dataclass(frozen=True)
class _Layout(Layout):
    def claims(self, title: str) -> tuple[Claim, ...]:
        """Inner sides count, where there are outer ones too."""
        if (named := super().claims(title)) and named[0].field not in SIDES:
            place = ["", *CONTAINERS[named[0].field].split(), words.whole_name(title)].index
            return (named[0]._replace(doubt=place(words.whole_name(title))),)
        outside = bool(_OUTSIDE.search(words.plain(title)))
        claims = words.claims_by_words(title)
        sides = (*SIDE_FIELDS[:4], "dimensions")
        return tuple(c._replace(doubt=outside) for c in claims if c.field in sides)


def _amounts(
    table: Table, numbers: Numbers, fields: list[str], known: dict[str, Fraction]
) -> tuple[dict[str, list[Fraction | None]], str | None]:
    """Columns in their first unit, or in mm or kg if they have several."""
    measured = {field: measures.measure(table, numbers, field, known) for field in fields}
    stated = measures.units_in(table, measured, "any")
    unit = next(iter(stated), None) if len(stated) < 2 else "mm" if "mm" in known else "kg"
    converted = {field: own.converted(unit) for field, own in measured.items()}
    return {f: [converted[f][k] for k in measured[f].places] for f in fields}, unit


def read_containers(path: Path) -> tuple[list[Container], Reading]:
    table = table_in(path, [_Layout(dict.fromkeys(SIDES, "") | CONTAINERS)], "containers")
    if "depth" in table.columns:
        missing = [side for side in SIDES if side not in table.columns]
        if missing:
            table.columns[missing[0]] = table.columns.pop("depth")
            table.titles[missing[0]] = table.titles.pop("depth")
        else:
            table.discard("depth")
    skip_other_rows(table)
    if "dimensions" in table.columns and "length" not in table.columns:
        split_dimensions(table)
    table.require(SIDES[:2])
    if not len(table):
        raise table.error(None, "there is no container under the header")
    has = table.columns.__contains__
    numbers = Numbers(table, (*SIDES, *_WEIGHTS, *_PLAIN))
    sides, unit = _amounts(table, numbers, list(filter(has, SIDES)), units.LENGTHS)
    weights, weight_unit = _amounts(table, numbers, list(filter(has, _WEIGHTS)), units.WEIGHTS)
    amounts = weights | _amounts(table, numbers, list(filter(has, _PLAIN)), {})[0]
    containers = []
    for row in range(len(table)):
        given: dict[str, Any] = {"unit": unit, "weight_unit": weight_unit}
        for name, column in (sides | amounts).items():
            if (own := column[row]) is not None:
                exact = Decimal(own.numerator) / own.denominator
                given[name] = (
                    int(own) if own.denominator == 1 else exact if name in SIDES else float(own)
                )
        for name in filter(has, ("name", "axles")):
            if text := from_safe_text(str(table.columns[name][row]).strip()):
                given[name] = text
        try:
            containers.append(Container(**given))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return containers, table.reading(unit)
