"""What a header means, judged by its words."""

import functools
import re
import unicodedata
from typing import NamedTuple

from sleighpack.core import units
from sleighpack.formats.tables import vocabulary

#: How sure a claim is; lower is surer.
GIVEN, EACH, OWN_NAME, NAME, WORDS, STRANGE, WEAK, BORROWED = range(8)
_KEYWORDS = {field: words.split() for field, words in vocabulary.WORDS.items()}
_FILLERS, _OUTER, _INNER, _PER, _EACH, _TOTAL, _OTHER_THINGS = (
    set(getattr(vocabulary, name).split())
    for name in ("FILLERS", "OUTER", "INNER", "PER", "EACH", "TOTAL", "OTHER_THINGS")
)
_KNOWN = _FILLERS.union(_TOTAL, _OTHER_THINGS, units.UNIT_OF, *_KEYWORDS.values())
_SHIPPING = set(vocabulary.SHIPPING.split())
_ORDERS = set(vocabulary.ORDERS.split())
_LIMITS = set(vocabulary.LIMITS.split())
_DESCRIBING = {
    *("description", "desc", "descr", "descripcion", "beschreibung", "bezeichnung", "designation"),
    *("libelle", "name", "nom", "nombre", "title", "product", "produkt", "produit", "producto"),
}
_OF_GOODS = {
    "item",
    "article",
    "artikel",
    "goods",
    "cargo",
    "material",
    "line",
    "short",
    "of",
    "de",
}
_MOST_WORDS = 10
#: Only these fields are taken from a header that also holds a word that is not known.
_TOLERANT = ("length", "width", "height", "depth", "quantity", "weight", "max_load", "upright")


class Claim(NamedTuple):
    """A header's claim to be a field."""

    field: str
    tier: int
    #: Within a tier, lower is likelier; equal claims are a doubt.
    doubt: int = 0


def plain(text: str) -> str:
    """Lower case, without accents."""
    apart = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in apart if not unicodedata.combining(letter))


def is_known(word: str) -> bool:
    """Whether a word is in the vocabulary of headers."""
    return word in _KNOWN


def _parts(word: str) -> list[str]:
    """A compound such as `bruttogewicht` as known words; else the word itself."""
    for cut in range(3, len(word) - 1) if word not in _KNOWN and len(word) < 30 else ():
        head, tail = word[:cut], _parts(word[cut:]) if word[:cut] in _KNOWN else []
        if tail and all(
            part in _KNOWN and (len(part) > 2 or part in units.UNIT_OF) for part in tail
        ):
            return [head, *tail]
    return [word]


@functools.lru_cache(4096)
def words_of(title: str) -> tuple[tuple[str, ...], str | None]:
    """A header's words, and apart from them its unit."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200]))
    text = re.sub(r"\b([gn])\W?w\b", r"\1w", text).replace("#", " no ").replace('"', " inch ")
    words = [p for w in re.findall(r"[^\W\d_]+|\d+", text.replace("/", " per ")) for p in _parts(w)]
    for k in range(len(words) - 1, -1, -1):
        word = words[k]
        # Alone or in front, a short word is rather a name: `T` for Tiefe, `in stock`.
        if word in units.UNIT_OF and (
            (k and (word != "in" or k == len(words) - 1)) or len(word) > 1
        ):
            if word == "in" and k < len(words) - 1:
                continue
            start = k - 1 if k > 0 and words[k - 1] in ("in", "en", "per") else k
            rest = words[:start] + words[k + 1 :]
            is_weight = units.UNIT_OF[word] in units.WEIGHTS and all(w in _FILLERS for w in rest)
            return tuple(rest + (["weight"] if is_weight else [])), units.UNIT_OF[word]
    return tuple(words), None


def whole_name(title: str) -> str:
    """`Length (cm)`, `length_cm` and `Length in cm` all give `length`."""
    text = title.lower().strip()
    if bracket := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", text[:200]):
        return "".join(re.findall(r"[^\W_]+", bracket[1]))
    words = re.findall(r"[^\W_]+", text)
    if len(words) > 1 and words[-1] in units.UNIT_OF:
        return "".join(word for word in words[:-1] if word != "in")
    return "".join(words)


def side_order(title: str) -> list[str] | None:
    """The sides in a header such as `Size (W x H x D)`."""
    sides = {w: f for f in ("length", "width", "height", "depth") for w in _KEYWORDS[f]}
    one = "|".join(sorted(sides, key=len, reverse=True))
    pattern = rf"(?<![a-z])({one})\s*[x×*]\s*({one})\s*[x×*]\s*({one})(?![a-z])"
    found = re.search(pattern, plain(title[:200])) or re.fullmatch(
        r"(?:dims?|dimensions?|size)?([lwhdb])([lwhdb])([lwhdb])", "".join(words_of(title)[0])
    )
    if not found:
        return None
    order = [sides[word] for word in found.groups()]
    if order[0] == order[1] == "length":  # In French, L x l x H.
        order[1] = "width"
    return order if len(set(order)) == 3 else None


def keywords_in(title: str) -> list[tuple[str, int, set[str]]]:
    """Each keyword in a header: its field, its place among the field's words, and the rest."""
    words = words_of(title)[0]
    found = []
    for start in range(min(len(words), _MOST_WORDS)):
        for stop in range(start + 1, min(len(words), _MOST_WORDS) + 1):
            run, rest = "".join(words[start:stop]), {*words[:start], *words[stop:]}
            for field, keywords in _KEYWORDS.items():
                if run in keywords and (len(run) > 2 or rest <= _FILLERS | _TOTAL):
                    found.append((field, keywords.index(run), rest - set(keywords)))
    return found


