"""With `one_stop`, no container holds the goods of two stops, as a pallet must not."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.boxes import label_numbers
from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Ints


class OneStop(Rule):
    """Boxes without a stop stay to the end, which is a stop too. Obstacles have none."""

    name = "one_stop"
    allows = Reduction.ALL

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.options.one_stop and len(np.unique(self.problem.boxes.stop)) > 1

    @property
    def labels(self) -> Ints:
        """A number from 0 for the stop of each box."""
        return np.unique(self.problem.boxes.stop, return_inverse=True)[1]

    def teach(self, terms: Terms) -> None:
        """The search knows one label a box, so one without any joins a group of its stop."""
        stops, apart = self.labels, label_numbers(self.problem.boxes.apart)
        joined = np.zeros(stops.max() + 1, np.int64)
        np.maximum.at(joined, stops, apart)
        pairs = stops * (apart.max() + 2) + np.where(apart < 0, joined[stops], apart)
        terms.label[len(stops) :] = np.where(terms.label[len(stops) :] < 0, -1, pairs.max() + 1)
        terms.label[: len(stops)] = pairs

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        for number, rows in enumerate(stowage.members):
            rows = rows[rows < len(stowage.packing)]
            stops = self.goods.stop[stowage.box[rows]]
            for row in rows[np.flatnonzero(stops != stops[:1])[:1]]:
                pair = f"{stowage.name(rows[0])} and {stowage.name(row)}"
                yield f"{pair} are for two stops, and share {stowage.container_name(number)}"

    @override
    def state(self, model: Builder) -> None:
        stops = self.labels.tolist()
        for slot in range(len(model.slots)):
            serves = {stops[box.row]: model.integer(0, 1) for box in model.boxes}
            model.add(sum(serves.values()) <= 1)
            for box in model.boxes:
                model.add(box.inside[slot] <= serves[stops[box.row]])
