"""The optional columns of a box table that hold counts, words, or a yes or no."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sleighpack.core import boxes
from sleighpack.core.boxes import is_missing
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import MAX_BOXES, on_grid
from sleighpack.core.origin import as_it_looks, as_label, printable
from sleighpack.core.rotation import ROTATIONS, TURN_WORDS, UNSTATED
from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.cells import Numbers, distinct, from_safe_text
from sleighpack.formats.tables.columns import FLAGS, RULE_FIELDS, STOP, names_places
from sleighpack.formats.tables.table import ORDER, Table
from sleighpack.runtime.arrays import Bools, Bytes, Ints

T = TypeVar("T")
_ANY, _UPRIGHT, _NONE = (ROTATIONS[name] for name in ("any", "upright", "none"))
#: What a yes, and a no, means in each column about turning.
_TURN_FLAGS = {
    "rotation": (_ANY, _NONE),
    "no_rotation": (_NONE, UNSTATED),
    "upright": (_UPRIGHT, UNSTATED),
    "tiltable": (_ANY, _UPRIGHT),
}
_MOST_SHOWN = 12
_PIECES = re.compile(
    r"\s*(x|pcs?|pieces?|ea|units?|ctns?|cartons?|box(es)?|stk|stück|uds?)\.?$", re.I
)


def read_rule(table: Table, field: str, read: Callable[[], T]) -> T | None:
    """Read a rule's column, if there is one. A refusal of a cell says how to do without it."""
    if field not in table.columns:
        return None
    try:
        return read()
    except InputError as error:
        if field not in table.layout.given:
            error.args = (f"{error}; --column {field}= leaves the column out",)
        raise


def blank_missing(table: Table) -> None:
    """Empty the cells such as `#N/A` and `NaN` in the rules' columns."""
    for field in table.columns.keys() & RULE_FIELDS:
        if isinstance(column := table.columns[field], list):
            missing = {c for c in set(column) if is_missing(c) and c.strip().lower() not in FLAGS}
            missing |= {"-"} if field in (*boxes.LABELS, "stop") else set()
            table.columns[field] = ["" if cell in missing else cell for cell in column]


def _words(table: Table, field: str, meanings: Mapping[str, Any], allowed: str) -> Any:
    def convert(cell: str) -> Any:
        if cell.lower() not in meanings:
            raise ValueError(f"is not {allowed}")
        return meanings[cell.lower()]

    values, places = distinct(table, field, convert)
    return np.array(values)[places]


def flags(table: Table, field: str, default: bool) -> Bools:
    """Read a column of yes and no."""
    if field not in table.columns:
        return np.full(len(table), default)
    meanings = {"": default} | FLAGS
    if field == "fragile":
        meanings |= dict.fromkeys(vocabulary.FRAGILE, True)
    return np.asarray(_words(table, field, meanings, "yes or no"), bool)


def turns(table: Table) -> Bytes:
    """What all the columns about turning allow."""
    allowed = np.full(len(table), UNSTATED, np.uint8)
    for field, (yes, no) in _TURN_FLAGS.items():
        if field not in table.columns:
            continue
        meanings = {"": UNSTATED} | {word: yes if flag else no for word, flag in FLAGS.items()}
        text = "yes or no"
        if field == "rotation":
            # A yes under `orientation` could as well mean that it must be kept.
            vague = re.search("orient|ausricht", words.plain(table.titles[field]))
            meanings = ({"": UNSTATED} if vague else meanings) | TURN_WORDS
            text = "any, upright or none"
        masks: Any = read_rule(table, field, partial(_words, table, field, meanings, text))
        stated = masks.astype(np.uint8)
        both = (stated != UNSTATED) & (allowed != UNSTATED)
        allowed = np.where(both, allowed & stated, allowed | stated)
        if (clash := both & (allowed == UNSTATED)).any():
            raise table.error(int(clash.argmax()), "its columns allow the box no turn at all")
    return allowed


