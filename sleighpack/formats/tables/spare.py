"""Refuse a column that was not used, if it could change the answer.

A column is judged by its header where that has a word that we know, or a slip of one. Under a
header that we do not know at all, it is judged by its cells. The refusal names the flag that uses
the column, and the one that leaves it out.
"""

import difflib
import re
import shlex
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sleighpack.core import units
from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.columns import FLAG_FIELDS, FLAGS, RULE_FIELDS, Column, suitable
from sleighpack.formats.tables.headers import BOXES, SIDE_FIELDS
from sleighpack.formats.tables.table import Table

#: Spare columns of these fields change nothing, or are questioned where the units are read.
_INERT = ("id", *SIDE_FIELDS, "dimensions", "unit", "weight_unit")
_AMOUNTS = ("quantity", "weight", "total_weight", "value", "total_value")
_BOX_WORDS = {
    word: field
    for field, known in vocabulary.WORDS.items()
    for word in known.split()
    if field not in _INERT
} | {"price": "value"}
_CONTAINER_WORDS = {
    word: field
    for field, known in vocabulary.CONTAINERS.items()
    for word in (field.replace("_", ""), *known.split())
    if field not in ("name", "unit", "weight_unit")
}
_HARMLESS, _LIMITS, _NO_SLIPS, _CUBOIDS = (
    set(text.split())
    for text in (vocabulary.HARMLESS, vocabulary.LIMITS, vocabulary.NO_SLIPS, vocabulary.CUBOIDS)
)
#: How like a long word its misspelling is, by difflib's ratio.
_NEAR = 0.82
_LONG_WORD = 6
#: A larger whole number under an unknown header is rather a code than a quantity.
_MOST_COUNTED = 9999
_SAMPLE = 1000
_CARTONS = "a count of cartons"


class Suspicion(NamedTuple):
    """What a column looks like, in words, and the field that could take it."""

    looks_like: str
    field: str | None = None
    #: Whether the header says that and nothing else, so that a yes under it is the field's yes.
    is_plain: bool = True


def _slips_of(word: str) -> Iterator[str]:
    """The word with one letter dropped, doubled, or exchanged with the next."""
    for k in range(len(word)):
        yield word[:k] + word[k + 1 :]
        yield word[: k + 1] + word[k:]
        yield word[:k] + word[k + 1 : k + 2] + word[k] + word[k + 2 :]


def _misspelt(title: str, fields: dict[str, str]) -> str | None:
    """The field whose word the header, or a word in it, is a misspelling of."""
    parts = words.words_of(title)[0]
    unknown = [word for word in parts if not (words.is_known(word) or word in _HARMLESS)]
    long_words = [word for word in fields if len(word) >= _LONG_WORD]
    for typed in ("".join(parts), *unknown):
        if typed in _NO_SLIPS or typed in _HARMLESS or words.is_known(typed) or len(typed) < 2:
            continue
        for word, field in fields.items():
            if len(word) > 2 and abs(len(word) - len(typed)) < 2 and typed in _slips_of(word):
                return field
        for near in difflib.get_close_matches(typed, long_words, 1, _NEAR):
            return fields[near]
    return None


def _filled(column: Column) -> list[str]:
    cells = column[:_SAMPLE] if not isinstance(column, list) else dict.fromkeys(column)
    return [text for cell in cells if (text := str(cell).strip().lower())][:_SAMPLE]


def _holds_numbers(cells: list[str]) -> bool:
    return 2 * sum(suitable("weight", cells)) >= len(cells)


def _as_field(field: str, is_plain: bool = True) -> Suspicion:
    if field == "cartons":
        return Suspicion(_CARTONS, "quantity", is_plain)
    return Suspicion(field.replace("_", " "), field, is_plain)


def _by_rule_words(parts: tuple[str, ...], cells: list[str], chooses: bool) -> Suspicion | None:
    text = " ".join(parts)
    for field, pattern in vocabulary.LIKE_RULES.items():
        if re.search(pattern, text):
            return _as_field(field, len(parts) == 1)
    says_yes = any(FLAGS.get(cell, cell not in _CUBOIDS) for cell in cells)
    is_rule = (
        (says_yes and re.search(vocabulary.RULES_IF_SET, text))
        or (chooses and len(cells) > 1 and re.search(vocabulary.RULES_OF_CHOICE, text))
        or (all(cell in FLAGS for cell in cells) and re.search(vocabulary.RULES_AS_FLAGS, text))
    )
    return Suspicion("a rule") if is_rule else None


def _by_header(title: str, cells: list[str], chooses: bool) -> Iterator[Suspicion]:
    parts, unit = words.words_of(title)
    claims, is_numeric = BOXES.claims(title), _holds_numbers(cells)
    if claims and claims[0].tier != words.STRANGE:
        if claims[0].field not in _INERT:
            yield _as_field(claims[0].field)
        return
    fields = [field for field, _, _ in words.keywords_in(title) if field not in _INERT]
    is_limit = is_numeric and _LIMITS.intersection(parts)
    if is_limit and not _HARMLESS.intersection(parts) and not set(fields) & set(RULE_FIELDS):
        is_weight = "weight" in fields or unit in units.WEIGHTS or "load" in parts
        yield Suspicion("a limit", "max_load" if is_weight else None)
    yield from (_as_field(field, False) for field in fields)
    if field := _misspelt(title, _BOX_WORDS):
        yield _as_field(field, len(parts) == 1)
    if not fields and (rule := _by_rule_words(parts, cells, chooses)):
        yield rule


