"""The units that a table states in its headers, its notes and its spare columns.

A unit that is not known is never dropped: it is refused if numbers must be converted, and else the
user is warned. A unit that the user gives outranks all of these.
"""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from sleighpack.core import units
from sleighpack.formats.tables import vocabulary, words
from sleighpack.formats.tables.table import Table

Known = dict[str, Fraction]
_BRACKET = re.compile(r"[(\[]([^)\]]*)[)\]]")
_MULTIPLIED = re.compile(r"(?<![^\W_x])(10+|000|0[.,]0*1|1/\d+)(?!\d)")
_METRIC_TON = re.compile(r"(?<![a-z])(mts?|metric[ _]ton(ne)?s?)(?![a-z])")
_OTHER_SCRIPTS = {"мм": "mm", "см": "cm", "кг": "kg", "毫米": "mm", "厘米": "cm", "公斤": "kg"}
_OF_LENGTHS = re.compile(r"dim|length|size|measure|mass[e ]|abmess|lange|longueur|medida|unit|uom")
_OF_WEIGHTS = re.compile(r"weigh|mass\b|gewicht|poids|peso|unit|uom")
_REMARKS = set(vocabulary.REMARKS.split())
#: A word that is not known passes for the symbol of a unit, if it has no more letters than this.
_SYMBOL = 3


class Doubt(NamedTuple):
    """Text in the place of a unit. Unless it `is_unit` for sure, it may be a remark."""

    where: str
    text: str
    is_unit: bool


def _spelt_out(text: str, known: Known) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
    for theirs, ours in _OTHER_SCRIPTS.items():
        text = text.replace(theirs, f" {ours}")
    return _METRIC_TON.sub("tonnes", text.lower()) if known is units.WEIGHTS else text.lower()


def unit_in_cell(cell: str, known: Known) -> str | None:
    """The unit that a cell names, if it is one of the known sort."""
    unit = units.unit_named(_spelt_out(cell, known))
    return unit if unit in known else None


def _in_header(title: str, known: Known) -> str | Doubt | None:
    title_words, unit = words.words_of(text := _spelt_out(title, known))
    where = f"the header {title!r}"
    if foreign := [word for word in title_words if word in vocabulary.OTHER_UNITS]:
        return Doubt(where, foreign[0], True)
    if unit and (unit not in known or _MULTIPLIED.search(text)):
        return Doubt(where, " ".join(_BRACKET.findall(title)) or title, True)
    inside = words.words_of(" ".join(_BRACKET.findall(text)))[0]
    strange = [w for w in inside if w.isalpha() and not (words.is_known(w) or w in _REMARKS)]
    if unit or not strange or words.side_order(title):
        return unit
    return Doubt(where, " ".join(strange), len(inside) == 1 and len(strange[0]) <= _SYMBOL)


def _in_notes(table: Table, known: Known) -> str | Doubt | None:
    """From a line beside the table, such as `All dimensions in cm`."""
    topic = _OF_LENGTHS if known is units.LENGTHS else _OF_WEIGHTS
    found: list[tuple[bool, str | Doubt]] = []
    for line in table.remarks:
        text = words.plain(_spelt_out(line, known))
        tokens = re.findall(r"[^\W\d_]+|\d+|[,;]", text) if topic.search(text + " ") else []
        for before, word, after in zip(["", *tokens], tokens, [*tokens[1:], ","], strict=False):
            unit, is_amount = units.UNIT_OF.get(word), before.isdigit()
            if unit in known and (after in ",;" or (word != "in" and len(word) > 1)):
                found.append((is_amount, unit))
            elif vocabulary.OTHER_UNITS.get(word) == (known is units.LENGTHS) and not is_amount:
                found.append((False, Doubt(f"the note {line[:60]!r}", word, True)))
    # An amount, such as a total, says less about the columns than a declaration does.
    found = [statement for statement in found if not statement[0] or known is units.WEIGHTS]
    return min(found, key=lambda statement: statement[0])[1] if found else None


def given_unit(table: Table, known: Known) -> str | None:
    """The unit of length, or of weight, that the user gave for a table."""
    return table.given_units[known is units.WEIGHTS]


def flag_for(known: Known) -> str:
    """The flag that gives a table's unit of length, or of weight."""
    return "--unit" if known is units.LENGTHS else "--weight-unit"


def stated_for(table: Table, field: str, known: Known) -> str | Doubt | None:
    """A column's unit: as the user gave it, or else by its header or a note beside the table."""
    if given := given_unit(table, known):
        return given
    in_header = _in_header(table.titles[field], known)
    is_remark = isinstance(in_header, Doubt) and not in_header.is_unit
    return (_in_notes(table, known) or in_header) if in_header is None or is_remark else in_header


def _in_spare_columns(table: Table, known: Known, taken: Iterable[str | None]) -> Iterator[Doubt]:
    for title, column in table.spare:
        if table.layout.ignores(title):
            continue
        if any(field in ("unit", "weight_unit") for field, _, _ in words.keywords_in(title)):
            for cell in dict.fromkeys(str(cell).strip().lower() for cell in column):
                unit = unit_in_cell(cell, known)
                if vocabulary.OTHER_UNITS.get(cell) == (known is units.LENGTHS):
                    yield Doubt(f"the column {title!r}", cell, True)
                elif unit and unit not in taken and not any(taken):
                    yield Doubt(f"the column {title!r}, which was not used,", cell, True)


def question(
    table: Table, fields: Iterable[str], known: Known, taken: list[str], target: str | None
) -> None:
    """Refuse or warn of what is no known unit. `taken` are those that the columns do state."""
    stated = [stated_for(table, field, known) for field in fields]
    doubts = [statement for statement in stated if isinstance(statement, Doubt)]
    if stated and not given_unit(table, known):
        doubts += _in_spare_columns(table, known, taken)
    noun = "length" if known is units.LENGTHS else "weight"
    for where, text, is_unit in sorted(doubts, key=lambda statement: not statement.is_unit)[:1]:
        cause = f"{where} says {text!r}, which is not taken as a unit of {noun}"
        if text in ("ton", "tons"):
            cause = f"{where} says {text!r}, which may be metric, short or long tons"
        unit = next(iter(taken), target)
        if is_unit and unit:
            flag = f", or give it as {flag_for(known)}" if table.layout.by_words else ""
            raise table.error(None, f"{cause}; write one of {', '.join(known)}{flag}")
        if is_unit or unit:
            outcome = f"they are taken to be in {unit}" if unit else "nothing was converted"
            table.warnings.append(f"{table.source}: {cause}; of the {noun}s, {outcome}.")


def factors(
    table: Table, fields: Iterable[str], known: Known, target: str | None
) -> dict[str, Fraction]:
    """What brings each of some columns to the target unit, by their headers."""
    stated = {field: stated_for(table, field, known) for field in fields if field in table.columns}
    named = {field: unit for field, unit in stated.items() if isinstance(unit, str)}
    taken = list(dict.fromkeys(named.values()))
    question(table, stated, known, taken, target)
    if len(taken) > 1 and target is None:
        raise table.error(None, f"the units are mixed: {' and '.join(taken)}; use one unit")
    usual = taken[0] if len(taken) == 1 else None
    return {field: units.factor(named.get(field, usual), target) for field in stated}
