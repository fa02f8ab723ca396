"""Find a table's header among its first rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from sleighpack.core import units
from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.words import Claim

#: The header must be among this many first rows.
SEARCHED_ROWS = 50
MOST_COLUMNS = 1000
SIDE_FIELDS = ("length", "width", "height", "depth", "side_1", "side_2", "side_3")
Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    """A kind of table: each field with its other names, the likeliest first."""

    names: Mapping[str, str]
    #: Whether other headers are matched by their words, as those of a box table are.
    by_words: bool = False
    #: A header that holds this field, and another, is of this layout whatever else it holds.
    mark: str | None = None
    #: The user's own choice: for a field, its header, or its column's number from 1, or nothing.
    given: Mapping[str, str] = field(default_factory=dict)
    #: The fields that it has in common with a box table, whose headers serve for want of its own.
    shared: tuple[str, ...] = ()
    #: The flag by which the user chooses its columns, if there is one.
    flag: str | None = None
    #: The headers that the user leaves out.
    ignored: tuple[str, ...] = ()
    #: Whether it is one of two tables that are joined, so that any column may be in the other.
    is_joined: bool = False

    def ignores(self, title: str) -> bool:
        """Whether the user has said that a column changes nothing."""
        return any(_squeezed(title) == _squeezed(header) for header in self.ignored)

    def claims(self, title: str) -> tuple[Claim, ...]:
        """The fields that a title may stand for, the likeliest first."""
        same = [
            f
            for f, given_title in self.given.items()
            if given_title and _squeezed(given_title) == _squeezed(title)
        ]
        if same:
            return tuple(Claim(name, words.GIVEN) for name in same)
        if self.ignores(title):
            return ()
        name = words.whole_name(title)
        for spellings, others in self.names.items():
            if name in (known := [spellings.replace("_", "").lower(), *others.split()]):
                place = known.index(name)
                claim = Claim(
                    spellings,
                    words.NAME if place else words.OWN_NAME,
                    place if spellings == "id" else 0,
                )
                if not self.by_words:
                    return (claim,)
                unit = (Claim("unit", words.WORDS),) if name == "units" else ()
                return (*unit, words.qualified(claim, title))
        if self.by_words:
            return words.claims_by_words(title)
        theirs = BOXES.claims(title) if self.shared else ()
        return tuple(
            claim._replace(tier=claim.tier + words.BORROWED)
            for claim in theirs[:1]
            if claim.field in self.shared and claim.tier <= words.WORDS
        )

    def fields(self, row: Row) -> set[str]:
        """The fields that the titles of a row stand for."""
        texts = (title for title in row[:MOST_COLUMNS] if any(map(str.isalpha, title[:200])))
        return {
            claims[-1 if claims[0].field == "unit" else 0].field
            for t in texts
            if (claims := self.claims(t))
        }

    def score(self, row: Row) -> float:
        """About the number of known columns. One column of dimensions is less sure than three."""
        found = self.fields(row)
        sides = len(found.intersection(SIDE_FIELDS))
        if self.mark:
            return len(found) + (MOST_COLUMNS if len(found) > 1 else 0) if self.mark in found else 0
        return len(found) + (1.5 if "dimensions" in found and sides < 3 else 0)

    @property
    def numbered(self) -> list[int]:
        """The columns of the sides, from 0, if the user gave them all by number."""
        numbers = [
            int(title) - 1
            for name, title in self.given.items()
            if name in (*SIDE_FIELDS, "dimensions") and title.isdecimal()
        ]
        return numbers if len(numbers) >= 3 or self.given.get("dimensions", "").isdecimal() else []


@dataclass(frozen=True)
class _OfContainers(Layout):
    def claims(self, title: str) -> tuple[Claim, ...]:
        """Inner sides count, where there are outer ones too."""
        claims = super().claims(title)
        if self.ignores(title) or (claims and claims[0].tier == words.GIVEN):
            return claims
        if words.limits_weight(title) and not claims:
            return (Claim("max_weight", words.NAME),)
        named = [claim for claim in claims if claim.field in vocabulary.CONTAINERS]
        if named:
            names = ["", *vocabulary.CONTAINERS[named[0].field].split(), words.whole_name(title)]
            return (named[0]._replace(doubt=names.index(names[-1])),)
        text, theirs = words.plain(title), words.claims_by_words(title)
        doubt = 1 if re.search(r"out(er|side)|ext(er|\b)|aussen", text) else 0
        if re.search(r"in(ner|side|nen|ter)", text):
            doubt -= 1
        sides = [c._replace(doubt=doubt) for c in theirs if c.field in (*SIDE_FIELDS, "dimensions")]
        others = {"id": "name", "quantity": "count"}
        parts = set(words.words_of(title)[0])
        if len(parts) > 1 and parts <= _NAMING:
            return (Claim("name", words.BORROWED),)
        return tuple(sides) or tuple(
            claim._replace(field=others[claim.field], tier=words.BORROWED)
            for claim in theirs[:1]
            if claim.field in others and claim.tier <= words.WORDS
        )


_NAMING = {"name", "identifier", "no", "number", *vocabulary.CONTAINERS["name"].split()}
BOXES = Layout(vocabulary.NAMES, by_words=True, flag="--column")
CONTAINERS = _OfContainers(
    dict.fromkeys(SIDE_FIELDS[:3], "") | vocabulary.CONTAINERS, flag="--container-column"
)


def _squeezed(title: str) -> str:
    return " ".join(words.plain(title).split())


class Header(NamedTuple):
    """A row or two that may be the header, with how well they fit a layout."""

    score: float
    layout: Layout
    titles: list[str]
    #: Its first row, and the first row after it.
    start: int
    stop: int


def _has_digit(cell: str) -> bool:
    return bool(re.match(r"\s*[.,]?\d", cell))


def _joined(upper: Row, lower: Row) -> list[str]:
    """Two rows as one. A title reaches right, over the empty cells beside it."""
    titles, over = [], ""
    for top, bottom in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        over = top or (over if bottom else "")
        fields = {claim.field for claim in words.claims_by_words(over)}
        if not bottom or bottom == over:
            titles.append(over)
        elif _is_unit(bottom) and top and fields != {"dimensions"}:
            titles.append(f"{top} ({bottom.strip('()[] ')})")
        elif words.claims_by_words(bottom):
            unit = words.words_of(over)[1]
            is_side = words.claims_by_words(bottom)[0].field in SIDE_FIELDS
            keeps_unit = unit and not words.words_of(bottom)[1] and (is_side or "weight" in fields)
            chosen = top if top and fields - {"dimensions", "weight"} and not is_side else bottom
            titles.append(f"{chosen} ({unit})" if keeps_unit else chosen)
        else:
            titles.append(f"{over} {bottom}".strip() if top or "weight" in fields else bottom)
    return titles


def _is_unit(cell: str) -> bool:
    word = cell.lower().strip(" .()[]")
    return bool(units.unit_named(word)) or word in vocabulary.OTHER_UNITS or word == "mt"


def _is_unit_row(titles: Row, row: Row, layout: Layout) -> bool:
    measures = {*SIDE_FIELDS, "dimensions", "weight", "max_weight"}
    under = [
        cell
        for title, cell in zip(titles, row, strict=False)
        if layout.fields([title]) & measures and cell.strip(" -")
    ]
    return any(map(_is_unit, under)) and not any(re.search(r"\d|=", cell) for cell in under)


def _is_a_box_without_sides(header: Header, row: Row) -> bool:
    """Whether the row under a whole header has a name, and nothing under the sides."""
    cells = [
        (header.layout.fields([title]), cell.strip())
        for title, cell in zip_longest(header.titles, row, fillvalue="")
    ]
    sides = [cell for fields, cell in cells if fields & {*SIDE_FIELDS, "dimensions"}]
    name = next((cell for fields, cell in cells if "id" in fields), cells[0][1])
    return bool(sides and name) and not any(header.layout.fields([cell]) for cell in sides)


def _widened(header: Header, rows: Sequence[Row]) -> Header:
    """Take in a second row of titles, above or below, and a row of units."""
    layout, k = header.layout, header.start
    for top in (k - 1, k) if layout.by_words else ():
        pair = rows[top : top + 2] if top >= 0 else []
        if len(pair) < 2 or any(map(_has_digit, pair[1])) or _is_unit_row(*pair, layout):  # type: ignore[call-arg,arg-type]
            continue
        if top == k and _is_a_box_without_sides(header, pair[1]):
            continue
        gaps = [a for a, b in zip_longest(*pair, fillvalue="") if not b.strip()]
        if (
            layout.fields(gaps) - {"id"}
            or "dimensions" in layout.fields(pair[0])
            or (layout.fields(gaps) and sum(bool(cell.strip()) for cell in pair[0]) > 1)
        ):
            titles = _joined(*pair)
            if len(layout.fields(titles) & set(SIDE_FIELDS)) >= 3 and (
                top == k or sum(map(bool, pair[0])) > 1
            ):
                header = Header(layout.score(titles), layout, titles, top, top + 2)
                break
    if header.stop < len(rows) and _is_unit_row(header.titles, rows[header.stop], layout):
        pairs = zip_longest(header.titles, rows[header.stop], fillvalue="")
        titles = [
            f"{a} ({b.strip('()[] ')})"
            if _is_unit(b) or (b.strip(" -") and layout.fields([a]) & {*SIDE_FIELDS, "weight"})
            else a
            for a, b in pairs
        ]
        header = header._replace(titles=titles, stop=header.stop + 1)
    return header


def _by_numbers(rows: Sequence[Row], layout: Layout) -> Header | None:
    """The table starts where the numbered columns hold numbers; it may have no header."""
    places = layout.numbered
    filled = [all(0 <= k < len(row) and row[k].strip() for k in places) for row in rows]
    for first, row in enumerate(rows):
        if filled[first] and all(_has_digit(row[k]) for k in places):
            if first and filled[first - 1]:
                return Header(MOST_COLUMNS, layout, list(rows[first - 1]), first - 1, first)
            return Header(MOST_COLUMNS, layout, [""] * max(map(len, rows)), first, first)
    return None


def best_header(rows: Sequence[Row], layouts: Sequence[Layout]) -> Header:
    """The likeliest header of any of the layouts; a score below 2 means that there is none."""
    rows = rows[:SEARCHED_ROWS]
    if layouts[0].numbered and (header := _by_numbers(rows, layouts[0])):
        return header
    found = (
        Header(layout.score(row), layout, list(row), k, k + 1)
        for k, row in enumerate(rows)
        for layout in layouts
    )
    best = max(found, key=lambda header: header.score, default=Header(0, layouts[0], [], 0, 0))
    return _widened(best, rows) if best.score and not best.layout.mark else best
