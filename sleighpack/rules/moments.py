"""What balance and axle limits share: both bound a sum of weights times places."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.numbers import common_unit, exact
from sleighpack.rules.rule import Gauge, Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Moment, Terms

#: A moment may pass its limit by this share of the weight times the container's side.
_TOLERANCE = 1e-10


class MomentRule(Rule):
    """A rule that is a list of limits on moments."""

    needs_weights = True

    def moments(self, container_type: int) -> list[Moment]:
        """The limits on the whole load of a type of container."""
        raise NotImplementedError

    def limits(self, container_type: int, every_leg: bool = False) -> list[Moment]:
        """The moments of the whole load and, where that is asked, of what each stop leaves."""
        whole_load, options = self.moments(container_type), self.problem.options
        on_legs = [
            moment
            for moment in whole_load
            if every_leg or options.every_leg or (options.physics and moment.is_for_legs)
        ]
        return whole_load + [
            moment._replace(after=stop, fault=f"{moment.fault} once stop {stop:g} has left")
            for stop in (np.unique(self.goods.stop)[:-1].tolist() if on_legs else ())
            for moment in on_legs
        ]

    @override
    def applies_to(self, container_type: int) -> bool:
        return bool(self.moments(container_type))

    @cached_property
    def _limits(self) -> list[list[Moment]]:
        return [self.limits(k) for k in range(len(self.problem.containers))]

    def _readings(
        self, stowage: Stowage, number: int, limits: list[Moment]
    ) -> Iterator[tuple[Moment, float, float, bool]]:
        """Each limit on one load, the weight and centre that it is about, and whether it holds."""
        rows, k = stowage.members[number], stowage.packing.container_type[number]
        whole, stops = self.goods.weight[stowage.box[rows]], self.goods.stop[stowage.box[rows]]
        centres = stowage.corner[rows] + stowage.size[rows] / 2
        for moment in limits:
            if moment.after == -np.inf or moment.after in stops:
                weight, pivot = whole * (stops > moment.after), float(moment.pivot)
                total, arms = weight.sum(), centres[:, moment.axis] - pivot
                slack = _TOLERANCE * total * self.problem.rooms[k, moment.axis]
                holds = moment.sign * weight @ arms <= moment.limit + slack
                yield moment, total, pivot + float(weight @ arms) / (total or 1), bool(holds)

    def gauge(self, container_type: int, moment: Moment, weight: float, centre: float) -> Gauge:
        """What a limit measures of some weight with a centre, in the user's units."""
        raise NotImplementedError

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        k, worst = stowage.packing.container_type[number], dict[str, Gauge]()
        for moment, weight, centre, holds in self._readings(stowage, number, self._limits[k]):
            new = self.gauge(k, moment, weight, centre)._replace(holds=holds)
            old = worst.setdefault(new.measure, new)
            worst[new.measure] = max(old, new, key=lambda g: (not g.holds, g.figure or 0))
        yield from worst.values()

    @property
    @override
    def in_force(self) -> bool:
        types = range(len(self.problem.containers))
        return any(map(self.moments, types)) and self.goods.states("weight")

    @property
    def scale(self) -> int:
        """Centring a box takes half steps."""
        return math.lcm(self.problem.scale, 2 * self.problem.stated_scale)

    @override
    def teach(self, terms: Terms) -> None:
        terms.moments.append(self.limits)

    @override
    def most_lift(self, axes: Sequence[int]) -> tuple[int, bool]:
        return (int(self.problem.rooms[0, 0]) if 0 in axes else 0), True

    @override
    def faults(self, stowage: Stowage, every_leg: bool = False) -> Iterator[str]:
        limits = (
            [self.limits(k, True) for k in range(len(self._limits))] if every_leg else self._limits
        )
        for number, k in enumerate(stowage.packing.container_type.tolist()):
            for moment, _, _, holds in self._readings(stowage, number, limits[k]):
                if not holds:
                    yield f"{stowage.container_name(number)} {moment.fault}"

    def state(self, model: Builder) -> None:
        """With many digits, each weight is rounded in the direction that admits more."""
        things = [t for t in (*model.boxes, *model.obstacles) if self.goods.weight[t.row]]
        amounts = [exact(self.goods.weight[thing.row]) for thing in things]
        for slot, k in enumerate(model.slots if things else ()):
            for axis, sign, pivot, limit, _, after, _ in self.limits(k):
                side = int(self.problem.rooms[k, axis])
                step = common_unit([*amounts, *(2 * pivot * amount for amount in amounts)])
                if (coarse := max(amounts) * 2 * side / max(model.precision, 200 * side)) > step:
                    step, model.shared[self.name] = coarse, "rounded"
                total: Any = 0
                for thing, amount in zip(things, amounts, strict=True):
                    if slot in thing.slots and self.goods.stop[thing.row] > after:
                        total += math.floor(sign * amount / step) * _doubled_centre(
                            model, thing, slot, axis
                        )
                        total += math.floor(-2 * sign * pivot * amount / step) * thing.inside[slot]
                slack = Fraction(_TOLERANCE) * sum(amounts) * side
                model.add(total <= math.floor(2 * (limit + slack) / step))

    @override
    def is_relaxed_in(self, model: Builder) -> bool:
        return self.name in model.shared


def _doubled_centre(model: Builder, thing: Any, slot: int, axis: int) -> Any:
    """Twice a box's centre if it is in a container, and else 0."""
    if (key := (Moment, thing, slot, axis)) not in model.shared:
        doubled = thing.start[axis] + thing.end[axis]
        model.shared[key] = model.product(thing.inside[slot], 1, doubled, 2 * thing.reach[axis])
    return model.shared[key]
