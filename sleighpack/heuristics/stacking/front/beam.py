"""The rolling beam: it takes boxes in order, and settles the older ones as it goes."""

import numpy as np

from sleighpack.heuristics.stacking.front.moves import new_moves
from sleighpack.heuristics.stacking.front.network import MOVE_INPUTS, VALUE_INPUTS, Guide
from sleighpack.heuristics.stacking.front.pool import MOVE, new_pool
from sleighpack.heuristics.stacking.front.spaces import (
    Narrowest,
    Rect,
    Rects,
    aligned_zeros,
    new_rects,
    row,
)
from sleighpack.heuristics.stacking.front.state import NUMBERS, States, add_live, new_states
from sleighpack.heuristics.stacking.front.step import Breadth, Workspace, step
from sleighpack.heuristics.stacking.front.traits import Scale
from sleighpack.heuristics.stacking.front.value import new_outlook
from sleighpack.heuristics.stacking.shapes import any_turn, unit_of
from sleighpack.runtime.arrays import Floats, Ints, Singles, volumes_of
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import hot
from sleighpack.runtime.simd import LANES

#: Boxes are taken in batches of this many, and settled once two more batches have followed.
BATCH = 64
_LAG = 2 * BATCH
#: Space in a state for live boxes, by the unit squares that cover the base; and spaces for each.
_LIVE_PER_SQUARE = 2.0
_SPACES_PER_LIVE = 4
#: Spaces are not kept that only this share of the boxes could use, by a sample of so many.
_NARROW_SHARE = 0.005
_SAMPLE = 10_000
#: How far a box may be pushed, in units. Pushing loses where small boxes crowd the front: with
#: more live boxes than `_LIVE_PER_SQUARE`.
_PLAY = 0.18


