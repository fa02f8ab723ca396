"""What makes a block a good next move, as a sum of weighted terms.

The terms begin with those of Araya, Guerrero and Nuñez (2017): volume, the number of boxes, lost
gaps and contact. `tools/train_blocks.py` fits the weights, on generated boxes alone.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.blocks.building import Blocks, Stock
from sleighpack.runtime.arrays import Floats, Ints, volumes_of
from sleighpack.runtime.jit import kernel

#: Lengths are looked up in tables of this many steps.
STEPS = 1024
#: The columns of `gap_costs`: to be divided by the space's side, by the block's side, and neither.
PER_SPACE, PER_BLOCK, PLAIN = 0, 1, 2
#: The columns of `reciprocals`, after those of the three sides.
FACE, SURFACE, EDGES = 3, 6, 7


class Taste(NamedTuple):
    """The weights. A block's score begins as the logarithm of its volume."""

    #: Against a block: the logarithms of its numbers of boxes and of kinds, the share of it that
    #: is empty, the logarithm of its surface for its volume, and the share of its kinds' copies
    #: that it uses up.
    boxes: float = 0.29
    kinds: float = 0.24
    holes: float = 14.0
    surface: float = 0.25
    using_up: float = 0.3
    #: For its boxes, as logarithms: being large, being thin, having few turns and few copies.
    large: float = 0.15
    thin: float = 0.28
    few_turns: float = 0.2
    few_copies: float = 0.12
    #: Against the gap that it leaves along each axis: what no row of boxes can fill of it, and
    #: what is likely to stay empty; over the space's side, the block's side or a typical box's.
    lost_per_space: float = 1.05
    lost_per_block: float = 0.4
    likely_per_space: float = 1.6
    likely_per_block: float = 1.2
    likely_per_box: float = 1.1
    #: The number of boxes that are taken to be at hand when a gap is filled.
    choices: float = 6.0
    #: For the share of its surface that touches blocks, and walls; and for the share of its edges
    #: that are flush with a neighbour's.
    contact: float = 3.6
    wall_contact: float = 3.0
    flush: float = 0.75
    #: Sides touch across this share of the block's, and are flush within this share of a box's.
    touch: float = 0.016
    level: float = 0.1
    #: The next space is the nearest to a corner. Its distances along the room's longest side and
    #: upwards weigh so much. Its shortest side brings it nearer, and its longest takes it further.
    along: float = 1.3
    upward: float = 1.25
    shortest: float = 0.25
    longest: float = 0.09


def _mean(blocks: Blocks, by_kind: Floats, volume: Floats) -> Floats:
    """The mean over each block's boxes, by their volume."""
    return np.asarray(
        ((by_kind * volume)[blocks.kinds] * blocks.counts).sum(axis=1) / blocks.volume
    )


def _surface(size: Ints) -> Floats:
    return np.asarray(2 * volumes_of(size) * (1 / size).sum(axis=1))


def merits(blocks: Blocks, stock: Stock, taste: Taste) -> Floats:
    """The part of each block's score that is the same wherever it goes."""
    sides, copies = stock.shapes.sizes[:, 0].clip(1), stock.quantity.clip(1)
    volume, hull = volumes_of(sides), volumes_of(blocks.size)
    by_kind = (
        taste.large * np.log(volume)
        + taste.thin * np.log(np.cbrt(volume) / sides.min(axis=1))
        - taste.few_turns * np.log(stock.shapes.turns.clip(1))
        - taste.few_copies * np.log(copies)
    )
    used = ((volume / copies)[blocks.kinds] * blocks.counts**2).sum(axis=1) / blocks.volume
    return np.asarray(
        np.log(blocks.volume)
        + _mean(blocks, by_kind, volume)
        - taste.boxes * np.log(blocks.counts.sum(axis=1))
        - taste.kinds * np.log(np.count_nonzero(blocks.counts, axis=1))
        - taste.holes * (1 - blocks.volume / hull)
        - taste.surface * np.log(_surface(blocks.size) / hull ** (2 / 3))
        - taste.using_up * used
    )


def reciprocals(size: Ints) -> Floats:
    """For each block: 1 over each side, each face's share of the surface, and 1 over all edges."""
    per_surface = 1 / _surface(size)
    faces = (volumes_of(size) * per_surface)[:, None] / size
    return np.column_stack([1 / size, faces, per_surface, 1 / (4 * size.sum(axis=1))])


@kernel
def _expect_losses(chances: Floats, lengths: Ints, filled: Floats, losses: Floats) -> None:
    """What is likely to stay empty of each gap, if boxes of each length are at hand by chance."""
    filled[0] = 1
    for gap in range(1, len(losses)):
        missed = 1.0
        for length in lengths:
            if length > gap:
                break
            missed *= 1 - chances[length] * filled[gap - length]
        filled[gap], losses[gap] = 1 - missed, missed * (losses[gap - 1] + 1)


def typical_side(stock: Stock) -> float:
    """The side of a cube of the boxes' mean volume."""
    copies = stock.quantity + 1e-9
    return float(np.cbrt(volumes_of(stock.shapes.sizes[:, 0].clip(1)) @ copies / copies.sum()))


def gap_costs(stock: Stock, shift: Ints, taste: Taste, floor_weight: float) -> Floats:
    """[axis, gap >> shift]: what a gap takes from a score. Lost floor may weigh more."""
    shapes, costs = stock.shapes, np.zeros((3, STEPS, 3))
    kinds, turns = np.nonzero(np.arange(shapes.sizes.shape[1]) < shapes.turns[:, None])
    shares = (stock.quantity / shapes.turns.clip(1) / max(stock.quantity.sum(), 1))[kinds]
    per_box = taste.likely_per_box / typical_side(stock)
    for axis, bits in enumerate(shift.tolist()):
        steps = (shapes.sizes[kinds, turns, axis] >> bits).clip(1, STEPS - 1)
        share = np.bincount(steps, shares, STEPS).astype(float)
        lengths, (filled, lost, likely) = np.flatnonzero(share), np.zeros((3, STEPS))
        _expect_losses(np.sign(share), lengths, filled, lost)
        _expect_losses(1 - np.exp(-taste.choices * share), lengths, filled, likely)
        per_space = taste.likely_per_space + (floor_weight if axis < 2 else 0)
        costs[axis, :, PER_SPACE] = taste.lost_per_space * lost + per_space * likely
        costs[axis, :, PER_BLOCK] = taste.lost_per_block * lost + taste.likely_per_block * likely
        costs[axis, :, PLAIN] = per_box * likely
    return np.asarray(costs * 2.0 ** shift[:, None, None])
