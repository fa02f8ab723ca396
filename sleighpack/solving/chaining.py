"""Pack in two levels, as cases go onto pallets and those into trucks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from sleighpack.core.boxes import as_boxes
from sleighpack.core.container import Container, Containers, as_containers, converted
from sleighpack.core.errors import InputError
from sleighpack.core.numbers import as_decimal
from sleighpack.core.origin import Origin, Reading
from sleighpack.core.problem import Problem, derived
from sleighpack.core.result import Result
from sleighpack.solving.api import solve

#: The share of the time limit that the first level gets.
FIRST_SHARE = 0.8


def _in_units_of(problem: Problem, outer: Containers) -> list[Container]:
    """Without units of its own, the first level is taken to be in those of the second."""
    types = as_containers(outer, "bins")
    unit, weight_unit = (
        problem.units[0] or types[0].unit,
        problem.units[1] or types[0].weight_unit,
    )
    return [converted(container, unit, weight_unit) for container in types]


def _passing(inner: Container, outer: Container) -> Container | None:
    """The inner type, limited so that its loads go into the outer one; None if none would."""
    length, width, height = outer.sides
    length, width = length - 2 * outer.inset, width - 2 * outer.inset
    if outer.door:
        width, height = (
            min(side, as_decimal(opening, "a door"))
            for side, opening in zip((width, height), outer.door, strict=True)
        )
    short, long = sorted(inner.sides[:2])
    spare = max(min(width - short, length - long), min(width - long, length - short))
    limits: dict[str, Any] = {"max_weight": min(inner.max_weight, outer.max_weight - inner.tare)}
    if inner.pallet:
        limits["overhang"] = min(inner.overhang, math.floor(max(spare, Decimal(0)) / 2))
        height -= as_decimal(inner.deck, "a deck")
    if inner.height is not None and inner.sides[2] > height:
        if not inner.pallet or height <= 0:
            return None
        limits["height"] = height
    return replace(inner, **limits) if spare >= 0 and limits["max_weight"] >= 0 else None


def first_level(problem: Problem, outer: Sequence[Container]) -> Problem:
    """The problem whose loads each serve one stop, and can go into one of the outer types."""
    if not (problem.goal.pays or problem.goal.maximises):
        return problem
    types, told = [], []
    for inner in problem.containers:
        name = inner.name or inner
        options = [limited for other in outer if (limited := _passing(inner, other))]
        if not options:
            told.append(f"{name} is not used, since it goes into none of the further containers.")
            continue
        types.append(best := max(options, key=lambda c: (c.sides[2], c.max_weight, c.overhang)))
        if best.sides != inner.sides:
            told.append(f"Loads on {name} are built up to {best.sides[2]}, so that they go in.")
    if not types or (problem.fixed and len(types) < len(problem.containers)):
        raise InputError(told[0].replace(" is not used, since it", "").rstrip("."))
    return derived(
        problem, containers=tuple(types), one_stop=True, warnings=(*problem.warnings, *told)
    )


def second_level(first: Result, outer: Sequence[Container]) -> Problem:
    """The problem whose boxes are the loads of a result, under the same options."""
    problem = first.problem
    reading = Reading("the loads", unit=outer[0].unit, weight_unit=outer[0].weight_unit)
    reading = replace(
        reading,
        unit=problem.units[0] or reading.unit,
        weight_unit=problem.units[1] or reading.weight_unit,
    )
    loads = replace(as_boxes(first.as_boxes()), origin=Origin(reading.source, reading=reading))
    shared = {
        name: getattr(problem.options, name)
        for name in ("support", "stable", "tolerance", "every_leg", "partial", "physics")
    }
    return Problem(loads, outer, "bins", **shared)


def solve_in_two_levels(
    problem: Problem, outer: Containers, time_limit: float | None, **settings: Any
) -> tuple[Result, Result | None]:
    """Solve a problem, and then pack its loads. `settings` are those of `solve`."""
    if settings.get("keep") is not None:
        raise InputError("keep is for a plan of one level; plan the levels one after the other")
    types = _in_units_of(problem, outer)
    first = solve(
        first_level(problem, types), time_limit=time_limit and time_limit * FIRST_SHARE, **settings
    )
    if not first.packing:
        return first, None
    left = time_limit and max(time_limit - first.seconds, time_limit * (1 - FIRST_SHARE))
    shared = {
        name: settings[name] for name in settings.keys() & {"workers", "seed", "effort", "skip"}
    }
    return first, solve(second_level(first, types), time_limit=left, **shared)
