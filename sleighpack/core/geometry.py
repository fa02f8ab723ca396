"""Kernels that relate many boxes to each other: overlaps, contacts, and dropping.

Each takes boxes in order of height and keeps, for every cell of a grid over the floor, a linked
list of the earlier boxes over that cell that can still matter.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import inline, kernel

#: A box in the list of one cell. It holds all that a sweep reads, so a visit costs one cache line.
_LINK = np.dtype([(name, np.int64) for name in ("x0", "y0", "x1", "y1", "top", "box", "next")])
_OVERLAPS, _CONTACTS, _DROP, _DROP_IN_ORDER = range(4)
_MOST_OVERLAPS = 20
#: The grid is fitted anew to the sizes of the boxes after this many.
_BATCH = 32_768
#: So few boxes are compared each with each, which needs no kernel.
_FEW = 100
_EARLIER = np.tri(_FEW, k=-1, dtype=bool)
#: More boxes than this are checked on two threads.
_SHARED = 200_000


class Grid(NamedTuple):
    """A grid over the floor, in which each cell lists the boxes that reach into it."""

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
def _cells(start: int, stop: int, cell: int) -> tuple[int, int]:
    return start // cell, (stop - 1) // cell + 1


@inline
def _hides(corner: Ints, size: Ints, other: Any, x: int, y: int, grid: Grid) -> bool:
    """Whether a box covers all that another has of the cell at x and y."""
    in_x = corner[0] <= max(other.x0, x) and min(other.x1, x + grid.cell_x) <= corner[0] + size[0]
    in_y = corner[1] <= max(other.y0, y) and min(other.y1, y + grid.cell_y) <= corner[1] + size[1]
    return bool(in_x and in_y)


@kernel
def _more_links(links: np.ndarray) -> np.ndarray:
    """Twice the links; the new ones are chained as free."""
    larger = np.empty(2 * len(links) + 64, _LINK)
    for k in range(len(links)):
        larger[k] = links[k]
    for k in range(len(links), len(larger)):
        larger[k].next = k + 1 if k + 1 < len(larger) else -1
    return larger


@kernel
def _sweep(
    corner: Ints, size: Ints, z: Ints, known: int, grid: Grid, task: int, gap: int
) -> list[int]:
    """The first `known` boxes have had their turn. Returns the pairs that were found, flat."""
    links = _more_links(np.empty(0, _LINK))
    pairs = [0] * 0
    free = level = 0
    for box in range(len(z)):
        x0, y0 = corner[box, 0], corner[box, 1]
        x1, y1 = x0 + size[box, 0], y0 + size[box, 1]
        i0, i1 = _cells(x0, x1, grid.cell_x)
        j0, j1 = _cells(y0, y1, grid.cell_y)
        rest = level = level if task == _DROP_IN_ORDER and box >= known else z[box]
        for i in range(i0, i1 if box >= known else i0):
            for j in range(j0, j1):
                x, y = i * grid.cell_x, j * grid.cell_y
                link, kept = grid.head[i, j], -1
                while link >= 0:
                    other = links[link]
                    following = other.next
                    if (other.x0 < x1) & (x0 < other.x1) & (other.y0 < y1) & (y0 < other.y1):
                        rest = max(rest, other.top)
                        wanted = (
                            other.top > level if task == _OVERLAPS else other.top >= level - gap
                        )
                        # A pair is reported in the cell where their common area begins.
                        if task <= _CONTACTS and wanted:
                            if max(x0, other.x0) >= x and max(y0, other.y0) >= y:
                                pairs.append(other.box)
                                pairs.append(box)
                    if other.top < level - gap or (
                        task == _DROP and _hides(corner[box], size[box], other, x, y, grid)
                    ):
                        other.next, free = free, link
                    else:
                        other.next, kept = kept, link
                    link = following
                grid.head[i, j] = kept
        if task >= _DROP:
            z[box] = level = rest
        if task == _OVERLAPS and len(pairs) >= 2 * _MOST_OVERLAPS:
            break
        for i in range(i0, i1):
            for j in range(j0, j1):
                if free < 0:
                    free, links = len(links), _more_links(links)
                free_links = links[free]
                free_links.x0, free_links.y0, free_links.x1, free_links.y1 = x0, y0, x1, y1
                free_links.top, free_links.box = z[box] + size[box, 2], box
                free, free_links.next, grid.head[i, j] = free_links.next, grid.head[i, j], free
    return pairs


def _sweep_all(
    corner: Ints, size: Ints, z: Ints, order: Ints, task: int, known: int = 0, gap: int = 0
) -> Ints:
    """Sweep in batches, each with the earlier boxes that reach up to it. Returns pairs of rows."""
    found = [np.empty((0, 2), np.int64)]
    reaching, order = order[:known], order[known:]
    while len(order) and not (task == _OVERLAPS and len(found[-1])):
        # A falling box may land on any earlier one, so all are one batch.
        count = len(order) if task == _DROP else max(_BATCH, 4 * len(reaching))
        rows, order = np.concatenate([reaching, order[:count]]), order[count:]
        low, sides, level = corner.take(rows, axis=0), size.take(rows, axis=0), z[rows]
        pairs = _sweep(low, sides, level, len(reaching), _grid(low, sides), task, gap)
        found.append(rows[np.array(pairs, np.int64)].reshape(-1, 2))
        z[rows] = level
        reaching = rows[level + sides[:, 2] >= level[-1] - gap]
    return np.concatenate(found)


def height_of(corner: Ints, size: Ints) -> int:
    """The highest top of some boxes; 0 for none."""
    return int((corner[:, 2] + size[:, 2]).max(initial=0))


def _floors(corner: Ints, size: Ints, container: Ints) -> Ints:
    """Containers are set over each other, apart, so that one sweep serves them all."""
    return container * (height_of(corner, size) + 1)


def _share_floor(corner: Ints, size: Ints, container: Ints) -> Bools:
    """For each two of a few boxes, whether they share some of one container's floor."""
    begins = (corner[:, None, :2] < (corner + size)[:, :2]).all(axis=2)
    return np.asarray(begins & begins.T & (container[:, None] == container))


