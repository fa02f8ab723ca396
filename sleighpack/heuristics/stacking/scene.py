"""Find a free spot for one box among placed ones. If there is one at a level, it is found."""

from typing import NamedTuple

import numpy as np

from sleighpack.runtime.arrays import Ints, Singles
from sleighpack.runtime.jit import hot, inline
from sleighpack.runtime.simd import LANES, bits, greater, load, lowest_bit, splat, store, where

_X0, _Y0, _X1, _Y1, _FOUND = range(5)
#: The most levels that are tried between two bounds.
_LEVELS = 8


class Stack(NamedTuple):
    """Boxes in rank order, upside down: bases never get lower. An unplaced box has size 0."""

    corner: Ints
    size: Ints
    shapes: Singles
    length: int
    width: int


class Scene(NamedTuple):
    """The placed boxes that may be in the way, sorted by y."""

    boxes: Ints
    size: Ints
    work: Singles


class Leeway(NamedTuple):
    """Where a box may go: its base from `low` to `high`, its top and far side up to the rest."""

    low: int
    high: int
    ceiling: int
    reach: int


def new_stack(shapes: Singles, base: tuple[int, int]) -> Stack:
    """Make a stack in which no box is placed yet."""
    corner, size = np.zeros((2, len(shapes), 3), np.int64)
    return Stack(corner, size, shapes, *base)


def new_scene(capacity: int) -> Scene:
    """Allocate a scene for so many boxes."""
    work = np.zeros((5, capacity + 2 * LANES), np.float32)
    return Scene(np.zeros(capacity + 1, np.int64), np.zeros(1, np.int64), work)


@inline
def top(stack: Stack, box: int) -> int:
    """The height of a box's top."""
    return int(stack.corner[box, 2] + stack.size[box, 2])


@inline
def is_placed(stack: Stack, box: int) -> bool:
    """Whether a box has its place."""
    return bool(stack.size[box, 2] > 0)


@inline
def admit(scene: Scene, stack: Stack, box: int) -> None:
    """Add a box to the scene, which stays sorted along y."""
    k = scene.size[0]
    while k > 0 and stack.corner[scene.boxes[k - 1], 1] > stack.corner[box, 1]:
        scene.boxes[k] = scene.boxes[k - 1]
        k -= 1
    scene.boxes[k] = box
    scene.size[0] += 1


@inline
def forget_below(scene: Scene, stack: Stack, level: int) -> None:
    """Drop the boxes that end at or below a level, and those that were taken out."""
    kept = 0
    for k in range(scene.size[0]):
        box = scene.boxes[k]
        scene.boxes[kept] = box
        kept += (top(stack, box) > level) & is_placed(stack, box)
    scene.size[0] = kept


@inline
def _gather(scene: Scene, stack: Stack, box: int, z: int, height: int, lift: int) -> int:
    """List the footprints in a slab, with the boxes after `box` standing higher by `lift`."""
    work, count = scene.work, 0
    for k in range(scene.size[0]):
        other = scene.boxes[k]
        base = stack.corner[other, 2] + lift * (other > box)
        x, y = stack.corner[other, 0], stack.corner[other, 1]
        work[_X0, count] = x
        work[_X1, count] = x + stack.size[other, 0]
        work[_Y0, count] = y
        work[_Y1, count] = y + stack.size[other, 1]
        count += (base < z + height) & (base + stack.size[other, 2] > z)
    work[_X1, count] = 0
    return count


@inline
def _sweep(
    work: Singles, count: int, dx: float, dy: float, base: tuple[int, int]
) -> tuple[int, int]:
    """Stand at the wall or right of a footprint, sixteen at a time, and slide along y to a gap."""
    for start in range(count // LANES * LANES, -1, -LANES):
        x, y = load(work[_X1], start), splat(0)
        for k in range(count):
            blocked = (x < work[_X1, k]) & (x > work[_X0, k] - dx) & (y > work[_Y0, k] - dy)
            y = where(blocked, greater(y, work[_Y1, k]), y)
        free = bits((x <= base[0] - dx) & (y <= base[1] - dy))
        free &= (2 << min(count - start, LANES)) - 1
        if free:
            store(work[_FOUND], 0, y)
            return int(work[_X1, start + lowest_bit(free)]), int(work[_FOUND, lowest_bit(free)])
    return -1, -1


@hot
def find_spot(scene: Scene, stack: Stack, box: int, leeway: Leeway, lift: int) -> bool:
    """Place `box` at the lowest level that takes it. The scene is left as it is."""
    shape, z = stack.shapes[box], leeway.low
    while z <= leeway.high:
        for turn in range(6):
            dx = shape[turn, 0]
            dy = shape[turn, 1]
            dz = int(shape[turn, 2])
            if dx > stack.length or dy > leeway.reach or z + dz > leeway.ceiling:
                continue
            count = _gather(scene, stack, box, z, dz, lift)
            x, y = _sweep(scene.work, count, dx, dy, (stack.length, leeway.reach))
            if x >= 0:
                stack.corner[box, 0], stack.corner[box, 1], stack.corner[box, 2] = x, y, z
                stack.size[box, 0], stack.size[box, 1], stack.size[box, 2] = dx, dy, dz
                return True
        following = leeway.high + 1
        for k in range(scene.size[0]):
            end = top(stack, scene.boxes[k])
            following = min(following, end if end > z else following)
        if following > leeway.high:
            break
        z = max(following, min(z + (leeway.high - leeway.low) // _LEVELS, leeway.high))
    return False
