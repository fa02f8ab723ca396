"""The user's clauses in a kernel, on a packing that is not yet complete.

A box without a place counts with whichever values help a row most, so a clause that fails now can
never hold. A clause that a missing box can break is `open`, and is judged when a load ends.
"""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, SIZE, TURNED, Clauses
from sleighpack.rules.catalogue import of_sort
from sleighpack.rules.users_rule import UsersRule
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import inline, kernel

#: The columns of a watch: the clause, its only other box, and the only container that matters.
_CLAUSE, _OTHER, _NUMBER = range(3)
_ANY = -1


class Watches(Bundle):
    """What does not change in a search: the table, and the clauses that each single box is in."""

    table: Clauses
    first_watch: Ints
    watch: np.ndarray
    open: Ints
    #: Each single box's row, and each row's first single box and turns.
    row: Ints
    first_copy: Ints
    turns: Ints
    #: The most that each attribute can be; the last entry serves for every container.
    most: Ints


class Values(Bundle):
    """Of each row, the first `whole − left` copies have a place; `left` is the state's."""

    attributes: Ints
    whole: Ints
    #: For each clause, when it was last judged; and last, the time now.
    judged: Ints


@inline
def _option_holds_without(table: Clauses, option: int, box: int) -> bool:
    for row in range(table.first_row[option], table.first_row[option + 1]):
        if table.bound[row] < 0:
            return False
        for term in range(table.first_term[row], table.first_term[row + 1]):
            if table.box[term] != box:
                return False
    return True


@kernel
def _watch(table: Clauses, following: Ints, watch: np.ndarray, is_open: np.ndarray) -> None:
    """With no `watch`, it only counts."""
    seen = np.full(len(following), -1)
    number, members = np.zeros(len(following), np.int64), np.zeros(len(following), np.int64)
    for clause in range(len(table.first_option) - 1):
        options = table.first_option[clause], table.first_option[clause + 1]
        rows = table.first_row[options[0]], table.first_row[options[1]]
        count, only_caps = 0, options[1] - options[0] == 1
        for term in range(table.first_term[rows[0]], table.first_term[rows[1]]):
            box, attribute = table.box[term], table.attribute[term] - INSIDE
            attribute = attribute if attribute >= 0 and table.factor[term] >= 0 else _ANY
            only_caps &= table.factor[term] >= 0
            if seen[box] != clause:
                seen[box], number[box], members[count] = clause, attribute, box
                count += 1
            elif number[box] != attribute:
                number[box] = _ANY
        for row in range(rows[0], rows[1]):
            only_caps &= table.bound[row] >= 0
        for k in range(count):
            box, guarded = members[k], only_caps
            for option in range(options[0], options[1]):
                guarded = guarded or _option_holds_without(table, option, box)
            is_open[clause] |= not guarded
            if len(watch):
                entry = watch[following[box]]
                entry[_CLAUSE], entry[_NUMBER] = clause, number[box]
                entry[_OTHER] = members[1 - k] if count == 2 else _ANY
            following[box] += 1


def watches_of(problem: Problem) -> Watches:
    """Index the clauses of the user's rules by the kinds that they mention."""
    rules = of_sort(problem, UsersRule)
    table = clauses.joined([rule.table for rule in rules])
    quantity = problem.boxes.quantity if rules else np.zeros_like(problem.boxes.quantity)
    counts, is_open = np.zeros(quantity.sum(), np.int64), np.zeros(table.size, bool)
    watch = np.zeros((0, 3), np.int32)
    if rules:
        _watch(table, counts, watch, is_open)
    first = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    if first[-1]:
        _watch(table, first[:-1].copy(), watch := np.zeros((first[-1], 3), np.int32), is_open)
    turns = np.zeros((len(quantity), 6, 3), np.int64)
    for row, row_turns in enumerate(clauses.turns_of(problem) if rules else ()):
        turns[row, : len(row_turns)] = row_turns
    most = np.ones(INSIDE + 1, np.int64)
    column = int(problem.boxes.sides.max(axis=1) @ problem.boxes.quantity)
    most[:SIZE] = np.minimum(problem.rooms.max(axis=0), column if problem.stacks else 2**62)
    most[SIZE:PACKED], most[CONTAINER] = (
        problem.boxes.sides.max(),
        clauses.first_numbers(problem)[-1] - 1,
    )
    rows = np.repeat(np.arange(len(quantity)), quantity)
    judged_last = np.flatnonzero(is_open & problem.may_leave_out)
    return Watches(
        table, first, watch, judged_last, rows, clauses.first_copies(problem), turns, most
    )


