"""Every copy of a `must_load` box is packed."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.core.score import counts
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class MustLoad(Rule):
    """The rule `must_load`."""

    name = "must_load"
    allows = Reduction.ALL & ~Reduction.DROP

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.may_leave_out and self.goods.states("must_load")

    @override
    def teach(self, terms: Terms) -> None:
        terms.required = self.goods.must_load

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        boxes = self.problem.boxes
        missing = boxes.quantity - counts(self.problem, stowage.packing)
        for row in np.flatnonzero(boxes.must_load & (missing > 0)):
            yield f"box {boxes.ids[row]} must be loaded, and {missing[row]} of it are left out"

    @override
    def state(self, model: Builder) -> None:
        for box in model.boxes:
            if self.goods.must_load[box.row]:
                model.add(box.packed >= 1)
