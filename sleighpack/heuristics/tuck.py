"""Tuck small boxes into the voids of a stack, each at a level between its neighbours in rank.

Where no void takes a box, all later boxes are lifted until one does. That is always valid, since a
later box never lies under an earlier one.
"""

from collections.abc import Callable

import numpy as np

from sleighpack.core.arrays import Ints
from sleighpack.core.jit import hot, inline
from sleighpack.core.problem import OPEN
from sleighpack.heuristics.front.value import NEVER
from sleighpack.heuristics.job import Stuck
from sleighpack.heuristics.scene import (
    Room,
    Scene,
    Stack,
    admit,
    find_spot,
    forget_below,
    is_placed,
    new_scene,
    top,
)

#: Boxes that are tucked between two looks at the clock.
_BATCH = 4096


@inline
def _tallest_turn(stack: Stack, box: int) -> int:
    tallest = 0
    for turn in range(6):
        height = stack.shapes[box, turn, 2]
        tallest = max(tallest, int(height) if height < NEVER else 0)
    return tallest


@inline
def _lifted(room: Room, lift: int) -> Room:
    return Room(room.low, room.high + lift, room.ceiling, room.reach)


@hot
def _least_lift(scene: Scene, stack: Stack, box: int, room: Room) -> int:
    """Place the box, and return the lift that it needs."""
    fails, works = 0, 1
    while not find_spot(scene, stack, box, _lifted(room, works), works):
        fails, works = works, 2 * works
    while works - fails > 1 + works // 32:
        middle = (fails + works) // 2
        if find_spot(scene, stack, box, _lifted(room, middle), middle):
            works = middle
        else:
            fails = middle
    return works


@inline
def _set_scene(scene: Scene, stack: Stack, box: int, tallest: int) -> int:
    """Admit the earlier boxes that may reach the level of the last one, and return that level."""
    scene.held[0], level = 0, -1
    for other in range(box - 1, -1, -1):
        if is_placed(stack, other):
            level = max(level, stack.corner[other, 2])
            if stack.corner[other, 2] + tallest <= level:
                break
            if top(stack, other) > level:
                admit(scene, stack, other)
    return max(level, 0)


@hot
def _tuck(
    scene: Scene, stack: Stack, boxes: Ints, tallest: int, lifts: int
) -> tuple[int, Room, int]:
    """Tuck `boxes`, with up to `lifts` lifts. Returns how many, and the need of the next."""
    count = len(stack.corner)
    low = _set_scene(scene, stack, boxes[0], tallest)
    # Boxes from `ahead` on are not in the scene, and have yet to be raised by `raised`.
    behind = ahead = following = boxes[0]
    raised = done = lift = 0
    room = Room(0, 0, OPEN, stack.width)
    for box in boxes:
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
        while behind < box:
            low = stack.corner[behind, 2] if is_placed(stack, behind) else low
            behind += 1
        if low > room.low:
            forget_below(scene, stack, low)
        room = Room(
            low, stack.corner[following, 2] if following < count else low, OPEN, stack.width
        )
        if not find_spot(scene, stack, box, room, 0):
            lift = _least_lift(scene, stack, box, room)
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
    return done, room, lift


def tuck(
    stack: Stack,
    boxes: Ints,
    repair: Callable[[Stuck], bool] | None = None,
    hurried: Callable[[int], bool] = lambda _: False,
    give_up: Callable[[], bool] = lambda: False,
) -> None:
    """Place `boxes`, which are in rank order. `repair` gets its chance before each lift."""
    scene, heights = new_scene(len(stack.corner)), stack.shapes[..., 2]
    tallest = int(np.max(heights, where=heights < NEVER, initial=0))
    while len(boxes) and not give_up():
        batch = boxes[:_BATCH]
        done, room, lift = _tuck(scene, stack, batch, tallest, 0 if repair else len(batch))
        if repair is not None and done < len(batch):
            box = int(batch[done])
            if not repair(Stuck(stack, box, room, 0, lift, tallest, hurried(box))):
                _tuck(scene, stack, batch[done : done + 1], tallest, 1)
            done += 1
        boxes = boxes[done:]