def scale_for(shapes: Singles, base: tuple[int, int]) -> Scale:
    """Derive the beam's unit of length and its capacities from the boxes."""
    unit = unit_of(volumes := volumes_of(any_turn(shapes)))
    is_crowded = unit**2 * np.cbrt(volumes).sum() > _LIVE_PER_SQUARE * volumes.sum()
    footprints = np.sort(shapes[:: len(shapes) // _SAMPLE + 1, :, :2], axis=2).min(axis=1)
    narrowest = Narrowest(*np.quantile(footprints, _NARROW_SHARE, axis=0, method="lower"))
    lengths = (
        *base,
        unit,
        1 / unit,
        unit**2 / (base[0] * base[1]),
        0 if is_crowded else round(_PLAY * unit),
    )
    length, width, size, per_unit, share, play = np.array(lengths, np.float32)
    return Scale(length, width, size, per_unit, share, play, narrowest)


def _capacity(scale: Scale) -> tuple[int, int]:
    live = (int(_LIVE_PER_SQUARE / scale.share) // LANES + 3) * LANES
    return live, _SPACES_PER_LIVE * live


def state_bytes(scale: Scale) -> int:
    """The memory that one unit of the beam's width takes."""
    live, spaces = _capacity(scale)
    return 2 * 4 * (live * (LANES + 10) + spaces * 5) + (_LAG + BATCH) * MOVE.itemsize


class Generations(Bundle):
    """The states before a box and after it, which change places with each box."""

    pair: tuple[States, States]


@hot
def take_boxes(
    generations: Generations,
    size: int,
    shapes: Singles,
    boxes: tuple[int, int],
    breadth: Breadth,
    work: Workspace,
    trail: np.ndarray,
) -> int:
    """Place a range of boxes, each in one step of the beam. Returns the number of states."""
    pair = generations.pair
    for box in range(boxes[0], boxes[1]):
        size = step(pair[box % 2], size, shapes, box, breadth, work, pair[1 - box % 2])
        for child in range(size):
            trail[box % len(trail), child] = work.pool.moves[child]
    return size


@hot
def _settle(
    trail: np.ndarray, value: Floats, best: int, boxes: tuple[int, int, int], settled: np.ndarray
) -> None:
    """Fix the boxes from `first` to `stop` as state `best` has them, and drop who disagrees."""
    first, stop, done = boxes
    root = best
    for box in range(done - 1, stop - 1, -1):
        root = trail[box % len(trail), root].parent
    for state in range(len(value)):
        ancestor = state
        for box in range(done - 1, stop - 1, -1):
            ancestor = trail[box % len(trail), ancestor].parent
        if ancestor != root:
            value[state] = np.inf
    for box in range(stop - 1, first - 1, -1):
        settled[box] = trail[box % len(trail), root]
        root = settled[box].parent


@hot
def _replay(
    moves: np.ndarray, pair: tuple[States, States], scale: Scale, work: Rects, corners: Ints
) -> None:
    """Make the moves again from an empty base, and note where each box stands when it ends."""
    pair[0].live_count[0] = pair[0].level[0] = 0
    for box in range(len(moves)):
        move, old, new = moves[box], pair[box % 2], pair[1 - box % 2]
        placed = Rect(move.x0, move.y0, move.x1, move.y1, move.height)
        rise = np.float32(move.level - old.level[0])
        add_live(old, 0, rise, placed, box, scale, row(work, 0), new, 0)
        corners[box, 2] = new.level[0]
        for j in range(new.live_count[0]):
            owner = box - (box - int(new.envelopes.z[0, j])) % NUMBERS
            corners[owner, 0], corners[owner, 1] = new.live.x0[0, j], new.live.y0[0, j]


class Beam:
    """A search over `shapes[box, turn]`, the sides along x, y and z of each orientation."""

    def __init__(
        self, shapes: Singles, scale: Scale, guide: Guide, widest: int, training: bool = False
    ) -> None:
        live, spaces = _capacity(scale)
        self.shapes = shapes
        pair = new_states(widest, live, spaces), new_states(widest, live, spaces)
        self._generations = Generations(pair)
        self.work = Workspace(
            scale=scale,
            guide=guide,
            moves=new_moves(spaces),
            pool=new_pool(widest, MOVE_INPUTS if training else 0),
            outlook=new_outlook(),
            rects=new_rects(4, spaces),
            inputs=aligned_zeros(widest if training else 1, VALUE_INPUTS),
        )
        self.size, self.done = 1, 0
        self._trail = np.zeros((_LAG + BATCH, widest), MOVE)
        self._settled = np.zeros(len(shapes), MOVE)
        self._settled_count = 0
        floor = self.states
        floor.spaces.x1[0, 0], floor.spaces.y1[0, 0] = scale.length, scale.width
        floor.space_count[0] = 1

    @property
    def states(self) -> States:
        """The states after the last box that was placed."""
        return self._generations.pair[self.done % 2]

    @property
    def best(self) -> int:
        """The number of the state with the best value."""
        return int(self.states.value[: self.size].argmin())

    def advance(self, boxes: int, breadth: Breadth) -> None:
        """Take up to a batch of further boxes."""
        stop = min(self.done + min(boxes, BATCH), len(self.shapes))
        if stop - self._settled_count > len(self._trail):
            self._settle(self.best, self.done - _LAG)
        breadth = breadth._replace(cell=float(breadth.cell), ceiling=float(breadth.ceiling))
        boxes_now = self.done, stop
        self.size = take_boxes(
            self._generations, self.size, self.shapes, boxes_now, breadth, self.work, self._trail
        )
        self.done = stop

    def _settle(self, best: int, stop: int) -> None:
        boxes = self._settled_count, stop, self.done
        _settle(self._trail, self.states.value[: self.size], best, boxes, self._settled)
        self._settled_count = stop

    def finish(self) -> tuple[Ints, Ints]:
        """The corners and sides of the boxes taken so far, in the state that ends lowest."""
        states = self.states
        tops = (states.level + states.peak.astype(np.int64))[: self.size]
        self._settle(int(tops.argmin()), self.done)
        m = self._settled[: self.done]
        corners, (live, spaces) = np.zeros((len(m), 3), np.int64), _capacity(self.work.scale)
        pair = new_states(1, live, spaces), new_states(1, live, spaces)
        _replay(m, pair, self.work.scale, self.work.rects, corners)
        sides = np.stack([m["x1"] - m["x0"], m["y1"] - m["y0"], m["height"]], axis=1)
        return corners, sides.astype(np.int64)
