"""Decide which column of a table gives which field."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sleighpack.core import boxes, units
from sleighpack.core.rotation import TURN_WORDS
from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.headers import SIDE_FIELDS, Layout
from sleighpack.formats.tables.words import Claim
from sleighpack.runtime.arrays import Ints

Column = Ints | list[str]
#: So many of a column's first cells show what it holds.
_SAMPLE = 200
FLAGS = dict.fromkeys(vocabulary.YES.split(), True) | dict.fromkeys(vocabulary.NO.split(), False)
FLAG_FIELDS = ("no_rotation", "upright", "tiltable", "unstackable", *boxes.FLAGS)
_COUNT = re.compile(r"\d[\d ,.']*?([.,]0+)?\s*[^\W\d]*\.?")
_NUMBER = re.compile(r"[^\w]*(usd|eur|gbp|chf)?\s*[.,]?\d[^a-z]*[a-z]{0,12}\.?", re.IGNORECASE)
TRIPLE = re.compile(r"(?<=[\d\s\"'a-zA-Z”″])\s*[xX×*]\s*(?=[\d.,])")
STOP = re.compile(r"^(stopp?|drop|arret|arrêt|parada)\W*(?=\d)", re.IGNORECASE)
#: A stop with one of these has an order of its own, which first mention need not follow.
_ORDINAL = re.compile(
    r"\d[-./:]\d|^\d{1,3}\b|^\d+(st|nd|rd|th)\b|^(first|second|last|=.*)$", re.IGNORECASE
)
#: An empty column is none of these.
_NEED_CELLS = ("id", "name", "unit", "weight_unit", "dimensions", "cartons", "quantity")
RULE_FIELDS = (
    *FLAG_FIELDS, *boxes.LABELS, "rotation", "max_load", "stop", "max_per_container", "clearance",
    "max_layers",
)  # fmt: skip
#: Two fields that say one thing; the second counts only without the first.
_SECOND_BEST = (("weight", "total_weight"), ("value", "total_value"))


class ColumnError(ValueError):
    """The cause of a refusal about columns, and a field to show `--column` with."""


def names_places(cells: Sequence[str]) -> bool:
    """Whether some stops are all names such as Hamburg: no number, date, time, yes or no."""
    return all(
        re.search(r"[^\W\d_]{3}", cell)
        and not (STOP.match(cell) or cell.lower() in FLAGS or _ORDINAL.search(cell))
        for cell in cells
    )


def suitable(field: str, column: Column) -> list[bool]:
    """For each cell that is not empty, whether it is of the field's sort."""
    cells = [text for cell in column if (text := str(cell).strip().lower())]
    if field in ("unit", "weight_unit"):
        known = units.LENGTHS if field == "unit" else {*units.WEIGHTS, "mt"}
        return [(units.unit_named(cell) or cell) in known for cell in cells]
    if field == "dimensions":
        return [len(TRIPLE.split(cell)) == 3 for cell in cells]
    if field in (*FLAG_FIELDS, "rotation"):
        return [cell in FLAGS or (field == "rotation" and cell in TURN_WORDS) for cell in cells]
    if field == "stop" and names_places(cells):
        return [True] * len(cells)
    if field in ("quantity", "cartons", "stop", "max_per_container", "max_layers"):
        cells = [STOP.sub("", cell) for cell in cells] if field == "stop" else cells
        return [bool(_COUNT.fullmatch(c)) and not re.search(r"[.,]\d?[1-9]0?$", c) for c in cells]
    is_text = field in ("id", "name", "axles", "door", *boxes.LABELS)
    return [is_text or bool(_NUMBER.fullmatch(cell)) for cell in cells]


def suits(field: str, column: Column) -> bool:
    """Whether most cells are of the field's sort. One bad cell is for its reader to name."""
    if good := suitable(field, column[:_SAMPLE]):
        return 2 * sum(good) >= len(good)
    return field not in (*_NEED_CELLS, *boxes.LABELS)


def _claim(layout: Layout, title: str, column: Column) -> Claim | None:
    """A header's first meaning that its cells allow. A plain name needs no such support."""
    for claim in layout.claims(title):
        if claim.field == "unit" and claim.tier > words.GIVEN and suits("weight_unit", column):
            return claim._replace(field="weight_unit")
        sure = claim.tier <= words.NAME and not (
            claim.tier == words.EACH and "unitweight" != words.whole_name(title)
        )
        if (
            sure
            or suits(claim.field, column)
            or (
                claim.field in SIDE_FIELDS[:3]
                and claim.tier == words.WORDS
                and len(layout.claims(title)) == 1
            )
        ):
            return claim
    return None


