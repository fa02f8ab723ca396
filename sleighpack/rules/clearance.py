"""A box keeps its `clearance` from whatever stands beside it, along x or y. Walls need none."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.numbers import in_units
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import hot


def gaps_of(problem: Problem) -> Ints:
    """The clearance of each of the goods, in steps of the grid."""
    return np.ceil(problem.goods.clearance * problem.scale * (1 - 1e-12)).astype(np.int64)


@hot
def _first_too_near(
    low: Ints, high: Ints, gap: Ints, anchored: Bools, axis: int, reach: int
) -> tuple[int, int]:
    """Sweep along an axis, by which the rows are sorted."""
    for a in range(len(gap)):
        b = a + 1
        while b < len(gap) and low[b, axis] < high[a, axis] + reach:
            in_x = max(low[b, 0] - high[a, 0], low[a, 0] - high[b, 0])
            in_y = max(low[b, 1] - high[a, 1], low[a, 1] - high[b, 1])
            is_beside = low[b, 2] < high[a, 2] and low[a, 2] < high[b, 2]
            is_near = is_beside and max(in_x, in_y) < max(gap[a], gap[b])
            if is_near and not (anchored[a] and anchored[b]):
                return a, b
            b += 1
    return -1, -1


class Clearance(Rule):
    """The rule `clearance`."""

    name = "clearance"

    @property
    @override
    def allows(self) -> Reduction:  # type: ignore[override]
        exact = np.allclose(gaps_of(self.problem), self.goods.clearance * self.problem.scale, 1e-12)
        return Reduction.LEVEL | Reduction.MIRROR_Z | Reduction.WHOLE_STEPS.only_if(exact)

    @override
    def teach(self, terms: Terms) -> None:
        terms.gap = gaps_of(self.problem)

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        gaps = gaps_of(self.problem)[stowage.box]
        for rows in stowage.members:
            depth = stowage.corner[rows].max(axis=0, initial=0) / (
                stowage.size[rows].sum(axis=0) + 1
            )
            axis = int(depth.argmax())
            rows = rows[np.argsort(stowage.corner[rows, axis], kind="stable")]
            low, reach = stowage.corner[rows], int(gaps[rows].max(initial=0)) if axis < 2 else 0
            a, b = _first_too_near(
                low, low + stowage.size[rows], gaps[rows], stowage.anchored[rows], axis, reach
            )
            if a >= 0:
                gap = in_units(max(gaps[rows[a]], gaps[rows[b]]), self.problem.scale)
                pair = f"{stowage.name(rows[a])} and {stowage.name(rows[b])}"
                yield f"{pair} are less than {gap} apart"

    @override
    def state(self, model: Builder) -> None:
        gaps = gaps_of(self.problem).tolist()
        for a, b in model.pairs():
            if gap := max(gaps[a.row], gaps[b.row]):
                wide = [p.end[k] + gap <= q.start[k] for k in (0, 1) for p, q in ((a, b), (b, a))]
                model.add_any(*model.elsewhere(a, b), *model.beside(a, b, 2), *wide)
