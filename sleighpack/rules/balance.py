"""The cargo's centre of gravity lies within `balance` of each side from the middle of the floor."""

from fractions import Fraction

from typing_extensions import override

from sleighpack.core.numbers import exact
from sleighpack.core.reductions import Reduction
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.terms import Moment


class Balance(MomentRule):
    """The rule `balance`."""

    name = "balance"
    allows = Reduction.LEVEL | Reduction.MIRROR_Z | Reduction.SUMS_Z | Reduction.SETTLE

    @override
    def moments(self, container_type: int) -> list[Moment]:
        balance, room = (
            self.problem.containers[container_type].balance,
            self.problem.rooms[container_type],
        )
        inset = int(self.problem.insets[container_type])
        return [
            Moment(
                axis,
                sign,
                (Fraction(1, 2) + sign * exact(balance)) * (int(room[axis]) + 2 * inset) - inset,
                Fraction(0),
                f"is off balance along its {side}",
            )
            for axis, side in enumerate(("length", "width"))
            for sign in (-1, 1)
            if balance is not None
        ]