def _pairs(corner: Ints, size: Ints, container: Ints, task: int, gap: int = 0) -> Ints:
    z = corner[:, 2] + _floors(corner, size, container) + gap * container
    if len(z) <= _FEW:
        order = np.argsort(z, kind="stable")
        low, top = z[order, None], (z + size[:, 2])[order]
        meet = _share_floor(corner[order], size[order], container[order])
        meet &= top > low if task == _OVERLAPS else (top <= low) & (top >= low - gap)
        later, earlier = (meet & _EARLIER[: len(z), : len(z)]).nonzero()
        return np.column_stack([order[earlier], order[later]])
    if task == _OVERLAPS and len(z) > _SHARED:
        return _overlaps_in_halves(corner, size, z)
    return _sweep_all(corner, size, z, np.argsort(z, kind="stable"), task, gap=gap)


def _overlaps_in_halves(corner: Ints, size: Ints, z: Ints) -> Ints:
    """Two boxes that overlap both begin below a level, or both end above it."""
    level = np.median(z[:: len(z) // 1000])

    def within(half: Bools) -> Ints:
        rows = np.flatnonzero(half)
        return _sweep_all(corner, size, z, rows[np.argsort(z[rows], kind="stable")], _OVERLAPS)

    with ThreadPoolExecutor(2) as threads:
        lower, upper = threads.map(within, (z < level, z + size[:, 2] > level))
    return lower if len(lower) else upper


def overlaps(corner: Ints, size: Ints, container: Ints) -> Ints:
    """The first few pairs of rows that share space. Corners must not be negative."""
    return _pairs(corner, size, container, _OVERLAPS)


def contacts(corner: Ints, size: Ints, container: Ints, gap: int = 0) -> tuple[Ints, Ints, Ints]:
    """The lower row, upper row and area of each contact, by the height of the upper box.

    A top up to `gap` under a base counts.
    """
    pairs = _pairs(corner, size, container, _CONTACTS, gap)
    lower, upper = pairs[corner[pairs[:, 0], 2] + size[pairs[:, 0], 2] <= corner[pairs[:, 1], 2]].T
    ends = np.minimum(corner[lower] + size[lower], corner[upper] + size[upper])
    shared = ends - np.maximum(corner[lower], corner[upper])
    return lower, upper, shared[:, 0] * shared[:, 1]


def drop_in_order(corner: Ints, size: Ints, fixed: int = 0) -> None:
    """Lower each box after the `fixed` onto earlier ones, but not below the base of the last."""
    _sweep_all(corner, size, corner[:, 2], np.arange(len(corner)), _DROP_IN_ORDER, fixed)


def settle(corner: Ints, size: Ints, container: Ints) -> None:
    """Let every box fall straight down until it rests on something."""
    if len(corner) <= _FEW:
        meet, tops = _share_floor(corner, size, container), np.zeros(len(corner), np.int64)
        for box in np.argsort(corner[:, 2], kind="stable").tolist():
            corner[box, 2] = rest = (tops * meet[box]).max()
            tops[box] = rest + size[box, 2]
        return
    floors = _floors(corner, size, container)
    z = floors.copy()
    _sweep_all(corner, size, z, np.argsort(floors + corner[:, 2], kind="stable"), _DROP)
    corner[:, 2] = z - floors
