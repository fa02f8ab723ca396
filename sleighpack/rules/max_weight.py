"""The cargo of a container weighs no more than its `max_weight`."""

import math
from collections.abc import Iterator

from typing_extensions import override

from sleighpack.core import weights
from sleighpack.core.builder import Builder
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Gauge, Rule, in_unit
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Floats


class MaxWeight(Rule):
    """The rule `max_weight`."""

    name = "max_weight"
    basic = needs_weights = True
    allows = Reduction.ALL

    @property
    @override
    def in_force(self) -> bool:
        limited = any(container.max_weight < math.inf for container in self.problem.containers)
        return limited and self.goods.states("weight")

    @override
    def applies_to(self, container_type: int) -> bool:
        return self.problem.containers[container_type].max_weight < math.inf

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        container = self.problem.containers[stowage.packing.container_type[number]]
        weight = self.goods.weight[stowage.box[stowage.members[number]]].sum()
        yield Gauge(self.name, f"cargo {in_unit(self.problem, 1)}", weight, container.max_weight)

    def _overloads(self, stowage: Stowage) -> Iterator[tuple[int, Floats, float]]:
        for number, rows in enumerate(stowage.members):
            limit = self.problem.containers[stowage.packing.container_type[number]].max_weight
            if not weights.keeps(cargo := self.goods.weight[stowage.box[rows]], limit):
                yield number, cargo, limit

    def teach(self, terms: Terms) -> None:
        """Every heuristic reads the limit from its container."""

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        for number, overloaded, limit in self._overloads(stowage):
            yield (
                f"{stowage.container_name(number)} holds a weight of {overloaded.sum():.15g}, "
                f"over its limit of {limit:.15g}"
            )

    @override
    def state(self, model: Builder) -> None:
        things = [*model.boxes, *model.obstacles]
        each = self.goods.weight[[thing.row for thing in things]]
        for k in set(model.slots):
            if not weights.keeps(each, limit := self.problem.containers[k].max_weight):
                steps, most = weights.in_steps(each.tolist(), limit, model.precision)
                for slot in (
                    slot for slot, container_type in enumerate(model.slots) if container_type == k
                ):
                    pairs = zip(steps, things, strict=True)
                    model.add(sum(step * thing.inside[slot] for step, thing in pairs) <= most)

    def is_relaxed_in(self, model: Builder) -> bool:
        """Weights with too many digits are rounded down."""
        each = self.goods.weight[[thing.row for thing in (*model.boxes, *model.obstacles)]]
        limits = (self.problem.containers[k].max_weight for k in set(model.slots))
        unit = common_unit(map(exact, each.tolist()))
        return any(
            not weights.keeps(each, limit) and weights.capacity(limit) / model.precision > unit
            for limit in limits
        )

    def tighten(self, model: Builder, stowage: Stowage) -> bool:
        """No container with such a limit takes as many boxes as heavy, weight for weight."""
        things = [*model.boxes, *model.obstacles]
        for _, overloaded, limit in self._overloads(stowage):
            for slot, k in enumerate(model.slots):
                if self.problem.containers[k].max_weight <= limit:
                    model.add_any(
                        *(
                            sum(t.inside[slot] for t in things if self.goods.weight[t.row] >= least)
                            <= int((overloaded >= least).sum()) - 1
                            for least in set(overloaded.tolist())
                        )
                    )
        return True