def counts(table: Table, numbers: Numbers, field: str, default: int) -> Ints:
    """Read a column of whole numbers."""

    def convert(cell: str) -> int:
        number = numbers.parse(_PIECES.sub("", cell)) if cell else Decimal(default)
        if number > MAX_BOXES:
            raise ValueError(f"is past the limit of {MAX_BOXES:,} boxes")
        if cell and number < 0:
            raise ValueError("must be 0 or more")
        if cell and (number := on_grid(number, up=True)[0]) != int(number):
            raise ValueError("is not a whole number")
        return int(number)

    if field not in table.columns:
        return np.full(len(table), default)
    values, places = distinct(table, field, convert)
    return np.array(values, np.int64)[places]


def _by_first_mention(table: Table, column: list[str]) -> Ints:
    """Number places such as Hamburg, for each order by itself."""
    routes: dict[str, dict[str, int]] = {}
    orders = table.columns.get(ORDER, [""] * len(column))
    stops, names = np.full(len(column), -1), dict[str, str]()
    for row, (order, cell) in enumerate(zip(orders, column, strict=True)):
        if name := as_it_looks(cell):
            route = routes.setdefault(as_label(order), {})
            stops[row] = route.setdefault(name.casefold(), len(route) + 1)
            names.setdefault(name.casefold(), name)
    shown = [f"{k} {printable(name)}" for k, name in enumerate(names.values(), 1)][:_MOST_SHOWN]
    listed = f": {', '.join(shown)}" if len(routes) == 1 else ""
    table.notes.append(f"took the stops in the order of their first mention{listed}")
    return stops


def _stops(table: Table, numbers: Numbers) -> Ints:
    """Numbers, also after a word such as Stop; single letters, in their order; or names."""
    if isinstance(column := table.columns["stop"], list):
        if (filled := [cell.strip() for cell in set(column) if cell.strip()]) and names_places(
            filled
        ):
            return _by_first_mention(table, column)
        names = {cell: STOP.sub("", cell.strip()) for cell in set(column)}
        if all(re.fullmatch("[A-Z]?", name) for name in names.values()) and any(names.values()):
            names = {cell: name and str(ord(name) - ord("A") + 1) for cell, name in names.items()}
            table.notes.append("took the stops A, B, C to be 1, 2, 3")
        table = replace(table, columns={"stop": [names[cell] for cell in column]})
    return counts(table, numbers, "stop", -1)


def rule_columns(table: Table, numbers: Numbers) -> dict[str, Any]:
    """The rules of a load that the table states, other than weights and lengths."""
    readers: dict[str, Callable[[], Any]] = {
        name: partial(flags, table, name, name == "stackable")
        for name in (*boxes.FLAGS, "unstackable")
    }
    readers["stop"] = partial(_stops, table, numbers)
    for name in ("max_per_container", "max_layers"):
        readers[name] = partial(counts, table, numbers, name, -1)
    found = {name: read_rule(table, name, read) for name, read in readers.items()}
    given = {name: column for name, column in found.items() if column is not None}
    given.setdefault("stackable", np.ones(len(table), bool))
    given["stackable"] &= np.logical_not(given.pop("unstackable", False))
    for name in given.keys() & {"stop", "max_per_container", "max_layers"}:
        given[name] = np.where(given[name] < (name == "max_layers"), np.inf, given[name])
    for name in (name for name in boxes.LABELS if name in table.columns):
        labels, places = distinct(table, name, lambda cell: as_label(from_safe_text(cell)))
        given[name] = np.array(labels, object)[places]
        is_flag = all(label.lower() in FLAGS and len(label) > 1 for label in labels if label)
        if name == "together" and is_flag and table.titles[name].lower() != name:
            # Under `Keep together`, a yes speaks of the row's own copies.
            row_labels = [f"{table.unit} {line}" for line in table.lines.tolist()]
            given[name] = np.where(flags(table, name, False), np.array(row_labels, object), "")
    return given
