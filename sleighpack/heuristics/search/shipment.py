"""What the searches under rules share: their loaders, the boxes on offer, and the nearest miss."""

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.expressions import clauses
from sleighpack.heuristics.loaders.beam import Load, packing_of
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.loaders.blocks.goals import style_for
from sleighpack.heuristics.loaders.constrained.clauses import watches_of
from sleighpack.heuristics.loaders.constrained.loader import (
    ConstrainedLoader,
    fixed_boxes,
)
from sleighpack.rules.catalogue import allowed, terms_of
from sleighpack.rules.checking import is_valid
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.clock import spend
from sleighpack.runtime.costs import seconds_for

#: A box that must be loaded goes this many times sooner.
_URGENT = 30.0
#: From this support on, an uneven top wastes what lies over it, so pairs are level and this full.
_MUCH_SUPPORT = 0.5
_LEVEL_FILL = 0.99
_FLAT = Style(1000, fill=0.88, few_boxes=0, patterns=True, level_tops=True, flat=True)


class Work:
    """One for all workers and for all steps of a search."""

    def __init__(self, problem: Problem, is_quick: bool = False) -> None:
        """Loaders that must be quick to make take grids of one kind, and no pairs of blocks."""
        self.problem, boxes, self._is_quick = problem, problem.boxes, is_quick
        self.watches, self.fixed = watches_of(problem), fixed_boxes(problem)
        #: The copies that are not fixed.
        self.free = boxes.quantity - self.count(self.fixed)
        self.terms = terms_of(problem)
        self.group = self.terms.group[: len(boxes)]
        self._first_numbers = clauses.first_numbers(problem)
        self.volume = boxes.sides.prod(axis=1, dtype=float)
        begun = np.isin(self.group, self.group[self.fixed[:, 0]]) & (self.group >= 0)
        self.required = self.terms.required[: len(boxes)] | begun | (not problem.may_leave_out)
        self.price, self.bias = self._prices()
        #: The nearest miss: a packing that lacks boxes or breaks a rule, for the repairs to mend.
        self.infeasible: Packing | None = None

    def _prices(self) -> tuple[Floats, Floats]:
        if not self.problem.may_leave_out:
            return self.volume, np.ones(len(self.volume))
        worth = self.problem.worth
        worth = np.maximum(worth, 1e-9 * (worth.max() or 1))
        above_all = worth @ self.free * (1 + self.volume / self.volume.max())
        return worth + self.required * above_all, np.where(self.required, _URGENT, 1.0)

    def count(self, table: Ints) -> Ints:
        return np.bincount(table[:, 0], minlength=len(self.problem.boxes))

    def loader(
        self,
        container: int,
        number: int,
        floats: bool = False,
        room: Ints | None = None,
        flat: bool = False,
    ) -> ConstrainedLoader:
        """Boxes rest, unless they can be let fall afterwards, or the search asks for floating."""
        problem = self.problem
        rests = self.terms.rests or not (floats or Reduction.SETTLE in allowed(problem))
        style = Style(fill=None, upward=10.0) if self._is_quick else style_for(problem, number)
        if problem.options.support >= _MUCH_SUPPORT:
            fill = style.fill and max(style.fill, _LEVEL_FILL)
            style = style._replace(level_tops=True, fill=fill)
        elif self.terms.stands:
            style = style._replace(level_tops=True)
        style = _FLAT if flat else style
        return ConstrainedLoader(problem, container, style, self.watches, rests, room)

    def on_offer(self, left: Ints, place: int) -> Ints:
        """Of the boxes left, what one container may take: a group only if it may take it all."""
        most = self.terms.most_copies[: len(left)]
        if not (np.isfinite(most).any() or len(self.fixed)):
            return left
        here = self.fixed[:, 7] == place
        offered = np.minimum(left, most - self.count(self.fixed[here])).clip(0)
        barred = np.concatenate([self.group[offered < left], self.group[self.fixed[~here, 0]]])
        return np.where(np.isin(self.group, barred) & (self.group >= 0), 0, offered).astype(
            np.int64
        )

    def stand_in(self, loader: ConstrainedLoader, loads: list[Load], place: int) -> None:
        """Make a loader the container at a place among `loads`, with the others as they are."""
        if not self.watches.table.size:
            loader.stand_in(place, 0)
            return
        following, numbers = self._first_numbers.tolist(), []
        for k in [load.container_type for load in loads]:
            numbers.append(following[k])
            following[k] += 1
        tables = [load.table if k != place else load.table[:0] for k, load in enumerate(loads)]
        others = np.column_stack(
            [np.concatenate(tables), np.repeat(numbers, list(map(len, tables)))]
        )
        fixed = np.column_stack([self.fixed[:, :7], np.array(numbers, np.int64)[self.fixed[:, 7]]])
        loader.stand_in(place, numbers[place], np.concatenate([others, fixed]))

    def packing(self, loads: list[Load]) -> Packing:
        whole = [
            (k, np.concatenate([table, self.fixed[self.fixed[:, 7] == place, :7]]))
            for place, (k, table) in enumerate(loads)
        ]
        return packing_of(self.problem, whole)

    def offer(self, run: Run, loads: list[Load]) -> bool:
        """Hand in a packing if it is valid, and else keep it for a repair."""
        spend(seconds_for("check containers", self.problem.count + 50))
        if valid := is_valid(self.problem, packing := self.packing(loads)):
            run.offer(packing)
        elif self.infeasible is None or len(packing) >= len(self.infeasible):
            self.infeasible = packing
        return valid
