"""By the law of the lever, the cargo puts no more on each of two `axles` than its limit.

With physics and a tare, of which each bears half, neither is lifted. A trailer that states none has
the usual ones, and keeps its cargo far enough forward to leave weight on the drive axle.
"""

from fractions import Fraction

from typing_extensions import override

from sleighpack.core import units
from sleighpack.core.container import TRAILER, Container
from sleighpack.core.numbers import exact
from sleighpack.core.problem import Problem
from sleighpack.core.reductions import Reduction
from sleighpack.rules.balance import Balance
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.rule import Gauge, in_unit
from sleighpack.rules.terms import Moment

#: A usual semi-trailer, in mm and kg: its kingpin and its axle group, and the rearmost centre of
#: its cargo. docs/rules.md has their source.
_TRAILER_AXLES, _REARMOST = ((1600, 8500), (9300, 19_000)), 7300
_TOO_FAR_BACK = "leaves too little weight on the drive axle"


def _is_usual_trailer(problem: Problem, container: Container) -> bool:
    is_asked = problem.options.physics and problem.goal != "carton"
    return bool(is_asked) and container.kind == TRAILER and not container.axles


def axles_of(problem: Problem, container: Container) -> list[tuple[Fraction, Fraction]]:
    """The place and the limit of each axle that counts for a container, in its units."""
    if not _is_usual_trailer(problem, container):
        return [(exact(place), exact(limit)) for place, limit in container.axles]
    length, weight = units.factor("mm", container.unit), units.factor("kg", container.weight_unit)
    return [(place * length, limit * weight) for place, limit in _TRAILER_AXLES]


class Axles(MomentRule):
    """The rule `axles`."""

    name = "axles"
    allows = Balance.allows & ~Reduction.MIRROR_X

    def _in_steps(self, container_type: int, place: Fraction) -> Fraction:
        return place * self.problem.scale - int(self.problem.insets[container_type])

    @override
    def moments(self, container_type: int) -> list[Moment]:
        problem, container = self.problem, self.problem.containers[container_type]
        if not (axles := axles_of(problem, container)):
            return []
        front, rear = (self._in_steps(container_type, place) for place, _ in axles)
        found = [
            Moment(0, -1, rear, axles[0][1] * (rear - front), "overloads its front axle"),
            Moment(0, 1, front, axles[1][1] * (rear - front), "overloads its rear axle"),
        ]
        if problem.options.physics and container.tare:
            holding_down = exact(container.tare) / 2 * (rear - front)
            found.append(Moment(0, 1, rear, holding_down, "lifts its front axle"))
            found.append(Moment(0, -1, front, holding_down, "lifts its rear axle"))
        if _is_usual_trailer(problem, container):
            rearmost = self._in_steps(
                container_type, _REARMOST * units.factor("mm", container.unit)
            )
            found.append(Moment(0, 1, rearmost, Fraction(0), _TOO_FAR_BACK, is_for_legs=False))
        return found

    @override
    def gauge(self, container_type: int, moment: Moment, weight: float, centre: float) -> Gauge:
        problem, container = self.problem, self.problem.containers[container_type]
        source = "ours, for a usual trailer" if _is_usual_trailer(problem, container) else "stated"
        if moment.limit == 0 and not moment.is_for_legs:
            inset, measure = problem.insets[container_type], "cargo's centre from the headboard"
            place, most = ((x + inset) / problem.scale for x in (centre, float(moment.pivot)))
            return Gauge(self.name, f"{measure} {in_unit(problem, 0)}", place, most, None, source)
        front, rear = (self._in_steps(container_type, x) for x, _ in axles_of(problem, container))
        is_load = (moment.sign > 0) == (moment.pivot == front)
        if is_load:
            measure = f"cargo on the {'rear' if moment.sign > 0 else 'front'} axle"
        else:
            measure, source = "lift of an axle", "statics"
        force = moment.sign * weight * (centre - moment.pivot) / (rear - front)
        figure, limit = force if is_load else max(force, 0), float(moment.limit / (rear - front))
        return Gauge(self.name, f"{measure} {in_unit(problem, 1)}", figure, limit, None, source)
