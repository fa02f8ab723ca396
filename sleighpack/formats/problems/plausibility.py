"""Refuse a table whose numbers are absurd in the units that were taken for them."""

import numpy as np

from sleighpack.core import units
from sleighpack.core.container import Container, is_usual
from sleighpack.formats.tables.table import Table
from sleighpack.runtime.arrays import Floats, Ints

#: In kg/m³: no cargo is lighter than air, or denser than osmium.
_LIGHTEST, _DENSEST = 1.2, 23_000
_USUAL_DENSITY = 250
#: Boxes are doubtful if they fill less than this, and are so many times narrower than the room.
_EMPTY = 0.02
_TINY = 10
_LIKELY = ("cm", "mm", "m", "in")


def _densities(sides: Floats, weight: Floats, unit: str, weight_unit: str | None) -> Floats:
    """In kg/m³; NaN where it is not known."""
    volume = (sides * float(units.factor(unit, "m"))).prod(axis=1)
    kilograms = weight * float(units.factor(weight_unit, "kg"))
    return np.where((weight > 0) & (weight_unit is not None), kilograms / volume, np.nan)


def _is_impossible(densities: Floats) -> np.ndarray:
    return (densities < _LIGHTEST) | (densities > _DENSEST)


def question_sizes(
    table: Table,
    sides: Floats,
    quantity: Ints,
    weight: Floats,
    containers: list[Container],
    taken: tuple[str, str | None],
) -> None:
    """For sides without a unit: raise if they are absurd in the container's, and not in another.

    Small boxes in a container whose unit the user wrote are only warned of.
    """
    unit, weight_unit = taken
    rooms = [sorted(map(float, [*c.sides, max(c.sides) * _TINY][:3])) for c in containers]
    ordered = np.sort(sides, axis=1)

    def fitting(other: str) -> float:
        converted = ordered * float(units.factor(other, unit))
        return float(np.any([(converted <= room).all(axis=1) for room in rooms], axis=0).mean())

    fill = sides.prod(axis=1) @ quantity / min(map(np.prod, rooms))
    is_tiny = fill < _EMPTY and _TINY * np.median(ordered[:, 2]) < min(rooms)[0]
    others = [
        other
        for other in _LIKELY
        if (units.factor(other, unit) > 1 if is_tiny else not fitting(unit))
        and fitting(other) > 0.5
        and _is_impossible(_densities(sides, weight, other, weight_unit)).mean() < 0.5
    ]
    if not others:
        return
    likely = "m" if "m" in others and is_tiny else others[0]
    sign = f"fill only {fill:.2%} of a container" if is_tiny else "fit no container"
    cause = f"its sides state no unit, and in {unit} the boxes {sign}"
    cause += f"; give --unit {likely}, or --unit {unit} if that is right"
    if is_tiny and not all(map(is_usual, containers)):
        table.warnings.append(f"{table.source}: {cause}.")
    else:
        raise table.error(None, cause)


def question_densities(
    table: Table, sides: Floats, weight: Floats, taken: tuple[str, str | None]
) -> None:
    """Raise for a density that no goods have, unless the user has given both units."""
    unit, weight_unit = taken
    densities = _densities(sides, weight, unit, weight_unit)
    if weight_unit is None or not (impossible := _is_impossible(densities)).any():
        return
    density = densities[row := int(impossible.argmax())]
    cause = f"in {unit} and {weight_unit}, this box weighs {density:,.6g} kg/m³, as no goods do"
    if all(table.given_units):
        table.warnings.append(f"{table.error(row, cause)}.")
        return
    likely = min(
        ("g", "kg", "t"),
        key=lambda other: abs(np.log(density * units.factor(other, weight_unit) / _USUAL_DENSITY)),
    )
    remedy = "mend the row, or give both --unit and --weight-unit"
    if impossible.sum() == np.isfinite(densities).sum() and likely != weight_unit:
        remedy = f"give the --unit of the sides, or perhaps --weight-unit {likely}"
    raise table.error(row, f"{cause}; {remedy}")
