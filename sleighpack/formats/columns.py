"""Decide which column of a table gives which field."""

import re
from collections.abc import Sequence

from sleighpack.core import boxes, units
from sleighpack.formats import vocabulary, words
from sleighpack.formats.headers import SIDE_FIELDS, Layout
from sleighpack.formats.words import Claim
from sleighpack.runtime.arrays import Ints

Column = Ints | list[str]
#: So many of a column's first cells show what it holds.
_SAMPLE = 200
FLAGS = dict.fromkeys(vocabulary.YES.split(), True) | dict.fromkeys(vocabulary.NO.split(), False)
FLAG_FIELDS = ("no_rotation", "upright", "tiltable", "unstackable", *boxes.FLAGS)
_COUNT = re.compile(r"\d[\d ,.']*?([.,]0+)?\s*[^\W\d]*\.?")
_NUMBER = re.compile(r"[^\w]*(usd|eur|gbp|chf)?\s*[.,]?\d[^a-z]*[a-z]{0,12}\.?", re.IGNORECASE)
TRIPLE = re.compile(r"(?<=[\d\s\"'a-zA-Z”″])\s*[xX×*]\s*(?=[\d.,])")
#: Two fields that say one thing; the second counts only without the first.
_SECOND_BEST = (("weight", "total_weight"), ("value", "total_value"))


class ColumnError(ValueError):
    """The cause of a refusal about columns, and a field to show `--column` with."""


def _suits(field: str, column: Column) -> bool:
    """Whether most cells are of the field's sort. One bad cell is for its reader to name."""
    cells = [text for cell in column[:_SAMPLE] if (text := str(cell).strip().lower())]
    if field in ("unit", "weight_unit"):
        known = units.LENGTHS if field == "unit" else units.WEIGHTS
        good = [units.unit_named(cell) in known for cell in cells]
    elif field == "dimensions":
        good = [len(TRIPLE.split(cell)) == 3 for cell in cells]
    elif field in FLAG_FIELDS:
        good = [cell in FLAGS for cell in cells]
    elif field == "rotation":
        good = [cell in FLAGS or cell in ("any", "upright", "none") for cell in cells]
    elif field in ("quantity", "cartons", "stop", "max_per_container"):
        good = [bool(_COUNT.fullmatch(c)) and not re.search(r"[.,]\d?[1-9]0?$", c) for c in cells]
    elif field in ("id", "together", "apart"):
        return len(cells) > 0
    else:
        good = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if not cells:
        return field not in ("unit", "weight_unit", "dimensions", "cartons", "quantity")
    return 2 * sum(good) >= len(good)


def _claim(layout: Layout, title: str, column: Column) -> Claim | None:
    """A header's first meaning that its cells allow. A plain name needs no such support."""
    for claim in layout.claims(title):
        if claim.field == "unit" and claim.tier > words.GIVEN and _suits("weight_unit", column):
            return claim._replace(field="weight_unit")
        sure = claim.tier <= words.NAME and not (
            claim.tier == words.EACH and "unitweight" != words.whole_name(title)
        )
        if (
            sure
            or _suits(claim.field, column)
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
    for field, own in layout.given.items():
        wanted = Claim(field, words.GIVEN)
        places = [k for k, title in enumerate(titles) if wanted in layout.claims(title)]
        places = places or [
            k for k, t in enumerate(titles) if own and words.whole_name(t) == words.whole_name(own)
        ]
        if own.isdecimal() and not places and 1 <= int(own) <= len(titles):
            places = [int(own) - 1]
        if own and len(places) != 1:
            count = "several columns" if places else "no column"
            raise ColumnError(
                f"there is {count} {own!r} for {field}".replace("is several", "are several"), field
            )
        chosen |= {field: places[0]} if own else {}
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
        named.remove(max(reversed(named), key=lambda f: rivals[f][0][0].tier if f in rivals else 0))
    numbered = [field for field in SIDE_FIELDS[4:] if field in chosen]
    ways = [way for way in (named, numbered) if len(way) == 3]
    ways += [["dimensions"]] if "dimensions" in chosen else []
    kept = min(ways, key=lambda way: all(field in rivals for field in way), default=named)
    places = {field: chosen.pop(field) for field in (*SIDE_FIELDS, "dimensions") if field in chosen}
    missing = [side for side in SIDE_FIELDS[:3] if side not in kept]
    for field in kept:
        if field in numbered:
            chosen[SIDE_FIELDS[numbered.index(field)]] = places[field]
        elif field != "depth" or len(missing) == 1:
            chosen[missing[0] if field == "depth" else field] = places[field]


def choose(layout: Layout, titles: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
    """The column of each field. The surest claim wins, and two that are as sure are refused."""
    given = _given(layout, titles)
    rivals: dict[str, list[tuple[Claim, int]]] = {}
    for place, title in enumerate(titles):
        claim = None if place in given.values() else _claim(layout, title, columns[place])
        if claim and claim.field not in layout.given:
            french_width = title.strip()[:1] == "l" and words.whole_name(title) == "l"
            if french_width and "length" in rivals and layout.by_words:
                claim = Claim("width", words.WORDS)
            rivals.setdefault(claim.field, []).append((claim, place))
    for own in rivals.values():
        own.sort()
    chosen = {field: own[0][1] for field, own in rivals.items()} | given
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
    for field, own in rivals.items():
        tied = len(own) > 1 and own[0][0] == own[1][0] and own[0][1] in chosen.values()
        if tied and (field != "id" or own[0][0].tier <= words.NAME):
            first, second = (titles[place] for _, place in own[:2])
            raise ColumnError(f"columns {first!r} and {second!r} both give {field}", field)
    tiers = {place: claim.tier for own in rivals.values() for claim, place in own}
    others = [tiers.get(place, words.GIVEN) for field, place in chosen.items() if field != "id"]
    if tiers.get(chosen.get("id", -1), 0) >= words.WORDS and all(
        words.GIVEN < t <= words.NAME for t in others
    ):
        # Stored packings of such a table name its boxes by their row numbers.
        del chosen["id"]
    return dict(sorted(chosen.items(), key=lambda item: item[1]))