def new_values(watches: Watches) -> Values:
    """Allocate the attributes of all boxes."""
    attributes = np.zeros((len(watches.row), INSIDE), np.int64)
    return Values(
        attributes,
        np.zeros(len(watches.turns), np.int64),
        np.zeros(watches.table.size + 1, np.int64),
    )


def set_others(watches: Watches, values: Values, others: Ints) -> None:
    """Give the boxes outside the search their places: rows of kind, corner, size and container."""
    others = others[np.argsort(others[:, 0], kind="stable")]
    kinds = others[:, 0]
    singles = watches.first_copy[kinds] + np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
    attributes = values.attributes
    attributes[singles, :PACKED], attributes[singles, PACKED], attributes[singles, CONTAINER] = (
        others[:, 1:7],
        1,
        others[:, 7],
    )
    attributes[singles, TURNED:] = (watches.turns[kinds] == others[:, None, 4:7]).all(axis=2)
    values.whole[:] = np.bincount(kinds, minlength=len(values.whole))


@inline
def _has_place(watches: Watches, values: Values, left: Ints, single: int) -> bool:
    row = watches.row[single]
    return bool(single - watches.first_copy[row] < values.whole[row] - left[row])


@inline
def _excess(watches: Watches, values: Values, left: Ints, row: int, final: bool) -> int:
    """By how much a row must pass its bound. If `final`, a box without a place is left out."""
    table = watches.table
    total = -table.bound[row]
    for term in range(table.first_term[row], table.first_term[row + 1]):
        single, attribute, factor = table.box[term], table.attribute[term], table.factor[term]
        if not _has_place(watches, values, left, single):
            if factor < 0 and not final:
                total += factor * watches.most[min(attribute, INSIDE)]
        elif attribute < INSIDE:
            total += factor * values.attributes[single, attribute]
        elif values.attributes[single, CONTAINER] == attribute - INSIDE:
            total += factor
    return int(total)


@inline
def _holds(watches: Watches, values: Values, left: Ints, clause: int, final: bool) -> bool:
    table = watches.table
    for option in range(table.first_option[clause], table.first_option[clause + 1]):
        row = table.first_row[option]
        while row < table.first_row[option + 1] and _excess(watches, values, left, row, final) <= 0:
            row += 1
        if row == table.first_row[option + 1]:
            return True
    return False


@inline
def note_place(
    watches: Watches, values: Values, left: Ints, kind: int, box: tuple[int, ...], number: int
) -> None:
    """Give the next copy of a kind its corner and size, and take it from `left`."""
    attributes = values.attributes[watches.first_copy[kind] + values.whole[kind] - left[kind]]
    for k in range(PACKED):
        attributes[k] = box[k]
    attributes[PACKED], attributes[CONTAINER] = 1, number
    for t in range(INSIDE - TURNED):
        turn = watches.turns[kind, t]
        attributes[TURNED + t] = (turn[0] == box[3]) & (turn[1] == box[4]) & (turn[2] == box[5])
    left[kind] -= 1


@inline
def may_hold(
    watches: Watches, values: Values, left: Ints, kind: int, count: int, number: int
) -> bool:
    """Whether the clauses of the last copies of a kind can still hold."""
    end = watches.first_copy[kind] + values.whole[kind] - left[kind]
    values.judged[-1] += 1
    now = values.judged[-1]
    # The last box stands highest and furthest, and so is the likeliest to fail.
    for k in range(watches.first_watch[end] - 1, watches.first_watch[end - count] - 1, -1):
        clause, other, only = (
            watches.watch[k, _CLAUSE],
            watches.watch[k, _OTHER],
            watches.watch[k, _NUMBER],
        )
        if only != _ANY and only != number:
            continue
        if (other == _ANY or _has_place(watches, values, left, other)) and values.judged[
            clause
        ] != now:
            values.judged[clause] = now
            if not _holds(watches, values, left, clause, False):
                return False
    return True


@inline
def breach(watches: Watches, values: Values, left: Ints, measured: bool) -> float:
    """How far the open clauses are from holding, about in boxes; unless `measured`, 0 or 1."""
    table, total = watches.table, 0.0
    for clause in watches.open:
        if _holds(watches, values, left, clause, True):
            continue
        if not measured:
            return 1.0
        least = np.inf
        for option in range(table.first_option[clause], table.first_option[clause + 1]):
            excess = 0.0
            for row in range(table.first_row[option], table.first_row[option + 1]):
                step = 1.0
                for term in range(table.first_term[row], table.first_term[row + 1]):
                    most = watches.most[min(table.attribute[term], INSIDE)]
                    step = max(step, float(abs(table.factor[term])) * most)
                excess += max(_excess(watches, values, left, row, True), 0) / step
            least = min(least, excess)
        total += least
    return total
