"""Open spaces: each box takes the smallest that holds it, which is then cut into three."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.stacks import stack_by
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot, inline

#: A new space on top is this much higher than the tallest box: the paper's 300 slices for 250.
_HEADROOM = 1.2
#: The spaces that are remembered, and the boxes between two looks at the clock.
_REMEMBERED = 2048
_BATCH = 20_000
_X, _Y, _Z, _DX, _DY, _DZ, _SHORT, _MIDDLE, _LONG = range(9)


@inline
def _set(
    spaces: Ints,
    volume: np.ndarray,
    k: int,
    corner: tuple[int, int, int],
    size: tuple[int, int, int],
) -> None:
    for axis in range(3):
        spaces[_X + axis, k], spaces[_DX + axis, k] = corner[axis], size[axis]
    spaces[_SHORT, k] = min(size)
    spaces[_LONG, k] = max(size)
    spaces[_MIDDLE, k] = size[0] + size[1] + size[2] - min(size) - max(size)
    volume[k] = float(size[0]) * size[1] * size[2]


@inline
def _turn_in(stack: Stack, box: int, spaces: Ints, k: int) -> int:
    for turn in range(6):
        s = stack.shapes[box, turn]
        if s[0] <= spaces[_DX, k] and s[1] <= spaces[_DY, k] and s[2] <= spaces[_DZ, k]:
            return turn
    return -1


@hot
def _place(
    stack: Stack, boxes: Ints, spaces: Ints, volume: np.ndarray, marks: Ints, slices: int
) -> None:
    """`marks` holds the height of the sleigh, and the next space to be forgotten."""
    short, middle, long = spaces[_SHORT], spaces[_MIDDLE], spaces[_LONG]
    for box in boxes:
        a = b = c = 0
        for s in stack.shapes[box]:
            if s[0] < NEVER:
                a, c = int(min(s[0], s[1], s[2])), int(max(s[0], s[1], s[2]))
                b = int(s[0]) + int(s[1]) + int(s[2]) - a - c
        best, least = -1, np.inf
        for k in range(len(volume)):
            if (volume[k] < least) & (short[k] >= a) & (middle[k] >= b) & (long[k] >= c):
                if _turn_in(stack, box, spaces, k) >= 0:
                    best, least = k, volume[k]
        if best < 0:
            best, marks[1] = marks[1] % len(volume), marks[1] + 1
            _set(spaces, volume, best, (0, 0, marks[0]), (stack.length, stack.width, slices))
            marks[0] += slices
        turn = stack.shapes[box, _turn_in(stack, box, spaces, best)]
        x, y, z = spaces[_X, best], spaces[_Y, best], spaces[_Z, best]
        dx, dy, dz = int(turn[0]), int(turn[1]), int(turn[2])
        length, width, height = spaces[_DX, best], spaces[_DY, best], spaces[_DZ, best]
        stack.corner[box, 0], stack.corner[box, 1], stack.corner[box, 2] = x, y, z
        stack.size[box, 0], stack.size[box, 1], stack.size[box, 2] = dx, dy, dz
        _set(spaces, volume, best, (x, y, z + dz), (dx, dy, height - dz))
        beside, behind = marks[1] % len(volume), (marks[1] + 1) % len(volume)
        _set(spaces, volume, beside, (x + dx, y, z), (length - dx, dy, height))
        _set(spaces, volume, behind, (x, y + dy, z), (length, width - dy, height))
        marks[1] += 2


def open_space(problem: Problem, run: Run, group: int = 10) -> Outcome:
    """Boxes are shuffled within groups of `group`."""
    options.counts(1, group=group)

    def fill(stack: Stack, part_run: Run) -> None:
        count = len(stack.size)
        heights = stack.shapes[..., 2]
        order = np.argsort(
            np.arange(count) // group + np.random.default_rng(run.seed).random(count)
        )
        slices = int(_HEADROOM * float(np.max(heights, where=heights < NEVER, initial=1)))
        spaces = np.zeros((9, _REMEMBERED), np.int64)
        volume = np.zeros(_REMEMBERED)
        marks = np.zeros(2, np.int64)
        for start in range(0, count, _BATCH):
            if not part_run.budget.spent:
                _place(stack, order[start : start + _BATCH], spaces, volume, marks, slices)

    return stack_by(problem, run, fill)
