"""Tables that come as typed cells: JSON, dictionaries and data frames."""

import datetime
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, repeat
from typing import Any, BinaryIO

import numpy as np

from sleighpack.core.errors import InputError, error_at
from sleighpack.formats.results.placements import VERSION, is_known_version
from sleighpack.formats.tables.cells import Absent, Typed
from sleighpack.formats.tables.headers import MOST_COLUMNS, Layout
from sleighpack.formats.tables.table import Table, from_rows

#: How deep JSON's lists and objects may lie in each other.
MOST_DEPTH = 32
_ABSENT = Absent()
#: Values of these types hold no others.
_PLAIN = {str, int, float, bool, type(None)}


def as_text(cell: Any) -> str:
    """A float gets the 15 digits that a spreadsheet shows, and is never taken for a thousand."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int):
        return str(cell)
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        text = f"{cell:.15g}"
        return Typed.of(text + "0", cell) if text[-4:-3] == "." and text[0] != "0" else text
    if isinstance(cell, list | tuple) and len(cell) == 3:
        return "x".join(map(as_text, cell))
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, datetime.date):
        is_zoned = getattr(cell, "tzinfo", None)
        return Typed.of(f"the date {cell:%Y-%m-%d}", cell.isoformat() if is_zoned else cell)
    return str(cell)


def _table(rows: Iterable[Any], source: str, layouts: Sequence[Layout], first: int) -> Table:
    texts = (list(map(as_text, row)) for row in rows)
    return from_rows(enumerate(texts, first), source, layouts, "row")


def from_frame(frame: Any, layouts: Sequence[Layout]) -> Table:
    """The named levels of an index count as columns, and the levels of a title as its words."""
    names, columns = list(frame.columns), []
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"the data frame has two columns named {name!r}")
        values = frame[name].to_list()
        if str(frame[name].dtype).lower() == "float32":
            values = [float(str(value)) for value in frame[name].to_numpy()]
        columns.append(values)
    for level, name in enumerate(getattr(getattr(frame, "index", None), "names", ())):
        if name is not None and name not in names:
            names.append(name)
            columns.append(frame.index.get_level_values(level).to_list())
    titles = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    return _table([titles, *zip(*columns, strict=True)], "the data frame", layouts, 0)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in record if keys.count(key) > 1)
        raise ValueError(f"an object has the same key twice: {twice!r}")
    return record


def is_records(found: Any) -> bool:
    """Whether something is a list of dictionaries."""
    return isinstance(found, list) and all(isinstance(record, Mapping) for record in found)


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: its lists and objects are nested past the limit of {MOST_DEPTH}")


def hold_depth(document: Any, source: str) -> None:
    """Raise if lists and objects are nested past the limit."""
    nests = (list, dict)
    level = [document] if isinstance(document, nests) else []
    for _ in range(MOST_DEPTH):
        parts = (nest.values() if isinstance(nest, dict) else nest for nest in level)
        nested = (some for some in parts if not _PLAIN.issuperset(map(type, some)))
        level = [part for some in nested for part in some if isinstance(part, nests)]
    if level:
        raise _too_deep(source)


def load_json(data: bytes, source: str) -> Any:
    """Parse JSON strictly: no key stands twice, and NaN is text."""
    try:
        found = json.loads(data, parse_constant=str, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise error_at(source, error.lineno, f"is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        raise InputError(f"{source}: it is not valid JSON: {error}") from None
    hold_depth(found, source)
    return found


def parse_json(data: bytes, source: str, *keys: str) -> dict[str, Any]:
    """An object with a list of objects under one of `keys`; that list alone will do."""
    found = load_json(data, source)
    document = found if isinstance(found, dict) else {keys[0]: found}
    if not is_known_version(document.get("format", VERSION)):
        raise InputError(f"{source}: its format is not known; versions up to {VERSION} are read")
    if not any(is_records(document.get(key)) for key in keys):
        raise InputError(f"{source}: it needs a list of objects, alone or under {keys[0]!r}")
    return document


def flat(record: Mapping[Any, Any]) -> dict[str, Any]:
    """`{"size": {"l": 1}}` has a column `size l`."""
    if _PLAIN.issuperset(map(type, record.values())):
        return dict(zip(map(str.strip, map(str, record)), record.values(), strict=True))
    cells: dict[str, Any] = {}
    for name, value in record.items():
        inner = value.items() if isinstance(value, Mapping) else [("", value)]
        cells |= {f"{name} {key}".strip(): cell for key, cell in inner}
    return cells


def from_records(
    given: Sequence[Mapping[Any, Any]], source: str, layouts: Sequence[Layout]
) -> Table:
    """Make a table from dictionaries, whose keys are its header."""
    records = list(map(flat, given))
    names = list(dict.fromkeys(chain.from_iterable(records)))[:MOST_COLUMNS]
    names = names if records else list(layouts[0].names)
    rows = (map(record.get, names, repeat(_ABSENT)) for record in records)
    return _table(chain([names], rows), source, layouts, 0)


def plain_value(value: Decimal | datetime.date | np.generic) -> Any:
    """What JSON can hold in place of a value that it cannot."""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, np.generic):
        return value.item()
    return float(value) if Decimal(repr(float(value))) == value else str(value)


def write_json(file: BinaryIO, head: dict[str, Any], **lists: Iterable[dict[str, Any]]) -> None:
    """Write one object, in which each row of the long `lists` has a line of its own."""
    encode = json.JSONEncoder(ensure_ascii=False, default=plain_value).encode
    file.write(encode({"format": VERSION, **head})[:-1].encode(errors="replace"))
    for name, rows in lists.items():
        file.write(f', "{name}": ['.encode())
        for k, row in enumerate(rows):
            file.write(f"{',' if k else ''}\n{encode(row)}".encode(errors="replace"))
        file.write(b"\n]")
    file.write(b"}\n")
