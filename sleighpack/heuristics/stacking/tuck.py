"""Tuck small boxes into the voids of a stack, each at a level between its neighbours in rank.

At a box's turn, the earlier boxes stand as low as they can, and the later ones as high as they can
without raising the top. So all the vertical play of the stack is gathered where it is needed. Where
no void takes a box even so, all later boxes are lifted until one does. That is always valid, since
a later box never lies under an earlier one.
"""

from collections.abc import Callable

import numpy as np

from sleighpack.core.geometry import drop_in_order, height_of
from sleighpack.core.problem import OPEN
from sleighpack.heuristics.stacking.job import Stuck
from sleighpack.heuristics.stacking.scene import (
    Leeway,
    Scene,
    Stack,
    admit,
    find_spot,
    forget_below,
    is_placed,
    new_scene,
    top,
)
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import helper, hot, inline

#: Boxes that are tucked between two looks at the clock.
_BATCH = 4096


@inline
def _tallest_turn(stack: Stack, box: int) -> int:
    tallest = 0
    for turn in range(6):
        height = stack.shapes[box, turn, 2]
        tallest = max(tallest, int(height) if height < NEVER else 0)
    return tallest


@hot
def _tallest_of_all(stack: Stack) -> int:
    tallest = 0
    for box in range(len(stack.shapes)):
        tallest = max(tallest, _tallest_turn(stack, box))
    return tallest


@inline
def _lifted(leeway: Leeway, lift: int) -> Leeway:
    return Leeway(leeway.low, leeway.high + lift, leeway.ceiling, leeway.reach)


@helper
def _least_lift(scene: Scene, stack: Stack, box: int, leeway: Leeway) -> int:
    """Place the box, and return the lift that it needs."""
    fails, works = 0, 1
    while not find_spot(scene, stack, box, _lifted(leeway, works), works):
        fails, works = works, 2 * works
    while works - fails > 1 + works // 32:
        middle = (fails + works) // 2
        if find_spot(scene, stack, box, _lifted(leeway, middle), middle):
            works = middle
        else:
            fails = middle
    return works


@inline
def _set_scene(scene: Scene, stack: Stack, box: int, tallest: int) -> int:
    """Admit the earlier boxes that may reach the level of the last one, and return that level."""
    scene.size[0], level = 0, -1
    for other in range(box - 1, -1, -1):
        if is_placed(stack, other):
            level = max(level, stack.corner[other, 2])
            if stack.corner[other, 2] + tallest <= level:
                break
            if top(stack, other) > level:
                admit(scene, stack, other)
    return max(level, 0)


@inline
def _in_one_column(corner: Ints, size: Ints, a: int, b: int) -> bool:
    in_x = (corner[a, 0] < corner[b, 0] + size[b, 0]) & (corner[b, 0] < corner[a, 0] + size[a, 0])
    in_y = (corner[a, 1] < corner[b, 1] + size[b, 1]) & (corner[b, 1] < corner[a, 1] + size[a, 1])
    return bool(in_x & in_y)


@inline
def _lower(scene: Scene, stack: Stack, box: int, level: int) -> int:
    """Stand a box on the earlier ones, or at `level` if that is higher. Returns its new level."""
    for k in range(scene.size[0]):
        other = scene.boxes[k]
        under = (other < box) & _in_one_column(stack.corner, stack.size, box, other)
        level = max(level, top(stack, other) * under)
    stack.corner[box, 2] = level
    return level


@hot
def _raise_all(corner: Ints, size: Ints, ceiling: int) -> None:
    """Hang each box under the later ones, from the last to the first."""
    level = ceiling
    for box in range(len(corner) - 1, -1, -1):
        level = min(level, ceiling - size[box, 2])
        other = box + 1
        while other < len(corner) and corner[other, 2] < level + size[box, 2]:
            if _in_one_column(corner, size, box, other):
                level = corner[other, 2] - size[box, 2]
            other += 1
        corner[box, 2] = level


def _loosen(stack: Stack) -> None:
    """Raise the placed boxes as far as the least height of the stack allows."""
    placed = np.flatnonzero(stack.size[:, 2])
    corner, size = stack.corner.take(placed, axis=0), stack.size.take(placed, axis=0)
    drop_in_order(corner, size)
    _raise_all(corner, size, height_of(corner, size))
    stack.corner[placed] = corner


@hot
def _tuck(
    scene: Scene, stack: Stack, boxes: Ints, behind: int, tallest: int, lifts: int
) -> tuple[int, Leeway, int]:
    """Tuck `boxes`, with up to `lifts` lifts. Returns how many, and the need of the next.

    The boxes before `behind` have been lowered.
    """
    count = len(stack.corner)
    low = _set_scene(scene, stack, behind, tallest)
    # Boxes from `ahead` on are not in the scene, and have yet to be raised by `raised`.
    ahead = following = behind
    raised = done = lift = 0
    leeway = Leeway(0, 0, OPEN, stack.width)
    for box in boxes:
        for other in range(behind, box):
            if is_placed(stack, other):
                if other >= ahead:
                    admit(scene, stack, other)
                if _lower(scene, stack, other, low) > low:
                    low = stack.corner[other, 2]
                    forget_below(scene, stack, low)
        behind, ahead = box, max(ahead, box + 1)
        following = max(following, box + 1)
        while following < count and not is_placed(stack, following):
            following += 1
        high = -1
        while ahead < count:
            if is_placed(stack, ahead):
                if ahead > following:
                    high = stack.corner[following, 2]
                    if stack.corner[ahead, 2] + raised >= high + _tallest_turn(stack, box):
                        break
                stack.corner[ahead, 2] += raised
                admit(scene, stack, ahead)
            ahead += 1
        leeway = Leeway(
            low, stack.corner[following, 2] if following < count else low, OPEN, stack.width
        )
        if not find_spot(scene, stack, box, leeway, 0):
            lift = _least_lift(scene, stack, box, leeway)
            if following < count and lifts == 0:
                stack.size[box] = 0
                break
            lifts, raised = max(lifts - 1, 0), raised + lift
            for other in range(box + 1, ahead):
                stack.corner[other, 2] += lift
        admit(scene, stack, box)
        done += 1
    if raised:
        for other in range(ahead, count):
            stack.corner[other, 2] += raised
    return done, leeway, lift


def tuck(
    stack: Stack,
    boxes: Ints,
    repair: Callable[[Stuck], bool] | None = None,
    hurried: Callable[[int], bool] = lambda _: False,
    give_up: Callable[[], bool] = lambda: False,
) -> None:
    """Place `boxes`, which are in rank order. `repair` gets its chance before each lift."""
    scene = new_scene(len(stack.corner))
    tallest = _tallest_of_all(stack)
    behind = 0
    if len(boxes):
        _loosen(stack)
    while len(boxes) and not give_up():
        batch = boxes[:_BATCH]
        done, leeway, lift = _tuck(
            scene, stack, batch, behind, tallest, 0 if repair else len(batch)
        )
        if repair is not None and done < len(batch):
            box = int(batch[done])
            if not repair(Stuck(stack, box, leeway, 0, lift, tallest, hurried(box))):
                _tuck(scene, stack, batch[done : done + 1], box, tallest, 1)
            done += 1
        behind, boxes = int(batch[done - 1]), boxes[done:]