def qualified(claim: Claim, title: str) -> Claim:
    """Let words such as total, gross and each have their say."""
    words, field = set(words_of(title)[0]), claim.field
    if field in ("weight", "value") and words & _TOTAL:
        return Claim(f"total_{field}", max(claim.tier, WORDS), bool(words & _INNER))
    if field == "id":
        return claim._replace(tier=WEAK) if words & _ORDERS else claim
    doubt = 1 if words & _INNER else 0
    if words & _OUTER:
        doubt -= 1
    if field == "weight" and words & _EACH and claim.tier <= WORDS and doubt <= 0:
        return Claim(field, EACH, doubt)
    return claim._replace(doubt=doubt)


def describes(title: str) -> bool:
    """Whether a header is that of the goods' description, as `customer name` is not."""
    words = set(words_of(title)[0])
    return bool(words & _DESCRIBING) and words <= _DESCRIBING | _OF_GOODS


def limits_weight(title: str) -> bool:
    """Whether a header says how much the cargo may weigh, as `permissible weight` does."""
    words = set(words_of(title)[0])
    loads = {"load", "payload", "zuladung", "charge", "carga", *_KEYWORDS["weight"]}
    plain_words = _LIMITS | loads | {"cargo", "net", "of", "the", "carrying"}
    return bool(words & _LIMITS and words & loads) and words <= plain_words


def is_only_a_unit(title: str) -> bool:
    """Whether a header, as `Variant Grams`, names its field by nothing but the unit."""
    words, unit = words_of(title)
    return unit is not None and "weight" in words and "weight" not in title.lower()


def counts_contents(title: str) -> bool:
    """Whether a header gives the pieces in each carton."""
    fields = {field for field, _, _ in keywords_in(title)}
    return "quantity" in fields and bool(set(words_of(title)[0]) & _PER)


def _counts_other_things(title: str, keywords: list[str]) -> bool:
    """As `product_photos_qty` and `count of reviews` do, and `Qty shipped` does not."""
    words = words_of(title)[0]
    first = next((k for k, word in enumerate(words) if word in keywords), 0)
    nouns = words if "of" in words else words[:first]
    return any(
        not (word in _KNOWN or word in _SHIPPING or word.isdigit() or word.endswith("ed"))
        for word in nouns
    )


@functools.lru_cache(4096)
def claims_by_words(title: str) -> tuple[Claim, ...]:
    """The likeliest meanings of a header. Where there are several, its cells must decide."""
    if side_order(title):
        return (Claim("dimensions", WORDS),)
    claims = [
        Claim(field, WEAK)
        for field, names in vocabulary.WEAK.items()
        if whole_name(title) in names.split()
    ]
    for field, place, rest in keywords_in(title):
        counted = field in ("quantity", "cartons")
        if rest & _OTHER_THINGS or (counted and rest & _PER):
            continue
        if field == "weight" and (rest & _LIMITS or "dim" in rest):
            continue
        if (counted and _counts_other_things(title, _KEYWORDS[field])) or (
            field == "stackable" and rest & {"max", "maximum"}
        ):
            continue
        measures = {"length", "weight", "of", "measure"} if field == "unit" else set()
        if rest <= _FILLERS | _TOTAL | measures:
            claims.append(Claim(field, WORDS, place if field == "id" else 0))
        elif field in _TOLERANT:
            claims.append(Claim(field, STRANGE))
    tier = min((claim.tier for claim in claims), default=WEAK)
    # `Box length` holds a word for an id too, and `carton qty` one for a count of cartons.
    likeliest = sorted((c for c in claims if c.tier == tier), key=lambda c: c.field == "id")
    return tuple(dict.fromkeys(qualified(claim, title) for claim in likeliest))
