"""With `stable`, each box is in equilibrium after every step of loading, and after every stop."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.core.score import loading_order
from sleighpack.rules.contacts import on_the_floor, under_each
from sleighpack.rules.resting import Resting
from sleighpack.rules.rule import Gauge, NotJudged
from sleighpack.rules.statics import NotJudgedError, Statics
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Ints


class Stable(Resting):
    """The rule `stable`."""

    name = "stable"
    by_full_support = True
    #: A mirror changes the order of loading.
    allows = Reduction.ALIKE | Reduction.SHIFT | Reduction.SUMS_Z

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.options.must_stand

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests = terms.stands = True

    def _moments(self, statics: Statics, rows: Ints) -> Iterator[tuple[str, Ints]]:
        """The rows in a container whenever one may fall. A box that is sure upsets no other."""
        stowage = statics.stowage
        yield "", rows
        stops = self.goods.stop[stowage.box[rows]]
        for stop in np.unique(stops)[:-1]:
            yield f" once stop {stop:g} has left", rows[stops > stop]
        for step in np.flatnonzero(statics.unsure[rows[:-1]]):
            name = self.goods.ids[stowage.box[rows[step]]]
            yield f" when box {name} is loaded", rows[: step + 1]

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        if not (statics := Statics(stowage)).unsure.any():
            return
        order = loading_order(self.problem, stowage.packing)
        for number in np.unique(stowage.container[statics.unsure]):
            try:
                for when, rows in self._moments(statics, order[stowage.container[order] == number]):
                    if len(falling := statics.falling_of(rows)):
                        yield from (f"{stowage.name(row)} would fall{when}" for row in falling)
                        break
            except NotJudgedError as error:
                where = stowage.container_name(number)
                yield NotJudged(f"whether the boxes in {where} stand could not be judged: {error}")

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        yield Gauge(self.name, "boxes that would fall", faults, 0, source="statics")

    def is_relaxed_in(self, model: Builder) -> bool:
        """Each box rests in full only where the support says so."""
        return self.problem.options.support < 1

    def state(self, model: Builder) -> None:
        """Nothing lies on a box as it is put down, so its centre must be between its supports.

        A solution that falls all the same is cut off.
        """
        self.state_resting(model)
        for box, under in under_each(model).items():
            for axis, is_far in product((0, 1), (False, True)) if not box.anchored else ():
                centre = box.start[axis] + box.end[axis]
                reaches = [
                    [
                        contact.touches >= 1,
                        2 * contact.lower.end[axis] >= centre
                        if is_far
                        else 2 * contact.lower.start[axis] <= centre,
                    ]
                    for contact in under
                ]
                model.add_any(box.packed <= 0, on_the_floor(model, box), *reaches)
