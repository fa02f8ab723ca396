"""The order in which boxes can be carried in through the door, which is at the far end of x."""

from functools import lru_cache

import numpy as np

from sleighpack.core.geometry import contacts
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import hot, inline, kernel

#: In a load of up to so many boxes, each is held against every other.
_MOST_COMPARED = 3000
#: So few boxes need not be grouped into steps.
_FEW = 8
#: The count of a box that is in, which no number of boxes that it waits for reaches.
_LOADED = 2**30


@inline
def _goes_first(low: Ints, high: Ints, first: int, box: int, only_under: bool) -> bool:
    """Whether `first` lies under `box`, or behind it. Both arrays have a row for each axis."""
    in_x = (low[0, first] < high[0, box]) & (low[0, box] < high[0, first])
    in_y = (low[1, first] < high[1, box]) & (low[1, box] < high[1, first])
    in_z = (low[2, first] < high[2, box]) & (low[2, box] < high[2, first])
    is_behind = in_z & (high[0, first] <= low[0, box]) & (not only_under)
    return bool(in_y & ((in_x & (high[2, first] <= low[2, box])) | is_behind))


@inline
def _touches_alike(low: Ints, high: Ints, kind: Ints, a: int, b: int) -> bool:
    is_alike = kind[a] == kind[b]
    for axis in range(3):
        is_alike &= high[axis, a] - low[axis, a] == high[axis, b] - low[axis, b]
        is_alike &= (low[axis, a] <= high[axis, b]) & (low[axis, b] <= high[axis, a])
    return bool(is_alike)


@inline
def _out_of_a_ring(low: Ints, high: Ints, waits: Ints) -> int:
    """Where every box waits for another: the one that waits for fewest, and for none under it."""
    best = -1
    for box in range(len(waits)):
        if waits[box] < (waits[best] if best >= 0 else _LOADED // 2):
            under = 0
            for other in range(len(waits)):
                under += (waits[other] < _LOADED // 2) & _goes_first(low, high, other, box, True)
            best = best if under else box
    return best


@hot
def _sequence(low: Ints, high: Ints, kind: Ints, waits: Ints, beside: Bools, order: Ints) -> None:
    """Fill in the `order` of boxes that come sorted from the far wall on.

    Like boxes that touch follow each other, as far as half the load's width from the farthest gap.
    """
    count, left, right, farthest = len(kind), low[1, 0], 0, 0
    for first in range(count):
        left, right = min(left, low[1, first]), max(right, high[1, first])
        for box in range(count):
            waits[box] += _goes_first(low, high, first, box, False)
    for place in range(count):
        while waits[farthest] >= _LOADED // 2:
            farthest += 1
        box = farthest
        while box < count and waits[box]:
            box += 1
        box = box if box < count else _out_of_a_ring(low, high, waits)
        following, reach = box, low[0, box] + (right - left) // 2
        while following < count and low[0, following] <= reach:
            if beside[following] and not waits[following]:
                break
            following += 1
        goes_on = following < count and low[0, following] <= reach
        order[place] = box = following if goes_on else box
        for other in range(np.uint64(farthest), np.uint64(count)):  # Unsigned, it is vectorised.
            waits[other] -= _goes_first(low, high, box, other, False)
            beside[other] &= goes_on
        for near in range(farthest, count):
            if low[0, near] > high[0, box]:
                break
            beside[near] |= _touches_alike(low, high, kind, box, near)
        waits[box] = _LOADED


def _of_few(corner: Ints, size: Ints, kind: Ints) -> Ints:
    """Each box counts against every other. The order in which they come stays, if it will do."""
    count, high = len(kind), corner + size
    is_plain = count <= _FEW or ((kind == kind[0]).all() and (size == size[0]).all())
    if is_plain and (count == 1 or not _lies_under_an_earlier(corner, high)):
        return np.arange(count)
    return _sequenced(np.vstack([corner.T, high.T, kind]).astype(np.int64).tobytes())


@lru_cache(256)
def _sequenced(load: bytes) -> Ints:
    """Like loads are many, and the check and the output both ask for each."""
    rows = np.frombuffer(load, np.int64).reshape(7, -1).copy()
    waits, order = np.zeros((2, count := rows.shape[1]), np.int64)
    _sequence(rows[:3], rows[3:6], rows[6], waits, np.zeros(count, bool), order)
    return np.asarray(order)


def _lies_under_an_earlier(low: Ints, high: Ints) -> bool:
    """Boxes come by x, so one that lies under an earlier box begins within that box's length."""
    ends = np.searchsorted(low[:, 0], high[:, 0]) - np.arange(len(low))
    if len(low) > _FEW and not (low[:, 0] % (high[0, 0] - low[0, 0])).any():
        return False  # Like boxes in whole walls.
    for step in range(1, int(ends.max())):
        a, b = slice(None, -step), slice(step, None)
        over = ((low[a, :2] < high[b, :2]) & (low[b, :2] < high[a, :2])).all(axis=1)
        if (over & (high[b, 2] <= low[a, 2])).any():
            return True
    return False


@kernel
def _after_all(starts: Ints, grounds: Ints) -> Ints:
    """The boxes in order, but each after its `grounds`, which begin at its place in `starts`."""
    boxes = len(starts) - 1
    order, stack = np.empty(boxes, np.int64), np.empty(boxes, np.int64)
    following, done, count = starts.copy(), np.zeros(boxes, np.bool_), 0
    for first in range(boxes):
        depth = 0 if done[first] else 1
        stack[0], done[first] = first, True
        while depth:
            box = stack[depth - 1]
            if following[box] == starts[box + 1]:
                order[count], count, depth = box, count + 1, depth - 1
                continue
            other = grounds[following[box]]
            following[box] += 1
            if not done[other]:
                stack[depth], done[other], depth = other, True, depth + 1
    return order


def _of_many(corner: Ints, size: Ints, gap: int) -> Ints:
    """Only neighbours count: the boxes that each one touches below it and behind it."""
    one = np.zeros(len(corner), np.int64)
    lower, upper, _ = contacts(corner, size, one, gap)
    turned = (np.ascontiguousarray(array[:, ::-1]) for array in (corner, size))
    behind, ahead, _ = contacts(next(turned), next(turned), one)
    later, earlier = np.concatenate([upper, ahead]), np.concatenate([lower, behind])
    by_box = np.argsort(later, kind="stable")
    starts = np.searchsorted(later[by_box], np.arange(len(corner) + 1))
    order = _after_all(starts, earlier[by_box])
    place = np.argsort(order)
    if (place[lower] > place[upper]).any():  # A ring gave way at the wrong place.
        by_box = np.argsort(place[upper], kind="stable")
        starts = np.searchsorted(place[upper][by_box], np.arange(len(corner) + 1))
        order = order[_after_all(starts, place[lower][by_box])]
    return order


def through_the_door(corner: Ints, size: Ints, container: Ints, kind: Ints, gap: int = 0) -> Ints:
    """Rows by container, each after those under it and, wherever it can be, those behind it."""
    order = np.lexsort((corner[:, 1], corner[:, 2], corner[:, 0], container))
    if len(order) < 2:
        return order
    is_one = container[order[0]] == container[order[-1]]
    parts = [order] if is_one else np.split(order, np.flatnonzero(np.diff(container[order])) + 1)
    return np.concatenate(
        [
            rows[_of_few(corner[rows], size[rows], kind[rows])]
            if len(rows) <= _MOST_COMPARED
            else rows[_of_many(corner[rows], size[rows], gap)]
            for rows in parts
        ]
    )
