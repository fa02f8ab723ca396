"""The cargo's centre of gravity lies within `balance` of each side from the middle of the floor.

Where none is stated, physics holds a sea container to 10% along and across, and a trailer to 10%
across. It then counts the tare as a weight in the middle, which spares light loads.
"""

from fractions import Fraction
from typing import NamedTuple

from typing_extensions import override

from sleighpack.core.container import SEA, TRAILER, Container
from sleighpack.core.numbers import exact
from sleighpack.core.reductions import Reduction
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.rule import Gauge
from sleighpack.rules.terms import Moment

#: The CTU Code, annex 7, 3.1.4: the centre should be within the first share, and must be within the
#: second.
WISHED, _ALLOWED = 0.05, Fraction(1, 10)
_SIDES = "length", "width"
_AXES_OF_KIND = {SEA: (0, 1), TRAILER: (1,)}


class _Range(NamedTuple):
    share: Fraction
    axes: tuple[int, ...]
    tare: Fraction


class Balance(MomentRule):
    """The rule `balance`."""

    name = "balance"
    allows = Reduction.LEVEL | Reduction.MIRROR_Z | Reduction.SUMS_Z | Reduction.SETTLE

    def _range(self, container: Container) -> _Range:
        if container.balance is not None:
            return _Range(exact(container.balance), (0, 1), Fraction(0))
        axes = _AXES_OF_KIND.get(container.kind or "", ()) if self.problem.options.physics else ()
        is_floor_known = self.problem.goal != "carton"
        return _Range(_ALLOWED, axes if is_floor_known else (), exact(container.tare))

    def _side(self, container_type: int, axis: int) -> int:
        return int(
            self.problem.rooms[container_type, axis] + 2 * self.problem.insets[container_type]
        )

    @override
    def moments(self, container_type: int) -> list[Moment]:
        container, found = self.problem.containers[container_type], []
        share, axes, tare = self._range(container)
        for axis in axes:
            side = self._side(container_type, axis)
            middle = Fraction(int(self.problem.rooms[container_type, axis]), 2)
            found += [
                Moment(
                    axis,
                    sign,
                    middle + sign * share * side,
                    share * side * tare,
                    f"is off balance along its {_SIDES[axis]}",
                    is_for_legs=container.balance is not None,
                )
                for sign in (-1, 1)
            ]
        return found

    @override
    def gauge(self, container_type: int, moment: Moment, weight: float, centre: float) -> Gauge:
        container, axis = self.problem.containers[container_type], moment.axis
        share, _, tare = self._range(container)
        off = abs(centre - self.problem.rooms[container_type, axis] / 2) / self._side(
            container_type, axis
        )
        return Gauge(
            self.name,
            f"share of the {_SIDES[axis]} off centre",
            off * weight / (weight + tare or 1),
            float(share),
            source="stated"
            if container.balance is not None
            else "CTU Code; counting the tare is ours",
        )
