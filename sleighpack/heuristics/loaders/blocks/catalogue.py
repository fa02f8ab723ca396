"""The blocks of one container in order of merit, with the indexes that find those that fit."""

from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.core.weights import for_search
from sleighpack.heuristics.loaders.blocks.building import (
    GRID,
    Blocks,
    Stock,
    build_blocks,
    with_patterns,
)
from sleighpack.heuristics.loaders.blocks.taste import (
    STEPS,
    Taste,
    gap_costs,
    merits,
    reciprocals,
    typical_side,
)
from sleighpack.heuristics.loaders.shapes import UNTURNED, Shapes, shapes_in
from sleighpack.rules.catalogue import has, needs_full_support
from sleighpack.rules.max_load import MaxLoad
from sleighpack.runtime.arrays import Floats, Ints, volumes_of
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.clock import spend
from sleighpack.runtime.costs import seconds_for
from sleighpack.runtime.jit import kernel

#: For `most_blocks`: no limit.
ANY_NUMBER = 2**40


class Style(NamedTuple):
    """How blocks are built and ranked."""

    most_blocks: int = 10_000
    #: How full a pair of blocks must be; None builds grids only.
    fill: float | None = 0.98
    taste: Taste = Taste()
    #: Whether the quick loader builds from only one end of the room's longest side.
    from_one_end: bool = False
    #: The power of a block's worth for its size, where that differs between boxes.
    worth_power: float = 3.0
    #: For a high stack with full support, where floor that is lost once is lost at every height:
    #: how much more a gap on the floor costs.
    floor_power: int = 0
    #: With `floor_power`, for boxes that are hard to place at all: whether the longest go first.
    long_first: bool = False
    #: Whether layers in a pattern are offered too.
    patterns: bool = False
    #: Whether pairs must have level tops, though boxes may overhang.
    level_tops: bool = False
    #: Whether each block is a single layer, so that the next can lock it.
    flat: bool = False


class Catalogue(Bundle):
    """Blocks by falling `merit`. Sets of blocks are rows of 64-bit words."""

    size: Ints
    top: Ints
    #: Priorities change the merits, so `ceiling` has the most of any block from each one on.
    merit: Floats
    ceiling: Floats
    worth: Floats
    weight: Floats
    kinds: Ints
    counts: Ints
    #: Per block: the pressure under it, and the weight or else the pressure that its top takes.
    pressure: Floats
    bears_weight: Floats
    bears_pressure: Floats
    reciprocals: Floats
    #: [axis, length >> shift]: the blocks that may be no longer, and the costs of such a gap.
    within: Ints
    gap_costs: Floats
    shift: Ints
    #: For each word of a set: the least volume that a block takes, up to that word.
    smallest: Floats
    #: From `first_use[kind]` on, by `need`: the blocks in a word that hold so many of that kind.
    first_use: Ints
    word: Ints
    users: Ints
    need: Ints
    room: Ints
    least: tuple[int, int, int]
    max_weight: float
    supported: bool
    limits_load: bool
    taste: Taste
    #: By axis: what a space's distance from a wall weighs, and whether the far wall counts too.
    axis_weights: tuple[float, ...]
    both_ends: tuple[bool, ...]
    #: Ends that differ by less than this are partly flush.
    level: int
    #: A greedy load ends once it has so many blocks. Another thread halts one by setting it to 0.
    most_blocks: Ints


def stock_of(problem: Problem, container: int, room: Ints | None = None) -> Stock:
    """The boxes that blocks can be built of, for a type of container or a `room` within it."""
    boxes = problem.boxes
    shapes = shapes_in(problem, container, np.arange(len(boxes)))
    if room is not None:
        shapes.room[:] = room
    with np.errstate(divide="ignore", invalid="ignore"):
        carried = np.where(boxes.weight > 0, for_search(boxes.max_load) / boxes.weight, np.inf)
        limit = for_search(problem.containers[container].max_weight)
        light = np.where(boxes.weight > 0, limit / boxes.weight, np.inf)
    layers = np.where(boxes.stackable, np.minimum(carried + 1, boxes.quantity), 1)
    layers = np.minimum(layers, boxes.max_layers)
    quantity = np.minimum(light, boxes.quantity).astype(np.int64)
    return Stock(
        shapes,
        quantity,
        layers.astype(np.int64),
        boxes.stackable.copy(),
        needs_full_support(problem),
    )


