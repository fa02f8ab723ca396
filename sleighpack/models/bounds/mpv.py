"""The bounds L1 and L2 of Martello, Pisinger and Vigo (2000), for boxes that cannot turn.

A box that can turn is given its shortest extent along each axis, which lies inside it however it
stands. Floats are exact here for volumes up to 2^53, and `round_up` allows for the rest.
"""

import numpy as np

from sleighpack.runtime.arrays import Floats, Ints

#: At most this many thresholds are tried along an axis.
_MOST_THRESHOLDS = 100


def round_up(value: Floats | float) -> Floats:
    """The ceiling of a sum of floats, never too high for their rounding."""
    return np.asarray(np.ceil(value - 1e-9 - 1e-12 * np.abs(value)))


def _thresholds(lengths: Ints, side: int) -> Ints:
    """The values of p that the paper tries: the boxes' lengths up to half the side."""
    found = np.unique(lengths[2 * lengths <= side])
    return np.asarray(found[:: len(found) // _MOST_THRESHOLDS + 1])


def _in_one_row(sizes: Ints, count: Ints, room: Ints, axis: int) -> int:
    """Boxes past half the container across `axis` stand in a row along it.

    A problem in one dimension.
    """
    wide = np.delete(2 * sizes > room, axis, axis=1).all(axis=1)
    lengths = sizes[wide, axis]
    count = count[wide]
    side = int(room[axis])
    p = _thresholds(lengths, side)[:, None]
    long = 2 * lengths > side
    sharing, short = long & (lengths <= side - p), ~long & (lengths >= p)
    by_length = (short * lengths - sharing * (side - lengths)) @ count / side
    by_count = (short - sharing * ((side - lengths) // p)) @ count / (side // p[:, 0])
    return int(count[long].sum() + round_up(np.maximum(by_length, by_count)).max(initial=0))


def l1(sizes: Ints, count: Ints, room: Ints) -> int:
    """The bound from boxes so large that they must lie in one row."""
    return max(_in_one_row(sizes, count, room, axis) for axis in range(3))


def l2(sizes: Ints, count: Ints, room: Ints) -> int:
    """The bound that adds the volume of the smaller boxes to that."""
    best = 0
    volume = (sizes / room).prod(axis=1) * count
    for axis, (u, v) in enumerate(((1, 2), (0, 2), (0, 1))):
        best = max(best, _in_one_row(sizes, count, room, axis))
        q = _thresholds(sizes[:, v], room[v])[:, None]
        for p in _thresholds(sizes[:, u], room[u]):
            # Nothing that is counted fits beside a vast box, so it takes its whole slice.
            vast = (sizes[:, u] > room[u] - p) & (sizes[:, v] > room[v] - q)
            counted = ~vast & (sizes[:, u] >= p) & (sizes[:, v] >= q)
            used = vast @ (sizes[:, axis] / room[axis] * count) + counted @ volume
            best = max(best, int(round_up(used).max(initial=0)))
    return best
