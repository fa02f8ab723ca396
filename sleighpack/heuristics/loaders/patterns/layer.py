"""The best pattern that is known for a pallet, as rows of x, y, length and width."""

import functools
import threading

import numpy as np

from sleighpack.heuristics.loaders.patterns import corners
from sleighpack.heuristics.loaders.patterns.corners import Shape, Shapes
from sleighpack.heuristics.loaders.patterns.pallet import (
    Pallet,
    most_boxes,
    smallest_equivalent,
    stretched,
    sums_up_to,
)
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import Meter, meter, spend

#: A pattern is sought for up to so many boxes, and L-shapes are tried if there are so few of them.
MOST_BOXES = 1500
_MOST_SHAPES = 16_000_000
#: The cuts that one call of the kernel looks at. A quick search looks at few, for few boxes.
_CUTS = 30_000_000
_QUICK_CUTS = 100_000
_MOST_QUICKLY = 40
_DEEPEST = 6
#: The seconds of a cut: as a rule, and in a table too large for the processor's caches.
_A_CUT, _A_SLOW_CUT = 1e-9, 5e-8


def _frames(shape: Shape, cut: int, a: int, b: int) -> tuple[Shape, Shape]:
    """For both parts of a cut: where its own origin lies, and which way its axes run."""
    big_x, big_y, x, y = shape
    plain, top, right = (0, 0, 1, 1), (0, big_y, 1, -1), (big_x, 0, -1, 1)
    return {
        1: (plain, (a, b, 1, 1)),
        3: ((x, big_y, -1, -1), plain),
        4: (top, (a, 0, 1, 1)),
        5: (plain, (big_x, y, -1, -1)),
        6: ((0, b, 1, 1), right),
    }.get(cut, (top, right))


def _moved(pattern: Ints, frame: tuple[int, ...]) -> Ints:
    forth = np.array(frame[2:]) > 0
    corner = np.where(forth, pattern[:, :2], -pattern[:, :2] - pattern[:, 2:]) + frame[:2]
    return np.hstack([corner, pattern[:, 2:]])


def _in_straight_cuts(shapes: Shapes, x: int, y: int) -> Ints:
    sums, place, best = shapes.sums, shapes.place, shapes.straight
    count, long, short = best[place[x], place[y]], shapes.long, shapes.short
    for size in ((long, short), (short, long)):
        if (x // size[0]) * (y // size[1]) == count:
            grid = np.indices((x // size[0], y // size[1])).reshape(2, -1).T * size
            return np.hstack([grid, np.broadcast_to(size, grid.shape)])
    for at in sums[1:].tolist():
        for first, second, start in (
            ((at, y), (x - at, y), (at, 0)),
            ((x, at), (x, y - at), (0, at)),
        ):
            if (
                min(second) > 0
                and sum(best[place[u], place[v]] for u, v in (first, second)) == count
            ):
                further = _moved(_in_straight_cuts(shapes, *second), (*start, 1, 1))
                return np.vstack([_in_straight_cuts(shapes, *first), further])
    raise AssertionError("the table of straight cuts is inconsistent")


def _laid_out(shapes: Shapes, shape: Shape) -> Ints:
    big_x, big_y, x, _ = shape
    parts, cut, count = corners.best_cut(shapes, shape)
    if not count or (x == big_x and count == shapes.straight[*shapes.place[[big_x, big_y]]]):
        return _in_straight_cuts(shapes, big_x if count else 0, big_y)
    frames = zip(parts, _frames(shape, *cut), strict=True)
    return np.vstack([_moved(_laid_out(shapes, part), frame) for part, frame in frames])


def _new_shapes(pallet: Pallet, bends: bool) -> Shapes:
    longest = max(pallet[:2])
    sums = sums_up_to(longest, pallet.long, pallet.short)
    place = np.searchsorted(sums, np.arange(longest + 1), "right") - 1
    n, m = (place[list(pallet[:2])] + 1).tolist()
    count = n * (n + 1) // 2 * (across := m * (m + 1) // 2)
    table = np.zeros(count if bends and count <= _MOST_SHAPES else 0, corners.ENTRY)
    straight, (colours, work) = np.zeros((n, m), np.int32), np.zeros((2, pallet.long), np.int64)
    questions = np.zeros(_DEEPEST + 2, corners.QUESTION)
    shapes = Shapes(*pallet[2:], sums, place, across, table, questions, straight, colours, work)
    corners.cut_straight(shapes)
    return shapes


class Layer:
    """What has been found for one pallet. It is kept, since many loads may ask for it."""

    def __init__(self, pallet: Pallet) -> None:
        self.pallet, self.most = pallet, most_boxes(pallet)
        self.pattern = np.zeros((0, 4), np.int64)
        #: Whether the quick search has run, and whether the long one has come to its end.
        self._begun = self.exhausted = False
        self._lock = threading.Lock()

    def offer(self, pattern: Ints) -> None:
        """A pattern of the pallet's smallest equivalent."""
        if len(pattern) > len(self.pattern):
            self.pattern = stretched(pattern, smallest_equivalent(self.pallet), self.pallet)

    def search(self, budget: Budget | None = None) -> Ints:
        """Without a budget, only for a moment."""
        with self._lock:
            if len(self.pattern) < self.most and not (self.exhausted if budget else self._begun):
                self._search(budget)
                self._begun = True
        return self.pattern

    def _search(self, budget: Budget | None) -> None:
        small = smallest_equivalent(self.pallet)
        shapes = _new_shapes(small, budget is not None or self.most <= _MOST_QUICKLY)
        whole = *(sides := shapes.sums[shapes.place[list(small[:2])]].tolist()), *sides
        self.offer(_in_straight_cuts(shapes, *sides))
        if budget and 2 * _A_SLOW_CUT * len(shapes.table) > budget.left:
            return  # The first scan of the cuts cannot be halted.
        depth = 1
        while len(shapes.table) and len(self.pattern) < self.most and depth <= _DEEPEST:
            shapes.work[0] = np.clip(budget.left / _A_SLOW_CUT if budget else 0, _QUICK_CUTS, _CUTS)
            spend(_A_CUT * int(shapes.work[0]))
            if corners.reaches(shapes, whole, len(self.pattern) + 1, depth):
                self.offer(_laid_out(shapes, whole))
            elif shapes.work[0] > 0:
                depth += 1
            if budget.spent if budget else shapes.work[0] <= 0:
                return
        self.exhausted = budget is not None


def layer_on(pallet: Pallet) -> Layer:
    """A run on a meter must not gain from earlier runs, so it has layers of its own."""
    return _layer_on(pallet, meter())


@functools.lru_cache(256)
def _layer_on(pallet: Pallet, _: Meter | None) -> Layer:
    return Layer(pallet)
