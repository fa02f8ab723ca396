"""The lanes design: the base is cut into lanes along x, and each box takes the gap that fits best.

A box holds its part of a lane until the level passes its top, and the level rises only when no gap
will do. With hundreds of boxes on the base, one nearly always does. It is also the quickest
design, so it takes over when time runs out.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.core.geometry import height_of
from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.scene import Stack, new_stack
from sleighpack.heuristics.stacking.shapes import any_turn
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.clock import now
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.simd import lowest_bit

#: The lanes' widths are drawn from so many boxes.
_SAMPLE = 20_000
_MOST_TRIES = 100
#: A box asks for lanes by those of its sides that are at most so many times its narrowest.
_WIDEST = 4
#: The gaps of one width are listed by their length, in so many lists; so many of one are looked at.
_LISTS = 62
_LOOKED_AT = 6
#: A piece of a lane, with its neighbours there; a gap also has its neighbours in its list.
_PIECE = np.dtype(
    [
        (name, np.int32)
        for name in ("x", "length", "y", "width", "left", "right", "before", "after", "list")
    ]
)


class Settings(NamedTuple):
    """The tuned constants of the lanes."""

    #: The width that a box may waste, as a share of the usual box.
    tolerance: float = 0.8
    #: What the rest of a gap costs, against wasted width.
    rest: float = 0.2
    #: The number of different widths, by the root of the number of lanes.
    widths: float = 5.0
    #: Above 1, more lanes are wide.
    bias: float = 3.0
    #: What is gained by standing a box on end.
    standing: float = 0.003
    #: The share by which the tolerance grows each time that a box makes the level rise.
    impatience: float = 0.3


#: For boxes that ask for lanes by one side only.
_THIN = Settings(0.2, 0.3, 1.5, 1.0, 0.001, 0.2)


class Lanes(NamedTuple):
    """The lanes' widths, and the gaps in each."""

    widths: Floats
    pieces: np.ndarray
    #: The first gap of each list, and for each width the lists that hold one, as bits.
    heads: Ints
    filled: Ints
    #: The length that each list stands for.
    step: int
    #: A heap of the tops of boxes, each with its piece; and the pieces that are not in use.
    tops: Ints
    spare: Ints


