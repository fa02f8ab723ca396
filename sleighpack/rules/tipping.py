"""A quick test of whether a load bears a tilt, which the check and the search share.

From the top down, each box passes all that it bears to four supports, one in each quadrant around
its centre. Every force is parallel to the tilted gravity. If that always succeeds, the forces are
an equilibrium, so a load that passes does bear the tilt. One that fails may bear it all the same.
"""

import numpy as np

from sleighpack.rules.bearing import Rectangle
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline

#: In place of a support: the floor; nothing; and that the box is held by other means.
FLOOR, NOTHING, ANCHORED = -1, -2, -3
#: Where in a contact a force is put, if it can be: 0 is its uphill edge, and 1 its middle. The
#: first of these that works is taken.
_PLACES = 0.0, 1.0


class Props(Bundle):
    """For each box, what it rests on. Supports come before the boxes that they carry."""

    #: Its centre, the height of its base, and its mass.
    body: Floats
    #: By quadrant, with 1 for the far x and 2 for the far y: the support, and the contact with it.
    lower: Ints
    contact: Floats
    #: Work space: how far each contact reaches; and the mass on each box, with its two moments.
    reach: Floats
    sums: Floats


def new_props(boxes: int) -> Props:
    """Allocate the supports of so many boxes."""
    lower = np.zeros((boxes, 4), np.int64)
    return Props(
        np.zeros((boxes, 5)), lower, np.zeros((boxes, 4, 4)), np.zeros(4), np.zeros((boxes, 3))
    )


@inline
def begin_box(
    props: Props, box: int, base: Rectangle, z: float, height: float, mass: float
) -> None:
    """Enter a box that has no support yet."""
    body = props.body[box]
    body[0], body[1], body[2] = (base[0] + base[2]) / 2, (base[1] + base[3]) / 2, z + height / 2
    body[3], body[4] = z, mass
    for quadrant in range(4):
        props.lower[box, quadrant], props.reach[quadrant] = NOTHING, -1.0


@inline
def add_support(props: Props, box: int, lower: int, contact: Rectangle) -> None:
    """Take a contact of the last box for each quadrant in which it reaches furthest."""
    x, y = props.body[box, 0], props.body[box, 1]
    for quadrant in range(4):
        along = contact[2] - x if quadrant & 1 else x - contact[0]
        across = contact[3] - y if quadrant & 2 else y - contact[1]
        if along >= 0 and across >= 0 and along * across > props.reach[quadrant]:
            props.lower[box, quadrant], props.reach[quadrant] = lower, along * across
            for k in range(4):
                props.contact[box, quadrant, k] = contact[k]


@inline
def _point(
    contact: Floats,
    axis: int,
    sign: float,
    place: float,
    force: tuple[float, float],
    at: tuple[bool, bool],
) -> tuple[float, float]:
    """The point of a contact for its part of a force, as a place downhill and a place across."""
    (downhill, across), (is_downhill, is_far) = force, at
    first, second = sign * contact[axis], sign * contact[axis + 2]
    start, end = min(first, second), max(first, second)
    wanted = start + place * (end - start) / 2
    along = min(max(wanted, downhill), end) if is_downhill else max(min(wanted, downhill), start)
    near, far = contact[1 - axis], contact[3 - axis]
    middle = (near + far) / 2
    return along, min(max(middle, across), far) if is_far else max(min(middle, across), near)


@inline
def _share(first: float, second: float, between: float) -> float:
    """The share on the second of two points that puts the sum at a place; -1 if none does."""
    if not first - 1e-9 <= between <= second + 1e-9:
        return -1.0
    return min(max((between - first) / (second - first), 0.0), 1.0) if second > first else 0.5


@inline
def _hand_down(
    props: Props, lower: int, mass: float, point: tuple[float, float], drift: float
) -> None:
    if lower >= 0:
        props.sums[lower, 0] += mass
        props.sums[lower, 1] += mass * (point[0] + drift)
        props.sums[lower, 2] += mass * point[1]


@helper
def bears_towards(props: Props, count: int, direction: int, slope: float, place: float) -> bool:
    """Whether the first boxes bear a slope that falls along +x, -x, +y or -y (0 to 3)."""
    axis, sign, sums = direction >> 1, -1.0 if direction & 1 else 1.0, props.sums
    for box in range(count):
        body = props.body[box]
        sums[box, 0], sums[box, 2] = body[4], body[4] * body[1 - axis]
        sums[box, 1] = body[4] * (sign * body[axis] + slope * body[2])
    down, far = 0 if direction & 1 else 1 << axis, 2 >> axis
    up = down ^ (1 << axis)
    for box in range(count - 1, -1, -1):
        lower, contact = props.lower[box], props.contact[box]
        if lower[0] == ANCHORED:
            continue
        if min(lower[0], lower[1], lower[2], lower[3]) == NOTHING:
            return False
        mass, drift = sums[box, 0], slope * props.body[box, 3]
        force = sums[box, 1] / mass - drift, sums[box, 2] / mass
        a = _point(contact[up], axis, sign, place, force, (False, False))
        b = _point(contact[down], axis, sign, place, force, (True, False))
        c = _point(contact[up | far], axis, sign, place, force, (False, True))
        d = _point(contact[down | far], axis, sign, place, force, (True, True))
        on_b, on_d = _share(a[0], b[0], force[0]), _share(c[0], d[0], force[0])
        on_far = _share(a[1] + on_b * (b[1] - a[1]), c[1] + on_d * (d[1] - c[1]), force[1])
        if min(on_b, on_d, on_far) < 0:
            return False
        _hand_down(props, lower[up], mass * (1 - on_far) * (1 - on_b), a, drift)
        _hand_down(props, lower[down], mass * (1 - on_far) * on_b, b, drift)
        _hand_down(props, lower[up | far], mass * on_far * (1 - on_d), c, drift)
        _hand_down(props, lower[down | far], mass * on_far * on_d, d, drift)
    return True


@hot
def first_tipping(props: Props, count: int, slope: float, start: int) -> int:
    """The first direction from `start` on in which the boxes fail the test; 4 if there is none."""
    for direction in range(start, 4):
        bears = False
        for place in _PLACES:
            bears = bears or bears_towards(props, count, direction, slope, place)
        if not bears:
            return direction
    return 4