def _given(layout: Layout, titles: Sequence[str]) -> dict[str, int]:
    chosen: dict[str, int] = {}
    for field, given_title in layout.given.items():
        wanted = Claim(field, words.GIVEN)
        places = [k for k, title in enumerate(titles) if wanted in layout.claims(title)]
        places = places or [
            k
            for k, t in enumerate(titles)
            if given_title and words.whole_name(t) == words.whole_name(given_title)
        ]
        if given_title.isdecimal() and not places and 1 <= int(given_title) <= len(titles):
            places = [int(given_title) - 1]
        if layout.is_joined and not places:
            continue
        if given_title and len(places) != 1:
            count = "several columns" if places else "no column"
            raise ColumnError(
                f"there is {count} {given_title!r} for {field}".replace(
                    "is several", "are several"
                ),
                field,
            )
        chosen |= {field: places[0]} if given_title else {}
    return chosen


def _counts_cartons(titles: Sequence[str], chosen: dict[str, int]) -> bool:
    """With a column of cartons beside a quantity: whether the quantity is of their contents."""
    carton = {"carton", "ctn", "karton", "colis", "caja"}
    sides = [titles[chosen[field]] for field in (*SIDE_FIELDS, "dimensions") if field in chosen]
    pieces = {"pcs", "pieces", "units", "stuck", "stueck", "stk", "piezas", "unidades", "uds"}
    return (
        any(map(words.counts_contents, titles))
        or bool(pieces.intersection(words.words_of(titles[chosen["quantity"]])[0]))
        or any(carton.intersection(words.words_of(title)[0]) for title in sides)
    )


def _settle_sides(chosen: dict[str, int], rivals: dict[str, list[tuple[Claim, int]]]) -> None:
    """Keep one way of giving the three sides."""
    named = [field for field in SIDE_FIELDS[:4] if field in chosen]
    if len(named) == 4:  # The least sure goes; of equals, the depth.
        doubt = {f: max(rivals[f][0][0].tier, words.NAME) if f in rivals else 0 for f in named}
        named.remove(max(reversed(named), key=doubt.__getitem__))
    numbered = [field for field in SIDE_FIELDS[4:] if field in chosen]
    ways = [way for way in (named, numbered) if len(way) == 3]
    if "dimensions" in chosen:
        ways.append(["dimensions"])
    kept = min(ways, key=lambda way: all(field in rivals for field in way), default=named)
    places = {field: chosen.pop(field) for field in (*SIDE_FIELDS, "dimensions") if field in chosen}
    missing = [side for side in SIDE_FIELDS[:3] if side not in kept]
    for field in kept:
        if field in numbered:
            chosen[SIDE_FIELDS[numbered.index(field)]] = places[field]
        elif field != "depth" or len(missing) == 1:
            chosen[missing[0] if field == "depth" else field] = places[field]


def choose(layout: Layout, titles: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
    """The column of each field. The surest claim wins.

    Of two that are as sure, the first counts if they hold the same cells or differ in their units;
    else they are refused.
    """
    given = _given(layout, titles)
    kept = {field: header for field, header in layout.given.items() if field in given or not header}
    layout = replace(layout, given=kept)
    rivals: dict[str, list[tuple[Claim, int]]] = {}
    for place, title in enumerate(titles):
        claim = None if place in given.values() else _claim(layout, title, columns[place])
        if claim and claim.field not in layout.given:
            french_width = title.strip()[:1] == "l" and words.whole_name(title) == "l"
            if french_width and "length" in rivals and layout.by_words:
                claim = Claim("width", words.WORDS)
            rivals.setdefault(claim.field, []).append((claim, place))
    for candidates in rivals.values():
        candidates.sort()
    chosen = {field: candidates[0][1] for field, candidates in rivals.items()} | given
    if layout.by_words:
        _settle_sides(chosen, rivals)
        for first, second in _SECOND_BEST:
            if second in chosen and (first in layout.given or first in chosen):
                del chosen[first if second in given and first not in given else second]
        if "cartons" in chosen:
            cartons = chosen.pop("cartons")
            sure = (
                "quantity" in chosen
                and rivals.get("quantity", [(Claim("", 0), 0)])[0][0].tier < words.STRANGE
            )
            if "quantity" not in layout.given and (not sure or _counts_cartons(titles, chosen)):
                chosen["quantity"] = cartons
    for field, candidates in rivals.items():
        tied = (
            len(candidates) > 1
            and candidates[0][0] == candidates[1][0]
            and candidates[0][1] in chosen.values()
        )
        if not tied or (field in ("id", "name") and candidates[0][0].tier > words.NAME):
            continue
        first, second = (titles[place] for _, place in candidates[:2])
        named = {words.words_of(title)[1] for title in (first, second)} - {None}
        if list(columns[candidates[0][1]]) == list(columns[candidates[1][1]]):
            continue
        if candidates[0][0].tier >= words.WEAK:
            chosen.pop(field, None)
        elif (len(named) < 2 or field in RULE_FIELDS) and field not in ("unit", "weight_unit"):
            raise ColumnError(f"columns {first!r} and {second!r} both give {field}", field)
    return dict(sorted(chosen.items(), key=lambda item: item[1]))
