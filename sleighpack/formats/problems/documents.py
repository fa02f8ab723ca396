"""A whole problem as a JSON object: its boxes, its containers and its options."""

import difflib
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from sleighpack.core import units
from sleighpack.core.container import Container, ContainerLike, as_container
from sleighpack.core.errors import InputError
from sleighpack.core.options import OPTIONS, Form
from sleighpack.formats.problems.container_table import containers_in
from sleighpack.formats.tables import records
from sleighpack.formats.tables.headers import CONTAINERS, SIDE_FIELDS, Layout
from sleighpack.formats.tables.spare import is_harmless
from sleighpack.formats.tables.table import Table

#: Where the goods stand, the likeliest first; and where else the containers may.
GOODS = ("boxes", "items", "products", "cargo", "packages")
_JSON_TYPES: dict[Form, tuple[type, ...]] = {
    Form.FLAG: (bool,),
    Form.WORD: (str,),
    Form.SHARE: (int, float),
    Form.LENGTH: (int, float, str),
    Form.NAMES: (list,),
    Form.PLACEMENTS: (list,),
}
_CARTONS = ("containers", "container", "bins", "cartons", "boxes")


def _is_plain(item: tuple[str, Any]) -> bool:
    """Whether `Container` takes a value as it is. Others are read as a table's cells are."""
    key, value = item
    if key in ("name", "unit", "weight_unit", "axles", "door", "pallet"):
        return True
    return isinstance(value, int | float) and not isinstance(value, bool)


def _unknown(key: str, known: Iterable[str]) -> str:
    near = "".join(f"is it {name!r}? " for name in difflib.get_close_matches(key, known, 1))
    return f"the key {key!r} is not known; {near}--ignore {shlex.quote(key)} leaves it out"


def _has_sides(given: Any, layout: Layout) -> bool:
    if not given or not records.is_records(given):
        return False
    found = layout.fields(list(records.flat(given[0])))
    return len(found & set(SIDE_FIELDS)) >= 3 or "dimensions" in found


def _containers(given: Any, table: Table) -> list[ContainerLike]:
    """Keys may be spelt as a table's headers are. What there is to say of them goes to `table`."""
    names, unused = {field.name for field in fields(Container)}, list[str]()
    layout, found = replace(CONTAINERS, ignored=table.layout.ignored, flag=None), list[Any]()
    for record in given if isinstance(given, list) else [given]:
        if isinstance(record, str | list):
            as_container(record if isinstance(record, str) else tuple(record))
            found.append(
                record if isinstance(record, str) else tuple(record)
            )  # It may need the goal.
        elif set(record) <= names and all(map(_is_plain, record.items())):
            found.append(Container(**record))
        else:
            cells = {key: cell for key, cell in record.items() if key not in ("axles", "door")}
            row = records.from_records([cells], "a container", [layout])
            (container,), reading = containers_in(row)
            found.append(
                replace(
                    container,
                    axles=record.get("axles", ()),
                    door=record.get("door", container.door),
                )
            )
            for key in reading.unused:
                if not (is_harmless(key) or layout.ignores(key)):
                    raise InputError(_unknown(key, names))
            unused += reading.unused
            table.warnings += [f"{table.source}, {warning}" for warning in reading.warnings]
    table.warnings = list(dict.fromkeys(table.warnings))
    if unused:
        keys = ", ".join(map(repr, dict.fromkeys(unused)))
        table.notes.append(f"keys of containers not used: {keys}")
    return found


def read_document(
    document: Mapping[str, Any], source: str, layouts: Sequence[Layout]
) -> tuple[Table, dict[str, Any]]:
    """The table of goods, and the problem's options. Beside `items`, `boxes` are the cartons."""
    lists = [key for key in GOODS if records.is_records(document.get(key))]
    sized = [key for key in lists if _has_sides(document[key], layouts[0])]
    goods = sized[1] if sized[:1] == ["boxes"] and len(sized) > 1 else (sized or lists)[0]
    cartons = [key for key in _CARTONS if key != goods and document.get(key)]
    if "boxes" in cartons[1:]:
        raise InputError(
            f"{source}: it has {goods}, boxes and {cartons[0]}; which are to be packed?"
        )
    table = records.from_records(document[goods], source, layouts)
    stated = {name: document[name] for name in OPTIONS if document.get(name) is not None}
    for name, value in stated.items():
        types = _JSON_TYPES[OPTIONS[name].form]
        if not isinstance(value, types) or (isinstance(value, bool) and bool not in types):
            raise InputError(f"{source}: {name} cannot be {value!r}")
    if cartons:
        try:
            stated["containers"] = _containers(document[cartons[0]], table)
        except (TypeError, AttributeError, InputError) as error:
            form = "text such as 120x80x100, or an object with length, width and height"
            cause = error if isinstance(error, InputError) else f"a container must be {form}"
            raise InputError(f"{source}: in {cartons[0]}, {cause}") from None
        if cartons[0] != "containers" or goods != "boxes":
            table.notes.append(f"took {goods!r} as the goods and {cartons[0]!r} as the containers")
    known = goods, *cartons[:1], *OPTIONS, "format"
    keys = [key for key in document if key not in known and document[key] not in (None, [])]
    of_units = {key: document[key] for key in keys if re.search("unit|uom", key.lower())}
    for key in keys:
        if not (key in of_units or is_harmless(key) or table.layout.ignores(key)):
            raise InputError(f"{source}: {_unknown(key, [*known, 'containers', 'weight_unit'])}")
    for key, unit in records.flat(of_units).items():
        if not units.unit_named(str(unit)):
            raise InputError(f"{source}: {key} is {unit!r}, which is no unit that is known")
    table.remarks = [f"{key}: {unit}" for key, unit in records.flat(of_units).items()]
    if keys := [key for key in keys if key not in of_units]:
        table.notes.append(f"keys not used: {', '.join(map(repr, keys))}")
    return table, stated
