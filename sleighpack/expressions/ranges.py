"""Where each box may stand, by the clauses that speak of that box alone."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, SIZE, Clauses
from sleighpack.runtime.arrays import Bools, Ints

Range = tuple[list[int], list[int]]


def box_spans(table: Clauses) -> tuple[Ints, Ints]:
    """The first and the last single box of each clause; -1 for a clause without any."""
    starts = table.first_term[table.first_row[table.first_option]]
    filled = np.flatnonzero(np.diff(starts) > 0)
    first, last = np.full((2, table.size), -1, np.int64)
    if len(filled):
        first[filled] = np.minimum.reduceat(table.box, starts[filled])
        last[filled] = np.maximum.reduceat(table.box, starts[filled])
    return first, last


def single_clauses(problem: Problem, table: Clauses) -> dict[int, list[int]]:
    """For each row of the problem that has any, the clauses about its first copy alone."""
    first, last = box_spans(table)
    firsts = clauses.first_copies(problem)
    row_of = {int(firsts[row]): row for row in np.flatnonzero(problem.boxes.quantity).tolist()}
    found: dict[int, list[int]] = {}
    for clause in np.flatnonzero((first == last) & np.isin(first, list(row_of))).tolist():
        found.setdefault(row_of[first[clause]], []).append(clause)
    return found


def _narrowed(table: Clauses, option: int, low: list[int], high: list[int]) -> Range | None:
    """The ranges of the attributes under one option's rows; None if it cannot hold."""
    low, high = list(low), list(high)
    for row in range(*table.first_row[option : option + 2].tolist()):
        terms = slice(*table.first_term[row : row + 2].tolist())
        pairs = list(
            zip(
                table.attribute[terms].clip(max=INSIDE).tolist(),
                table.factor[terms].tolist(),
                strict=True,
            )
        )
        slack = int(table.bound[row]) - sum(f * (low[a] if f > 0 else high[a]) for a, f in pairs)
        if slack < 0:
            return None
        before = list(low), list(high)
        for axis, factor in pairs:
            if axis < SIZE and factor > 0:
                high[axis] = min(high[axis], before[0][axis] + slack // factor)
            elif axis < SIZE and factor < 0:
                low[axis] = max(low[axis], before[1][axis] - slack // -factor)
    return low, high


def corner_range(
    table: Clauses, clause_rows: list[int], size: list[int], room: list[int]
) -> Range | None:
    """Two corners between which a packed box of this size must stand; None if it has no place."""
    low = [0, 0, 0, *size, *[0] * (INSIDE + 1 - PACKED)]
    high = [
        *(side - length for side, length in zip(room, size, strict=True)),
        *size,
        *[1] * (INSIDE + 1 - PACKED),
    ]
    low[PACKED], high[CONTAINER] = 1, 2**31
    for clause in clause_rows:
        options = range(*table.first_option[clause : clause + 2].tolist())
        ranges = [found for option in options if (found := _narrowed(table, option, low, high))]
        if not ranges:
            return None
        low, high = (
            list(map(pick, zip(*side, strict=True)))
            for pick, side in zip((min, max), zip(*ranges, strict=True), strict=True)
        )
    is_empty = any(low[axis] > high[axis] for axis in range(3))
    return None if is_empty else (low[:SIZE], high[:SIZE])


def placeless_rows(problem: Problem, table: Clauses) -> Bools:
    """The boxes that can be packed nowhere, in no turn."""
    placeless = np.zeros(len(problem.boxes), bool)
    room, turns = problem.walls.max(axis=0).tolist(), clauses.turns_of(problem)
    for row, clause_rows in single_clauses(problem, table).items():
        placeless[row] = not any(
            corner_range(table, clause_rows, list(size), room) for size in turns[row]
        )
    return placeless
