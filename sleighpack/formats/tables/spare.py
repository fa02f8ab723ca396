"""Warn of unused columns that look like a quantity, a weight or a rule."""

import difflib
import re
import shlex

from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.columns import FLAG_FIELDS, FLAGS, Column, suitable
from sleighpack.formats.tables.headers import BOXES, SIDE_FIELDS
from sleighpack.formats.tables.table import Table

#: Spare columns of these fields are no cause for a warning.
_HARMLESS = ("id", *SIDE_FIELDS, "dimensions", "value", "unit", "weight_unit")
_SPELT = {
    word: field
    for field, known in vocabulary.WORDS.items()
    for word in known.split()
    if field not in _HARMLESS and len(word) > 5
}
#: How like a known word a typo is, by difflib's ratio.
_NEAR = 0.82
_A_RULE = "a rule"


def _meaning(title: str) -> tuple[str | None, bool]:
    """The field that a header suggests, and whether it says nothing else."""
    claims = BOXES.claims(title)
    if claims and (claims[0].tier < words.STRANGE or claims[0].field not in _HARMLESS):
        return claims[0].field, True
    own = words.words_of(title)[0]
    unknown = [word for word in own if not words.is_known(word)]
    for field, _, _ in words.keywords_in(title):
        if field not in _HARMLESS:
            return field, False
    for word in ("".join(own), *unknown) if unknown else ():
        for near in difflib.get_close_matches(word, _SPELT, 1, _NEAR):
            return _SPELT[near], len(own) == 1 or word not in unknown
    for field, pattern in vocabulary.LIKE_RULES.items():
        if re.search(pattern, " ".join(own)):
            return field or _A_RULE, len(own) == 1
    return None, False


def _would_serve(field: str, is_plain: bool, column: Column) -> bool:
    """Whether `--column` reads every cell, and reads it as it was meant."""
    if field == _A_RULE or not all(suitable(field, column)):
        return False
    if field in ("rotation", *FLAG_FIELDS) and not is_plain:
        cells = {str(cell).strip().lower() for cell in column}
        return field == "rotation" and cells.isdisjoint(FLAGS)
    return True


def warn_of_spare_columns(table: Table) -> None:
    for title, column in table.spare:
        field, is_plain = _meaning(title)
        if field is None or field in _HARMLESS or title in table.misfits:
            continue
        meant = "quantity" if field == "cartons" else field
        names = {meant, meant.removeprefix("total_")}
        is_given = bool(names & set(table.layout.given))
        is_settled = is_given or (field != "cartons" and names & set(table.columns))
        if is_settled or not any(str(cell).strip() for cell in column[:1000]):
            continue
        hint = "docs/rules.md lists the rules, and what their cells hold"
        if not table.layout.by_words:
            hint = "the competition's format has no such column"
        elif _would_serve(meant, is_plain, column):
            hint = f"--column {shlex.quote(f'{meant}={title}')} would use it"
        elif meant in ("quantity", "weight", "total_weight", "total_value"):
            hint = "not all of its cells are such numbers"
        table.warnings.append(
            f"{table.source}: the column {title!r} looks like {meant.replace('_', ' ')}, "
            f"but was not used; {hint}."
        )
