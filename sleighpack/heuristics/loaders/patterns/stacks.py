"""Layers of one kind of box, and the best stacks of them in a container."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.patterns.layer import MOST_BOXES, layer_on
from sleighpack.heuristics.loaders.patterns.pallet import Pallet
from sleighpack.heuristics.loaders.shapes import Shapes
from sleighpack.runtime.arrays import Ints

#: Fewer boxes than this make no pattern that pairs of grids would not.
_LEAST_BOXES = 4
#: Stacks of each of the first so many numbers of layers are offered, and the highest.
_COUNTS = 6
#: No pattern is sought where the table of straight cuts would take more steps than this.
_MOST_CUTS = 2e8
#: The columns of a part: a grid of like boxes, from the corner of its stack.
CORNER, SIZE, COUNT = slice(0, 3), slice(3, 6), slice(6, 9)


class Course(NamedTuple):
    """Layers across an axis, of a thickness. `pallet` is None if their boxes cannot swivel."""

    axis: int
    thickness: int
    face: tuple[int, int]
    pallet: Pallet | None

    def parts(self, room: Ints) -> Ints:
        """One layer, with a row for each box; or for the whole grid, if there is no pattern."""
        across = [k for k in range(3) if k != self.axis]
        pattern = layer_on(self.pallet).search() if self.pallet else np.array([[0, 0, *self.face]])
        parts = np.zeros((len(pattern), 9), np.int64)
        parts[:, SIZE], parts[:, COUNT] = self.thickness, 1
        parts[:, CORNER][:, across], parts[:, SIZE][:, across] = pattern[:, :2], pattern[:, 2:]
        if self.pallet is None:
            parts[:, COUNT][:, across] = room[across] // self.face
        return parts


def _is_quick(pallet: Pallet) -> bool:
    """Along each side, the cuts are at sums of the box's sides."""
    step = math.gcd(pallet.long, pallet.short)
    n, m = (
        min(side // step, (side // pallet.long + 1) * (side // pallet.short + 1) // 2)
        for side in pallet[:2]
    )
    return n * m * (n + m) <= _MOST_CUTS


def courses(shapes: Shapes, kind: int, axis: int, quantity: int) -> list[Course]:
    """Those of which the boxes can fill about a layer."""
    across = [k for k in range(3) if k != axis]
    turns = {tuple(size) for size in shapes.sizes[kind, : shapes.turns[kind]].tolist()}
    floor, found = shapes.room[across].tolist(), {}
    for size in sorted(turns):
        u, v, thickness = size[across[0]], size[across[1]], size[axis]
        swivelled = list(size)
        swivelled[across[0]], swivelled[across[1]] = v, u
        swivels = u != v and tuple(swivelled) in turns
        most = floor[0] * floor[1] // (u * v)
        if size <= tuple(swivelled) or not swivels:
            wanted = swivels and _LEAST_BOXES <= most <= min(MOST_BOXES, 2 * quantity)
            pallet = Pallet(floor[0], floor[1], max(u, v), min(u, v))
            found[size] = Course(
                axis, thickness, (u, v), pallet if wanted and _is_quick(pallet) else None
            )
    return list(found.values())


def boxes_in(parts: Ints) -> int:
    """The number of boxes in some grids."""
    return int(parts[:, COUNT].prod(axis=1).sum())


def _piled(layers: list[tuple[Ints, int]], axis: int, quantity: int) -> Ints:
    """So many of each layer, one after the other. The last one may lack boxes."""
    pile, level = [np.zeros((0, 9), np.int64)], 0
    for layer, count in layers:
        each, thickness = boxes_in(layer), int(layer[0, SIZE][axis])
        whole = min(count, quantity // each)
        rest = quantity - whole * each if whole < count and len(layer) == each else 0
        for parts, repeats in ((layer.copy(), whole), (layer[:rest].copy(), int(rest > 0))):
            parts[:, CORNER][:, axis], parts[:, COUNT][:, axis] = level, repeats
            if repeats > 0:
                pile.append(parts)
            level, quantity = level + repeats * thickness, quantity - boxes_in(parts)
    return np.vstack(pile)


def _best_counts(layers: list[Ints], axis: int, side: int, most: int) -> list[int]:
    """How many of each of the three fullest layers hold the most boxes: a small knapsack."""
    thickness = np.array([layer[0, SIZE][axis] for layer in layers])
    ranges = np.minimum(side // thickness[1:], min(most, 200)) + 1
    counts = np.indices((1, *ranges)).reshape(len(layers), -1).T
    counts[:, 0] = (side - counts @ thickness) // thickness[0]
    counts = counts[counts[:, 0] >= 0]
    return list(counts[(counts @ list(map(boxes_in, layers))).argmax()].tolist())


def stacks(
    shapes: Shapes, kind: int, quantity: int, most_layers: int, in_columns: bool
) -> Iterator[Ints]:
    """The parts of each stack with a pattern in it. `in_columns`, each box stands wholly on one."""
    for axis in (2,) if in_columns else (2, 1, 0):
        every = courses(shapes, kind, axis, quantity)
        if not any(course.pallet for course in every):
            continue
        side, most = int(shapes.room[axis]), most_layers if axis == 2 else quantity
        layers = [(course.parts(shapes.room), course.pallet) for course in every]
        piles = [
            [(layer, count)]
            for layer, pallet in layers
            if pallet and len(np.unique(layer[:, SIZE], axis=0)) > 1
            if (highest := min(side // int(layer[0, SIZE][axis]), most, -(-quantity // len(layer))))
            for count in {*range(1, min(highest, _COUNTS)), highest}
        ]
        filled = [layer for layer, _ in layers if boxes_in(layer)]
        filled = sorted(filled, key=lambda course: -boxes_in(course) / course[0, SIZE][axis])[:3]
        if len(filled) > 1 and not in_columns:
            piles.append(list(zip(filled, _best_counts(filled, axis, side, most), strict=True)))
        found = [_piled(pile, axis, quantity) for pile in piles]
        if found and 0 < (fullest := max(map(boxes_in, found))) < quantity:
            # What the last of several containers is left with.
            found.append(
                _piled(piles[np.argmax(list(map(boxes_in, found)))], axis, quantity % fullest)
            )
        yield from (parts for parts in found if len(parts) > 1)