def _by_cells(title: str, column: Column, cells: list[str], weighs: bool) -> Iterator[Suspicion]:
    parts, unit = words.words_of(title)
    if unit in units.WEIGHTS or all(units.split_unit(cell)[1] in units.WEIGHTS for cell in cells):
        yield _as_field("weight")
    is_known = unit or _HARMLESS.intersection(parts) or (parts and all(map(words.is_known, parts)))
    is_row_number = len(column) > 2 and all(
        str(cell).strip() == str(k) for k, cell in enumerate(column[:_SAMPLE], 1)
    )
    if is_known or is_row_number or not all(re.fullmatch(r"[\d.,]+", cell) for cell in cells):
        return
    counts = [cell.removesuffix(".0") for cell in cells]
    if all(cell.isdecimal() and len(cell) < 9 and int(cell) <= _MOST_COUNTED for cell in counts):
        if max(map(int, counts)) > 1:
            yield _as_field("quantity")
    if weighs:
        yield _as_field("weight")


def _is_settled(table: Table, field: str, column: Column) -> bool:
    """Whether the user has chosen for a field, or another column gives it in all these rows."""
    base = field.removeprefix("total_")
    for name in (base, f"total_{base}"):
        if name in table.layout.given:
            return True
        if name in table.columns:
            pairs = zip(table.columns[name], column, strict=True)
            return all(str(used).strip() or not str(spare).strip() for used, spare in pairs)
    return False


def _would_serve(suspicion: Suspicion, cells: list[str]) -> bool:
    """Whether the field's reader takes every cell, and takes it as it was meant."""
    field = suspicion.field
    if field is None or not all(suitable(field, cells)):
        return False
    if field in ("rotation", *FLAG_FIELDS) and not suspicion.is_plain:
        return field == "rotation" and FLAGS.keys().isdisjoint(cells)
    return True


def _refuse(table: Table, title: str, suspicion: Suspicion, would_serve: bool) -> None:
    remedy = f"--ignore {shlex.quote(title)} leaves it out"
    if would_serve and table.layout.flag:
        remedy = (
            f"{table.layout.flag} {shlex.quote(f'{suspicion.field}={title}')} uses it, and {remedy}"
        )
    cause = f"the column {title!r} looks like {suspicion.looks_like}, and was not understood"
    raise table.error(None, f"{cause}; {remedy}")


def _in_question(table: Table) -> Iterator[tuple[str, Column, list[str]]]:
    for title, column in table.spare:
        if not table.layout.ignores(title) and (cells := _filled(column)):
            yield title, column, cells


def question_box_columns(table: Table, matters: Collection[str] = ()) -> None:
    """Raise for a spare column of a box table that looks like an amount, a limit or a rule.

    `matters` holds "weight" if a container limits it, and "value" if boxes are chosen by that.
    """
    for title, column, cells in _in_question(table):
        suspicions = list(_by_header(title, cells, "value" in matters))
        if not (suspicions or BOXES.claims(title)) and table.layout.by_words:
            suspicions = list(_by_cells(title, column, cells, "weight" in matters))
        for suspicion in suspicions:
            field = suspicion.field or ""
            if field in _AMOUNTS and not _holds_numbers(cells):
                continue
            if field.endswith("value") and "value" not in matters:
                continue
            # Beside a count of cartons, the quantity may be that of their contents.
            is_rival = suspicion.looks_like == _CARTONS and field not in table.layout.given
            if (is_rival and suspicion.is_plain) or not _is_settled(table, field, column):
                _refuse(table, title, suspicion, _would_serve(suspicion, cells))


def question_container_columns(table: Table) -> None:
    """Raise for a spare column of a container table that may be a limit, a count or a cost."""
    for title, column, cells in _in_question(table):
        parts, unit = words.words_of(title)
        claims = table.layout.claims(title)
        field = claims[0].field if claims else _misspelt(title, _CONTAINER_WORDS)
        is_weight = unit in units.WEIGHTS or any(
            f == "weight" for f, *_ in words.keywords_in(title)
        )
        if field is None and is_weight:
            field = "max_weight"
        if field is None:
            if _holds_numbers(cells) and not _HARMLESS.intersection(parts):
                _refuse(table, title, Suspicion("a limit"), False)
        elif field not in (*_INERT, "name") and not _is_settled(table, field, column):
            _refuse(table, title, _as_field(field), True)


def is_harmless(key: str) -> bool:
    """Whether a key of a JSON problem only names or describes it."""
    parts = words.words_of(key)[0]
    return bool(parts) and parts[-1] in vocabulary.LABELLING.split()
