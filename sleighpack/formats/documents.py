"""A whole problem as a JSON object: its boxes, its containers and its options."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sleighpack.core.container import Container, as_container
from sleighpack.core.errors import InputError
from sleighpack.formats import records, vocabulary, words
from sleighpack.formats.headers import SIDE_FIELDS, Layout
from sleighpack.formats.table import Table

#: Where the goods stand, the likeliest first; and where else the containers may.
GOODS = ("boxes", "items", "products", "cargo", "packages")
_CARTONS = ("containers", "container", "bins", "cartons", "boxes")
_OPTIONS: dict[str, Any] = {"goal": str, "rotation": str, "support": int | float, "maximise": str}
_OPTIONS |= {"partial": bool, "clearance": int | float, "fixed": list}


def _has_sides(given: Any, layout: Layout) -> bool:
    if not given or not records.is_records(given):
        return False
    found = layout.fields(list(records.flat(given[0])))
    return len(found & set(SIDE_FIELDS)) >= 3 or "dimensions" in found


def _container(given: Any, unused: list[str]) -> Container:
    """Keys may be spelt as a table's headers are. Those that give nothing go to `unused`."""
    if isinstance(given, str | list):
        return as_container(given if isinstance(given, str) else tuple(given))
    own = {field.name for field in fields(Container)}
    if set(given) <= own:
        return Container(**given)
    options: dict[str, Any] = {}
    layout = Layout(vocabulary.CONTAINERS)
    for key, value in sorted(
        records.flat(given).items(), key=lambda item: "inner" not in item[0].lower()
    ):
        claims = [c for c in words.claims_by_words(key) if c.field in SIDE_FIELDS[:4]]
        name = key if key in own else next((c.field for c in (*layout.claims(key), *claims)), None)
        if name is None or name in options:
            unused.append(key)
            continue
        options[name] = value
        if unit := words.words_of(key)[1]:
            options["unit" if name in SIDE_FIELDS else "weight_unit"] = unit
    for side in [side for side in SIDE_FIELDS[:3] if side not in options][: "depth" in options]:
        options[side] = options.pop("depth")
    return Container(**options)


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
    stated = {name: document[name] for name in _OPTIONS if name in document}
    for name, value in stated.items():
        if not isinstance(value, _OPTIONS[name]):
            raise InputError(f"{source}: {name} cannot be {value!r}")
    unused: list[str] = []
    if cartons:
        given = document[cartons[0]]
        try:
            stated["containers"] = [
                _container(own, unused) for own in (given if isinstance(given, list) else [given])
            ]
        except (TypeError, AttributeError, InputError) as error:
            form = "text such as 120x80x100, or an object with length, width and height"
            cause = error if isinstance(error, InputError) else f"a container must be {form}"
            raise InputError(f"{source}: in {cartons[0]}, {cause}") from None
        if cartons[0] != "containers" or goods != "boxes":
            table.notes.append(f"took {goods!r} as the goods and {cartons[0]!r} as the containers")
    keys = [key for key in document if key not in (goods, *cartons[:1], *_OPTIONS, "format")]
    if keys := [*keys, *(f"{cartons[0]}.{key}" for key in dict.fromkeys(unused))]:
        table.notes.append(f"keys not used: {', '.join(map(repr, keys))}")
    return table, stated
