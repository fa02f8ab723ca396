"""The order in which boxes can be carried in through the door, which is at the far end of x."""

import numpy as np

from sleighpack.core.geometry import contacts
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import kernel

#: All boxes of a container are compared up to so many pairs; a container costs as much as some.
_MOST_PAIRS = 9_000_000
_A_CONTAINER = 3000
#: So few boxes need not be grouped into steps.
_FEW = 8


def _goes_first(low: Ints, high: Ints) -> tuple[Bools, Bools]:
    """For each box, the others that lie under it, and those behind it; as rows of truth values."""
    x, y, z = ((low[:, None, a] < high[:, a]) & (low[:, a] < high[:, None, a]) for a in range(3))
    return x & y & (high[:, 2] <= low[:, None, 2]), y & z & (high[:, 0] <= low[:, None, 0])


def _sequence(low: Ints, size: Ints, kind: Ints) -> list[int]:
    """The boxes come from the far wall on. In a ring, one goes before a box behind it.

    Like boxes that touch follow each other, as far as half the load's width from the farthest gap.
    """
    high = low + size
    under, behind = _goes_first(low, high)
    is_plain = len(low) <= _FEW or ((kind == kind[0]).all() and (size == size[0]).all())
    if not np.triu(before := under | behind).any() and is_plain:
        return list(range(len(low)))
    alike = kind[:, None] == kind
    for a in range(3):
        alike &= (size[:, None, a] == size[:, a]) & (low[:, None, a] <= high[:, a])
    alike &= alike.T
    waits, frees, order = before.sum(axis=1), np.ascontiguousarray(before.T), []
    left, beside, reach = (
        np.ones(len(low), bool),
        np.zeros(len(low), bool),
        (high[:, 1].max() - low[:, 1].min()) // 2,
    )
    for _ in range(len(low)):
        if waits[box := int(waits.argmin())]:
            standing = np.flatnonzero(left & ~(under & left).any(axis=1))
            box = int(standing[waits[standing].argmin()])
        following = int((ready := beside & (waits == 0)).argmax())
        if ready[following] and low[following, 0] <= low[box, 0] + reach:
            box, beside = following, beside | alike[following]
        else:
            beside = alike[box]
        order.append(box)
        waits -= frees[box]
        waits[box], left[box] = 2 * len(low) + 1, False
    return order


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
    turned = (np.ascontiguousarray(own[:, ::-1]) for own in (corner, size))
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
    if sum(len(rows) ** 2 for rows in parts) + _A_CONTAINER * len(parts) <= _MOST_PAIRS:
        return np.concatenate([own[_sequence(corner[own], size[own], kind[own])] for own in parts])
    apart = corner[order]
    apart[:, 1] += container[order] * (int((corner[:, 1] + size[:, 1]).max()) + 1)
    return order[_of_many(apart, size[order], gap)]
