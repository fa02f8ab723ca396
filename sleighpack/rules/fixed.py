"""Fixed cargo stays where it is, and no box shares space with an obstacle."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.fixed import OBSTACLE
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage, fixed_rows
from sleighpack.rules.terms import Terms


class FixedThings(Rule):
    """The rule `fixed`."""

    name = "fixed"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.allows = Reduction.ORDER_COPIES | Reduction.WHOLE_STEPS
        if problem.fixed and (problem.fixed.box == OBSTACLE).all():
            self.allows |= Reduction.MERGE | Reduction.DROP

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.fixed is not None

    def teach(self, terms: Terms) -> None:
        """The heuristics begin each container with what `problem.fixed` puts into it."""

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        fixed, packing = self.problem.fixed, stowage.packing
        assert fixed is not None
        if packing.container_type[: len(fixed.types)].tolist() != fixed.types.tolist():
            yield "the containers with something fixed must come first, with their own types"
        for box in fixed.box[fixed.box != OBSTACLE][fixed_rows(self.problem, packing) < 0]:
            yield f"box {self.goods.ids[box]} is fixed, and is not in its place"
        low, high = stowage.corner, stowage.corner + stowage.size
        for rows in stowage.members:
            boxes = rows[rows < len(packing)]
            for obstacle in rows[rows >= len(packing)]:
                meets = (low[boxes] < high[obstacle]) & (low[obstacle] < high[boxes])
                for row in boxes[np.flatnonzero(meets.all(axis=1))]:
                    yield f"{stowage.name(row)} and {stowage.name(obstacle)} overlap"

    def state(self, model: Builder) -> None:
        """The model holds what is fixed as boxes whose places are plain numbers."""
