"""A box carries no more than its `max_load`.

A box passes its own weight and its load to the boxes that it rests on, by contact area. The model
begins with weight that may flow down any contact, and states the shares only if that fails.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core import weights
from sleighpack.core.builder import Builder
from sleighpack.core.numbers import common_unit, exact
from sleighpack.rules.contacts import Contact, contacts_of, on_the_floor, under_each
from sleighpack.rules.resting import Resting
from sleighpack.rules.rule import Gauge, in_unit
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.jit import kernel

#: The model counts the weight of all boxes in about this many steps.
_STEPS = 4096


@kernel
def _loads(lower: Ints, upper: Ints, share: Floats, weight: Floats) -> Floats:
    load = np.zeros(len(weight))
    for k in range(len(lower) - 1, -1, -1):
        load[lower[k]] += (load[upper[k]] + weight[upper[k]]) * share[k]
    return load


def _carried(stowage: Stowage) -> Floats:
    lower, upper, area = stowage.contacts
    weight = stowage.problem.goods.weight[stowage.box]
    return _loads(lower.copy(), upper.copy(), area / stowage.resting[upper], weight)


class _Flows:
    """The weight that goes down each contact, in whole steps. Weights are rounded down."""

    def __init__(self, model: Builder) -> None:
        things, goods = list(under_each(model)), model.problem.goods
        amounts = [exact(goods.weight[thing.row]) for thing in things]
        unit, total = common_unit(amounts), sum(amounts)
        self.step = max(unit / max(int(_STEPS * unit / (total or 1)), 1), Fraction(total, _STEPS))
        self.most = int(total / self.step)
        self.down = {contact: model.integer(0, self.most) for contact in contacts_of(model)}
        self.load: dict[Any, Any] = dict.fromkeys(things, 0)
        for contact, flow in self.down.items():
            model.add(flow <= self.most * contact.touches)
            self.load[contact.lower] = self.load[contact.lower] + flow
        self.weight = {
            t: int(amount / self.step) for t, amount in zip(things, amounts, strict=True)
        }
        #: In steps, for the boxes that could be overloaded.
        self.limit = {
            thing: Fraction(weights.capacity(goods.max_load[thing.row])) / self.step
            for thing in things
            if goods.max_load[thing.row] < total
        }

    def passed(self, thing: Any) -> Any:
        return self.weight[thing] + self.load[thing]


class MaxLoad(Resting):
    """The rule `max_load`."""

    name = "max_load"
    by_full_support = needs_weights = True

    @override
    def applies_to(self, container_type: int) -> bool:
        return self.goods.states("max_load")

    @property
    @override
    def in_force(self) -> bool:
        return self.goods.states("weight") and self.goods.states("max_load")

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests, terms.max_load = True, weights.for_search(self.goods.max_load)

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        rows = stowage.members[number]
        load, limit = stowage.worked_out(_carried)[rows], self.goods.max_load[stowage.box[rows]]
        if np.isinf(limit).all():
            yield from super().gauges(stowage, number, faults)
            return
        worst = np.where(np.isfinite(limit), (load + 1e-9) / (limit + 1e-9), -1).argmax()
        measure = f"load on the box nearest its limit {in_unit(self.problem, 1)}"
        yield Gauge(self.name, measure, load[worst], limit[worst])

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        load, kinds = stowage.worked_out(_carried), stowage.box
        for row in np.flatnonzero(load > self.goods.max_load[kinds] * weights.capacity(1)):
            yield (
                f"{stowage.name(row)} carries a weight of {load[row]:g}, "
                f"over its limit of {self.goods.max_load[kinds[row]]:g}"
            )
        yield from self.floating(stowage)

    def state(self, model: Builder) -> None:
        """A flow in fractions has one in whole steps that is nowhere more than a step larger."""
        self.state_resting(model)
        flows = _Flows(model)
        for thing, under in under_each(model).items():
            if not thing.anchored:
                passes = sum(flows.down[contact] for contact in under) >= flows.passed(thing)
                model.add_any(thing.packed <= 0, on_the_floor(model, thing), passes)
        for thing, limit in flows.limit.items():
            model.add(flows.load[thing] <= math.ceil(limit - limit / 10**11))

    def is_relaxed_in(self, model: Builder) -> bool:
        """Weight may flow down any contact, which matters only for a limit that can be reached."""
        return bool((self.goods.max_load < self.goods.weight @ self.goods.quantity).any())

    def tighten(self, model: Builder, stowage: Stowage) -> bool:
        """Each contact passes at least its share, rounded down."""
        if MaxLoad in model.shared:
            return False
        flows = model.shared[MaxLoad] = _Flows(model)
        for thing, under in under_each(model).items():
            for contact in under:
                contact.make_exact()
            if under:
                self._state_shares(model, flows, thing, under)
        for thing, limit in flows.limit.items():
            model.add(flows.load[thing] <= math.floor(limit))
        return True

    @staticmethod
    def _state_shares(model: Builder, flows: _Flows, thing: Any, under: list[Contact]) -> None:
        base = max(x * y for x, y, _ in thing.turns)
        resting = sum(contact.area for contact in under)
        for contact in under:
            share = model.product(contact.area, contact.most_area, flows.passed(thing), flows.most)
            given = model.product(resting, base, flows.down[contact] + 1, flows.most + 1)
            model.add(given >= share + contact.touches)
