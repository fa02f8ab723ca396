"""No stack holds more than `max_layers` copies of a box, whatever lies between them."""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.rules.contacts import contacts_of, may_touch, not_touching, ordered_pairs
from sleighpack.rules.resting import Resting
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Bools, Ints
from sleighpack.runtime.jit import kernel


@kernel
def _layers(lower: Ints, upper: Ints, is_copy: Bools) -> Ints:
    layers = is_copy.astype(np.int64)
    for k in range(len(lower)):
        layers[upper[k]] = max(layers[upper[k]], layers[lower[k]] + is_copy[upper[k]])
    return layers


class MaxLayers(Resting):
    """The rule `max_layers`."""

    name = "max_layers"

    @property
    def _limited(self) -> list[int]:
        boxes = self.problem.boxes
        return list(np.flatnonzero(boxes.max_layers < boxes.quantity).tolist())

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests, terms.most_layers = True, self.goods.max_layers

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        lower, upper = (rows.copy() for rows in stowage.contacts[:2])
        for row in self._limited:
            layers, most = _layers(lower, upper, stowage.box == row), self.goods.max_layers[row]
            for top in np.flatnonzero((layers > most) & (stowage.box == row))[:1]:
                yield f"{stowage.name(top)} is {layers[top]} high, over its limit of {most:g}"
        yield from self.floating(stowage)

    @override
    def state(self, model: Builder) -> None:
        self.state_resting(model)
        pairs = [pair for pair in ordered_pairs(model) if may_touch(model, *pair)]
        pairs += [
            (contact.lower, contact.upper)
            for contact in contacts_of(model)
            if not (contact.lower.free or contact.upper.free)
        ]
        for row in self._limited:
            most = int(self.goods.max_layers[row])
            things = dict.fromkeys(thing for pair in pairs for thing in pair)
            layers = {thing: model.integer(int(thing.row == row), most) for thing in things}
            for lower, upper in pairs:
                counted = layers[upper] >= layers[lower] + (upper.row == row)
                model.add_any(*not_touching(model, lower, upper), counted)
