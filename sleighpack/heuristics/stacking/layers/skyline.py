"""A skyline: a depth along y for each x, as steps. Step k runs from `edge[k]` to `edge[k + 1]`."""

from typing import NamedTuple

import numpy as np

from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot, inline


class Skyline(NamedTuple):
    """The edges and depths of the steps, and their number."""

    edge: Ints
    depth: Ints
    steps: Ints


def new_skyline(boxes: int) -> Skyline:
    """Allocate a skyline for so many boxes."""
    edge, depth = np.zeros((2, 2 * boxes + 4), np.int64)
    return Skyline(edge, depth, np.zeros(1, np.int64))


@inline
def clear(line: Skyline, length: int) -> None:
    """Make a skyline one step of depth 0."""
    line.edge[0], line.edge[1], line.depth[0], line.steps[0] = 0, length, 0, 1


@inline
def copy_to(line: Skyline, target: Skyline) -> None:
    """Copy a skyline's steps."""
    target.steps[0] = line.steps[0]
    for k in range(line.steps[0] + 1):
        target.edge[k], target.depth[k] = line.edge[k], line.depth[k]


@inline
def step_at(line: Skyline, x: int) -> int:
    """The step that covers a place."""
    low, high = 0, int(line.steps[0])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line.edge[middle] <= x else (low, middle)
    return low


@inline
def deepest(line: Skyline, x0: int, x1: int) -> int:
    """The greatest depth between two places."""
    k, depth = step_at(line, x0), 0
    while line.edge[k] < x1:
        depth = max(depth, line.depth[k])
        k += 1
    return depth


@inline
def set_depth(line: Skyline, x0: int, x1: int, depth: int) -> None:
    """Make the skyline one step of a depth between two places."""
    first = step_at(line, x0)
    last = step_at(line, x1 - 1)
    steps = line.steps[0]
    first += line.edge[first] < x0
    rest = last + (line.edge[last + 1] == x1)
    shift = first + 1 - rest
    for k in range(steps + 1 - rest if shift else 0):
        source = steps - k if shift > 0 else rest + k
        line.edge[source + shift] = line.edge[source]
        line.depth[source + shift] = line.depth[source]
    line.edge[first], line.depth[first], line.edge[first + 1] = x0, depth, x1
    line.steps[0] = steps + shift


@inline
def cover(line: Skyline, x0: int, x1: int, depth: int) -> None:
    """Deepen the skyline from x0 to x1 wherever it is shallower."""
    while x0 < x1:
        k = step_at(line, x0)
        end = min(line.edge[k + 1], x1)
        if line.depth[k] < depth:
            set_depth(line, x0, end, depth)
        x0 = end


@inline
def mirror(line: Skyline) -> None:
    """Reverse a skyline along x."""
    steps = line.steps[0]
    length = line.edge[steps]
    for k in range(steps // 2 + 1):
        line.edge[k], line.edge[steps - k] = length - line.edge[steps - k], length - line.edge[k]
    for k in range(steps // 2):
        line.depth[k], line.depth[steps - 1 - k] = line.depth[steps - 1 - k], line.depth[k]


@hot
def area(line: Skyline) -> float:
    """The area behind a skyline."""
    total = 0.0
    for k in range(line.steps[0]):
        total += float(line.edge[k + 1] - line.edge[k]) * line.depth[k]
    return total
