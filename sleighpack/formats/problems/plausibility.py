"""Question a table whose numbers are absurd in the units that were taken for them."""

import numpy as np

from sleighpack.core import units
from sleighpack.core.container import Container
from sleighpack.runtime.arrays import Floats

#: In kg/m³: no cargo is lighter than air, or denser than osmium.
_LIGHTEST, _DENSEST = 1.2, 23_000
_USUAL_DENSITY = 250
#: Boxes are doubtful if they fill less than this, and are so many times narrower than the room.
_EMPTY = 0.02
_TINY = 10
_LIKELY = ("cm", "mm", "m", "in")


def _density(sides: Floats, weight: Floats, unit: str, weight_unit: str | None) -> float | None:
    """The median, in kg/m³."""
    if weight_unit is None or not (weighed := weight > 0).any():
        return None
    volume = (sides[weighed] * float(units.factor(unit, "m"))).prod(axis=1)
    return float(np.median(weight[weighed] / volume) * units.factor(weight_unit, "kg"))


def _is_possible(density: float | None) -> bool:
    return density is None or _LIGHTEST <= density <= _DENSEST


def doubts(
    sides: Floats,
    quantity: Floats,
    weight: Floats,
    containers: list[Container],
    unit: str,
    weight_unit: str | None,
    states_unit: bool,
) -> list[str]:
    """At most one warning. All lengths are in `unit`."""
    rooms = [sorted(map(float, [*c.sides, max(c.sides) * _TINY][:3])) for c in containers]
    ordered, density = np.sort(sides, axis=1), _density(sides, weight, unit, weight_unit)

    def fitting(other: str) -> float:
        own = ordered * float(units.factor(other, unit))
        return float(np.any([(own <= room).all(axis=1) for room in rooms], axis=0).mean())

    fill = sides.prod(axis=1) @ quantity / min(map(np.prod, rooms), default=np.inf)
    is_tiny = bool(rooms) and fill < _EMPTY and _TINY * np.median(ordered[:, 2]) < min(rooms)[0]
    is_huge = bool(rooms) and not fitting(unit)
    others = [
        other
        for other in _LIKELY * (bool(rooms) and not states_unit)
        if (units.factor(other, unit) > 1 if is_tiny else is_huge) and fitting(other) > 0.5
        if _is_possible(_density(sides, weight, other, weight_unit))
    ]
    if others:
        likely = "m" if "m" in others and is_tiny else others[0]
        sign = f"fill only {fill:.2%} of a container" if is_tiny else "fit no container"
        remedy = f"If they are in {likely}, say so in the header, as in 'length ({likely})'"
        return [f"its sides state no unit, and in {unit} the boxes {sign}. {remedy}."]
    if density is None or weight_unit is None or _is_possible(density):
        return []
    likely = min(
        ("g", "kg", "t"),
        key=lambda own: abs(np.log(density * units.factor(own, weight_unit) / _USUAL_DENSITY)),
    )
    remedy = f"If the weights are in {likely}, say so in the header, as in 'weight ({likely})'"
    remedy = remedy if likely != weight_unit else "Look at the units of its sides"
    return [f"in {unit} and {weight_unit}, its boxes weigh {density:,.6g} kg/m³. {remedy}."]
