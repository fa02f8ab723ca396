"""The names that columns go by, and how a header is found among other rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_UNITS = {
    "mm": "mm millimeters millimetres",
    "cm": "cm centimeters centimetres",
    "dm": "dm",
    "m": "m meters metres",
    "in": "in inch inches",
    "ft": "ft feet",
    "kg": "kg kgs",
    "g": "g grams",
    "t": "t tonnes",
    "lb": "lb lbs",
    "oz": "oz",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
#: The header must be among this many first rows.
SEARCHED_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field with its other names, the likeliest first."""

    names: Mapping[str, str]

    def field_of(self, title: str) -> tuple[str, int] | None:
        name = split_unit(title)[0]
        for field, others in self.names.items():
            if name in (known := [field.replace("_", "").lower(), *others.split()]):
                return field, known.index(name)
        return None

    def matches(self, row: Sequence[str]) -> int:
        return len({found[0] for title in row[:1000] if (found := self.field_of(title))})


def split_unit(title: str) -> tuple[str, str | None]:
    """`Length (cm)`, `length_cm` and `Length in cm` all give ("length", "cm")."""
    plain = title.lower().strip()
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", plain[:200]):
        plain, unit = bracket[1], bracket[2].strip(" .")
        return "".join(re.findall(r"[^\W_]+", plain)), _UNIT_OF.get(unit, unit)
    words = re.findall(r"[^\W_]+", plain)
    if len(words) > 1 and words[-1] in _UNIT_OF:
        return "".join(word for word in words[:-1] if word != "in"), _UNIT_OF[words[-1]]
    return "".join(words), None


def best_header(
    rows: Sequence[Sequence[str]], layouts: Sequence[Layout]
) -> tuple[int, int, Layout]:
    """The number of known columns in the likeliest header, its row and its layout."""
    found = (
        (layout.matches(row), number, layout)
        for number, row in enumerate(rows[:SEARCHED_ROWS])
        for layout in layouts
    )
    return max(found, key=lambda match: match[0], default=(0, 0, layouts[0]))
