"""Drums and rolls in a box table: a diameter stands for the length and the width."""

import re

from sleighpack.core.boxes import SIDES
from sleighpack.formats.tables import words
from sleighpack.formats.tables.table import Table


def _is_amount(cell: str) -> bool:
    return bool(re.search("[1-9]", cell))


def square_off(table: Table) -> None:
    """Give each drum its sides, and mark it. A roll without a height has its length for one."""
    if "diameter" not in table.columns or "dimensions" in table.columns:
        return
    title, blank = table.titles["diameter"], [""] * len(table)
    sides = {side: [str(cell) for cell in table.columns.get(side, blank)] for side in SIDES}
    units = {side: words.words_of(table.titles.get(side, title))[1] for side in SIDES}
    title_unit, marks, others = words.words_of(title)[1], list(blank), []
    for row, cell in enumerate(map(str, table.columns["diameter"])):
        if not _is_amount(cell):
            continue
        given = [side for side in SIDES if _is_amount(sides[side][row])]
        across = [sides[side][row].strip() for side in given if side != "height"]
        if len(given) == 1 and given != ["height"]:
            unit = units[given[0]] if units[given[0]] != units["height"] else ""
            sides["height"][row] = f"{sides[given[0]][row]} {unit or ''}"
        elif set(across) - {cell.strip()}:
            others.append(row)
            continue
        marks[row] = "yes"
        for side in SIDES[:2]:
            sides[side][row] = (
                f"{cell} {title_unit}" if title_unit not in (None, units[side]) else cell
            )
    if others:
        where = table.where(table.lines[others])
        table.warnings.append(
            f"{table.source}: {title!r} was not used in {where}, which have sides."
        )
    if any(marks):
        table.columns |= {**sides, "drum": marks}
        table.titles = dict.fromkeys((*SIDES, "drum"), title) | table.titles
