"""What the value network is told about a state. Lengths are in units.

| Vectors | Inputs |
| --- | --- |
| 0-4 | the live boxes' traits, pooled by how far each box sticks out |
| 5-7 | for sixteen footprints: the lowest floor that takes it, and how many low spaces do |
| 8-9 | for the next eight boxes: the lowest floor, and how snugly they would fit |
| 10 | the sizes of those boxes, and of the base |
"""

import numpy as np

from sleighpack.heuristics.stacking.front.spaces import (
    Rects,
    aligned_zeros,
    append,
    below,
    rects_from,
    row,
)
from sleighpack.heuristics.stacking.front.state import States
from sleighpack.heuristics.stacking.front.traits import Scale, fade
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, inline
from sleighpack.runtime.simd import LANES, Lanes, greater, lesser, load, splat, store, where

AHEAD = LANES // 2
#: Spaces with a higher floor say nothing about the next boxes.
_HORIZON = 0.45
#: The next boxes nearly always find a floor below this.
_NEAR = 0.3
_KNOTS = (0.12, 0.3, 0.6, 1.0, 2.0)
_PROBE_SHORT, _PROBE_LONG = np.array(
    [
        [0.3, 0.4, 0.4, 0.4, 0.55, 0.55, 0.55, 0.7, 0.7, 0.7, 0.9, 0.9, 1.1, 1.1, 1.3, 1.5],
        [0.3, 0.5, 0.9, 1.4, 0.7, 1.1, 1.5, 0.8, 1.2, 1.8, 1.0, 1.4, 1.2, 1.8, 1.4, 2.2],
    ],
    np.float32,
)
#: A box fits loosely, and snugly, when less than this is left beside it.
_LOOSE = 0.25
_SNUG = 0.08
#: The rise of the floor that is as bad as one side not fitting.
_MISFIT = 0.06


class Outlook(Bundle):
    """The next eight boxes: lanes k and k + 8 of the three rows hold box k's six orientations."""

    dx: Singles
    dy: Singles
    #: How far the level should have risen when each box's turn comes, in units.
    due: Singles
    context: Singles
    #: The least short side and long side of their footprints.
    least: Singles


def new_outlook() -> Outlook:
    """Allocate the description of the boxes that come next."""
    return Outlook(aligned_zeros(3, LANES), aligned_zeros(3, LANES), *aligned_zeros(3, LANES))


