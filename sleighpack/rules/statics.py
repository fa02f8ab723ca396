"""Which boxes would fall.

Boxes are rigid, with their weight at their centre; in a load without weights, each weighs its
volume. Only horizontal contacts carry force, so walls and neighbours give no help. Most boxes pass
the quick test of `bearing.py`; a linear program over the forces judges the rest.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.score import loading_order
from sleighpack.rules.bearing import common, reach_out, spanned
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.clock import spend
from sleighpack.runtime.jit import hot

#: For a result's warning, no more boxes than this go to the linear program, and no more contacts
#: at once. That takes about a second.
MOST_IN_DOUBT, _MOST_CONTACTS = 3000, 3500
#: The limits of a check under `stable`: the contacts in one program, the boxes in all programs
#: together, and the seconds of one.
_LARGEST_PROGRAM, _MOST_WORK, _MOST_SECONDS = 30_000, 300_000, 20.0
#: Of a load that is too large, so many doubtful boxes are judged, as they go in.
_FIRST_TO_JUDGE = 1000
#: Past so many rows in one program, an interior point method is sooner and steadier.
_MOST_FOR_SIMPLEX = 1200
#: In mean sides: a centre that is no further past an edge than this stands.
_SLACK = 1e-5
#: The least weight beside the mean, and the share of its weight that a falling box lacks.
LITTLE = 1e-3


class NotJudgedError(Exception):
    """The linear program is too large, or its solver failed. The message says which."""


class Falling(NamedTuple):
    """The rows that were found to fall, and whether all were judged."""

    rows: Ints
    is_complete: bool


@hot
def _find_bearing(base: Floats, lower: Ints, upper: Ints, bears: Floats, quadrants: Floats) -> None:
    """Contacts come by their upper boxes, from the floor up. NaN bears nothing."""
    end = 0
    while end < len(upper):
        box, quadrants[:] = upper[end], -1.0
        box_base = base[box, 0], base[box, 1], base[box, 2], base[box, 3]
        x, y = (box_base[0] + box_base[2]) / 2, (box_base[1] + box_base[3]) / 2
        while end < len(upper) and upper[end] == box:
            under, end = bears[lower[end]], end + 1
            if not np.isnan(under[0]):
                reach_out(
                    quadrants, x, y, common(box_base, (under[0], under[1], under[2], under[3]))
                )
        if (
            np.isnan(bears[box, 0])
            and min(quadrants[0, 2], quadrants[1, 2], quadrants[2, 2], quadrants[3, 2]) >= 0
        ):
            bears[box, 0], bears[box, 1], bears[box, 2], bears[box, 3] = spanned(quadrants, x, y)


def solved_program(
    terms: Iterable[tuple[Any, Any, Any]],
    limits: tuple[Floats, Floats],
    ranges: tuple[Floats, Floats],
    costs: Floats,
    may_be_infeasible: bool = False,
) -> Floats | None:
    """Minimise a linear program with limits on its rows and ranges for its columns.

    Terms are rows, columns and factors that broadcast together. Those in rows below 0 are left out.
    """
    import highspy

    parts = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    rows, columns, factors = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.flatnonzero(rows >= 0)
    order = order[np.argsort(columns[order], kind="stable")]
    (solver := highspy.Highs()).silent()
    solver.setOptionValue("time_limit", _MOST_SECONDS)
    if len(limits[0]) > _MOST_FOR_SIMPLEX:
        solver.setOptionValue("solver", "ipm")
        solver.setOptionValue("run_crossover", "choose")
    solver.addRows(len(limits[0]), *limits, 0, rows[:0], rows[:0], factors[:0])
    starts = np.searchsorted(columns[order], np.arange(len(costs)))
    solver.addCols(len(costs), costs, *ranges, len(order), starts, rows[order], factors[order])
    solver.run()
    status = solver.getModelStatus()
    if may_be_infeasible and status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise NotJudgedError(f"HiGHS ended with {solver.modelStatusToString(status)!r}")
    return np.array(solver.getSolution().col_value)


@lru_cache(4)
def _missing_forces(loads: bytes, contacts: bytes) -> Floats:
    """The least upward forces that boxes need from outside. A run asks this of one load often.

    Both are tables of floats. A load is a centre and a weight. A contact is the upper box, the
    lower one or -1 for firm ground, and a rectangle.
    """
    body, contact = np.frombuffer(loads).reshape(-1, 3), np.frombuffer(contacts).reshape(-1, 6)
    forces, boxes = np.arange(4 * len(contact)).reshape(-1, 4), np.arange(len(body))
    points = contact[:, [2, 2, 4, 4]], contact[:, [3, 5, 3, 5]]
    terms: list[tuple[Any, Any, Any]] = [(3 * boxes, forces.size + boxes, 1.0)]
    for sign, box in ((1, contact[:, :1].astype(int)), (-1, contact[:, 1:2].astype(int))):
        terms.append((3 * box, forces, sign))
        terms += [(3 * box + 1 + k, forces, sign * (points[k] - body[box, k])) for k in (0, 1)]
    balance = np.outer(body[:, 2], [1, 0, 0]).ravel()
    costs = np.r_[np.zeros(forces.size), np.ones(len(body))]
    most = np.r_[np.full(forces.size, np.inf), body[:, 2]]
    solution = solved_program(terms, (balance, balance), (np.zeros(len(costs)), most), costs)
    assert solution is not None
    return solution[forces.size :]


class Statics:
    """The equilibrium of the boxes of one packing."""

    def __init__(self, stowage: Stowage) -> None:
        self.stowage = stowage
        self.lower, self.upper, _ = stowage.contacts
        #: How many boxes have gone to the linear program so far.
        self._work = 0

    @cached_property
    def _base(self) -> Floats:
        corner, size = self.stowage.corner[:, :2], self.stowage.size[:, :2]
        return np.hstack([corner, corner + size]).astype(float)

    @cached_property
    def _bears(self) -> Floats:
        """For each box, the rectangle of its top that bears any load; NaN if none is known."""
        floor, centre = self.stowage.on_the_floor, (self._base[:, :2] + self._base[:, 2:]) / 2
        stands = ((floor[:, :2] <= centre) & (centre <= floor[:, 2:])).all(axis=1)
        bears = np.where(np.reshape(stands, (-1, 1)), floor, np.nan)
        bears[self.stowage.anchored] = self._base[self.stowage.anchored]
        _find_bearing(self._base, self.lower.copy(), self.upper.copy(), bears, np.zeros((4, 3)))
        return bears

    @cached_property
    def unsure(self) -> Bools:
        """The boxes that fail the quick test."""
        if not self.stowage.problem.gap and (self.stowage.support == 1).all():
            return np.zeros(len(self.stowage.box), bool)
        return np.asarray(np.isnan(self._bears[:, 0]))

    @cached_property
    def _areas(self) -> Floats:
        a, b = self._base[self.lower], self._base[self.upper]
        return np.hstack([np.maximum(a, b)[:, :2], np.minimum(a, b)[:, 2:]])

    @cached_property
    def in_doubt(self) -> Bools:
        """Those, the boxes on them, and the boxes under them that they may tip."""
        found = self.unsure.copy()
        if not found.any():
            return found
        bears, areas, count = self._bears[self.lower], self._areas, 0
        may_tip = ~np.hstack([bears[:, :2] <= areas[:, :2], areas[:, 2:] <= bears[:, 2:]]).all(
            axis=1
        )
        while count < (count := int(found.sum())):
            found[self.lower[found[self.upper] & may_tip]] = True
            found[self.upper[found[self.lower]]] = True
            found &= ~self.stowage.anchored
        return found

    def falling_of(self, present: Ints) -> Ints:
        """The rows that fall when only these rows of one container are there."""
        stowage, (rows, lower, upper) = (
            self.stowage,
            (present[self.in_doubt[present]], self.lower, self.upper),
        )
        if not self.unsure[rows].any():
            return rows[:0]
        rows = rows[np.lexsort(stowage.corner[rows].T)]
        place, is_there = np.full(len(stowage.box), -1), stowage.anchored.copy()
        place[rows], is_there[present] = np.arange(len(rows)), True
        kept, low = (
            (place[upper] >= 0) & is_there[lower],
            rows[stowage.on_the_floor[rows].any(axis=1)],
        )
        whole, weights = stowage.members[stowage.container[rows[0]]], stowage.problem.goods.weight
        weight = (
            weights[stowage.box[rows]]
            if weights[stowage.box[whole]].any()
            else stowage.size[rows].prod(axis=1, dtype=float)
        )
        weight, unit = np.maximum(weight / (weight.mean() or 1), LITTLE), stowage.size[rows].mean()
        areas = np.vstack(
            [self._areas[kept], stowage.on_the_floor[low]]
        ) / unit + _SLACK * np.array([-1, -1, 1, 1])
        centre = (self._base[rows, :2] + self._base[rows, 2:]) / 2 / unit
        pairs = place[np.r_[upper[kept], low]], np.r_[place[lower[kept]], np.full(len(low), -1)]
        contacts = np.column_stack([*pairs, areas])[np.lexsort(pairs)]
        self._work += len(rows)
        if len(contacts) > _LARGEST_PROGRAM or self._work > _MOST_WORK:
            raise NotJudgedError("too many of them rest on parts of others")
        missing = _missing_forces(np.column_stack([centre, weight]).tobytes(), contacts.tobytes())
        spend(5e-4 + 1e-4 * len(rows))
        return np.sort(rows[missing > LITTLE * weight])

    def _judgeable(self, rows: Ints) -> Ints:
        """The first boxes to be loaded of one container, as many as can still be judged."""
        contacts = np.bincount(self.upper, minlength=len(self.in_doubt)) * self.in_doubt
        boxes_left = MOST_IN_DOUBT - self._work
        if self.in_doubt[rows].sum() <= boxes_left and contacts[rows].sum() <= _MOST_CONTACTS:
            return rows
        order = loading_order(self.stowage.problem, self.stowage.packing)
        rows = order[np.isin(order, rows)]
        is_within = np.cumsum(self.in_doubt[rows]) <= min(boxes_left, _FIRST_TO_JUDGE)
        return np.asarray(rows[is_within & (np.cumsum(contacts[rows]) <= _MOST_CONTACTS)])

    def falling(self) -> Falling:
        """Find the rows that fall in the finished loads; of too large a one, in its first part."""
        found, is_complete = [np.zeros(0, np.int64)], True
        for number in np.unique(self.stowage.container[self.unsure]):
            rows = self._judgeable(members := self.stowage.members[number])
            is_complete = len(rows) == len(members)
            try:
                found.append(self.falling_of(rows))
            except NotJudgedError:
                is_complete = False
            if not is_complete:
                break
        return Falling(np.concatenate(found), is_complete)
