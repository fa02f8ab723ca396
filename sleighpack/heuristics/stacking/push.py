"""Make room for a box by pushing its neighbours aside.

A box's core is what it still covers wherever it is pushed. A new box can only go where it misses
every core; at such a spot the pushes are tried, and they nearly always work.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.scene import Leeway
from sleighpack.heuristics.stacking.window import Window
from sleighpack.runtime.arrays import Ints, Singles
from sleighpack.runtime.jit import helper, inline, kernel
from sleighpack.runtime.simd import LANES, greater, greatest, load, splat, where
from sleighpack.runtime.sorting import sort_by_key

#: The most spots at which pushes are tried.
_MOST_TRIES = 30
#: The levels that are tried, from the lowest allowed to the highest.
_LEVELS = 3
_BACK, _FORTH = 0, 1


class Play(NamedTuple):
    """`slack[row, axis, way]`: how far a box can be pushed back or forth along x or y."""

    slack: Ints
    base: Ints
    #: The corners before any push.
    saved: Ints
    #: Work space of one push: where each box stood, and whether it has yet to push others.
    began: Ints
    waiting: Ints


@inline
def _meet(window: Window, a: int, b: int, axis: int) -> bool:
    corner, size = window.corner, window.size
    ends = min(corner[a, axis] + size[a, axis], corner[b, axis] + size[b, axis])
    return bool(ends > max(corner[a, axis], corner[b, axis]))


@inline
def _in_line(window: Window, a: int, b: int, axis: int) -> bool:
    return _meet(window, a, b, 2) & _meet(window, a, b, 1 - axis)


@inline
def _gap(window: Window, row: int, other: int, axis: int, way: int) -> int:
    first, second = (row, other) if way == _FORTH else (other, row)
    return int(window.corner[second, axis] - window.corner[first, axis] - window.size[first, axis])


@inline
def _stop_among(passed: Singles, count: int, y: tuple[int, int], z: tuple[int, int]) -> int:
    """The furthest end of the first `count` passed boxes that are in line with a box."""
    stop = splat(0)
    for k in range(0, count, LANES):
        in_y = (load(passed[0], k) < y[1]) & (load(passed[1], k) > y[0])
        in_z = (load(passed[2], k) < z[1]) & (load(passed[3], k) > z[0])
        stop = greater(stop, where(in_y & in_z, load(passed[4], k), 0))
    return int(greatest(stop))


@kernel
def play_of(window: Window, base: Ints) -> Play:
    """Push the boxes to each wall in turn, nearest first, and see where each ends."""
    count, corner, size = len(window.boxes), window.corner, window.size
    slack = np.zeros((count, 2, 2), np.int64)
    order, level = np.arange(count), corner[:, 2].max()
    passed = np.zeros((5, count + LANES), np.float32)
    for axis in range(2):
        sort_by_key(order, corner[:, axis], count)
        for way in range(2):
            passed[4] = 0
            for i in range(count):
                row = order[count - 1 - i if way else i]
                far = corner[row, axis] + size[row, axis]
                stop = start = base[axis] - far if way else corner[row, axis]
                y0, z0 = corner[row, 1 - axis], corner[row, 2] - level
                y1, z1 = y0 + size[row, 1 - axis], z0 + size[row, 2]
                if window.free[row]:
                    stop = _stop_among(passed, i, (y0, y1), (z0, z1))
                slack[row, axis, way] = start - stop
                passed[0, i], passed[1, i], passed[2, i], passed[3, i] = y0, y1, z0, z1
                passed[4, i] = (stop + size[row, axis]) * (z1 > z0)
    return Play(slack, base, corner.copy(), order, order.copy())


@inline
def _core(window: Window, play: Play, row: int, axis: int) -> tuple[int, int]:
    start, slack = window.corner[row, axis], play.slack[row, axis]
    return start + slack[_FORTH], start + window.size[row, axis] - slack[_BACK]


@helper
def _push(window: Window, play: Play, new: int, row: int, axis: int, way: int) -> bool:
    """Push a box clear of the new one, and with it all that are in its way."""
    corner, sign = window.corner, 2 * way - 1
    for k in range(len(corner)):
        play.began[k] = sign * corner[k, axis]
        play.waiting[k] = 0
    corner[row, axis] -= sign * _gap(window, new, row, axis, way)
    while row >= 0:
        if not window.free[row] or row == new:
            return False
        if not 0 <= corner[row, axis] <= play.base[axis] - window.size[row, axis]:
            return False
        play.waiting[row], following = 0, -1
        for other in range(len(corner)):
            if play.began[other] > play.began[row] and _in_line(window, row, other, axis):
                gap = _gap(window, row, other, axis, way)
                if gap < 0:
                    corner[other, axis] -= sign * gap
                    play.waiting[other] = 1
            if play.waiting[other] and (following < 0 or play.began[other] < play.began[following]):
                following = other
        row = following
    return True


@helper
def _clear(window: Window, play: Play, new: int) -> bool:
    """Push away all that overlap the new box; on failure, put them back."""
    cleared = True
    for row in range(len(window.boxes)):
        if row != new and cleared and _in_line(window, row, new, 0) and _meet(window, row, new, 0):
            best, least = -1, 0
            for move in range(4):
                need = -_gap(window, new, row, move // 2, move % 2)
                if need <= play.slack[row, move // 2, move % 2] and (best < 0 or need < least):
                    best, least = move, need
            cleared = best >= 0 and _push(window, play, new, row, best // 2, best % 2)
    if not cleared:
        for row in range(len(window.boxes)):
            window.corner[row, 0], window.corner[row, 1] = play.saved[row, 0], play.saved[row, 1]
    return cleared


@inline
def _slab(window: Window, play: Play, new: int, cores: Ints) -> int:
    """List the cores at the new box's height as x0, x1, y0, y1, by y0; a wall's follows them."""
    count = 0
    for row in range(len(window.boxes)):
        if row != new and _meet(window, row, new, 2):
            across, place = _core(window, play, row, 1), count
            while place and cores[place - 1, 2] > across[0]:
                for k in range(4):
                    cores[place, k] = cores[place - 1, k]
                place -= 1
            cores[place, 0], cores[place, 1] = _core(window, play, row, 0)
            cores[place, 2], cores[place, 3] = across
            count += 1
    cores[count, 1] = cores[count, 3] = 0
    return count


@inline
def _set_way(
    window: Window, new: int, shape: Singles, leeway: Leeway, way: int, length: int
) -> bool:
    """Give the new box one of its levels and turns, if that is worth trying."""
    level, turn = way // 6, shape[way % 6]
    z = leeway.low + (leeway.high - leeway.low) * level // (_LEVELS - 1)
    if turn[0] > length or turn[1] > leeway.reach or z + int(turn[2]) > leeway.ceiling:
        return False
    window.corner[new, 2] = z
    window.size[new, 0], window.size[new, 1], window.size[new, 2] = turn[0], turn[1], turn[2]
    return level == 0 or leeway.high - leeway.low >= _LEVELS - level


@kernel
def push_in(window: Window, play: Play, new: int, shape: Singles, leeway: Leeway) -> bool:
    """Place the box of row `new`, which has none yet, or leave the window as it was."""
    cores = np.empty((len(window.boxes) + 1, 4), np.int64)
    tries = 0
    for way in range(6 * _LEVELS):
        if _set_way(window, new, shape, leeway, way, play.base[0]):
            count = _slab(window, play, new, cores)
            dx = window.size[new, 0]
            dy = window.size[new, 1]
            for x in cores[: count + 1, 1]:
                y = 0
                for k in range(count):
                    if (x < cores[k, 1]) & (x + dx > cores[k, 0]) & (y + dy > cores[k, 2]):
                        y = max(y, cores[k, 3])
                if x + dx <= play.base[0] and y + dy <= leeway.reach and tries < _MOST_TRIES:
                    window.corner[new, 0] = x
                    window.corner[new, 1] = y
                    tries = tries + 1
                    if _clear(window, play, new):
                        return True
    window.size[new, 0] = window.size[new, 1] = window.size[new, 2] = 0
    return False


@kernel
def nearest_misses(window: Window, play: Play, new: int, shape: Singles, leeway: Leeway) -> Ints:
    """For each level and turn, the spot that cuts least deep into cores, as depth, x and y."""
    cores = np.empty((len(window.boxes) + 1, 4), np.int64)
    misses = np.empty((6 * _LEVELS, 3), np.int64)
    found = 0
    for way in range(6 * _LEVELS):
        if _set_way(window, new, shape, leeway, way, play.base[0]):
            count = _slab(window, play, new, cores)
            dx = window.size[new, 0]
            dy = window.size[new, 1]
            misses[found, 0] = 1 << 60
            for end in cores[: count + 1, 1]:
                x, crossed = min(end, play.base[0] - dx), 0
                for k in range(count):
                    play.waiting[crossed] = k
                    crossed += (x < cores[k, 1]) & (x + dx > cores[k, 0])
                for j in range(crossed + 1):
                    y = min(cores[play.waiting[j], 3], leeway.reach - dy) if j < crossed else 0
                    depth = 0
                    for k in play.waiting[:crossed]:
                        in_x = min(cores[k, 1] - x, x + dx - cores[k, 0])
                        depth += max(min(in_x, cores[k, 3] - y, y + dy - cores[k, 2]), 0)
                    if depth < misses[found, 0]:
                        misses[found, 0] = depth
                        misses[found, 1] = x + dx // 2
                        misses[found, 2] = y + dy // 2
            found += 1
    window.size[new, 0] = window.size[new, 1] = window.size[new, 2] = 0
    return misses[:found]
