"""Boxes with different `apart` labels never share a container."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.boxes import label_numbers
from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Apart(Rule):
    """The rule `apart`."""

    name = "apart"
    allows = Reduction.ALL

    @override
    def teach(self, terms: Terms) -> None:
        terms.label = label_numbers(self.goods.apart)

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        labels = label_numbers(self.goods.apart)[stowage.box]
        for number, rows in enumerate(stowage.members):
            rows = rows[labels[rows] >= 0]
            for row in rows[np.flatnonzero(labels[rows] != labels[rows[:1]])[:1]]:
                pair = f"{stowage.name(rows[0])} and {stowage.name(row)}"
                yield f"{pair} must travel apart, and share {stowage.container_name(number)}"

    @override
    def state(self, model: Builder) -> None:
        things = [t for t in (*model.boxes, *model.obstacles) if self.goods.apart[t.row]]
        labels = dict.fromkeys(self.goods.apart[thing.row] for thing in things)
        for slot in range(len(model.slots)):
            carries = {label: model.integer(0, 1) for label in labels}
            model.add(sum(carries.values()) <= 1)
            for thing in things:
                model.add(thing.inside[slot] <= carries[self.goods.apart[thing.row]])
