"""Kernels that relate many boxes to each other: overlaps, contacts, and dropping.

Each takes boxes in order of height and keeps, for every cell of a grid over the floor, a linked
list of the earlier boxes over that cell that can still matter.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.core.arrays import Ints
from sleighpack.core.jit import inline, kernel

_BOX, _NEXT = 0, 1


class Grid(NamedTuple):
    cell_x: int
    cell_y: int
    #: The first link of each cell; -1 ends a list.
    head: Ints


def _grid(corner: Ints, size: Ints) -> Grid:
    """Cells are as large as the mean box, but never many more than the boxes."""
    extent = [int((corner[:, axis] + size[:, axis]).max(initial=1)) for axis in (0, 1)]
    cell = [max(int(size[:, axis].sum()) // max(len(size), 1), 1) for axis in (0, 1)]
    while (extent[0] // cell[0] + 1) * (extent[1] // cell[1] + 1) > 4 * len(size) + 4:
        cell = [2 * side for side in cell]
    shape = extent[0] // cell[0] + 1, extent[1] // cell[1] + 1
    return Grid(cell[0], cell[1], np.full(shape, -1))


@inline
def _shared(corner: Ints, size: Ints, a: int, b: int, axis: int) -> int:
    end = min(corner[a, axis] + size[a, axis], corner[b, axis] + size[b, axis])
    return int(end - max(corner[a, axis], corner[b, axis]))


@kernel
def _grown(rows: Ints) -> Ints:
    """Twice the rows; the new ones are chained as free links."""
    larger = np.empty((2 * len(rows) + 64, 2), np.int64)
    for i in range(len(larger)):
        for k in range(2):
            larger[i, k] = rows[i, k] if i < len(rows) else i + 1
    larger[-1, _NEXT] = -1
    return larger


_OVERLAPS, _CONTACTS, _DROP, _DROP_IN_ORDER = range(4)
_MOST_OVERLAPS = 20


@kernel
def _sweep(corner: Ints, size: Ints, z: Ints, order: Ints, grid: Grid, task: int) -> Ints:
    links = _grown(np.empty((0, 2), np.int64))
    pairs = np.empty((0, 2), np.int64)
    free = found = level = 0
    for box in order:
        x0, y0 = corner[box, 0], corner[box, 1]
        x1, y1 = x0 + size[box, 0], y0 + size[box, 1]
        level = level if task == _DROP_IN_ORDER else z[box]
        rest = level
        for i in range(x0 // grid.cell_x, (x1 - 1) // grid.cell_x + 1):
            for j in range(y0 // grid.cell_y, (y1 - 1) // grid.cell_y + 1):
                covers = task == _DROP and x0 <= i * grid.cell_x <= x1 - grid.cell_x
                covers = covers and y0 <= j * grid.cell_y <= y1 - grid.cell_y
                link, kept = grid.head[i, j], -1
                while link >= 0:
                    other, following = links[link, _BOX], links[link, _NEXT]
                    top = z[other] + size[other, 2]
                    if (
                        min(
                            _shared(corner, size, box, other, 0),
                            _shared(corner, size, box, other, 1),
                        )
                        > 0
                    ):
                        rest = max(rest, top)
                        # A pair is reported in the cell where their common area begins.
                        first = i == max(x0, corner[other, 0]) // grid.cell_x
                        first = first and j == max(y0, corner[other, 1]) // grid.cell_y
                        wanted = top > level if task == _OVERLAPS else top == level
                        if first and wanted and task <= _CONTACTS:
                            if found == len(pairs):
                                pairs = _grown(pairs)
                            pairs[found, 0], pairs[found, 1] = other, box
                            found += 1
                    if top < level or covers:
                        links[link, _NEXT], free = free, link
                    else:
                        links[link, _NEXT], kept = kept, link
                    link = following
                if free < 0:
                    free, links = len(links), _grown(links)
                link, free = free, links[free, _NEXT]
                links[link, _BOX], links[link, _NEXT], grid.head[i, j] = box, kept, link
        if task >= _DROP:
            z[box] = level = rest
        if task == _OVERLAPS and found >= _MOST_OVERLAPS:
            break
    return pairs[:found]


def _floors(corner: Ints, size: Ints, container: Ints) -> Ints:
    """Containers are set over each other, apart, so that one sweep serves them all."""
    return container * (int((corner[:, 2] + size[:, 2]).max(initial=0)) + 1)


def _pairs(corner: Ints, size: Ints, container: Ints, task: int) -> Ints:
    z = corner[:, 2] + _floors(corner, size, container)
    return _sweep(corner, size, z, np.argsort(z, kind="stable"), _grid(corner, size), task)


def overlaps(corner: Ints, size: Ints, container: Ints) -> Ints:
    """The first few pairs of rows that share space. Corners must not be negative."""
    return _pairs(corner, size, container, _OVERLAPS)


def contacts(corner: Ints, size: Ints, container: Ints) -> tuple[Ints, Ints, Ints]:
    """The lower row, upper row and area of each contact, by the height of the contact."""
    lower, upper = _pairs(corner, size, container, _CONTACTS).T
    ends = np.minimum(corner[lower] + size[lower], corner[upper] + size[upper])
    shared = ends - np.maximum(corner[lower], corner[upper])
    return lower, upper, shared[:, 0] * shared[:, 1]


def drop_in_order(corner: Ints, size: Ints) -> None:
    """Lower each box in turn onto the earlier ones, but never below the base of the last."""
    z = corner[:, 2].copy()
    _sweep(corner, size, z, np.arange(len(z)), _grid(corner, size), _DROP_IN_ORDER)
    corner[:, 2] = z


def settle(corner: Ints, size: Ints, container: Ints) -> None:
    """Let every box fall straight down until it rests on something."""
    floors = _floors(corner, size, container)
    z = floors.copy()
    _sweep(
        corner,
        size,
        z,
        np.argsort(floors + corner[:, 2], kind="stable"),
        _grid(corner, size),
        _DROP,
    )
    corner[:, 2] = z - floors
