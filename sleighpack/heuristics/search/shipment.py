"""What all searches of one problem share: its loaders, its prices, and the boxes on offer."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
from sleighpack.heuristics.loaders.blocks.styles import (
    style_for,
    style_for_supported_stack,
)
from sleighpack.heuristics.loaders.blocks.taste import Taste
from sleighpack.heuristics.loaders.loads import Load, fixed_cargo, loads_of, packing_of
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.rules.catalogue import allowed, needs_full_support, terms_of
from sleighpack.rules.checking import is_valid
from sleighpack.rules.stowage import fixed_rows
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints, volumes_of
from sleighpack.runtime.clock import spend
from sleighpack.runtime.costs import seconds_for

if TYPE_CHECKING:
    from sleighpack.heuristics.loaders.constrained.clauses import Watches
    from sleighpack.heuristics.loaders.constrained.loader import ConstrainedLoader

#: A box that must be loaded goes this many times sooner.
_URGENT = 30.0
#: From this support on, an uneven top wastes what lies over it, so pairs are level and this full.
_MUCH_SUPPORT = 0.5
_LEVEL_FILL = 0.99
#: Single layers, of which each can lock the one below.
FLAT = Style(
    1000, fill=0.88, taste=Taste(boxes=0, holes=2), patterns=True, level_tops=True, flat=True
)


class Shipment:
    """The boxes of a problem, as one of the two loaders packs them. All workers share it.

    Loaders that must be quick to make take grids of one kind, and no pairs of blocks.
    """

    def __init__(self, problem: Problem, is_constrained: bool, is_quick: bool = False) -> None:
        self.problem, self.is_constrained, self._is_quick = problem, is_constrained, is_quick
        boxes, self.terms = problem.boxes, terms_of(problem)
        self.costs = np.array([container.cost for container in problem.containers], float)
        #: The types of the containers that have something fixed in them, and the fixed boxes.
        self.begun: list[int] = problem.fixed.types.tolist() if problem.fixed else []
        self.fixed = fixed_cargo(problem)
        #: For each kind: the copies that are not fixed, its group or -1, and its volume.
        self.free = boxes.quantity - self.count(self.fixed)
        self.group, self.volume = self.terms.group[: len(boxes)], volumes_of(boxes.sides)
        is_begun = np.isin(self.group, self.group[self.fixed[:, 0]]) & (self.group >= 0)
        self.required = self.terms.required[: len(boxes)] | is_begun | (not problem.may_leave_out)
        self.prices, self.priorities = self._prices()
        #: A packing that lacks boxes or breaks a rule, for the repairs to mend.
        self.nearest_miss: Packing | None = None

    def _prices(self) -> tuple[Floats, Floats]:
        if not self.problem.may_leave_out:
            return self.volume, np.ones(len(self.volume))
        worth = self.problem.worth
        worth = np.maximum(worth, 1e-9 * (worth.max() or 1))
        above_all = worth @ self.free * (1 + self.volume / self.volume.max())
        return np.where(self.required, worth + above_all, worth), np.where(
            self.required, _URGENT, 1
        )

    @cached_property
    def _watches(self) -> "Watches":
        from sleighpack.heuristics.loaders.constrained.clauses import watches_of

        return watches_of(self.problem)

    @property
    def may_repeat(self) -> bool:
        """Whether a load is valid in a second container too. A user's rule may tie the two."""
        return not (self.is_constrained and self._watches.table.size)

    @property
    def has_last_resort(self) -> bool:
        """Whether there is another loader to try, where the usual one finds no packing."""
        if self.is_constrained:
            return not self.terms.rests
        return self.problem.stacks and needs_full_support(self.problem)

    def loader(
        self, container: int, number: int, room: Ints | None = None, last_resort: bool = False
    ) -> Loader:
        """Make a loader for a type of container, in the style of the worker with this number.

        As a `last_resort`, boxes may float; or, in a supported stack, the longest go first.
        """
        problem = self.problem
        if self.is_constrained:
            return self.constrained_loader(container, number, room, last_resort)
        style = Style(fill=None) if self._is_quick else style_for(problem, number)
        if self.has_last_resort:
            style = style_for_supported_stack(problem, number, last_resort)
        return BlockLoader(problem, container, style, room)

    def constrained_loader(
        self,
        container: int,
        number: int,
        room: Ints | None = None,
        floats: bool = False,
        style: Style | None = None,
    ) -> "ConstrainedLoader":
        """Boxes rest, unless they can be let fall afterwards, or the search asks for floating."""
        from sleighpack.heuristics.loaders.constrained.loader import ConstrainedLoader

        problem = self.problem
        rests = self.terms.rests or not (floats or Reduction.SETTLE in allowed(problem))
        if style is None:
            style = Style(fill=None) if self._is_quick else style_for(problem, number, rests)
            if self.terms.tilt and problem.containers[container].pallet and number % 2 == 0:
                style = FLAT
            elif problem.options.support >= _MUCH_SUPPORT:
                style = style._replace(
                    level_tops=True, fill=style.fill and max(style.fill, _LEVEL_FILL)
                )
            elif self.terms.stands:
                style = style._replace(level_tops=True)
        return ConstrainedLoader(problem, container, style, self._watches, rests, room)

    def count(self, table: Ints) -> Ints:
        """How many of each kind a load holds."""
        return np.bincount(table[:, 0], minlength=len(self.problem.boxes))

    def left_by(self, loads: Sequence[Load]) -> Ints:
        """The copies of each kind that some loads leave without a place."""
        return self.free - sum(self.count(table) for _, table in loads)

    def spare(self, loads: Sequence[Load]) -> Floats:
        """How many containers of each type some loads leave unused."""
        types = np.array([load.container_type for load in loads], np.int64)
        return np.asarray(
            self.problem.available - np.bincount(types, minlength=len(self.costs)), float
        )

    def on_offer(self, left: Ints, place: int) -> Ints:
        """Of the boxes left, what one container may take: a group only if it may take it all."""
        most = self.terms.most_copies[: len(left)]
        if not (np.isfinite(most).any() or len(self.fixed)):
            return left
        here = self.fixed[:, 7] == place
        offered = np.minimum(left, most - self.count(self.fixed[here])).clip(0).astype(np.int64)
        barred = np.concatenate([self.group[offered < left], self.group[self.fixed[~here, 0]]])
        return np.where(np.isin(self.group, barred) & (self.group >= 0), 0, offered)

    def loads_of(self, packing: Packing) -> list[Load]:
        """Split a packing into its containers, without the cargo that is fixed."""
        free = np.delete(np.arange(len(packing)), fixed_rows(self.problem, packing))
        return loads_of(packing.take(free))

    def packing(self, loads: Sequence[Load]) -> Packing:
        """Join loads, and the cargo that is fixed, into a packing."""
        if len(self.fixed):
            loads = [
                Load(k, np.concatenate([table, self.fixed[self.fixed[:, 7] == place, :7]]))
                for place, (k, table) in enumerate(loads)
            ]
        return packing_of(self.problem, loads)

    def offer(self, run: Run, loads: Sequence[Load]) -> bool:
        """Hand in the loads if they are a valid packing, and else keep them for a repair."""
        problem, packing = self.problem, self.packing(loads)
        is_packing = problem.may_leave_out or len(packing) == problem.count
        if self.is_constrained:
            spend(seconds_for("check containers", problem.count + 50))
            is_packing = is_packing and is_valid(problem, packing)
        if is_packing:
            run.offer(packing)
        elif self.nearest_miss is None or len(packing) >= len(self.nearest_miss):
            self.nearest_miss = packing
        return is_packing
