"""Where boxes came from, and how their table was understood."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sleighpack.runtime.arrays import Ints

_UNSEEN = str.maketrans("\xa0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff\xad")
_WHOLE = re.compile(r"\d+\.0+")


def printable(text: object) -> str:
    """Users' text, made safe for one line of a terminal."""
    return str(text) if str(text).isprintable() else repr(str(text))


def as_it_looks(text: str) -> str:
    """One spelling for all text that looks the same: by its accents, spaces and unseen marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_UNSEEN)
    return text.strip()


def as_label(cell: object) -> str:
    """The name of a group, an order or an article. `1001.0` is `1001`, but `007` is not `7`."""
    text = as_it_looks(str(cell))
    return text.partition(".")[0] if "." in text and _WHOLE.fullmatch(text) else text


@dataclass(frozen=True)
class Reading:
    """How a table was read; `str` gives it in a line or two.

    `columns` maps each field to the header that gave it, and `unused` lists the other headers.
    `unit` and `weight_unit` are the problem's, where known. `notes` name the rows that were
    skipped or merged and the units that were converted; `warnings` name what may be a misreading.
    """

    source: str
    columns: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    unit: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    weight_unit: str | None = None

    def __str__(self) -> str:
        if not self.columns:
            return f"Read {printable(self.source)}, with the problem that it holds."
        taken = ", ".join(
            name if title.lower() == name.lower() else f"{title!r} as {name.replace('_', ' ')}"
            for name, title in self.columns.items()
        )
        unit = f"lengths in {self.unit}" if self.unit else "no unit stated"
        lines = [f"Read {printable(self.source)}: {taken}; {unit}."]
        unused = [f"Not used: {', '.join(map(repr, self.unused))}."] if self.unused else []
        if rest := unused + [f"{note[0].upper()}{note[1:]}." for note in self.notes]:
            lines.append(" ".join(rest))
        return "\n".join(lines)


@dataclass(frozen=True)
class Origin:
    """Where boxes were read from, for messages."""

    source: str = "boxes"
    lines: Ints | None = None
    #: The file had the competition's header, so a packing is written as its submission.
    competition: bool = False
    #: What `lines` counts.
    unit: str = "line"
    reading: Reading | None = None
    #: Some side had too many decimal places, and was rounded up.
    rounded: bool = False
    #: The columns that give a weight, a rule or a description, by their headers, for the output.
    carried: tuple[tuple[str, Any], ...] = ()
    #: The table's other columns. Only a workbook gets them, since a plan is sent to others.
    private: tuple[tuple[str, Any], ...] = ()
    #: The id, the quantity and the reason of each row that is left out for want of a cell.
    incomplete: tuple[tuple[Any, int, str], ...] = ()
    #: Packings that earlier releases stored name these boxes by their row numbers.
    was_numbered: bool = False
    #: It is one article without a quantity, of which a pallet takes as many as fit.
    is_uncounted: bool = False