@helper
def look_ahead(shapes: Singles, first: int, scale: Scale, outlook: Outlook) -> None:
    """Describe the boxes from `first` on. `shapes[box, turn]` holds the sides along x, y and z."""
    due = 0.0
    outlook.least[0] = outlook.least[1] = NEVER
    for k in range(AHEAD):
        shape = shapes[min(first + k, len(shapes) - 1)]
        volume: Lanes = 0.0
        for turn in range(6):
            dx, dy, dz = shape[turn, 0], shape[turn, 1], shape[turn, 2]
            outlook.dx[turn // 2, k + turn % 2 * AHEAD] = dx
            outlook.dy[turn // 2, k + turn % 2 * AHEAD] = dy
            if dx < NEVER:
                outlook.least[0] = min(outlook.least[0], dx, dy)
                outlook.least[1] = min(outlook.least[1], max(dx, dy))
                volume = dx * scale.per_unit * dy * scale.per_unit * dz * scale.per_unit
        outlook.due[k] = outlook.due[k + AHEAD] = min(due, _HORIZON)
        outlook.context[k] = min(volume, 4.0)
        due += volume * scale.share
    outlook.context[AHEAD] = np.sqrt(scale.share)
    outlook.context[AHEAD + 1] = scale.unit / min(scale.length, scale.width)
    outlook.context[AHEAD + 2] = scale.narrowest.short * scale.per_unit


@inline
def describe_boxes(states: States, i: int, scale: Scale, inputs: Singles) -> None:
    """Fill the value network's first inputs from a state's live boxes, and set its `fill`."""
    a, b, c, d, e = splat(0), splat(0), splat(0), splat(0), splat(0)
    for j in range(states.live_count[i]):
        traits = load(states.traits[i], j * LANES)
        out = states.live.z[i, j] * scale.per_unit
        a += traits * lesser(out, _KNOTS[0])
        b += traits * lesser(out, _KNOTS[1])
        c += traits * lesser(out, _KNOTS[2])
        d += traits * lesser(out, _KNOTS[3])
        e += traits * lesser(out, _KNOTS[4])
    store(inputs, 0, a * scale.share)
    store(inputs, LANES, (b - a) * scale.share)
    store(inputs, 2 * LANES, (c - b) * scale.share)
    store(inputs, 3 * LANES, (d - c) * scale.share)
    store(inputs, 4 * LANES, (e - d) * scale.share)
    states.fill[i] = 0
    for knot in range(len(_KNOTS)):
        states.fill[i] += inputs[knot * LANES]


@inline
def _probe(low: Rects, size: int, scale: Scale, inputs: Singles) -> None:
    short, long = load(_PROBE_SHORT, 0) * scale.unit, load(_PROBE_LONG, 0) * scale.unit
    lowest, soon, later = splat(_HORIZON), splat(0), splat(0)
    for j in range(size):
        dx, dy, floor = low.x1[j] - low.x0[j], low.y1[j] - low.y0[j], low.z[j] * scale.per_unit
        floors = where((short <= lesser(dx, dy)) & (long <= greater(dx, dy)), floor, _HORIZON)
        lowest = lesser(lowest, floors)
        soon += fade(floors, 3 / _HORIZON)
        later += fade(floors, 1 / _HORIZON)
    store(inputs, 5 * LANES, lowest)
    store(inputs, 6 * LANES, soon * scale.share)
    store(inputs, 7 * LANES, later * scale.share)


@inline
def _store_by_box(inputs: Singles, start: int, costs: Lanes) -> None:
    """Store the better of each box's two lanes. The eight inputs that follow are overwritten."""
    store(inputs, start, costs)
    store(inputs, start, lesser(costs, load(inputs, start + AHEAD)))


@inline
def _fit_next_boxes(low: Rects, size: int, scale: Scale, ahead: Outlook, inputs: Singles) -> None:
    due = load(ahead.due, 0)
    lowest, loose, snug = splat(_HORIZON), splat(_HORIZON), splat(_HORIZON)
    whole = splat(_HORIZON)
    for j in range(size):
        spare, spare_both = splat(NEVER), splat(NEVER)
        misfit = splat(NEVER)
        for k in range(0, 3 * LANES, LANES):
            in_x = low.x1[j] - low.x0[j] - load(ahead.dx, k)
            in_y = low.y1[j] - low.y0[j] - load(ahead.dy, k)
            tight = lesser(in_x, in_y)
            slack = greater(in_x, in_y)
            tight = where(tight >= 0, tight, NEVER)
            spare = lesser(spare, tight)
            spare_both = lesser(spare_both, greater(tight, slack))
            misfit = lesser(misfit, tight + lesser(slack, _LOOSE * scale.unit))
        floor = where(spare < NEVER, low.z[j] * scale.per_unit, _HORIZON)
        lowest = lesser(lowest, floor)
        late = greater(floor - due, 0)
        loose = lesser(loose, late + _MISFIT * lesser(misfit * (scale.per_unit / _LOOSE), 2))
        snug = lesser(snug, late + _MISFIT * lesser(spare * (scale.per_unit / _SNUG), 1))
        whole = lesser(whole, late + _MISFIT * lesser(spare_both * scale.per_unit, 1))
    _store_by_box(inputs, 8 * LANES, lowest)
    _store_by_box(inputs, 8 * LANES + AHEAD, loose)
    _store_by_box(inputs, 9 * LANES, snug)
    _store_by_box(inputs, 9 * LANES + AHEAD, whole)


@inline
def describe_spaces(
    states: States, i: int, scale: Scale, ahead: Outlook, work: Rects, inputs: Singles
) -> None:
    """Fill the value network's other inputs."""
    spaces = row(states.spaces, i)
    low = row(work, 0)
    size = 0
    for k in range(0, states.space_count[i], LANES):
        s = rects_from(spaces, k)
        size = append(low, size, s, below(k, states.space_count[i]) & (s.z < _HORIZON * scale.unit))
    _probe(low, size, scale, inputs)
    wide, number = row(work, 1), 0
    for k in range(0, size, LANES):
        s = rects_from(low, k)
        dx, dy = s.x1 - s.x0, s.y1 - s.y0
        takes = (lesser(dx, dy) >= ahead.least[0]) & (greater(dx, dy) >= ahead.least[1])
        number = append(wide, number, s, takes & below(k, size) & (s.z < _NEAR * scale.unit))
    _fit_next_boxes(wide, number, scale, ahead, inputs)
    store(inputs, 10 * LANES, load(ahead.context, 0))
