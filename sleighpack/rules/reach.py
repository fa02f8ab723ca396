"""With physics, no new box goes under fixed cargo, or behind it as seen from the door."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.contacts import ordered_pairs
from sleighpack.rules.rule import Gauge, Rule
from sleighpack.rules.stop import first_blocked, keep_clear
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


def is_loaded_through_a_door(problem: Problem) -> bool:
    """Pallets, stacks and parcels are loaded from above."""
    return problem.goal.has_door and not (problem.is_on_pallets or problem.is_for_parcels)


class Reach(Rule):
    """The rule `reach`. Fixed cargo is as a later stop to the new boxes."""

    name = "reach"
    allows = Reduction.ALIKE | Reduction.WHOLE_STEPS

    @property
    @override
    def in_force(self) -> bool:
        problem = self.problem
        return bool(problem.options.physics and problem.has_fixed_cargo and problem.fixed)

    @override
    def teach(self, terms: Terms) -> None:
        terms.keeps_reach = True

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        has_door = is_loaded_through_a_door(self.problem)
        for rows in stowage.members:
            rows = rows[rows < len(stowage.packing)]
            rows = rows[np.argsort(stowage.anchored[rows], kind="stable")]
            low, is_fixed = stowage.corner[rows], stowage.anchored[rows]
            high = low + stowage.size[rows]
            new, fixed = first_blocked(low, high, is_fixed.astype(float), is_fixed, has_door)
            if new >= 0:
                yield f"{stowage.name(rows[new])} cannot be put in past {stowage.name(rows[fixed])}"

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        yield Gauge(self.name, "new boxes under or behind fixed cargo", faults, 0, source="ours")

    @override
    def state(self, model: Builder) -> None:
        for new, fixed in ordered_pairs(model):
            if fixed.anchored and not new.anchored and fixed.row < len(self.problem.boxes):
                keep_clear(model, new, fixed, is_loaded_through_a_door(self.problem))
