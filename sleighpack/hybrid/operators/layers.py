"""The exact repairs of a layer: each tries to lay it out so that it takes the next box too."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.layers.tiles import Layout, Tiles
from sleighpack.hybrid.selection import Tallies, counting
from sleighpack.models.subproblems.sliding import slide
from sleighpack.running.notes import Attempt, Notes
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: So many gaps are tried. They are sought among this many points along each side of the base.
_POINTS = 24
_GAPS = 2
#: The boxes near the gap that a new one may pass, by library; and those that edge filling frees.
_NEAR = {"cpsat": 12, "pulp": 6}
_LOOSE = 4
#: CP-SAT's deterministic seconds for one model.
_EFFORT = 0.02
#: No layout is sought that would cover more of the base than this.
_FULLEST = 0.95
#: Where the effort follows the clock, repairs take no more than this share of the time.
_SHARE = 0.3
_NAME = "The repair of layers"


class Gap(NamedTuple):
    """A free point of a layer, and the boxes around it."""

    point: Ints
    #: All tiles, by their distance from it.
    nearest: list[int]


def _distances(tiles: Tiles, points: np.ndarray) -> np.ndarray:
    """From each point to each tile that has a place."""
    low, high = tiles.corner, tiles.corner + tiles.size
    apart = np.maximum(low - points[:, None], points[:, None] - high).max(axis=2)
    return np.where(tiles.size[:, 0] > 0, apart, np.inf)


def _gaps(tiles: Tiles) -> Iterator[Gap]:
    """The free points with the most free area around them, some way apart."""
    points = (np.indices((_POINTS, _POINTS)).reshape(2, -1).T + 0.5) / _POINTS * tiles.base
    new = [
        footprints
        for footprints, size in zip(tiles.footprints, tiles.size, strict=True)
        if not size[0]
    ]
    reach = min(max(footprint.reach for footprint in tile) for tile in new)
    free = points[(_distances(tiles, points).min(axis=1) > 0) & (points[:, 1] < reach)]
    radius = max(max(tile[0][:2]) for tile in new)
    apart = abs(free[:, None] - free).max(axis=2)
    around = np.maximum(radius - apart, 0).sum(axis=1)
    for _ in range(_GAPS):
        if around.any():
            point = free[best := around.argmax()]
            around[apart[best] < max(2 * radius, min(tiles.base) / 4)] = 0
            nearest = np.argsort(_distances(tiles, point[None])[0], kind="stable")
            yield Gap(point.astype(np.int64), nearest.tolist())


def rotation_selection(tiles: Tiles, gap: Gap, library: str, budget: Budget) -> Layout | None:
    """All boxes choose their turns anew, and slide."""
    near = gap.nearest[: _NEAR[library]]
    return slide(tiles, gap.point, near, (), gap.nearest, library, budget, _EFFORT)


def edge_filling(tiles: Tiles, gap: Gap, library: str, budget: Budget) -> Layout | None:
    """The boxes along a gap are laid out anew, so as to close it; the others make way."""
    near = gap.nearest[: _NEAR[library]]
    loose = [row for row in near if tiles.footprints[row]][:_LOOSE]
    return slide(tiles, gap.point, near, loose, near, library, budget, _EFFORT)


OPERATORS: dict[str, Callable[[Tiles, Gap, str, Budget], Layout | None]] = {
    "rotation selection": rotation_selection,
    "edge filling": edge_filling,
}


class LayerRepairer:
    """Gains are in units of height. A `repeatable` one does not look at the clock."""

    def __init__(
        self, library: str, tallies: Tallies, repeatable: bool, budget: Budget, notes: Notes
    ) -> None:
        self.library, self.tallies, self.repeatable = library, tallies, repeatable
        self.budget, self.notes, self.began, self._last = budget, notes, now(), Attempt()

    def _is_hopeful(self, tiles: Tiles) -> bool:
        areas_and_volumes = zip(tiles.footprints, tiles.size.prod(axis=1).tolist(), strict=True)
        least = sum(
            min((f.length * f.width for f in options), default=area)
            for options, area in areas_and_volumes
        )
        used = sum(tally.seconds for tally in self.tallies.values())
        in_time = self.repeatable or used <= _SHARE * (now() - self.began)
        return in_time and least <= _FULLEST * tiles.base[0] * tiles.base[1]

    def __call__(self, tiles: Tiles, gain: float) -> Layout | None:
        """Lay out the layer anew around a gap, so that it takes one more box."""
        if self.budget.spent or self._last.failed or not self._is_hopeful(tiles):
            return None
        for gap, (name, operator) in product(_gaps(tiles), OPERATORS.items()):
            with self.notes.guard(_NAME) as self._last, counting(self.tallies, name) as tally:
                if (layout := operator(tiles, gap, self.library, self.budget)) is not None:
                    tally.succeed(gain)
                    return layout
        return None
