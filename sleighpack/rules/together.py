"""Boxes with one `together` label share a container; all of them are packed, or none."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.boxes import label_numbers
from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


class Together(Rule):
    """The rule `together`."""

    name = "together"
    allows = Reduction.ALL & ~Reduction.DROP

    @override
    def teach(self, terms: Terms) -> None:
        terms.group = label_numbers(self.goods.together)

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        boxes, packing = self.problem.boxes, stowage.packing
        group = label_numbers(boxes.together) + 1
        wanted = np.bincount(group, boxes.quantity)
        packed = np.bincount(group[packing.box], minlength=len(wanted))
        pairs = np.unique(np.column_stack([group[packing.box], packing.container]), axis=0)
        places = np.bincount(pairs[:, 0], minlength=len(wanted))
        for k in np.flatnonzero((places > 1) | ((packed > 0) & (packed < wanted))):
            if k:
                fault = (
                    f"is split over {places[k]} containers"
                    if places[k] > 1
                    else "is packed in part"
                )
                yield f"the group {boxes.together[(group == k).argmax()]!r} {fault}"

    @override
    def state(self, model: Builder) -> None:
        boxes = self.problem.boxes
        groups: dict[str, list[Any]] = {}
        for box in model.boxes:
            groups.setdefault(boxes.together[box.row], []).append(box)
        for label, (first, *others) in groups.items():
            if label and boxes.quantity[boxes.together == label].sum() > 1 + len(others):
                model.add(first.packed <= 0)  # A repair was offered only some of the group.
            for box in others if label else ():
                for inside, theirs in zip(box.inside, first.inside, strict=True):
                    model.add(inside == theirs)
