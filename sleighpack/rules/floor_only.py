"""A `floor_only` box stands on the floor."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class FloorOnly(Rule):
    """The rule `floor_only`."""

    name = "floor_only"
    allows = Reduction.ALL & ~(Reduction.MIRROR_Z | Reduction.ENLARGE)

    @override
    def teach(self, terms: Terms) -> None:
        terms.floor_only = self.goods.floor_only

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        for row in np.flatnonzero(self.goods.floor_only[stowage.box] & (stowage.corner[:, 2] > 0)):
            yield f"{stowage.name(row)} is off the floor"

    @override
    def state(self, model: Builder) -> None:
        for box in model.boxes:
            if self.goods.floor_only[box.row]:
                model.add(box.z <= 0)
