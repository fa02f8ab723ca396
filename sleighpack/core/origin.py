"""Where boxes came from, and how their table was understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sleighpack.runtime.arrays import Ints


def printable(text: object) -> str:
    """Users' text, made safe for one line of a terminal."""
    return str(text) if str(text).isprintable() else repr(str(text))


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
    #: The table's columns besides the ids, sides and counts, by their headers, for the output.
    carried: tuple[tuple[str, Any], ...] = ()
    #: The id and the quantity of each row that has no sides, and so is left out.
    unsized: tuple[tuple[Any, int], ...] = ()
    #: Packings that earlier releases stored name these boxes by their row numbers.
    was_numbered: bool = False
    #: It is one article without a quantity, of which a pallet takes as many as fit.
    is_uncounted: bool = False
