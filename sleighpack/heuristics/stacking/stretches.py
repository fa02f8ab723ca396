"""Cut a long order of boxes into stretches that are packed apart, and join them again."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sleighpack.core.geometry import drop_in_order, height_of
from sleighpack.heuristics.stacking.designs import LANES_TRIAL, TRIAL_BOXES, trials
from sleighpack.heuristics.stacking.shapes import shapes_of, unit_of
from sleighpack.runtime.arrays import Bytes, Floats, Ints, Singles, volumes_of

#: Sizes are compared between windows of this many boxes; a change by this factor is a new regime.
_WINDOW = 2000
_CHANGE = 1.6
#: A stretch holds at least this many boxes of a regime's usual volume, and fills at least this many
#: units of height, so that its seam costs little.
_LEAST_BOXES = 8000
_LEAST_UNITS = 400
#: Rather than leave workers idle, stretches may be this many times shorter.
_SHORTER = 4
#: A short run has short trials.
_TRIAL_BOXES_A_SECOND = 500
#: No stretch is longer than this, which bounds its memory.
_MOST_BOXES = 400_000
_MOST_IN_LANES = 1_000_000
#: In a quick join, so many boxes after a seam are dropped one by one.
_SEAM = 10_000
#: More boxes than this are shared among the workers, however low they stack.
_SHARED_BOXES = 40_000
#: This share of the time goes by the number of boxes, and the rest by volume.
_BY_COUNT = 0.12
#: Lanes gain little from time, so they get this share of what others would.
_OF_LANES = 0.1
#: The share by number, where the boxes are sorted by size.
_BY_COUNT_SORTED = 0.7


class Order(NamedTuple):
    """All boxes in the order of stacking, with the step of the kernels' grid."""

    sides: Ints
    turns: Bytes
    base: tuple[int, int]
    step: int
    sorted_by_size: bool = False

    @property
    def coarse_base(self) -> tuple[int, int]:
        """The base, in the steps that the kernels use."""
        return max(self.base[0] // self.step, 1), max(self.base[1] // self.step, 1)

    def shapes(self) -> Singles:
        """Each box's sizes in its six turns, as the kernels take them."""
        return shapes_of(self.sides, self.turns, self.coarse_base, self.step)

    def part(self, start: int, stop: int) -> "Order":
        """The boxes between two places."""
        return self._replace(sides=self.sides[start:stop], turns=self.turns[start:stop])


class Stretch(NamedTuple):
    """A run of boxes that is packed on its own, and the designs that it may take."""

    start: int
    stop: int
    #: The designs to pack it with, the likeliest first.
    designs: tuple[str, ...]
    #: Its share of the time.
    weight: float


def _regimes(volumes: Floats) -> list[int]:
    """The places where the size of the boxes changes for good, with both ends."""
    starts = range(0, len(volumes) - _WINDOW + 1, _WINDOW)
    units = np.log([unit_of(volumes[k : k + _WINDOW]) for k in starts])
    cuts = [0]
    usual = np.median(units[:3]) if len(units) else 0.0
    for k in range(3, len(units) - 2):
        change = units[k : k + 3] - usual
        if abs(change).min() > np.log(_CHANGE) and abs(np.sign(change).sum()) == 3:
            # The cut falls beside the last, or the first, box that is large for the smaller side.
            start = (k - 1) * _WINDOW
            near = volumes[start : start + 2 * _WINDOW]
            falling = change[0] < 0
            large = np.flatnonzero(np.cbrt(near) > _CHANGE * np.exp(min(usual, units[k + 1])))
            place = (large[-1] + 1 if falling else large[0]) if len(large) else _WINDOW
            cuts.append(start + int(place))
            usual = np.median(units[k : k + 3])
    return sorted({*cuts, len(volumes)})


def _pieces(volumes: Floats, area: int, workers: int) -> int:
    """A power of two, so that the usual numbers of cores share the pieces evenly."""
    unit = unit_of(volumes)
    most = min(volumes.sum() / unit**3 / _LEAST_BOXES, volumes.sum() / area / unit / _LEAST_UNITS)
    pieces = 2 ** max(np.floor(np.log2(most)), np.ceil(np.log2(len(volumes) / _MOST_BOXES)), 0)
    # Shorter stretches are still better than idle workers.
    return int(max(pieces, min(workers, max(_SHORTER * most, len(volumes) / _SHARED_BOXES))))


def plan(
    order: Order,
    names: Sequence[str],
    seconds: float,
    count: int | None,
    workers: int,
    few: bool = False,
) -> list[Stretch]:
    """Stretches, about `count` if given, each with designs that can finish in its `seconds`.

    With `few`, there are no more than the workers need.
    """
    volumes = volumes_of(order.sides)
    by_count = _BY_COUNT_SORTED if order.sorted_by_size else _BY_COUNT
    work = volumes * ((1 - by_count) / volumes.sum()) + by_count / len(volumes)
    before = np.concatenate([[0], np.cumsum(work)])
    stretches = []
    regimes = [0, len(volumes)] if order.sorted_by_size else _regimes(volumes)
    trial_boxes = int(np.clip(seconds * _TRIAL_BOXES_A_SECOND, 2000, TRIAL_BOXES))
    for start, stop in pairwise(regimes):
        weight = before[stop] - before[start]
        designs = names
        if len(names) > 1:
            shapes = order.part(start, min(stop, start + LANES_TRIAL * trial_boxes)).shapes()
            share = volumes[start:stop].sum() / volumes.sum()
            whole = len(shapes) == len(volumes)
            tried, lanes = trials(shapes, order.coarse_base, names, whole, share)
            # A light regime may overrun its share: the stretches after it make up for that.
            each = seconds * min(max(2 * weight, 0.3), 1) / (stop - start)
            designs = [trial.design for trial in sorted(tried, key=lambda t: t.space(each, lanes))]
        pieces = _pieces(volumes[start:stop], order.base[0] * order.base[1], workers)
        if designs[0] == "lanes":  # They stack low and quickly, so a seam would cost most.
            pieces = -(-(stop - start) // _MOST_IN_LANES)
        elif few and not order.sorted_by_size:
            pieces = min(pieces, workers * -(-(stop - start) // (workers * _MOST_BOXES)))
        pieces = pieces if count is None else min(max(round(count * weight), 1), stop - start)
        scale = _OF_LANES if designs[0] == "lanes" else 1
        shares = np.linspace(before[start], before[stop], pieces + 1)[1:-1]
        cuts = sorted({start, *np.searchsorted(before, shares).tolist(), stop})
        stretches += [
            Stretch(a, b, tuple(designs), scale * (before[b] - before[a]))
            for a, b in pairwise(cuts)
        ]
    return stretches


def _sink(corner: Ints, size: Ints, start: int, stop: int) -> None:
    """Drop the first boxes of a long part, and lower the rest as far as the boxes under them."""
    tops, cut = corner[:start, 2] + size[:start, 2], start + _SEAM
    rows = np.concatenate([np.flatnonzero(tops > corner[start - 1, 2]), np.arange(start, cut)])
    near = corner[rows]
    drop_in_order(near, size[rows], fixed=len(rows) - _SEAM)
    bearing = corner[rows, 2] + size[rows, 2] > corner[cut - 1, 2]
    free = (corner[rows, 2] - near[:, 2])[bearing].min()
    # The rest must also stay over the boxes that bore none of it before.
    free = min(free, corner[cut, 2] - (near[:, 2] + size[rows, 2])[~bearing].max(initial=0))
    corner[rows] = near
    corner[cut:stop, 2] -= free


def join(parts: Sequence[tuple[Ints, Ints]], quickly: bool = False) -> tuple[Ints, Ints]:
    """Stand each part, as corners and sizes, on the one before, and let it sink in."""
    corner, size = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    quickly &= all(len(part) > 2 * _SEAM for part, _ in parts)
    start = level = 0
    for part_corner, part_size in parts:
        stop = start + len(part_size)
        corner[start:stop, 2] += level
        if quickly and start:
            _sink(corner, size, start, stop)
        level, start = (
            height_of(corner[:stop], size[:stop])
            if quickly
            else level + height_of(part_corner, part_size),
            stop,
        )
    if len(parts) > 1 and not quickly:
        drop_in_order(corner, size)
    return corner, size
