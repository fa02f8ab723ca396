"""Operators that find room for a stuck box. Each changes the window, or returns False."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.push import Play, nearest_misses, play_of, push_in
from sleighpack.heuristics.stacking.scene import Leeway
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.heuristics.stacking.window import Window, leeway_of, window_of
from sleighpack.runtime.arrays import Bools, Ints

#: Neighbours up to this many times the stuck box's volume may be tucked elsewhere.
_EVICTED_VOLUME = 6
#: The most neighbours that are tried for that.
_EVICTIONS = 12
#: The boxes that slide in an exact model, and those of them that also change places and turn.
_SLIDING = 16
_LOOSE = 4
#: CP-SAT's deterministic seconds for one model.
_SOLVER_SECONDS = 0.004
#: A spot is worth a model if it cuts into cores by less than this share of the box's longest side.
_HOPEFUL = 0.6


class Surroundings:
    """A stuck box, with what the operators need to know about its surroundings."""

    def __init__(self, stuck: Stuck) -> None:
        self.stuck, self.window = stuck, window_of(stuck)
        self.row = self.window.row_of(stuck.box)
        self.shape = stuck.stack.shapes[stuck.box]
        self.base = np.array([stuck.stack.length, stuck.stack.width])
        self.sides = self.shape[(self.shape[:, 0] < NEVER).argmax()]

    @cached_property
    def play(self) -> Play:
        """How far each box of the window may be pushed."""
        return play_of(self.window, self.base)

    @cached_property
    def spots(self) -> Ints:
        """Where the box comes nearest to fitting, best first: the screen for the exact models."""
        misses = nearest_misses(self.window, self.play, self.row, self.shape, self.stuck.leeway)
        misses = misses[misses[:, 0] <= _HOPEFUL * self.sides.max()]
        return np.asarray(misses[np.argsort(misses[:, 0], kind="stable"), 1:])

    def push_in(self, window: Window, row: int, leeway: Leeway) -> bool:
        """Try to place a box by pushing its neighbours aside."""
        shape = self.stuck.stack.shapes[window.boxes[row]]
        return push_in(window, play_of(window, self.base), row, shape, leeway)

    def at_level(self) -> Bools:
        """The free boxes that are in the stuck one's way."""
        low, size, leeway = self.window.corner[:, 2], self.window.size[:, 2], self.stuck.leeway
        reached = (low + size > leeway.low) & (low < leeway.high + self.sides.min())
        return np.asarray(self.window.free & (size > 0) & reached)


Operator = Callable[[Surroundings], bool]


def slide(case: Surroundings) -> bool:
    """Slide the neighbours aside, one chain at a time, and insert the box."""
    return push_in(case.window, case.play, case.row, case.shape, case.stuck.leeway)


def retuck(case: Surroundings) -> bool:
    """Take the place of a small neighbour, and find that one another."""
    volumes = case.window.size.prod(axis=1, dtype=float)
    small = np.flatnonzero(case.at_level() & (volumes < _EVICTED_VOLUME * case.sides.prod()))
    most_alike = small[np.argsort(abs(np.log(volumes[small] / case.sides.prod())))]
    for row in most_alike[:_EVICTIONS].tolist():
        window = case.window.copy()
        window.size[row] = 0
        if case.push_in(window, case.row, case.stuck.leeway):
            if case.push_in(window, row, leeway_of(window, row, case.stuck)):
                case.window = window
                return True
    return False


def _solve_around(case: Surroundings, spot: Ints, loose: int, seconds: float) -> bool:
    from sleighpack.hybrid.window_model import solve_window

    window = case.window
    offset = window.corner[:, :2] - spot
    outside = np.maximum(offset, -offset - window.size[:, :2])
    distance = np.hypot(*np.maximum(outside, 0).T)
    # Boxes at other levels hold the near ones in place, so some of them slide too.
    distance += ~case.at_level() * case.sides.max()
    nearest = [k for k in np.argsort(distance, kind="stable") if window.free[k] and k != case.row]
    return solve_window(case.stuck, window, spot, nearest[:_SLIDING], nearest[:loose], seconds)


def repack(case: Surroundings) -> bool:
    """Exact: the boxes around the best void change places and turn, and those beyond slide."""
    return _solve_around(case, case.spots[0], _LOOSE, _SOLVER_SECONDS)


def repack_elsewhere(case: Surroundings) -> bool:
    """Exact: the same, at the best void that lies apart from the first."""
    apart = case.spots[abs(case.spots - case.spots[0]).max(axis=1) > 2 * case.sides.max()]
    return len(apart) > 0 and _solve_around(case, apart[0], _LOOSE, _SOLVER_SECONDS)


def repack_wide(case: Surroundings) -> bool:
    """Exact: the same at the best void, with twice as many loose boxes."""
    return _solve_around(case, case.spots[0], 2 * _LOOSE, 4 * _SOLVER_SECONDS)


QUICK: dict[str, Operator] = {"slide": slide, "retuck": retuck}
EXACT: dict[str, Operator] = {
    "repack": repack,
    "repack elsewhere": repack_elsewhere,
    "repack wide": repack_wide,
}