@kernel
def _within(steps: Ints) -> Ints:
    sets = np.zeros((3, STEPS, (len(steps) + 63) // 64), np.int64)
    for axis in range(3):
        for block in range(len(steps)):
            sets[axis, steps[block, axis], block >> 6] |= 1 << (block & 63)
        for length in range(1, STEPS):
            for word in range(sets.shape[2]):
                sets[axis, length, word] |= sets[axis, length - 1, word]
    return sets


def _uses(kinds: Ints, counts: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each kind, count and word that occur together, in that order: the set of the blocks."""
    block, place = np.nonzero(counts)
    columns = np.array([block >> 6, counts[block, place], kinds[block, place]])
    order = np.lexsort(columns[1:])
    columns, block = columns[:, order], block[order]
    firsts = np.flatnonzero(np.diff(columns, prepend=-1).any(axis=0))
    word, need, kind = np.ascontiguousarray(columns[:, firsts])
    return kind, need, word, np.bitwise_or.reduceat(1 << (block & 63), firsts)


def _awkwardness(blocks: Blocks, shapes: Shapes, style: Style) -> Floats:
    """Blocks with whole tops go first, and those of boxes that need a large base.

    Long tops are the first to run out, so with `long_first` a box goes by its length above all.
    """
    short, long = np.sort(shapes.sizes[:, :UNTURNED, :2].astype(float), axis=2).T
    if not style.long_first:
        bases = (short * long).min(axis=0)
        weight = (blocks.volume / blocks.volume.max(initial=1)) ** 0.75
    else:
        bases, weight = (short**2 * long**6).min(axis=0), blocks.volume**-0.2
    needs = (bases[blocks.kinds] * blocks.counts).sum(axis=1) / blocks.counts.sum(axis=1)
    whole = blocks.top.prod(axis=1, dtype=float) / blocks.size[:, :2].prod(axis=1, dtype=float)
    return np.asarray(needs / bases.max() * weight * np.maximum(whole, 0.5) ** style.floor_power)


def _richness(blocks: Blocks, worth: Floats, weight_share: Floats, room: Ints) -> Floats:
    """The logarithm of a block's worth for its size, over that of the richest."""
    rate = worth / (blocks.volume / room.prod(dtype=float) + weight_share)
    return np.asarray(np.log(rate / (rate.max(initial=0) or 1) + 1e-10))


def _weight_share(problem: Problem, container: int, weight: Floats) -> Floats:
    """Weight counts in a block's size as far as it is scarcer than room."""
    limit = float(problem.containers[container].max_weight) or 1
    by_weight = problem.boxes.weight @ problem.boxes.quantity / limit
    by_volume = problem.volume / problem.rooms[container].prod(dtype=float)
    return np.asarray(weight / limit * min((by_weight / by_volume) ** 2, 100))


def _urged_worth(problem: Problem) -> Floats:
    """For ranking blocks: a box that must be loaded counts as worth the most for its volume."""
    volume = volumes_of(problem.boxes.sides)
    return np.where(problem.boxes.must_load, volume * (problem.worth / volume).max(), problem.worth)


def _bearing(problem: Problem, blocks: Blocks, stock: Stock) -> tuple[Floats, Floats, Floats]:
    """Right for grids, which are the only blocks where loads are limited."""
    kind = blocks.kinds[:, 0]
    turn = np.where(blocks.recipe[:, 0] == GRID, blocks.recipe[:, 2], 0)
    box, weight = stock.shapes.sizes[kind, turn], problem.boxes.weight[kind]
    layers, area = blocks.size[:, 2] // box[:, 2], box[:, 0] * box[:, 1]
    spare = for_search(problem.boxes.max_load[kind]) - (layers - 1) * weight
    return layers * weight / area, spare, spare / area


def _directions(stock: Stock, style: Style) -> tuple[tuple[float, ...], tuple[bool, ...]]:
    """Under full support, a load grows from the floor, and its longest side is a level one."""
    longest = int(stock.shapes.room[: 2 if stock.supported else 3].argmax())
    weights, both_ends = [1.0, 1.0, float(style.taste.upward)], [True, True, not stock.supported]
    weights[longest], both_ends[longest] = float(style.taste.along), not style.from_one_end
    return tuple(weights), tuple(both_ends)


def catalogue_of(
    problem: Problem, container: int, stock: Stock, style: Style
) -> tuple[Catalogue, Blocks, Ints]:
    """Also the blocks as they were built, and the place of each entry among them."""
    boxes = problem.boxes
    shapes = stock.shapes
    spend(seconds_for("catalogue", len(boxes) + 100 * (1 + (4 if style.fill is not None else 0))))
    limits_load = stock.supported and has(problem, MaxLoad)
    built = stock._replace(supported=stock.supported or style.level_tops)
    blocks = build_blocks(built, style.most_blocks, None if limits_load else style.fill)
    if style.patterns and not limits_load:
        blocks = with_patterns(blocks, stock)
    max_weight = float(problem.containers[container].max_weight)
    weight = (boxes.weight[blocks.kinds] * blocks.counts).sum(axis=1)
    worth, urged, share = blocks.volume, blocks.volume, np.zeros_like(weight)
    if problem.may_leave_out:
        worth = (problem.worth[blocks.kinds] * blocks.counts).sum(axis=1)
        urged = (_urged_worth(problem)[blocks.kinds] * blocks.counts).sum(axis=1)
        share = _weight_share(problem, container, weight)
    merit = merits(blocks, stock, style.taste)
    merit += style.worth_power * _richness(blocks, urged, share, shapes.room)
    if style.floor_power:
        merit += np.log(_awkwardness(blocks, shapes, style))
    order = np.argsort(-merit, kind="stable")
    size, kinds, counts = blocks.size[order], blocks.kinds[order], blocks.counts[order]
    kind, need, word, users = _uses(kinds, counts)
    smallest = np.minimum.reduceat(volumes_of(size), np.arange(0, len(size), 64))
    shift = np.array(
        [max(int(side).bit_length() - STEPS.bit_length() + 1, 0) for side in shapes.room]
    )
    lengths = shapes.sizes[(shapes.turns > 0) & (stock.quantity > 0)].reshape(-1, 3)
    x, y, z = lengths.min(axis=0, initial=2**62).tolist()
    pressure, bears_weight, bears_pressure = _bearing(problem, blocks, stock)
    axis_weights, both_ends = _directions(stock, style)
    catalogue = Catalogue(
        size=size,
        top=blocks.top[order],
        merit=merit[order],
        ceiling=merit[order],
        worth=worth[order],
        weight=weight[order],
        kinds=kinds,
        counts=counts,
        pressure=pressure[order],
        bears_weight=bears_weight[order],
        bears_pressure=bears_pressure[order],
        reciprocals=reciprocals(size),
        within=_within(size >> shift),
        gap_costs=gap_costs(stock, shift, style.taste, style.floor_power),
        shift=shift,
        smallest=np.minimum.accumulate(smallest),
        first_use=np.searchsorted(kind, np.arange(len(boxes) + 1)),
        word=word,
        users=users,
        need=need,
        room=shapes.room,
        least=(x, y, z),
        max_weight=float(for_search(max_weight)),
        supported=stock.supported,
        limits_load=limits_load,
        taste=Taste._make(map(float, style.taste)),
        axis_weights=axis_weights,
        both_ends=both_ends,
        level=max(round(style.taste.level * typical_side(stock)), 1),
        most_blocks=np.full(1, ANY_NUMBER),
    )
    return catalogue, blocks, order
