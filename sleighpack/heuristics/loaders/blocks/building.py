"""Blocks: grids of one kind of box, nearly full pairs of blocks, and layers in a pattern."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.patterns.stacks import CORNER, COUNT, SIZE, boxes_in, stacks
from sleighpack.heuristics.loaders.shapes import Shapes
from sleighpack.runtime.arrays import Bools, Floats, Ints, Singles
from sleighpack.runtime.jit import inline, kernel
from sleighpack.runtime.randomness import scramble

#: A pair of blocks holds at most this many kinds.
_MOST_KINDS = 12
#: No more pairs than this are looked at.
_MOST_PAIRS = 30_000_000
GRID, PATTERN = -1, -2


class Blocks(NamedTuple):
    """All blocks as columns: their sizes, their boxes, and how each is put together."""

    size: Ints
    #: The length and width, from the block's corner, of the level top that may carry others.
    top: Ints
    #: The volume of its boxes.
    volume: Floats
    #: A grid is (GRID, kind, turn), a pair is (axis, first block, second block), and layers in a
    #: pattern are (PATTERN, first row, end row) of `parts`.
    recipe: Ints
    #: Its kinds and how many of each; unused places have a count of 0.
    kinds: Ints
    counts: Ints
    #: Grids of like boxes, as rows of corner, size of a box, and number along each axis.
    parts: Ints


class Stock(NamedTuple):
    """The boxes that blocks are built from, and what may be stacked."""

    shapes: Shapes
    quantity: Ints
    #: The most boxes of each kind in a column, and whether others may stand on them.
    layers: Ints
    stackable: Bools
    supported: bool
    #: Tops that differ by no more than `gap` are level. If `flat`, no pair is one over the other.
    gap: int = 0
    flat: bool = False


@inline
def _next_count(count: int, most: int, steps: int) -> int:
    """Every count up to `most`, or about `steps` of them with growing gaps; then past it."""
    if count == most or most <= steps:
        return count + 1
    return int(min(max(count + 1, count * most ** (1 / steps)), most))


@kernel
def _grids(stock: Stock, blocks: Blocks, steps: int) -> int:
    """Returns how many there are, which may be more than were written."""
    shapes, made = stock.shapes, 0
    for kind in range(len(stock.quantity)):
        for turn in range(shapes.turns[kind]):
            box, quantity, nz = shapes.sizes[kind, turn], stock.quantity[kind], 1
            most_z = min(shapes.room[2] // box[2], quantity, stock.layers[kind])
            while nz <= most_z:
                ny = 1
                most_y = min(shapes.room[1] // box[1], quantity // nz)
                while ny <= most_y:
                    nx = 1
                    most_x = min(shapes.room[0] // box[0], quantity // nz // ny)
                    while nx <= most_x:
                        if made < len(blocks.size):
                            size, recipe = blocks.size[made], blocks.recipe[made]
                            size[0], size[1], size[2] = nx * box[0], ny * box[1], nz * box[2]
                            recipe[0], recipe[1], recipe[2] = GRID, kind, turn
                            for axis in range(2):
                                blocks.top[made, axis] = size[axis] * stock.stackable[kind]
                            blocks.volume[made] = float(size[0]) * size[1] * size[2]
                            blocks.kinds[made, 0] = kind
                            blocks.counts[made, 0] = nx * ny * nz
                        made = made + 1
                        nx = _next_count(nx, most_x, steps)
                    ny = _next_count(ny, most_y, steps)
                nz = _next_count(nz, most_z, steps)
    return made


@inline
def _add_contents(stock: Stock, blocks: Blocks, a: int, b: int, new: int) -> bool:
    """Write the boxes of two blocks to a new one. False if there are not so many."""
    kinds, counts = blocks.kinds[new], blocks.counts[new]
    for k in range(len(kinds)):
        kinds[k], counts[k] = blocks.kinds[a, k], blocks.counts[a, k]
    for j in range(len(kinds)):
        kind, k = blocks.kinds[b, j], 0
        if blocks.counts[b, j]:
            while k < len(kinds) and counts[k] and kinds[k] != kind:
                k += 1
            if k == len(kinds) or counts[k] + blocks.counts[b, j] > stock.quantity[kind]:
                return False
            kinds[k] = kind
            counts[k] = counts[k] + blocks.counts[b, j]
    return True


@inline
def _set_top(blocks: Blocks, a: int, b: int, axis: int, new: int, gap: int) -> bool:
    """False if the second block would lack support, or the two tops would not make one."""
    size, top = blocks.size, blocks.top
    if axis == 2:
        top[new, 0], top[new, 1] = top[b, 0], top[b, 1]
        return bool(size[b, 0] <= top[a, 0] and size[b, 1] <= top[a, 1])
    top[new, axis] = top[a, axis] + top[b, axis]
    top[new, 1 - axis] = min(top[a, 1 - axis], top[b, 1 - axis])
    return bool(abs(size[a, 2] - size[b, 2]) <= gap and top[a, axis] == size[a, axis])


@inline
def _is_new(blocks: Blocks, block: int, seen: Ints) -> bool:
    key = 0
    for axis in range(3):
        key = scramble(key + blocks.size[block, axis])
    for k in range(blocks.kinds.shape[1]):
        key += scramble(blocks.kinds[block, k] + 1) * blocks.counts[block, k]
    slot = (scramble(key) >> 20) % len(seen)
    while seen[slot] and seen[slot] != key:
        slot = (slot + 1) % len(seen)
    was, seen[slot] = seen[slot], key
    return bool(was == 0)


@inline
def _screen(measures: Singles, later: int, fill: float, near: Bools) -> None:
    """Mark the blocks that may make a full pair with a later one. Few do; this runs in vectors."""
    x, y, z, volume = measures[0], measures[1], measures[2], measures[3]
    later_x, later_y, later_z, later_volume = x[later], y[later], z[later], volume[later]
    least = np.float32(fill * (1 - 1e-5))
    for k in range(later + 1):
        a, b, c = max(x[k], later_x), max(y[k], later_y), max(z[k], later_z)
        hull = min((x[k] + later_x) * b * c, a * (y[k] + later_y) * c, a * b * (z[k] + later_z))
        near[k] = volume[k] + later_volume >= least * hull


@kernel
def _pairs(stock: Stock, blocks: Blocks, made: int, fill: float) -> int:
    """Pair each block with all before it, the new ones too, until the arrays are full."""
    seen = np.zeros(4 * len(blocks.size) + 1, np.int64)
    size = blocks.size
    room = stock.shapes.room
    for block in range(made):
        _is_new(blocks, block, seen)
    later, measures, near = 0, np.zeros((4, len(size)), np.float32), np.zeros(len(size), np.bool_)
    while later < made and later * later < 2 * _MOST_PAIRS:
        for axis in range(4):
            measures[axis, later] = size[later, axis] if axis < 3 else blocks.volume[later]
        _screen(measures, later, fill, near)
        for earlier in range(later + 1):
            if not near[earlier]:
                continue
            volume = blocks.volume[earlier] + blocks.volume[later]
            for axis in range(2 if stock.flat else 3):
                u, v = (axis + 1) % 3, (axis + 2) % 3
                across = (
                    max(size[earlier, u], size[later, u]),
                    max(size[earlier, v], size[later, v]),
                )
                along = size[earlier, axis] + size[later, axis]
                if volume >= fill * along * across[0] * across[1] and along <= room[axis]:
                    if made == len(size):
                        return made
                    size[made, axis], size[made, u], size[made, v] = along, across[0], across[1]
                    a, b = earlier, later
                    if stock.supported and not _set_top(blocks, a, b, axis, made, stock.gap):
                        a, b = b, a
                        if not _set_top(blocks, a, b, axis, made, stock.gap):
                            continue
                    if _add_contents(stock, blocks, a, b, made) and _is_new(blocks, made, seen):
                        blocks.recipe[made, 0] = axis
                        blocks.recipe[made, 1] = a
                        blocks.recipe[made, 2] = b
                        blocks.volume[made], made = volume, made + 1
        later += 1
    return made


def _empty(count: int, kinds: int) -> Blocks:
    size, top, recipe, members, counts = (
        np.zeros((count, k), np.int64) for k in (3, 2, 3, kinds, kinds)
    )
    return Blocks(size, top, np.zeros(count), recipe, members, counts, np.zeros((0, 9), np.int64))


def build_blocks(stock: Stock, most: int, fill: float | None) -> Blocks:
    """About `most` blocks, but every single box.

    Pairs must be as full as `fill`, if it is given.
    """
    steps = 64
    while (count := _grids(stock, _empty(0, 1), steps)) > most and steps > 1:
        steps = steps * 3 // 4
    paired = fill is not None and count < most
    blocks = _empty(most, _MOST_KINDS) if paired else _empty(count, 1)
    _grids(stock, blocks, steps)
    count = _pairs(stock, blocks, count, fill or 1.0) if paired else count
    return Blocks._make(column[:count] for column in blocks)


def with_patterns(blocks: Blocks, stock: Stock) -> Blocks:
    """Where boxes need support, nothing stands on such a block: its top has holes."""
    found = [
        (kind, parts)
        for kind, (quantity, layers) in enumerate(zip(stock.quantity, stock.layers, strict=True))
        for parts in stacks(stock.shapes, kind, int(quantity), int(layers), stock.supported)
    ]
    new, end = _empty(len(found), blocks.kinds.shape[1]), 0
    for block, (kind, parts) in enumerate(found):
        new.size[block] = (parts[:, CORNER] + parts[:, SIZE] * parts[:, COUNT]).max(axis=0)
        new.kinds[block, 0], new.counts[block, 0] = kind, boxes_in(parts)
        new.volume[block] = boxes_in(parts) * parts[0, SIZE].prod(dtype=float)
        new.recipe[block], end = (PATTERN, end, end + len(parts)), end + len(parts)
    new = new._replace(parts=np.vstack([new.parts, *(parts for _, parts in found)]))
    return Blocks._make(np.concatenate(columns) for columns in zip(blocks, new, strict=True))


def _grid_of(kind: int, corner: Ints, size: Ints, count: Ints) -> Ints:
    table = np.empty((count.prod(), 7), np.int64)
    table[:, 0], table[:, 1:4], table[:, 4:] = kind, corner, size
    if len(table) > 1:
        table[:, 1:4] += np.indices(count.tolist()).reshape(3, -1).T * size
    return table


def boxes_of(blocks: Blocks, shapes: Shapes, block: int, corner: Ints) -> Iterator[Ints]:
    """Tables of a placed block's boxes: kind, corner and size."""
    waiting = [(block, corner)]
    while waiting:
        block, corner = waiting.pop()
        axis, first, second = blocks.recipe[block].tolist()
        if axis == GRID:
            size = shapes.sizes[first, second]
            yield _grid_of(first, corner, size, blocks.size[block] // size)
        elif axis == PATTERN:
            for part in blocks.parts[first:second]:
                yield _grid_of(
                    blocks.kinds[block, 0], corner + part[CORNER], part[SIZE], part[COUNT]
                )
        else:
            beyond = corner + blocks.size[first] * (np.arange(3) == axis)
            waiting += [(first, corner), (second, beyond)]
