"""No box of a later `stop` lies above a box, or between it and the door at x = L.

Where all containers are pallets, there is no door.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.contacts import ordered_pairs
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.jit import hot


@hot
def first_blocked(
    low: Ints, high: Ints, stop: Floats, anchored: Bools, has_door: bool
) -> tuple[int, int]:
    """A box and a later one in its way, or -1. Rows come by their stops."""
    later = 0
    for a in range(len(stop)):
        while later < len(stop) and stop[later] <= stop[a]:
            later += 1
        for b in range(later, len(stop)):
            in_y = (low[a, 1] < high[b, 1]) & (low[b, 1] < high[a, 1])
            # Boxes do not overlap, so one that is neither behind nor below is in the way.
            ahead = (high[b, 0] > low[a, 0]) & (high[b, 2] > low[a, 2])
            in_line = (low[b, 0] < high[a, 0]) | (low[b, 2] < high[a, 2])
            if not has_door:
                in_line = low[b, 0] < high[a, 0]
            if in_y & ahead & in_line and not (anchored[a] and anchored[b]):
                return a, b
    return -1, -1


def keep_clear(model: Builder, first: Any, later: Any, has_door: bool) -> None:
    """Demand that a later box lies neither above another, nor between it and the door."""
    clear = [*model.elsewhere(first, later), *model.beside(first, later, 1)]
    clear += [model.before(later, first, 0), model.before(later, first, 2)]
    for axis in (0, 2) if has_door else (0,):  # Or else it is both nearer the door and higher.
        model.add_any(*clear, model.before(first, later, axis))


def stops_of(goods_stop: Floats, boxes: int) -> Floats:
    """An obstacle without a stop is part of the container: NaN, which blocks nothing."""
    is_wall = (np.arange(len(goods_stop)) >= boxes) & np.isinf(goods_stop)
    return np.where(is_wall, np.nan, goods_stop)


class Stop(Rule):
    """The rule `stop`."""

    name = "stop"
    allows = Reduction.ALIKE | Reduction.MIRROR_Y | Reduction.SHIFT | Reduction.WHOLE_STEPS

    @property
    def stops(self) -> Floats:
        """The stop of each of the goods."""
        return stops_of(self.goods.stop, len(self.problem.boxes))

    @override
    def teach(self, terms: Terms) -> None:
        terms.stop = self.stops

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        stops = self.stops[stowage.box]
        for rows in stowage.members:
            rows = rows[~np.isnan(stops[rows])]
            rows = rows[np.argsort(stops[rows], kind="stable")]
            low = stowage.corner[rows]
            a, b = first_blocked(
                low,
                low + stowage.size[rows],
                stops[rows],
                stowage.anchored[rows],
                not self.problem.is_on_pallets,
            )
            if a >= 0:
                yield (
                    f"{stowage.name(rows[a])}, for stop {stops[rows[a]]:g}, is blocked by "
                    f"{stowage.name(rows[b])}, which leaves later"
                )

    @override
    def state(self, model: Builder) -> None:
        stops = self.stops
        for first, later in ordered_pairs(model):
            if stops[first.row] < stops[later.row]:
                keep_clear(model, first, later, not self.problem.is_on_pallets)
