"""A container holds no more than `max_per_container` copies of a box."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class MaxPerContainer(Rule):
    """The rule `max_per_container`."""

    name = "max_per_container"
    #: Boxes with a limit never agree with another in every column; see `core.boxes.traits`.
    allows = Reduction.ALL

    @override
    def teach(self, terms: Terms) -> None:
        terms.most_copies = self.goods.max_per_container

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        pairs = np.column_stack([stowage.box, stowage.container])
        distinct, rows, counts = np.unique(pairs, axis=0, return_index=True, return_counts=True)
        limits = self.goods.max_per_container[distinct[:, 0]]
        for k in np.flatnonzero(counts > limits):
            yield (
                f"{stowage.container_name(distinct[k, 1])} holds {counts[k]} of "
                f"{stowage.name(rows[k])}, over its limit of {limits[k]:g}"
            )

    @override
    def state(self, model: Builder) -> None:
        for row in {box.row for box in model.boxes}:
            copies = [box for box in model.boxes if box.row == row]
            if (limit := self.goods.max_per_container[row]) < len(copies):
                for slot in range(len(model.slots)):
                    model.add(sum(box.inside[slot] for box in copies) <= int(limit))
