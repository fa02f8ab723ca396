"""What can slide in a load, and the voids that let it.

A box's run is how far it can slide towards the far wall, when those before it slide too. The CTU
Code (annex 7, 2.3.6) allows voids of 150 mm in all along a row.
"""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.jit import hot, inline

_MILLIMETRES = 150
#: Without a unit, this share of the container's width stands for that, as in a sea container.
_SHARE_OF_WIDTH = 0.064
#: A face blocks another if they share this much of the smaller.
_BLOCKS = 0.1
#: In a larger load, voids are not looked for.
MOST_BOXES = 10_000


def allowed_void(problem: Problem, container_type: int) -> float:
    """How far cargo may slide, in steps of the grid."""
    if problem.units[0]:
        return float(problem.steps_in(_MILLIMETRES))
    return float(_SHARE_OF_WIDTH * problem.rooms[container_type, 1])


@inline
def _blocks(low: Ints, high: Ints, a: int, b: int) -> bool:
    across = min(high[a, 1], high[b, 1]) - max(low[a, 1], low[b, 1])
    upward = min(high[a, 2], high[b, 2]) - max(low[a, 2], low[b, 2])
    if across <= 0 or upward <= 0:
        return False
    first = float(high[a, 1] - low[a, 1]) * (high[a, 2] - low[a, 2])
    second = float(high[b, 1] - low[b, 1]) * (high[b, 2] - low[b, 2])
    return bool(float(across) * upward >= _BLOCKS * min(first, second))


@hot
def _find_runs(
    low: Ints, high: Ints, allowed: float, is_filled: bool, run: Floats, blocker: Ints
) -> None:
    """Boxes come by x. Runs are exact up to what is `allowed`.

    If voids are taken to be filled, a box whose run would be longer gets its blocker's, and notes
    that blocker, or -1 for the wall. All others note -2.
    """
    longest = 0
    for box in range(len(low)):
        run[box], nearest = low[box, 0], -1
        for other in range(box - 1, -1, -1):
            least_gap = low[box, 0] - low[other, 0] - longest
            if least_gap >= run[box] or (least_gap > allowed and not is_filled):
                break
            gap = low[box, 0] - high[other, 0]
            if 0 <= gap < run[box] - run[other] and _blocks(low, high, box, other):
                run[box], nearest = gap + run[other], other
        longest, blocker[box] = max(longest, high[box, 0] - low[box, 0]), -2
        if is_filled and run[box] > allowed:
            run[box], blocker[box] = run[nearest] if nearest >= 0 else 0.0, nearest


def _runs(low: Ints, high: Ints, allowed: float, is_filled: bool) -> tuple[Floats, Ints]:
    run, blocker = np.zeros(len(low)), np.zeros(len(low), np.int64)
    _find_runs(low, high, allowed, is_filled, run, blocker)
    return run, blocker


def loose_mass(corner: Ints, size: Ints, masses: Floats, allowed: float) -> float:
    """The mass of one load that can run further than is allowed, under braking."""
    order = np.argsort(corner[:, 0], kind="stable")
    run = _runs(corner[order], (corner + size)[order], allowed, False)[0]
    return float(masses[order] @ (run > allowed))


@inline
def _clear_of(low: Ints, high: Ints, void: Ints) -> None:
    """Trim a void across and upward until no box reaches into it, each time by the least."""
    for box in range(len(low)):
        meets = True
        for axis in range(3):
            meets &= low[box, axis] < void[axis + 3] and void[axis] < high[box, axis]
        if meets:
            most, end, place = -1e300, 1, 0
            for axis in (1, 2):
                side = void[axis + 3] - void[axis]
                before = (low[box, axis] - void[axis]) / side
                after = (void[axis + 3] - high[box, axis]) / side
                if before > most:
                    most, end, place = before, axis + 3, low[box, axis]
                if after > most:
                    most, end, place = after, axis, high[box, axis]
            void[end] = place
            if most <= 0:
                return


@hot
def _find_voids(
    low: Ints, high: Ints, run: Floats, blocker: Ints, end: int, allowed: float, voids: Ints
) -> None:
    """For each box, the void before it and the one between it and the `end`; else zeros."""
    for box in range(len(low)):
        before, after, other = voids[box, 0], voids[box, 1], blocker[box]
        if other > -2:
            before[0], before[3] = high[other, 0] if other >= 0 else 0, low[box, 0]
            for axis in (1, 2):
                before[axis], before[axis + 3] = low[box, axis], high[box, axis]
            _clear_of(low, high, before)
        is_last = run[box] + end - high[box, 0] > allowed and high[box, 0] < end
        for later in range(box + 1, len(low) if is_last else 0):
            if low[later, 0] >= high[box, 0] and _blocks(low, high, box, later):
                is_last = False
                break
        if is_last:
            after[0], after[3] = high[box, 0], end
            for axis in (1, 2):
                after[axis], after[axis + 3] = low[box, axis], high[box, axis]
            _clear_of(low, high, after)


def _joined(voids: Ints, axis: int) -> Ints:
    """Make one of the voids that follow each other along an axis, and agree along the others."""
    others = [column for column in range(6) if column % 3 != axis]
    voids = voids[np.lexsort((voids[:, axis], *voids[:, others].T))]
    goes_on = (voids[1:, others] == voids[:-1, others]).all(axis=1)
    goes_on &= voids[1:, axis] <= voids[:-1, axis + 3]
    firsts = np.flatnonzero(np.r_[True, ~goes_on])
    joined = voids[firsts]
    joined[:, axis + 3] = np.maximum.reduceat(voids[:, axis + 3], firsts)
    return joined


def voids_in(corner: Ints, size: Ints, room: Ints, allowed: float) -> Ints:
    """The gaps to fill along the load and across it, the largest first, as corners and sizes."""
    found = []
    for axes in ([0, 1, 2], [1, 0, 2]):
        order = np.argsort(corner[:, axes[0]], kind="stable")
        low, high = (np.ascontiguousarray(ends[order][:, axes]) for ends in (corner, corner + size))
        voids = np.zeros((len(low), 2, 6), np.int64)
        _find_voids(low, high, *_runs(low, high, allowed, True), int(room[axes[0]]), allowed, voids)
        found.append(voids.reshape(-1, 2, 3)[..., axes].reshape(-1, 6))
    table = np.concatenate(found)
    table = table[(table[:, :3] < table[:, 3:]).all(axis=1)]
    for axis in (2, 1, 0) if len(table) else ():
        table = _joined(table, axis)
    table[:, 3:] -= table[:, :3]
    return table[np.argsort(-table[:, 3:].prod(axis=1, dtype=float), kind="stable")]
