"""What balance and axle limits share: both bound a sum of weights times places."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.numbers import common_unit, exact
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Moment, Terms

#: A moment may pass its limit by this share of the weight times the container's side.
_TOLERANCE = 1e-10


class MomentRule(Rule):
    """A rule that is a list of limits on moments."""

    def moments(self, container_type: int) -> list[Moment]:
        """The limits on the whole load of a type of container."""
        raise NotImplementedError

    def limits(self, container_type: int, every_leg: bool = False) -> list[Moment]:
        """The moments of the whole load and, if that is asked, of what each stop leaves."""
        whole_load = self.moments(container_type)
        stops = (
            np.unique(self.goods.stop)[:-1].tolist()
            if every_leg or self.problem.options.every_leg
            else []
        )
        return whole_load + [
            moment._replace(after=stop, fault=f"{moment.fault} once stop {stop:g} has left")
            for stop in stops
            for moment in whole_load
        ]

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
        limits = [self.limits(k, every_leg) for k in range(len(self.problem.containers))]
        for number, rows in enumerate(stowage.members):
            whole, k = self.goods.weight[stowage.box[rows]], stowage.packing.container_type[number]
            stops = self.goods.stop[stowage.box[rows]]
            centres = stowage.corner[rows] + stowage.size[rows] / 2
            for moment in limits[k]:
                if moment.after > -np.inf and moment.after not in stops:
                    continue
                weight = whole * (stops > moment.after)
                turning = moment.sign * weight @ (centres[:, moment.axis] - float(moment.pivot))
                if (
                    turning
                    > moment.limit + _TOLERANCE * weight.sum() * self.problem.rooms[k, moment.axis]
                ):
                    yield f"{stowage.container_name(number)} {moment.fault}"

    def state(self, model: Builder) -> None:
        """With many digits, each weight is rounded in the direction that admits more."""
        things = [t for t in (*model.boxes, *model.obstacles) if self.goods.weight[t.row]]
        amounts = [exact(self.goods.weight[thing.row]) for thing in things]
        for slot, k in enumerate(model.slots if things else ()):
            for axis, sign, pivot, limit, _, after in self.limits(k):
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
