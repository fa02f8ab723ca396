"""By the law of the lever, the cargo puts no more on each of two `axles` than its limit."""

from typing_extensions import override

from sleighpack.core.numbers import exact
from sleighpack.core.reductions import Reduction
from sleighpack.rules.balance import Balance
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.terms import Moment


class Axles(MomentRule):
    """The rule `axles`."""

    name = "axles"
    allows = Balance.allows & ~Reduction.MIRROR_X

    @override
    def moments(self, container_type: int) -> list[Moment]:
        axles = self.problem.containers[container_type].axles
        if not axles:
            return []
        (front, front_limit), (rear, rear_limit) = (
            (
                exact(place) * self.problem.scale - int(self.problem.insets[container_type]),
                exact(limit),
            )
            for place, limit in axles
        )
        return [
            Moment(0, -1, rear, front_limit * (rear - front), "overloads its front axle"),
            Moment(0, 1, front, rear_limit * (rear - front), "overloads its rear axle"),
        ]
