"""With physics, a pallet bears a tilt of 10° along either side, unless a box tips sooner alone.

Most pallets pass the quick test of `tipping.py`. A linear program over the forces, with friction
between the boxes and no help from wrap or neighbours, judges the rest.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules import tipping
from sleighpack.rules.bearing import common
from sleighpack.rules.rule import Gauge, NotJudged, Rule
from sleighpack.rules.statics import LITTLE, NotJudgedError, solved_program
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.clock import spend
from sleighpack.runtime.jit import hot

DEGREES = 10
SLOPE = math.tan(math.radians(DEGREES))
#: The search keeps a little more, so that rounding never decides.
_SEARCHED_SLOPE = 1.005 * SLOPE
#: Of cardboard on cardboard.
_FRICTION = 0.5
_MOST_CONTACTS = 6000


@hot
def _enter(props: tipping.Props, boxes: Floats, contacts: Ints) -> None:
    """Boxes are a base, its height, their own, a mass and the contact with the floor, if any."""
    k = 0
    for box in range(len(boxes)):
        row = boxes[box]
        base = row[0], row[1], row[2], row[3]
        tipping.begin_box(props, box, base, row[4], row[5], row[6])
        if row[7] < row[9]:
            tipping.add_support(props, box, tipping.FLOOR, (row[7], row[8], row[9], row[10]))
        while k < len(contacts) and contacts[k, 0] == box:
            under = boxes[contacts[k, 1]]
            contact = common(base, (under[0], under[1], under[2], under[3]))
            tipping.add_support(props, box, contacts[k, 1], contact)
            k += 1


@lru_cache(256)
def _steepest(bodies: bytes, contacts: bytes, direction: int) -> float:
    """The steepest slope that some boxes bear, up to the one that is asked.

    A body is a centre and a mass. A contact is its upper body, the lower one or -1 for firm ground,
    a rectangle and a height. It has an upward force at each corner, and one of friction.
    """
    body, contact = np.frombuffer(bodies).reshape(-1, 4), np.frombuffer(contacts).reshape(-1, 7)
    if len(contact) > _MOST_CONTACTS:
        raise NotJudgedError("too many of them rest on parts of others")
    axis, count, numbers = direction >> 1, len(body), np.arange(len(contact))
    corners, friction = 5 * numbers[:, None] + np.arange(4), 5 * numbers[:, None] + 4
    points = contact[:, [2, 2, 4, 4]], contact[:, [3, 5, 3, 5]]
    terms: list[tuple[Any, Any, Any]] = []
    for sign, boxes in ((1, contact[:, :1].astype(int)), (-1, contact[:, 1:2].astype(int))):
        terms += [(4 * boxes, corners, sign), (4 * boxes + 3, friction, sign)]
        terms += [(4 * boxes + 1 + k, corners, sign * (points[k] - body[boxes, k])) for k in (0, 1)]
        terms += [(4 * boxes + 1 + axis, friction, sign * (body[boxes, 2] - contact[:, 6:]))]
    for sign in (1, -1):  # Friction is at most a share of the upward forces, either way.
        rows = 4 * count + 2 * numbers[:, None] + (sign + 1) // 2
        terms += [(rows, corners, _FRICTION), (rows, friction, sign)]
    slope = 5 * len(contact)
    terms += [(4 * np.arange(count) + 3, slope, -body[:, 3] if direction & 1 else body[:, 3])]
    balance = np.outer(body[:, 3], [1, 0, 0, 0]).ravel()
    limits = (
        np.r_[balance, np.zeros(2 * len(contact))],
        np.r_[balance, np.full(2 * len(contact), np.inf)],
    )
    least = np.r_[np.tile([0, 0, 0, 0, -np.inf], len(contact)), 0]
    most, costs = np.r_[np.full(slope, np.inf), SLOPE], np.r_[np.zeros(slope), -1]
    spend(2e-3 + 1e-4 * len(contact))
    solution = solved_program(terms, limits, (least, most), costs, may_be_infeasible=True)
    return 0.0 if solution is None else float(solution[slope])


class _Pallet:
    """One load, with its rows from the floor up."""

    def __init__(self, stowage: Stowage, number: int) -> None:
        rows = stowage.members[number]
        rows = rows[np.argsort(stowage.corner[rows, 2], kind="stable")]
        corner, size, mass = stowage.corner[rows], stowage.size[rows], stowage.masses(rows)
        self.is_exempt = bool((size[:, :2].min(axis=1) < SLOPE * size[:, 2]).any())
        place, (lower, upper, _) = np.full(len(stowage.box), -1), stowage.contacts
        place[rows] = np.arange(len(rows))
        contacts = np.column_stack([place[upper], place[lower]])[place[upper] >= 0]
        self._contacts, self._anchored = (
            contacts[np.lexsort(contacts.T[::-1])],
            stowage.anchored[rows],
        )
        mass = np.maximum(mass / (mass.mean() if len(rows) else 1), LITTLE)
        self._boxes = np.column_stack(
            [
                corner[:, :2],
                (corner + size)[:, :2],
                corner[:, 2],
                size[:, 2],
                mass,
                stowage.on_the_floor[rows],
            ]
        )
        self._props = tipping.new_props(len(rows))
        _enter(self._props, self._boxes, self._contacts)
        self._props.lower[self._anchored] = tipping.ANCHORED

    def _first_tipping(self, slope: float, start: int = 0) -> int:
        return tipping.first_tipping(self._props, len(self._boxes), slope, start)

    def _program(self) -> tuple[bytes, bytes]:
        boxes, unit = self._boxes, self._boxes[:, 5].mean()
        (upper, lower), low = self._contacts.T, np.flatnonzero(boxes[:, 7] < boxes[:, 9])
        a, b = boxes[upper, :4], boxes[lower, :4]
        areas = np.vstack(
            [np.hstack([np.maximum(a, b)[:, :2], np.minimum(a, b)[:, 2:]]), boxes[low, 7:]]
        )
        place = np.append(np.where(self._anchored, -1, np.cumsum(~self._anchored) - 1), -1)
        upper, lower = np.r_[upper, low], np.r_[lower, np.full(len(low), -1)]
        contacts = np.column_stack(
            [place[upper], place[lower], areas / unit, boxes[upper, 4] / unit]
        )
        bodies = np.column_stack([self._props.body[:, :3] / unit, boxes[:, 6]])
        return bodies[~self._anchored].tobytes(), contacts[place[upper] >= 0].tobytes()

    def failing_slope(self) -> float | None:
        """The slope at which it tips in some direction, if that is less than is asked."""
        direction = -1
        while (direction := self._first_tipping(_SEARCHED_SLOPE, direction + 1)) < 4:
            if (slope := _steepest(*self._program(), direction)) < SLOPE * (1 - 1e-7):
                return slope
        return None

    def sure_slope(self) -> float:
        """The steepest slope at which the quick test passes."""
        low, high = 0.0, _FRICTION
        while high - low > 1e-3:
            middle = (low + high) / 2
            low, high = (middle, high) if self._first_tipping(middle) == 4 else (low, middle)
        return low


class Tilt(Rule):
    """The rule `tilt`."""

    name = "tilt"
    allows = Reduction.LEVEL | Reduction.SUMS_Z

    @override
    def applies_to(self, container_type: int) -> bool:
        return bool(self.problem.options.physics) and self.problem.containers[container_type].pallet

    @property
    @override
    def in_force(self) -> bool:
        return any(map(self.applies_to, range(len(self.problem.containers))))

    @override
    def teach(self, terms: Terms) -> None:
        terms.tilt = _SEARCHED_SLOPE

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        for number, k in enumerate(stowage.packing.container_type.tolist()):
            if not self.applies_to(k) or (pallet := _Pallet(stowage, number)).is_exempt:
                continue
            try:
                if (slope := pallet.failing_slope()) is not None:
                    tilt = f"{math.degrees(math.atan(slope)):.1f}°, less than {DEGREES}°"
                    yield f"{stowage.container_name(number)} tips at a tilt of {tilt}"
            except NotJudgedError as error:
                where = stowage.container_name(number)
                yield NotJudged(f"the tilt of {where} could not be judged: {error}")

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        measure, slope = "degrees of tilt that it bears at least", None
        if (pallet := _Pallet(stowage, number)).is_exempt:
            measure = "a box would tip sooner on its own, and needs securing"
        else:
            slope = pallet.sure_slope() if faults else max(pallet.sure_slope(), SLOPE)
        degrees = None if slope is None else round(math.degrees(math.atan(slope)), 1)
        yield Gauge(self.name, measure, degrees, DEGREES, source="ours")

    def state(self, model: Builder) -> None:
        """A solution that tips is cut off."""

    @override
    def is_relaxed_in(self, model: Builder) -> bool:
        return True
