"""A working copy of the boxes around a stuck one, for repairs to change and then commit."""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.scene import Leeway, Stack, is_placed, top
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import kernel

#: Boxes may move if they come this near the stuck box's level, as a share of the tallest box.
_FREE_WITHIN = 0.6


class Window(NamedTuple):
    """Rows are in rank order. The stuck box has one too, with a size of 0 until it is placed."""

    boxes: Ints
    corner: Ints
    size: Ints
    free: Bools

    def copy(self) -> "Window":
        """A window that can be changed without changing this one."""
        return self._replace(corner=self.corner.copy(), size=self.size.copy())

    def row_of(self, box: int) -> int:
        """Where a box of the stack stands in the window."""
        return int(np.searchsorted(self.boxes, box))

    def commit(self, stack: Stack) -> None:
        """Write the window's places back into the stack."""
        stack.corner[self.boxes], stack.size[self.boxes] = self.corner, self.size


@kernel
def _near(stack: Stack, box: int, low: int, high: int, tallest: int) -> Ints:
    first, stop = box, box + 1
    while first > 0 and not (is_placed(stack, first) and stack.corner[first, 2] + tallest <= low):
        first -= 1
    while stop < len(stack.size) and not (is_placed(stack, stop) and stack.corner[stop, 2] >= high):
        stop += 1
    found, count = np.empty(stop - first, np.int64), 0
    for other in range(first, stop):
        found[count] = other
        count += other == box or (is_placed(stack, other) and top(stack, other) > low)
    return found[:count]


def window_of(stuck: Stuck) -> Window:
    """It holds every box that a free one could meet, in any turn and after a lift."""
    stack, leeway, tallest = stuck.stack, stuck.leeway, stuck.tallest
    low, high = leeway.low - int(_FREE_WITHIN * tallest), leeway.high + int(_FREE_WITHIN * tallest)
    boxes = _near(stack, stuck.box, low - tallest, high + tallest + 1, tallest)
    corner, size = stack.corner[boxes], stack.size[boxes]
    tops = corner[:, 2] + size[:, 2]
    free = (tops > low) & (corner[:, 2] <= high) & (tops <= leeway.ceiling)
    return Window(boxes, corner, size, free & (boxes >= stuck.first_free) | (boxes == stuck.box))


def leeway_of(window: Window, row: int, stuck: Stuck) -> Leeway:
    """The levels, within the window, that keep a box in order with its neighbours in rank."""
    stack, levels = stuck.stack, []
    for step in (-1, 1):
        box = window.boxes[row] + step
        while 0 <= box < len(stack.size) and box != stuck.box and not stack.size[box, 2]:
            box += step
        if box == stuck.box:
            levels.append(int(window.corner[window.row_of(box), 2]))
        else:
            known = stuck.first_free <= box < len(stack.size)
            levels.append(int(stack.corner[box, 2] if known else window.corner[row, 2]))
    low = max(levels[0], stuck.leeway.low - stuck.tallest)
    return stuck.leeway._replace(
        low=low, high=min(levels[1], stuck.leeway.high + stuck.tallest // 2)
    )
