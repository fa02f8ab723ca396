"""A recorded rule on a grid: its rows in whole numbers, and what that does to real positions."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import UnsupportedError
from sleighpack.core.problem import OPEN, Problem
from sleighpack.expressions.clauses import PACKED, SIZE, Clauses
from sleighpack.expressions.formula import Formula
from sleighpack.runtime.arrays import Bools, Floats, Ints

#: A row is multiplied by the first of these that makes its factors whole.
_MULTIPLIERS = (1, 10, 100, 2520, 1000, 10**4, 2520 * 1000, 10**6)
#: Failing that, by a denominator of its own, which is sought in so many different factors.
_MOST_FRACTIONS = 5000
#: Failing that too, its largest factor becomes this, and all are rounded.
_FINEST = 2**30
_LARGEST = 2**60
#: A rule splits a step into a divisor of this; if a row adds up positions, into one of that.
_MOST_PARTS = 10**4
_MOST_PARTS_FOR_SUMS = 10


class Recording(NamedTuple):
    """The arrays of `Clauses` with the user's own numbers, which hold on any grid."""

    first_option: Ints
    first_row: Ints
    first_term: Ints
    bound: Floats
    strict: Bools
    box: np.ndarray
    attribute: np.ndarray
    factor: np.ndarray
    #: The rule never called add or add_any, which is likelier a slip than meant.
    is_idle: bool
    #: The number of those broken conditions that clauses cannot state, if there are any.
    rest: Formula | None = None


class OnGrid(NamedTuple):
    """A rule's clauses in whole numbers, and what the rounding has changed."""

    table: Clauses
    #: The rows that a valid packing may break when its positions are rounded down to the grid.
    delicate: Bools
    #: Into how many parts a step must be split to hold the rule's constants.
    parts: int


def _own_multipliers(factor: Floats, starts: Ints) -> Floats:
    """For each row, the common denominator of its factors; infinite if it has none."""
    distinct, places = np.unique(abs(factor), return_inverse=True)
    if len(distinct) > _MOST_FRACTIONS:
        return np.full(len(starts), np.inf)
    fractions = [Fraction(number).limit_denominator(10**5) for number in distinct.tolist()]
    denominators = np.array([fraction.denominator for fraction in fractions])[places]
    # A multiple that overflows is turned down by the caller's test.
    return abs(np.lcm.reduceat(denominators, starts)).astype(float)


def _whole_rows(factor: Floats, first: Ints, most: Floats) -> tuple[Floats, Floats]:
    """Multiply each row so that its factors are whole, in place.

    Returns the multipliers, and by how much rounding can have moved each row's sum, if no length
    passes `most[0]` and no other attribute `most[1]`.
    """
    multiplier, error = np.ones(len(first) - 1), np.zeros(len(first) - 1)
    rows = np.flatnonzero(~np.logical_and.reduceat(factor == np.rint(factor), first[:-1]))
    if not len(rows):
        return multiplier, error
    lengths = np.diff(first)[rows]
    starts = np.cumsum(lengths) - lengths
    terms = np.repeat(first[rows] - starts, lengths) + np.arange(lengths.sum())
    factors = factor[terms]

    def are_whole(trial: Floats | int) -> Bools:
        near = abs(factors * trial - np.rint(factors * trial)) <= 1e-13 * abs(factors * trial)
        return np.asarray(np.logical_and.reduceat(near, starts))

    finest, chosen = _FINEST / np.maximum.reduceat(abs(factors), starts), np.zeros(len(rows))
    for trial in reversed(_MULTIPLIERS):
        chosen[are_whole(trial)] = trial
    if not chosen.all():
        common = np.minimum(_own_multipliers(factors, starts), finest)
        chosen = np.where((chosen == 0) & are_whole(np.repeat(common, lengths)), common, chosen)
    rounded, chosen = chosen == 0, np.where(chosen == 0, finest, chosen)
    scaled = factors * np.repeat(chosen, lengths)
    multiplier[rows], factor[terms] = chosen, np.rint(scaled)
    error[rows] = rounded * np.add.reduceat(abs(scaled - np.rint(scaled)) * most[terms], starts)
    return multiplier, error