@inline
def _enlist(lanes: Lanes, k: int) -> None:
    piece = lanes.pieces[k]
    place = min(piece.length // lanes.step, _LISTS - 1)
    piece.list, piece.before, piece.after = place, -1, lanes.heads[piece.width, place]
    if piece.after >= 0:
        lanes.pieces[piece.after].before = k
    lanes.heads[piece.width, place] = k
    lanes.filled[piece.width] |= 1 << place


@inline
def _unlist(lanes: Lanes, k: int) -> None:
    piece = lanes.pieces[k]
    if piece.after >= 0:
        lanes.pieces[piece.after].before = piece.before
    if piece.before >= 0:
        lanes.pieces[piece.before].after = piece.after
    else:
        lanes.heads[piece.width, piece.list] = piece.after
        lanes.filled[piece.width] &= ~(int(piece.after < 0) << piece.list)
    piece.list = -1


@helper
def _release(lanes: Lanes, k: int, spare: int) -> int:
    """A piece becomes a gap, and takes in the gaps beside it. Returns the spare pieces' number."""
    piece = lanes.pieces[k]
    for other in (piece.left, piece.right):
        if other >= 0 and lanes.pieces[other].list >= 0:
            _unlist(lanes, other)
            gap = lanes.pieces[other]
            piece.length += gap.length
            if gap.x < piece.x:
                piece.x, piece.left = gap.x, gap.left
            else:
                piece.right = gap.right
            lanes.spare[spare] = other
            spare += 1
    if piece.left >= 0:
        lanes.pieces[piece.left].right = k
    if piece.right >= 0:
        lanes.pieces[piece.right].left = k
    _enlist(lanes, k)
    return spare


@inline
def _best_gap(lanes: Lanes, width: int, length: int) -> int:
    """About the shortest gap of a width that is long enough; -1 if none is found."""
    place = min(length // lanes.step, _LISTS - 1)
    lists, best, shortest = lanes.filled[width] >> place << place, -1, 1 << 30
    while lists and best < 0:
        k = lanes.heads[width, lowest_bit(lists)]
        lists &= lists - 1
        for _ in range(_LOOKED_AT):
            if k < 0 or shortest == length:
                break
            if length <= lanes.pieces[k].length < shortest:
                best, shortest = k, lanes.pieces[k].length
            k = lanes.pieces[k].after
    return best


@inline
def _push(tops: Ints, count: int, top: int, k: int) -> None:
    while count and tops[(count - 1) // 2, 0] > top:
        tops[count, 0], tops[count, 1] = tops[(count - 1) // 2, 0], tops[(count - 1) // 2, 1]
        count = (count - 1) // 2
    tops[count, 0], tops[count, 1] = top, k


@inline
def _pop(tops: Ints, count: int) -> None:
    """`count` is the size afterwards."""
    place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += tops[child + 1, 0] < tops[child, 0]
        if tops[child, 0] >= tops[count, 0]:
            break
        tops[place, 0], tops[place, 1] = tops[child, 0], tops[child, 1]
        place = child
    tops[place, 0], tops[place, 1] = tops[count, 0], tops[count, 1]


@inline
def _choose(
    stack: Stack, box: int, lanes: Lanes, settings: Settings, most: float
) -> tuple[int, int]:
    """The gap and the turn that waste least, with no more than the volume `most` in width."""
    least, best, best_turn = np.inf, -1, 0
    for turn in range(6):
        dx, dy, dz = (
            stack.shapes[box, turn, 0],
            stack.shapes[box, turn, 1],
            stack.shapes[box, turn, 2],
        )
        first = 0
        for width in lanes.widths:
            first += width < dy
        flat = settings.standing * dx * dy * (dx + dy)
        for k in range(first, len(lanes.widths)):
            waste = (lanes.widths[k] - dy) * dx * dz
            if waste > most or waste + flat >= least:
                break
            gap = _best_gap(lanes, k, int(dx))
            if gap >= 0:
                rest = float(lanes.pieces[gap].length - dx)
                cost = waste + flat + settings.rest * min(rest, dx) * dy * dz
                if cost < least:
                    least, best, best_turn = cost, gap, turn
    return best, best_turn


@hot
def _stack_up(stack: Stack, lanes: Lanes, count: int, settings: Settings, volume: float) -> None:
    """The first `count` pieces are the empty lanes."""
    pieces, tops, level, standing, spare = lanes.pieces, lanes.tops, 0, 0, len(lanes.pieces) - count
    for k in range(count):
        _enlist(lanes, k)
    for box in range(len(stack.shapes)):
        most, k, turn = settings.tolerance * volume, -1, 0
        while True:
            k, turn = _choose(stack, box, lanes, settings, most if standing else np.inf)
            if k >= 0:
                break
            most *= 1 + settings.impatience
            level = tops[0, 0]
            while standing and tops[0, 0] == level:
                spare, standing = _release(lanes, tops[0, 1], spare), standing - 1
                _pop(tops, standing)
        for axis in range(3):
            stack.size[box, axis] = stack.shapes[box, turn, axis]
        piece = pieces[k]
        _unlist(lanes, k)
        if piece.length > stack.size[box, 0]:
            spare -= 1
            pieces[lanes.spare[spare]] = piece
            rest = pieces[lanes.spare[spare]]
            piece.length, piece.right = stack.size[box, 0], lanes.spare[spare]
            rest.x, rest.length, rest.left = piece.x + piece.length, rest.length - piece.length, k
            if rest.right >= 0:
                pieces[rest.right].left = piece.right
            _enlist(lanes, piece.right)
        stack.corner[box, 0], stack.corner[box, 1], stack.corner[box, 2] = piece.x, piece.y, level
        _push(tops, standing, level + stack.size[box, 2], k)
        standing += 1


class _Cutter:
    def __init__(self, job: Job) -> None:
        self.base, self.boxes = job.base, len(job.shapes)
        narrowest = job.shapes[:, 0, 1].copy()
        for turn in range(1, 6):
            np.minimum(narrowest, job.shapes[:, turn, 1], out=narrowest)
        sample = job.shapes[:: self.boxes // _SAMPLE + 1]
        sides, across = any_turn(sample), sample[..., 1].astype(float)
        volumes = sides.prod(axis=1)
        may = across <= _WIDEST * across.min(axis=1, keepdims=True)
        order = np.argsort(across[may], kind="stable")
        #: The widths that boxes may ask for, and the volume that asks for each.
        self.across = across[may][order]
        self.volumes = np.repeat(volumes / may.sum(axis=1), may.sum(axis=1))[order]
        self.widest, self.longest = float(narrowest.max()), int(sides.max())
        self.first = _THIN if may.sum(axis=1).mean() < 2.5 else Settings()
        self.usual = float(np.average(volumes, weights=volumes))

    def _widths(self, settings: Settings) -> Floats:
        """Each lane's, the widest first. That one takes any box."""
        demand = self.volumes * self.across ** (np.log(settings.bias) - 1)
        shares = np.cumsum(demand) / demand.sum()
        count = int(min(self.base[1] * demand.sum() / (demand @ self.across), self.boxes)) + 1
        different = min(int(settings.widths * np.sqrt(count)) + 1, 40)
        steps = np.unique(self.across)
        if len(steps) > different:
            steps = self.across[np.searchsorted(shares, np.arange(1, different) / different)]
        steps = np.unique(np.append(steps, [self.widest, self.across[-1]]))
        rounded = steps[np.searchsorted(steps, self.across)]
        count = int(min(self.base[1] * demand.sum() / (demand @ rounded), self.boxes)) + 2
        while True:
            widths = rounded[np.searchsorted(shares, (np.arange(count, 0, -1) - 0.5) / count)]
            widths[0] = max(widths[0], self.widest)
            if widths.sum() <= self.base[1]:
                break
            count -= 1 + count // 1000
        last = steps[steps <= self.base[1] - widths.sum()][-1:]
        return np.append(widths, last)

    def pack(self, stack: Stack, settings: Settings) -> int:
        each = self._widths(settings)
        widths, count = np.unique(each), len(each)
        pieces = np.zeros(count + self.boxes, _PIECE)
        empty = pieces[:count]
        empty["length"], empty["y"] = self.base[0], np.cumsum(each) - each
        empty["width"], empty["left"], empty["right"] = np.searchsorted(widths, each), -1, -1
        lanes = Lanes(
            widths, pieces, np.full((len(widths), _LISTS), -1), np.zeros(len(widths), np.int64),
            min(self.longest, self.base[0]) // (_LISTS - 12) + 1,
            np.empty((self.boxes + 1, 2), np.int64), np.arange(len(pieces))[::-1].copy(),
        )  # fmt: skip
        _stack_up(stack, lanes, count, settings, self.usual)
        return height_of(stack.corner, stack.size)


def pack_lanes(job: Job) -> Stack:
    """Stack the boxes in order, and spend what time is left on better settings."""
    cutter, stack, began = _Cutter(job), new_stack(job.shapes, job.base), now()
    lowest = cutter.pack(stack, best := cutter.first)
    seconds, rng, last = now() - began, np.random.default_rng(job.seed), best
    for attempt in range(min(job.effort or _MOST_TRIES, _MOST_TRIES) - 1):
        if job.budget.left < 2.2 * seconds:
            break
        last = Settings._make(np.array(best) * np.exp(rng.normal(0, 0.35, len(best))))
        if (height := cutter.pack(stack, last)) < lowest:
            best, lowest = last, height
        job.progress(attempt / _MOST_TRIES)
    if last != best:
        cutter.pack(stack, best)
    return stack
