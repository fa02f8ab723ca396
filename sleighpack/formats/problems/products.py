"""Join a table of orders to its product list: each row takes what it lacks from that of its id."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from sleighpack.core import units
from sleighpack.core.boxes import SIDES
from sleighpack.core.numbers import plain
from sleighpack.core.origin import as_label, printable
from sleighpack.formats.problems import box_table, traits
from sleighpack.formats.problems.drums import square_off
from sleighpack.formats.tables import measures, stated_units
from sleighpack.formats.tables.cells import Numbers, Typed, from_safe_text
from sleighpack.formats.tables.rows import without_sides
from sleighpack.formats.tables.table import ORDER, Table

#: The fields that hold amounts, with their units.
_AMOUNTS = {
    **dict.fromkeys((*SIDES, "clearance"), units.LENGTHS),
    **dict.fromkeys(("weight", "max_load"), units.WEIGHTS),
}
#: What a row of the table never takes from the product list.
_NOT_TAKEN = ("id", ORDER, "unit", "weight_unit", "dimensions", "total_weight", "total_value")


def _ids(table: Table) -> list[str]:
    table.require(["id"])
    return [as_label(from_safe_text(str(cell).strip())) for cell in table.columns["id"]]


def _ordered_products(products: Table, wanted: set[str]) -> Table:
    """One row for each id that is wanted. Rows of one id must agree."""
    first: dict[str, int] = {}
    for row, name in enumerate(_ids(products)):
        if name and name in wanted:
            earlier = first.setdefault(name, row)
            for field, column in products.columns.items():
                if as_label(column[row]) != as_label(column[earlier]):
                    where = products.where(products.lines[[earlier]])
                    cause = f"{printable(name)} repeats the id of {where}"
                    raise products.error(row, f"{cause}, with another {products.titles[field]}")
    return products.part(list(first.values()))


def _as_cell(amount: Fraction | None, unit: str | None) -> str:
    """An amount as a cell that reads the same beside any decimal mark and under any header."""
    if amount is None:
        return ""
    _, digits, exponent = (Decimal(amount.numerator) / amount.denominator).as_tuple()
    text = f"{''.join(map(str, digits))}e{exponent} {unit or ''}".strip()
    return Typed.of(text, plain(amount))


def _spell_out_amounts(products: Table) -> None:
    """Read the sides and weights here, where their units are stated and a fault has its line."""
    if "dimensions" in products.columns:
        box_table.split_dimensions(products)
    numbers = Numbers(products, [*_AMOUNTS, "value"])
    for known in (units.LENGTHS, units.WEIGHTS):
        fields = [f for f in products.columns if _AMOUNTS.get(f) is known]
        measured = {field: measures.measure(products, numbers, field, known) for field in fields}
        stated = measures.units_in(products, measured, "any")
        stated_units.question(products, fields, known, stated, next(iter(known)))
        for field, (amounts, named, places) in measured.items():
            cells = list(map(_as_cell, amounts, named))
            products.columns[field] = [cells[place] for place in places]
    traits.turns(products)
    traits.rule_columns(products.part(range(len(products))), numbers)


def join(table: Table, products: Table) -> None:
    """Fill the empty cells and the missing columns of a table from a product list."""
    names = _ids(table)
    products = _ordered_products(products, set(names))
    listed = set(_ids(products))
    square_off(products)
    traits.blank_missing(products)
    if products.columns.keys() & {*SIDES, "dimensions"}:
        products.keep(~without_sides(products))
    _spell_out_amounts(products)
    row_of = {name: row for row, name in enumerate(_ids(products))}
    rows = [row_of.get(name) for name in names]

    def joined(column: object) -> list[str]:
        cells = column if isinstance(column, list) else list(map(str, column))  # type: ignore[call-overload]
        return ["" if row is None else cells[row] for row in rows]

    if "dimensions" in table.columns:
        box_table.split_dimensions(table, may_be_empty=True)
    taken = []
    for field, column in products.columns.items():
        is_there = field in table.columns
        if (
            field in _NOT_TAKEN
            or f"total_{field}" in table.columns
            or (field == "quantity" and is_there)
        ):
            continue
        mine = table.columns.get(field, [""] * len(table))
        pairs = zip(mine, joined(column), strict=True)
        table.columns[field] = [str(cell) if str(cell).strip() else other for cell, other in pairs]
        table.titles.setdefault(field, products.titles[field])
        taken.append(field.replace("_", " "))
    titles = {title for title, _ in table.spare}
    table.spare += [
        (title, joined(column)) for title, column in products.spare if title not in titles
    ]
    for field, header in table.layout.given.items():
        if header and field not in table.columns and field not in products.titles:
            raise table.error(None, f"neither it nor {products.source} has a column {header!r}")
    table.layout = replace(table.layout, given={"id": table.titles["id"], **table.layout.given})
    table.product_list = products.source
    table.unlisted = frozenset(
        str(cell).strip()
        for cell, name in zip(table.columns["id"], names, strict=True)
        if name not in listed
    )
    table.notes.append(f"took {', '.join(taken) or 'nothing'} from {products.source}")
    table.warnings += products.warnings
