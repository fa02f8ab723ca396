"""What is measured of a valid packing for its user, and the dangers that no rule in force bars."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.figures import Figures, Void
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import exact_volume, plain
from sleighpack.rules import sliding
from sleighpack.rules.axles import axles_of
from sleighpack.rules.catalogue import of_sort
from sleighpack.rules.checks import checks
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.statics import Statics
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Floats

#: Loads are measured for up to so many boxes, or wherever a rule asks for support.
_MOST_MEASURED = 200_000
_MOST_TOLD = 5


def _is_measured(stowage: Stowage) -> bool:
    problem = stowage.problem
    is_asked = problem.options.support > 0 or problem.options.must_stand
    return not problem.goal.keeps_order and (len(stowage.packing) <= _MOST_MEASURED or is_asked)


def _falling(stowage: Stowage) -> tuple[int | None, list[str]]:
    """How many boxes would fall, and the warning of that."""
    if stowage.problem.options.must_stand:
        return 0, []
    rows, is_complete = Statics(stowage).falling() if _is_measured(stowage) else ((), False)
    if not (len(rows) or is_complete):
        return None, ["Whether boxes fall could not be judged; with --stable none does."]
    count = f"{len(rows):,}" if is_complete else f"At least {len(rows):,}"
    warning = f"{count} of {len(stowage.packing):,} boxes would fall; with --stable none does."
    return len(rows), [warning] if len(rows) else []


def measured(stowage: Stowage) -> tuple[Figures, tuple[str, ...]]:
    """The figures of a valid packing, and warnings of the dangers that no rule in force bars."""
    problem, packing = stowage.problem, stowage.packing
    if problem.goal.keeps_order:
        return Figures(), ()
    falling, warnings = _falling(stowage)
    if problem.is_physics_waived and _is_measured(stowage):
        warnings = _physics_at_fault(stowage)
    elif not problem.options.physics:
        warnings += _legs_at_fault(stowage)
    if not _is_measured(stowage):
        return Figures(falling=falling), tuple(warnings)
    found = Figures(least_support=float(stowage.support.min(initial=1)), falling=falling)
    if problem.is_on_pallets and len(problem.boxes) == 1 and len(packing):
        counts = np.unique(packing.corner[packing.container == 0, 2], return_counts=True)[1]
        if np.ptp(packing.size[:, 2]) == 0 and (counts[:-1] == counts[0]).all():
            found.update(Figures(cases_a_layer=int(counts[0]), layers=len(counts)))
    return found, tuple(warnings)


def _physics_at_fault(stowage: Stowage) -> list[str]:
    found = (check for load in checks(stowage, True) for check in load)
    if names := dict.fromkeys(check["name"] for check in found if check["status"] == "fails"):
        return [f"This plan was made without physics, and fails its rules: {', '.join(names)}."]
    return []


def _legs_at_fault(stowage: Stowage) -> list[str]:
    return [
        f"{fault[0].upper()}{fault[1:]}; --every-leg keeps the limits all the way."
        for rule in of_sort(stowage.problem, MomentRule)
        if not stowage.problem.options.every_leg
        for fault in islice(rule.faults(stowage, every_leg=True), _MOST_TOLD)
    ]


def _balance(
    axles: Sequence[tuple[Fraction, Fraction]], weights: Floats, masses: Floats, centres: Floats
) -> dict[str, Any]:
    """Without weights, the centre is that of the `masses`."""
    weight = float(weights.sum())
    centre = weights @ centres / weight if weight else masses @ centres / (masses.sum() or 1)
    found = {"centre_of_gravity": [float(f"{place:.6g}") for place in centre]}
    if axles:
        front, rear = (float(place) for place, _ in axles)
        on_rear = weight * (centre[0] - front) / (rear - front)
        found["axle_loads"] = [float(f"{on_axle:.6g}") for on_axle in (weight - on_rear, on_rear)]
    return found


def _summed(weights: Floats) -> int | float:
    return plain(float(f"{weights.sum():.12g}"))


def _voids(stowage: Stowage, number: int, room: list[int]) -> list[Void] | None:
    """Only a load of real goods that goes in through a door has any."""
    problem, rows = stowage.problem, stowage.members[number]
    k = stowage.packing.container_type[number]
    container, is_real = problem.containers[k], problem.is_real or problem.options.physics
    if container.pallet or problem.is_parcel(k) or not (is_real and problem.goal.has_door):
        return []
    if len(rows) > sliding.MOST_BOXES:
        return None
    allowed = sliding.allowed_void(problem, k)
    table = sliding.voids_in(stowage.corner[rows], stowage.size[rows], np.array(room), allowed)
    table[:, :2] += problem.insets[k]
    lengths = ([plain(steps / problem.scale) for steps in row] for row in table.tolist())
    return [Void(corner=row[:3], size=row[3:]) for row in lengths]


def loads(stowage: Stowage, is_valid: bool = True) -> list[dict[str, Any]]:
    """Describe each container's load in figures."""
    if not _is_measured(stowage):
        return []
    problem, packing, found = stowage.problem, stowage.packing, []
    for number, load_checks in enumerate(checks(stowage, is_valid)):
        rows = stowage.members[number]
        container, packed = (
            problem.containers[k := packing.container_type[number]],
            rows[rows < len(packing)],
        )
        weights, stops = (
            problem.goods.weight[stowage.box[rows]],
            problem.goods.stop[stowage.box[rows]],
        )
        masses = stowage.size[rows].prod(axis=1, dtype=float) * (rows < len(packing))
        centres = (stowage.corner[rows] + stowage.size[rows] / 2) / problem.scale
        centres[:, :2] += problem.insets[k] / problem.scale
        volume, extent = exact_volume(stowage.size[packed]), score.reach(packing.take(packed))
        room = problem.rooms[k].tolist()
        for axis in problem.goal.open_axes:
            room[axis] = extent[axis]
        load: dict[str, Any] = {
            "container": number + 1,
            "name": container.name or str(container),
            "boxes": len(packed),
            "volume": plain(volume / problem.scale**3),
            "fill": volume / max(math.prod(room), 1),
            "weight": _summed(weights),
            "gross_weight": _summed(np.append(weights, container.tare)),
            "extent": [plain(side / problem.scale) for side in extent],
            **_balance(axles := axles_of(problem, container), weights, masses, centres),
            "checks": load_checks,
            "voids": _voids(stowage, number, room),
        }
        if problem.goal is Goal.CARTON and problem.is_boundless:
            load["name"] = "x".join(map(str, load["extent"]))
        if len(stops) and stops.min() < stops.max():
            load["legs"] = [
                {"after_stop": int(stop), "weight": _summed(weights[stays := stops > stop])}
                | _balance(axles, weights[stays], masses[stays], centres[stays])
                for stop in np.unique(stops)[:-1]
            ]
        if not problem.goods.states("weight"):
            for figures in (load, *load.get("legs", ())):
                figures |= dict.fromkeys(figures.keys() & {"weight", "gross_weight", "axle_loads"})
        found.append(load)
    return found
