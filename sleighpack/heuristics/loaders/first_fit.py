"""Pack a few boxes as a person would, in plain Python: no kernel has to be loaded or compiled.

Kinds go in one after another, each as grids of copies in the corner of a free space.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.core.weights import for_search

MOST_BOXES = 100
Size = tuple[int, int, int]
#: A lowest corner and the opposite one.
Space = tuple[int, ...]


class Way(NamedTuple):
    """`supported` puts each box on its whole base. `snug` takes the tightest place, not the lowest.

    Grids grow along the `axes` in turn. Kinds go by their largest face, or else by their volume.
    """

    supported: bool
    snug: bool
    axes: Size
    by_face: bool


SUPPORTED = (
    Way(True, False, (1, 0, 2), True),
    Way(True, True, (2, 1, 0), True),
    Way(True, True, (0, 1, 2), False),
)
WAYS = (*SUPPORTED, Way(False, False, (1, 0, 2), True), Way(False, True, (2, 0, 1), False))
#: Orders repeat their articles.
_orientations = functools.lru_cache(4096)(orientations)


def _without(spaces: list[Space], block: Space, supported: bool) -> list[Space]:
    """The maximal spaces that are left beside a block, and over it."""
    kept, pieces = [], []
    x0, y0, z0, x1, y1, z1 = block
    for space in spaces:
        a0, b0, c0, a1, b1, c1 = space
        if c0 >= z1 or a0 >= x1 or b0 >= y1 or x0 >= a1 or y0 >= b1 or z0 >= c1:
            kept.append(space)
            continue
        for a in range(2 if supported else 3):
            if space[a] < block[a]:
                pieces.append((*space[: a + 3], block[a], *space[a + 4 :]))
            if block[a + 3] < space[a + 3]:
                pieces.append((*space[:a], block[a + 3], *space[a + 1 :]))
    if supported:
        pieces.append((x0, y0, z1, x1, y1, spaces[0][5]))
    for p in sorted(pieces, key=lambda p: p[0] + p[1] + p[2] - p[3] - p[4] - p[5]):
        if not any(
            s[0] <= p[0] and s[1] <= p[1] and s[2] <= p[2] and s[3] >= p[3] and s[4] >= p[4]
            and s[5] >= p[5] and (not supported or s[2] == p[2])
            for s in kept
        ):  # fmt: skip
            kept.append(p)
    return kept


def _place(
    spaces: list[Space], turns: list[Size], wanted: int, snug: bool
) -> tuple[Space, Size, Size] | None:
    """The space and the turn that take the most copies, and how many fit along each axis."""
    best, found = None, None
    for space in spaces:
        x, y, z = space[3] - space[0], space[4] - space[1], space[5] - space[2]
        for turn in turns:
            if turn[0] <= x and turn[1] <= y and turn[2] <= z:
                grid = x // turn[0], y // turn[1], z // turn[2]
                taken = min(wanted, grid[0] * grid[1] * grid[2])
                first, second, _ = sorted((x - turn[0], y - turn[1], z - turn[2]))
                key = (-taken, first, second) if snug else (-taken, space[2] + turn[2], space[0])
                if best is None or key < best:
                    best, found = key, (space, turn, grid)
    return found


class Greedy:
    """First fit for the boxes of one problem, in several ways."""

    def __init__(self, problem: Problem, by_density: bool = False) -> None:
        self.problem, boxes = problem, problem.boxes
        sides = boxes.sides.tolist()
        self.turns = list(map(_orientations, map(tuple, sides), boxes.turns.tolist()))
        self.weights: list[float] = boxes.weight.tolist()
        volumes = [a * b * c for a, b, c in sides]
        faces = [max(x * y for x, y, _ in box_turns) for box_turns in self.turns]
        if by_density:
            volumes = faces = (boxes.weight / volumes).tolist()
        self._orders = [
            sorted(range(len(sides)), key=lambda k: (-key[k], -self.weights[k]))
            for key in (volumes, faces)
        ]

    def _fill(self, k: int, left: list[int], way: Way) -> Iterator[tuple[int, ...]]:
        """Rows, corners and sizes in one container. What goes in is taken from `left`."""
        spaces: list[Space] = [(0, 0, 0, *self.problem.rooms[k].tolist())]
        spare = float(for_search(self.problem.containers[k].max_weight))
        barred = self.problem.barred_from(k).tolist() if self.problem.containers[k].door else ()
        for row in self._orders[way.by_face]:
            if barred and barred[row]:
                continue
            weight = self.weights[row]
            while wanted := left[row] if left[row] * weight <= spare else int(spare / weight):
                if (found := _place(spaces, self.turns[row], wanted, way.snug)) is None:
                    break
                (x, y, z, *_), size, most = found
                grid = [1, 1, 1]
                for axis in way.axes:
                    grid[axis] = min(most[axis], wanted)
                    wanted //= grid[axis]
                ends = x + grid[0] * size[0], y + grid[1] * size[1], z + grid[2] * size[2]
                for a in range(x, ends[0], size[0]):
                    for b in range(y, ends[1], size[1]):
                        yield from ((row, a, b, c, *size) for c in range(z, ends[2], size[2]))
                left[row] -= (taken := grid[0] * grid[1] * grid[2])
                spare = max(spare - taken * weight, 0)
                spaces = _without(spaces, (x, y, z, *ends), way.supported)

    def pack(self, types: Sequence[int], way: Way, quantity: list[int]) -> Packing | None:
        """All these boxes in containers of these types, which are filled in turn."""
        left, rows, used = list(quantity), [], list[int]()
        for k in types:
            if load := [(*placement, len(used)) for placement in self._fill(k, left, way)]:
                rows += load
                used.append(k)
        if any(left) or not rows:
            return None
        table = np.array(rows, np.int64)
        parts = table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7]
        return Packing(*parts, used, self.problem.scale)
