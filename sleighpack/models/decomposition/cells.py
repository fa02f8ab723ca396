"""One container as a grid of cells, in which each box has only a few places to stand.

Push the boxes whose centres lie in the near half of an axis to the near wall, and the others to the
far wall. Each then starts or ends at a sum of sides from its wall (Côté and Iori, 2018). Two such
boxes overlap exactly if they share a cell, and the cells are the same seen from either wall.
"""

import math
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.shapes import Shapes
from sleighpack.models.bounds.kinds import reachable
from sleighpack.models.decomposition.orthogonal import NO, UNDECIDED, YES
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import meter, spend

#: The most entries of the relaxation's matrix: places by cells, in one eighth of the container.
_MOST_ENTRIES = 3_000_000
#: CP-SAT is asked if the places cover no more cells than this in all.
_A_PIVOT = 3e-4
_MOST_COVERED = 400_000
#: Each kind is asked for this much more often, so that an absent one gets a share too.
_NUDGE = 1e-3
_NOISE = 1e-9
#: CP-SAT's preparations take longer than its search does.
_SETTINGS: dict[str, Any] = {
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 2,
}


class _Axis(NamedTuple):
    """Rows of start, length, first cell and end cell; those of the near half come first."""

    spans: Ints
    cells: int

    def covers(self, length: int, halves: int) -> tuple[Ints, Ints]:
        """The starts of a length in one half or in both, and which cells each covers."""
        spans = self.spans[: len(self.spans) * halves // 2]
        spans = spans[spans[:, 1] == length]
        spans = spans[np.unique(spans[:, 2:], axis=0, return_index=True)[1]]
        cell = np.arange(self.cells)
        return spans[:, 0], ((spans[:, 2:3] <= cell) & (cell < spans[:, 3:])).astype(np.int64)

    @property
    def folding(self) -> Ints:
        """From the cells to the pairs of cells that mirror each other."""
        cell = np.arange(self.cells)
        pair = np.minimum(cell, cell[::-1])
        return np.asarray(pair[:, None] == np.arange(pair.max() + 1), np.int64)


def _axis(starts: Ints, lengths: Ints, side: int) -> _Axis:
    """A span that covers all the cells of another of its length is not needed."""
    while True:
        start, length = np.concatenate([starts, side - starts - lengths]), np.tile(lengths, 2)
        begins, ends = np.unique(start), np.unique(start + length)
        cells = np.unique(begins[np.searchsorted(begins, ends) - 1])
        first, end = np.searchsorted(cells, start), np.searchsorted(cells, start + length)
        near = np.arange(len(starts))[:, None]
        holds = (length[near] == length) & (first[near] <= first) & (end <= end[near])
        same = (first[near] == first) & (end[near] == end)
        needless = (holds & (~same | (np.arange(len(start)) < near))).any(axis=1)
        if not needless.any():
            return _Axis(np.column_stack([start, length, first, end]), len(cells))
        starts, lengths = starts[~needless], lengths[~needless]


def _axes(shapes: Shapes, most: Ints) -> list[_Axis] | None:
    axes = []
    for axis, side in enumerate(shapes.room.tolist()):
        sides = shapes.sizes[most > 0, :6, axis]
        unit = math.gcd(*sides.ravel().tolist())
        sums = reachable(sides // unit, most[most > 0], side // unit // 2)
        if sums is None or sums.bit_count() ** 3 > _MOST_ENTRIES:
            return None
        starts = unit * np.array([k for k, bit in enumerate(bin(sums)[:1:-1]) if bit == "1"])
        start, length = (grid.ravel() for grid in np.meshgrid(starts, np.unique(sides)))
        near = 2 * start + length <= side
        axes.append(_axis(start[near], length[near], side))
    return axes


class Cells:
    """For up to `most` boxes of each kind. If it `is_too_fine`, it decides nothing."""

    def __init__(self, shapes: Shapes, most: Ints) -> None:
        self._kinds = len(most)
        self._axes = (_axes(shapes, most) if most.any() else None) or []
        self._turns = [
            (kind, size)
            for kind in np.flatnonzero(most).tolist()
            for size in np.unique(shapes.sizes[kind, :6], axis=0).tolist()
        ]
        places = sum(math.prod(map(len, self._along(size, 1)[0])) for _, size in self._turns)
        cells = math.prod(-(-axis.cells // 2) for axis in self._axes)
        self.is_too_fine = not self._axes or places * cells > _MOST_ENTRIES
        #: The cells' weights from the latest relaxation, which add up to 1.
        self._weights = np.zeros(0)

    def _along(self, size: list[int], halves: int) -> tuple[list[Ints], list[Ints]]:
        found = [
            axis.covers(length, halves) for axis, length in zip(self._axes, size, strict=False)
        ]
        return [starts for starts, _ in found], [cells for _, cells in found]

    @cached_property
    def _folded(self) -> tuple[Ints, Floats, Floats]:
        """Each place's kind, how often it covers each folded cell, and how many cells that is."""
        foldings, kinds, rows = [axis.folding for axis in self._axes], [], []
        for kind, size in self._turns:
            cells = self._along(size, 1)[1]
            rows.append(reduce(np.kron, map(np.matmul, cells, foldings)))
            kinds += [kind] * len(rows[-1])
        sizes = reduce(np.kron, (folding.sum(axis=0) for folding in foldings))
        return np.array(kinds), np.concatenate(rows).astype(float), sizes.astype(float)

    @cached_property
    def _relaxation(self) -> Any:
        """The fewest containers, as a fraction, when a box may stand in parts at several places."""
        import highspy

        kinds, covers, sizes = self._folded
        asked = np.eye(self._kinds)[kinds]
        columns = np.vstack([np.hstack([-covers, asked]), np.append(sizes, 0 * asked[0])])
        solver, (count, rows), (column, row) = highspy.Highs(), columns.shape, columns.nonzero()
        solver.silent()
        solver.setOptionValue("presolve", "off")
        nothing = np.zeros(0, np.int32)
        solver.addRows(rows, np.zeros(rows), np.full(rows, np.inf), 0, nothing, nothing, nothing)
        limits, costs = (np.zeros(count), np.full(count, np.inf)), np.arange(count) == count - 1
        starts = np.searchsorted(column, np.arange(count))
        solver.addCols(count, costs * 1.0, *limits, len(row), starts, row, columns[column, row])
        return solver

    def shares(self, counts: Ints, budget: Budget) -> Floats:
        """Shares that add up to at most 1 in a container, and to as much as may be for `counts`.

        The cells get weights, and a box's share is the least that it covers. That holds for any
        weights, so the proof does not lean on the solver that finds them.
        """
        shares = np.zeros(self._kinds)
        if self.is_too_fine:
            return shares
        (kinds, covers, sizes), solver = self._folded, self._relaxation
        for kind in np.unique(kinds).tolist():
            solver.changeRowBounds(len(sizes) + kind, counts[kind] + _NUDGE, np.inf)
        if meter():
            solver.setOptionValue("simplex_iteration_limit", int(min(budget.left / _A_PIVOT, 1e9)))
        else:
            solver.setOptionValue("time_limit", solver.getRunTime() + budget.left)
        solver.run()
        spend(_A_PIVOT * (solver.getInfo().simplex_iteration_count + 1))
        weights = np.nan_to_num(solver.getSolution().row_dual[: len(sizes)]).clip(0) + 1e-15
        self._weights = weights / (weights @ sizes)
        shares[kinds] = 1
        np.minimum.at(shares, kinds, covers @ self._weights)
        return shares

    def _places(self, counts: Ints, shares: Floats) -> tuple[Ints, list[Ints]] | None:
        """Rows of kind, corner and size, and the cells of each, if those are few enough.

        A place that covers more weight than the shares leave over is of no use.
        """
        foldings, spare = [axis.folding for axis in self._axes], 1 + _NOISE - counts @ shares
        weights = self._weights.reshape([folding.shape[1] for folding in foldings])
        numbers = np.arange(math.prod(cells := [axis.cells for axis in self._axes])).reshape(cells)
        rows, covered, total = [], [], 0
        for kind, size in (turn for turn in self._turns if counts[turn[0]]):
            starts, along = self._along(size, 2)
            folded = map(np.matmul, along, foldings)
            weight = np.einsum("ia,jb,kc,abc->ijk", *folded, weights, optimize=True)
            for place in np.argwhere(weight - shares[kind] <= spare).tolist():
                rows.append(
                    [
                        kind,
                        *(axis_starts[k] for axis_starts, k in zip(starts, place, strict=True)),
                        *size,
                    ]
                )
                x, y, z = (
                    axis_along[k].nonzero()[0] for axis_along, k in zip(along, place, strict=True)
                )
                covered.append(numbers[x[:, None, None], y[:, None], z].ravel())
                if (total := total + len(covered[-1])) > _MOST_COVERED:
                    return None
        return np.array(rows, np.int64), covered

    def tested(self, counts: Ints, budget: Budget) -> tuple[int, Ints]:
        """CP-SAT's answer whether the boxes fit, and if so a row of kind, corner and size each."""
        from ortools.sat.python import cp_model

        from sleighpack.models.solvers import run_cpsat

        nowhere = np.zeros((0, 7), np.int64)
        if counts @ (shares := self.shares(counts, budget)) > 1 + _NOISE:
            return NO, nowhere
        if self.is_too_fine or (places := self._places(counts, shares)) is None:
            return UNDECIDED, nowhere
        (rows, covered), model = places, cp_model.CpModel()
        taken = np.array([model.new_bool_var("") for _ in rows])
        for kind in np.flatnonzero(counts).tolist():
            model.add(cp_model.LinearExpr.sum(taken[rows[:, 0] == kind].tolist()) == counts[kind])
        cell = np.concatenate(covered)
        place = np.repeat(np.arange(len(rows)), list(map(len, covered)))[order := cell.argsort()]
        for rivals in np.split(place, np.flatnonzero(np.diff(cell[order])) + 1):
            model.proto.constraints.add().at_most_one.literals.extend(rivals.tolist())
        solver, answer = run_cpsat(model, budget, **_SETTINGS)
        if not answer.found:
            return NO if answer.proved else UNDECIDED, nowhere
        return YES, rows[[solver.value(choice) > 0 for choice in taken]]