def _between_steps(
    problem: Problem, recording: Recording, whole: Ints, bound: Floats
) -> tuple[Bools, int]:
    """The delicate rows, and the parts of a step.

    Rounding down keeps a row that only caps positions. It also keeps `a - b <= c` and `-b <= c`,
    if c is a whole number of steps.
    """
    starts, attribute = recording.first_term[:-1], recording.attribute
    is_position = attribute < SIZE
    below = np.add.reduceat(is_position & (whole < 0), starts, dtype=np.int32)
    if not below.any():
        return below > 0, 1
    above = np.add.reduceat(is_position & (whole > 0), starts, dtype=np.int32)
    step = abs(np.gcd.reduceat(whole * is_position, starts)).clip(1)
    is_difference = (below == 1) & (above <= 1)
    is_difference &= np.maximum.reduceat(abs(whole) * is_position, starts) == step
    # Every size of a box is a multiple of what its sides have in common.
    shared = np.repeat(np.gcd.reduce(problem.boxes.sides, axis=1), problem.boxes.quantity)
    others = whole * np.where(~is_position & (attribute < PACKED), shared[recording.box], 1)
    parts = step // abs(np.gcd.reduceat(others, starts)).clip(1)
    fine = bound / step % 1 * _MOST_PARTS
    is_decimal = abs(fine - np.rint(fine)) <= 1e-6 + 1e-13 * _MOST_PARTS * abs(bound / step)
    of_bound = _MOST_PARTS // np.gcd(np.rint(fine).astype(np.int64), _MOST_PARTS)
    parts = np.lcm(parts.clip(1), of_bound)
    delicate = (below > 0) & ~(is_difference & is_decimal & (parts == 1) & ~recording.strict)
    most = np.where(is_difference, _MOST_PARTS, _MOST_PARTS_FOR_SUMS)
    return delicate, math.lcm(*np.unique(parts[delicate & is_decimal & (most % parts == 0)]))


def on_grid(recording: Recording, problem: Problem) -> OnGrid:
    """A row whose factors had to be rounded is widened by the error, so that equality keeps it."""
    first_option, first_row, first_term, bound, strict, box, attribute, given, *_ = recording
    if not len(given):
        nothing = first_term[:0]
        table = Clauses(first_option, first_row, first_term, nothing, box, attribute, nothing)
        return OnGrid(table, strict, 1)
    factor, starts = given.astype(float), first_term[:-1]
    factor[attribute >= PACKED] *= problem.scale
    in_a_row = int(problem.boxes.sides.max(axis=1) @ problem.boxes.quantity)
    room = problem.rooms.max(axis=0)
    reach = [*np.where(room < OPEN, room, in_a_row), *[problem.boxes.sides.max()] * 3]
    most = np.array([*reach, 1, problem.count, 1], np.float32)[attribute.clip(max=PACKED + 2)]
    multiplier, error = _whole_rows(factor, first_term, most)
    if np.add.reduceat(abs(factor), starts).max() * max(*reach, in_a_row, 1) > _LARGEST:
        raise UnsupportedError("its factors are too large to be summed exactly")
    bound = (bound * problem.scale * multiplier).clip(-_LARGEST, _LARGEST)
    whole = factor.astype(np.int64)
    del factor, most
    delicate, parts = _between_steps(problem, recording, whole, bound)
    noise = 1e-9 + 1e-13 * abs(bound) + error
    limit = np.where(strict, np.ceil(bound - noise) - 1, np.floor(bound + noise)).astype(np.int64)
    common = np.maximum(np.gcd.reduceat(abs(whole), starts), 1)
    if (common > 1).any():
        whole //= np.repeat(common, np.diff(first_term))
    table = Clauses(first_option, first_row, first_term, limit // common, box, attribute, whole)
    return OnGrid(table, delicate, parts)


def for_real_positions(grid: OnGrid) -> Clauses:
    """Rows that every valid packing keeps when its positions are rounded down to the grid."""
    table = grid.table
    if not grid.delicate.any():
        return table
    lost = np.maximum(-table.factor, 0) * (table.attribute < SIZE)
    slack = np.add.reduceat(lost, table.first_term[:-1]) * grid.delicate
    return table._replace(bound=table.bound + slack)


def widest_gap(factor: np.ndarray, is_open: Bools, rest: Floats, starts: Ints) -> tuple[int, bool]:
    """How wide an empty gap along an open axis some rows can demand, and whether that is sure.

    Each row is a sum that must be small; `rest` bounds what is not a position along an open axis.
    A wider gap can be closed to this width if each row only caps such positions, only raises them,
    or compares two.
    """
    ups, downs = (np.maximum(sign * factor, 0) * is_open for sign in (1, -1))
    up, down = np.add.reduceat(ups, starts), np.add.reduceat(downs, starts)
    weakest = np.minimum.reduceat(np.where(downs > 0, downs, np.inf), starts)
    count = np.add.reduceat(is_open.astype(int), starts)
    sure = (down == 0) | (up == 0) | ((count == 2) & (up == down))
    return int((rest // weakest + 1)[down > 0].clip(max=OPEN).max(initial=0)), bool(sure.all())
