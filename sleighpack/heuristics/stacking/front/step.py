"""One step of the beam: from the states before a box to the states after it.

The move network, which is cheap, picks `width` moves among those of the best states. Only these are
carried out and given to the value network, which decides who is extended next.

States whose last few boxes went to the same parts of the base have much the same future, so only
the best of them is kept. Without that, a beam fills up with every mix of a few old choices.
A minor box changes the future little, so each state just takes its best move for it.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front.moves import Moves, cheapest, list_moves, set_box
from sleighpack.heuristics.stacking.front.network import Guide, score_state
from sleighpack.heuristics.stacking.front.pool import (
    Pool,
    find_slot,
    kth_smallest,
    prune,
    table_size,
)
from sleighpack.heuristics.stacking.front.spaces import Rect, Rects
from sleighpack.heuristics.stacking.front.state import States, add_box
from sleighpack.heuristics.stacking.front.traits import Scale
from sleighpack.heuristics.stacking.front.value import (
    Outlook,
    describe_boxes,
    describe_spaces,
    look_ahead,
)
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, inline

#: What a unit of height above the ceiling costs, in units of value.
_OVER_CEILING = 0.5
#: A signature gives so many bits to the cell of each box, and so recalls so many boxes.
CELL_BITS = 7
MOST_RECALLED = 8
#: The side of a cell, in units, where the base has room for many.
CELL = 1.0
#: A box is minor if it is smaller than a cube with this side, in units.
_MINOR = 0.42
_QUOTA = 24
#: The best state tries spaces up to this far above the lowest that fits, in units. The worst, which
#: only an excellent move can save, does without this share of that.
_WINDOW = 0.1
_NARROWING = 0.9


class Breadth(NamedTuple):
    """How widely one step searches."""

    #: The states that are built, and how many of the best of them are extended.
    width: int
    parents: int
    #: The most moves of one state that are tried.
    quota: int
    #: Boxes with their centres in one cell of this size, in units, are in the same place...
    cell: float
    #: ... and states count as the same when this many of their last boxes are.
    memory: int
    #: The height that the stack should end below; it matters for the last boxes.
    ceiling: float = np.inf
    #: Training sets this to 0, or states that are thought poor would learn to be so.
    narrowing: float = _NARROWING


def breadth_of(width: int, cell: float = CELL, ceiling: float = np.inf) -> Breadth:
    """The settings that measured best at each width."""
    memory = min(int(1.8 + 0.6 * np.log2(width)), MOST_RECALLED)
    return Breadth(width, width - width // 5, _QUOTA, cell, memory, ceiling)


class Workspace(Bundle):
    """The arrays that one step works in."""

    scale: Scale
    guide: Guide
    moves: Moves
    pool: Pool
    outlook: Outlook
    rects: Rects
    #: The value network's inputs: one row, or in training one for each state.
    inputs: Singles


@inline
def _signature(before: int, boxes: Rects, lane: int, scale: Scale, breadth: Breadth) -> int:
    """Each box shifts the older ones further up the word, until they are forgotten."""
    per_cell = scale.per_unit / breadth.cell
    x = int((boxes.x0[lane] + boxes.x1[lane]) * per_cell / 2)
    y = int((boxes.y0[lane] + boxes.y1[lane]) * per_cell / 2)
    column = (int(scale.width * per_cell) + 1) | 1
    cell = (x * column + y) & ((1 << CELL_BITS) - 1)
    return ((before << CELL_BITS) + cell) & ((1 << CELL_BITS * breadth.memory) - 1)


@inline
def _write_move(work: Workspace, lane: int, old: States, parent: int, place: int) -> None:
    boxes, move = work.moves.boxes, work.pool.moves[place]
    move.x0 = boxes.x0[lane]
    move.y0 = boxes.y0[lane]
    move.x1 = boxes.x1[lane]
    move.y1 = boxes.y1[lane]
    move.height, move.parent = boxes.z[lane], parent
    move.level = old.level[parent] + int(work.moves.rise[lane])
    for k in range(work.pool.inputs.shape[1]):
        work.pool.inputs[place, k] = work.moves.inputs[k, lane]


@inline
def _overshoot(top: float, scale: Scale, breadth: Breadth) -> float:
    return _OVER_CEILING * max(top - breadth.ceiling, 0.0) * float(scale.per_unit)


@inline
def _price_ceiling(
    old: States, parent: int, moves: Moves, used: int, scale: Scale, breadth: Breadth
) -> None:
    peak = old.level[parent] + float(old.peak[parent])
    for lane in range(used):
        top = max(peak, old.level[parent] + float(moves.rise[lane] + moves.boxes.z[lane]))
        moves.cost[lane] += _overshoot(top, scale, breadth) - _overshoot(peak, scale, breadth)


@inline
def _is_minor(shape: Singles, scale: Scale) -> bool:
    volume = np.inf
    for turn in range(6):
        volume = min(volume, float(shape[turn, 0]) * shape[turn, 1] * shape[turn, 2])
    return bool(volume < (_MINOR * scale.unit) ** 3)


@helper
def _choose_moves(old: States, size: int, shape: Singles, breadth: Breadth, work: Workspace) -> int:
    """Fill the pool with the best moves of the best states, and return their number."""
    pool, moves, scale = work.pool, work.moves, work.scale
    minor = _is_minor(shape, scale)
    parents = size if minor else min(breadth.parents, size)
    worst = kth_smallest(old.value, size, parents - 1, pool.scratch)
    first = 0
    for parent in range(size):
        first = parent if old.value[parent] < old.value[first] else first
    slots = table_size(breadth.width)
    pooled = 0
    limit = np.inf
    pool.table[:slots] = -1
    set_box(moves, shape)
    best = old.value[first]
    for k in range(first, first + size):  # The best goes first, since it sets the tightest limit.
        parent = k - (size if k >= size else 0)
        if old.value[parent] > worst or old.value[parent] == np.inf:
            continue
        behind = min((old.value[parent] - best) / (min(worst - best, 1) + 1e-9), 1)
        window = _WINDOW * (1 - breadth.narrowing * behind)
        used = list_moves(old, parent, shape, scale, work.guide.move, moves, window)
        if breadth.ceiling < np.inf:
            _price_ceiling(old, parent, moves, used, scale, breadth)
        for _ in range(1 if minor else breadth.quota):
            lane = cheapest(moves, used)
            cost = old.value[parent] + moves.cost[lane]
            signature = old.signature[parent]
            if pooled and (cost >= limit or moves.cost[lane] >= NEVER):
                break
            moves.cost[lane] = NEVER
            if not minor:
                signature = _signature(signature, moves.boxes, lane, scale, breadth)
            slot = find_slot(pool, slots, signature)
            if pool.table[slot] < 0:
                pool.table[slot] = pooled
                pooled += 1
            elif pool.cost[pool.table[slot]] <= cost:
                continue
            place = pool.table[slot]
            pool.cost[place], pool.signature[place] = cost, signature
            _write_move(work, lane, old, parent, place)
            if pooled == breadth.width and limit == np.inf:
                limit = kth_smallest(pool.cost, pooled, pooled - 1, pool.scratch)
            elif pooled == 2 * breadth.width:
                limit = prune(pool, pooled, breadth.width, slots)
                pooled = breadth.width
    if pooled > breadth.width:
        prune(pool, pooled, breadth.width, slots)
    return min(pooled, breadth.width)


@helper
def step(
    old: States,
    size: int,
    shapes: Singles,
    box: int,
    breadth: Breadth,
    work: Workspace,
    new: States,
) -> int:
    """Add `box` to the `size` states of `old`. State k of `new` comes from the pool's move k."""
    scale = work.scale
    children = _choose_moves(old, size, shapes[box], breadth, work)
    has_rivals = breadth.width > 1  # A lone state needs no value, which takes a third of the time.
    if has_rivals:
        look_ahead(shapes, box + 1, scale, work.outlook)
    for child in range(children):
        move, inputs = work.pool.moves[child], work.inputs[min(child, len(work.inputs) - 1)]
        placed = Rect(move.x0, move.y0, move.x1, move.y1, move.height)
        rise = np.float32(move.level - old.level[move.parent])
        add_box(old, move.parent, rise, placed, box, scale, work.rects, new, child)
        move.level = new.level[child]
        new.value[child] = move.level * float(scale.per_unit)
        describe_boxes(new, child, scale, inputs)
        if has_rivals:
            describe_spaces(new, child, scale, work.outlook, work.rects, inputs)
            new.value[child] += score_state(work.guide.value, inputs)
            new.value[child] += _overshoot(move.level + float(new.peak[child]), scale, breadth)
        new.signature[child] = work.pool.signature[child]
    return children
