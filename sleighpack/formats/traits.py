"""The optional columns of a box table that hold counts, words, or a yes or no."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from sleighpack.core import boxes
from sleighpack.core.numbers import MAX_BOXES, on_grid
from sleighpack.core.rotation import ROTATIONS, UNSTATED, standing_on
from sleighpack.formats import words
from sleighpack.formats.cells import Numbers, distinct, from_safe_text
from sleighpack.formats.columns import FLAGS
from sleighpack.formats.table import Table
from sleighpack.runtime.arrays import Bools, Bytes, Ints

#: Rotation may also list the sides that may be vertical, by their first letters.
_VERTICAL = {v: standing_on([s in v for s in "lwh"]) for v in ("l", "w", "lw", "lh", "wh")}
TURNS = {"": UNSTATED} | ROTATIONS | _VERTICAL
_ANY, _UPRIGHT, _NONE = (ROTATIONS[name] for name in ("any", "upright", "none"))
_OTHER_TURNS = {"all": _ANY, "free": _ANY, "fixed": _NONE, "h": _UPRIGHT, "lwh": _ANY}
_OTHER_TURNS |= dict.fromkeys(("this side up", "this way up", "keep upright"), _UPRIGHT)
#: What a yes, and a no, means in each column about turning.
_TURN_FLAGS = {
    "rotation": (_ANY, _NONE),
    "no_rotation": (_NONE, UNSTATED),
    "upright": (_UPRIGHT, UNSTATED),
    "tiltable": (_ANY, _UPRIGHT),
}
_PIECES = re.compile(
    r"\s*(x|pcs?|pieces?|ea|units?|ctns?|cartons?|box(es)?|stk|stück|uds?)\.?$", re.I
)


def _words(table: Table, field: str, meanings: Mapping[str, Any], allowed: str) -> Any:
    def convert(cell: str) -> Any:
        if cell.lower() not in meanings:
            raise ValueError(f"is not {allowed}")
        return meanings[cell.lower()]

    values, places = distinct(table, field, convert)
    return np.array(values)[places]


def flags(table: Table, field: str, default: bool) -> Bools:
    if field not in table.columns:
        return np.full(len(table), default)
    return np.asarray(_words(table, field, {"": default} | FLAGS, "yes or no"), bool)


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
            meanings = ({} if vague else meanings) | _OTHER_TURNS | TURNS
            text = "any, upright or none"
        own = _words(table, field, meanings, text).astype(np.uint8)
        both = (own != UNSTATED) & (allowed != UNSTATED)
        allowed = np.where(both, allowed & own, allowed | own)
        if (clash := both & (allowed == UNSTATED)).any():
            raise table.error(int(clash.argmax()), "its columns allow the box no turn at all")
    return allowed


def counts(table: Table, numbers: Numbers, field: str, default: int) -> Ints:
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


def rule_columns(table: Table, numbers: Numbers) -> dict[str, Any]:
    """The rules of a load that the table states, other than weights and lengths."""
    given: dict[str, Any] = {name: flags(table, name, False) for name in boxes.FLAGS}
    given["stackable"] = flags(table, "stackable", True) & ~flags(table, "unstackable", False)
    for name in ("stop", "max_per_container"):
        whole = counts(table, numbers, name, -1)
        given[name] = np.where(whole < 0, np.inf, whole)
    for name in (name for name in boxes.LABELS if name in table.columns):
        labels, places = distinct(table, name, from_safe_text)
        given[name] = np.array(labels, object)[places]
        is_flag = all(label.lower() in FLAGS and len(label) > 1 for label in labels if label)
        if name == "together" and is_flag and table.titles[name].lower() != name:
            # Under `Keep together`, a yes speaks of the row's own copies.
            own = [f"{table.unit} {line}" for line in table.lines.tolist()]
            given[name] = np.where(flags(table, name, False), np.array(own, object), "")
    return {
        name: column
        for name, column in given.items()
        if name in table.columns or name == "stackable"
    }
