"""The exact repairs of a layer: each tries to lay it out so that it takes the next box too."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.core.packing import Packing
from sleighpack.heuristics.stacking.layers.tiles import Layout, Tiles
from sleighpack.hybrid.layer import Layer, LayerOperator
from sleighpack.hybrid.protocol import Context
from sleighpack.hybrid.selection import Tallies, counting
from sleighpack.models.subproblems.sliding import Sliding
from sleighpack.models.subproblems.small import check_library
from sleighpack.running.notes import Notes
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import UNLIMITED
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
#: Our own repairs take too long on a layer of more boxes.
_MOST_BOXES = 80
#: Where the effort follows the clock, repairs take no more than this share of the time.
_SHARE = 0.3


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


def _turning(tiles: Tiles, gap: Gap, library: str) -> Sliding:
    """All boxes choose their turns anew, and slide."""
    return Sliding(tiles, gap.point, gap.nearest[: _NEAR[library]], (), gap.nearest, library)


def _filling(tiles: Tiles, gap: Gap, library: str) -> Sliding:
    """The boxes along a gap are laid out anew, so as to close it; the others make way."""
    near = gap.nearest[: _NEAR[library]]
    loose = [row for row in near if tiles.footprints[row]][:_LOOSE]
    return Sliding(tiles, gap.point, near, loose, near, library)


REPAIRS = {"rotation selection": _turning, "edge filling": _filling}


class LayerRepair:
    """One of our repairs of a layer, as an operator.

    Args:
        name: rotation selection or edge filling.
        library: cpsat or pulp.
    """

    def __init__(self, name: str, library: str = "cpsat") -> None:
        check_library(library)
        if name not in REPAIRS:
            raise InputError(f"the repair is {name!r}; it must be {' or '.join(REPAIRS)}")
        self.__name__, self._library = name, library

    def models(self, layer: Layer) -> Iterator[Sliding]:
        """The subproblem of a `layer` at each of its likeliest gaps.

        Each has the library's own `model`, and in PuLP it can `write` itself to a file.
        """
        for gap in _gaps(layer.tiles):
            yield REPAIRS[self.__name__](layer.tiles, gap, self._library)

    def __call__(self, layer: Layer, context: Context | None = None) -> Packing | None:
        """The `layer` with its waiting boxes in it, if a model finds a way."""
        budget = context.budget if context else UNLIMITED
        layouts = (model.layout(budget, _EFFORT) for model in self.models(layer))
        return next((layer.packing_of(layout) for layout in layouts if layout), None)


class LayerLoop:
    """Offers a layer to each operator in turn, until one takes the waiting boxes in.

    A tally's gain is the volume that came in. A `repeatable` loop does not look at the clock.
    """

    def __init__(
        self,
        operators: Mapping[str, LayerOperator],
        rows: Ints,
        context: Context,
        tallies: Tallies,
        notes: Notes,
        repeatable: bool,
    ) -> None:
        self._operators, self._rows, self._context = dict(operators), rows, context
        self._tallies, self._notes, self._repeatable, self._began = (
            tallies,
            notes,
            repeatable,
            now(),
        )

    def _is_hopeful(self, tiles: Tiles) -> bool:
        areas = zip(tiles.footprints, tiles.size.prod(axis=1).tolist(), strict=True)
        least = sum(
            min((f.length * f.width for f in options), default=area) for options, area in areas
        )
        return len(tiles.boxes) <= _MOST_BOXES and least <= _FULLEST * tiles.base[0] * tiles.base[1]

    def _layout(self, layer: Layer, name: str) -> Layout | None:
        found = self._operators[name](layer, self._context)
        if found is not None and not isinstance(found, Packing):
            raise InvalidPackingError(
                f"it returned a {type(found).__name__}, not a Packing or None"
            )
        try:
            return None if found is None else layer.layout_of(found)
        except InvalidPackingError as fault:
            warning = f"The operator {name} returned an invalid packing, which was not taken"
            self._notes.tell_once(("invalid packing", name), f"{warning}: {fault}.")
            return None

    def __call__(self, tiles: Tiles, volume: float) -> Layout | None:
        """A layout of all tiles, if some operator finds one."""
        used = sum(tally.seconds for tally in self._tallies.values())
        if self._context.budget.spent or not (
            self._repeatable or used <= _SHARE * (now() - self._began)
        ):
            return None
        is_hopeful = self._is_hopeful(tiles)
        for name, operator in list(self._operators.items()):
            if isinstance(operator, LayerRepair) and not is_hopeful:
                continue
            with (
                self._notes.guard(f"The operator {name}") as attempt,
                counting(self._tallies, name) as tally,
            ):
                layer = Layer(tiles, self._rows, self._context.problem.scale)
                if (layout := self._layout(layer, name)) is not None:
                    tally.succeed(volume)
                    return layout
            if attempt.failed:
                del self._operators[name]
        return None
