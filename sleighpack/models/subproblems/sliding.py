"""Lay a layer out anew so that it takes further boxes: free everything a little, and a few wholly.

Every box slides, and two that are not loose keep their sides, along the axis of their widest gap.
That costs one constraint for a pair, where a loose box needs a choice of four.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from sleighpack.heuristics.stacking.layers.tiles import Layout, Tiles
from sleighpack.models.subproblems.small import SmallModel
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.budget import Budget


def _sides_kept(low: Ints, high: Ints, among: Bools) -> Bools:
    """[axis, a, b]: a stays before b."""
    gaps = np.array([low[:, axis] - high[:, axis, None] for axis in (0, 1)])
    widest = np.array([gaps[0], gaps[0].T, gaps[1], gaps[1].T]).argmax(axis=0)
    once = np.triu(among, 1)
    return np.array([(widest == 2 * k) & once | ((widest == 2 * k + 1) & once).T for k in (0, 1)])


def _implied(before: Bools) -> Bools:
    """The pairs that a chain through others keeps in order."""
    chain = before.astype(np.float32)
    for _ in range(len(before).bit_length()):
        chain = np.minimum(chain + chain @ chain, 1)
    return np.asarray(before @ chain > 0)


def _pushed_back(corner: np.ndarray, size: Ints, fixed: Bools) -> Ints:
    """Whole corners: each box in turn slides as far as it can towards x = 0, and then y = 0."""
    corner = corner.copy()
    for axis in (0, 1):
        low, high = corner[:, 1 - axis], corner[:, 1 - axis] + size[:, 1 - axis]
        in_line = (low[:, None] < high - 0.01) & (low < high[:, None] - 0.01)
        behind = in_line & (corner[:, axis] < corner[:, axis, None])
        for row in np.argsort(corner[:, axis], kind="stable").tolist():
            if not fixed[row]:
                corner[row, axis] = (corner[:, axis] + size[:, axis])[behind[row]].max(initial=0)
    return np.asarray(np.rint(corner), np.int64)


def _is_sound(tiles: Tiles, corner: Ints, size: Ints) -> bool:
    """A MILP's tolerances may let an overlap through."""
    meet = ((corner[:, None] < corner + size) & (corner < (corner + size)[:, None])).all(axis=2)
    free = np.array(list(map(bool, tiles.footprints)))
    return bool((corner + size <= tiles.base).all() and (np.sum(meet, axis=1)[free] == 1).all())


class Sliding(SmallModel):
    """The model of a layer. Tile k has the variables x_k and y_k, and turn_k_t for a choice."""

    def __init__(
        self,
        tiles: Tiles,
        gap: Ints,
        near: Collection[int],
        loose: Collection[int],
        turning: Collection[int],
        library: str,
    ) -> None:
        """Tiles without a place go in at the point `gap`.

        They and the `loose` ones may take any side of those that are `near` it. They and the
        `turning` ones choose among their footprints.
        """
        super().__init__(library)
        self._tiles = tiles
        self._start, self._picks = _state(self, tiles, gap, near, loose, turning)

    def layout(self, budget: Budget, effort: float) -> Layout | None:
        """Solve, with a limit on the solver's work that repeats."""
        if not self.solve(budget, effort=effort):
            return None
        return _layout(self, self._tiles, self._start, self._picks)


def _state(
    model: SmallModel,
    tiles: Tiles,
    gap: Ints,
    near: Collection[int],
    loose: Collection[int],
    turning: Collection[int],
) -> tuple[list[list[Any]], dict[int, dict[int, Any]]]:
    count = len(tiles.size)
    new, fixed = (
        tiles.size[:, 0] == 0,
        np.array([not footprints for footprints in tiles.footprints]),
    )
    low = np.where(new[:, None], gap, tiles.corner)
    start: list[list[Any]] = low.tolist()
    end: list[list[Any]] = (low + tiles.size).tolist()
    picks: dict[int, dict[int, Any]] = {}
    for row in np.flatnonzero(~fixed).tolist():
        options = dict(enumerate(tiles.footprints[row]))
        same = {
            k: choices
            for k, choices in options.items()
            if list(choices[:2]) == tiles.size[row].tolist()
        }
        options = same if same and row not in turning else options
        picks[row] = {
            k: model.binary(f"turn_{row}_{k}") if len(options) > 1 else 1 for k in options
        }
        model.add(sum(picks[row].values()) == 1)
        length, width, reach = (
            sum(choices[field] * picks[row][k] for k, choices in options.items())
            for field in range(3)
        )
        start[row] = [
            model.length(0, side, f"{axis}_{row}")
            for axis, side in zip("xy", tiles.base, strict=True)
        ]
        end[row] = [start[row][0] + length, start[row][1] + width]
        model.add(end[row][0] <= tiles.base[0])
        model.add(end[row][1] <= reach)
    is_loose = new | np.isin(np.arange(count), list(loose))
    is_near = is_loose | np.isin(np.arange(count), list(near))
    chooses = is_loose[:, None] & is_near
    chooses |= chooses.T
    kept = _sides_kept(low, low + tiles.size, ~chooses & ~(fixed[:, None] & fixed))
    for axis in (0, 1):
        for a, b in np.argwhere(kept[axis] & ~_implied(kept[axis])).tolist():
            model.add(end[a][axis] <= start[b][axis])
    for a, b in np.argwhere(np.triu(chooses, 1)).tolist():
        ways = [end[p][axis] - start[q][axis] for axis in (0, 1) for p, q in ((a, b), (b, a))]
        model.add_any(ways, max(tiles.base))
    return start, picks


def _layout(
    model: SmallModel, tiles: Tiles, start: list[list[Any]], picks: dict[int, dict[int, Any]]
) -> Layout | None:
    fixed = np.array([not footprints for footprints in tiles.footprints])
    choice, size = [0] * len(fixed), tiles.size.copy()
    for row, pick in picks.items():
        choice[row] = max(pick, key=lambda k: model.value(pick[k]))
        size[row] = tiles.footprints[row][choice[row]][:2]
    corner = _pushed_back(
        np.array([list(map(model.value, position)) for position in start], float), size, fixed
    )
    return Layout(corner, choice) if _is_sound(tiles, corner, size) else None
