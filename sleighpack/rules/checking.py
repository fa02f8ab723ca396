"""The whole check: the core's stages, and then every rule in force."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.checker import STAGES, Verdict
from sleighpack.core.geometry import settle
from sleighpack.core.numbers import exact_volume, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.rules.catalogue import allowed, rules_of
from sleighpack.rules.fixed import FixedThings
from sleighpack.rules.rule import Reduction, Rule
from sleighpack.rules.stowage import Stowage

#: No more faults than this are listed.
MOST_FAULTS = 10
#: Support is reported for up to so many boxes, or wherever a rule asks for it.
_MOST_MEASURED = 200_000


def on_one_grid(problem: Problem, packing: Packing) -> tuple[Problem, Packing]:
    """Both on the coarsest grid that holds them."""
    scale = math.lcm(problem.scale, packing.scale)
    if (factor := scale // packing.scale) > 1:
        finer = {"corner": packing.corner * factor, "size": packing.size * factor}
        packing = replace(packing, **finer, scale=scale)
    return problem if scale == problem.scale else problem.rescaled(scale), packing


def _stages(problem: Problem, packing: Packing) -> Iterator[Iterator[str]]:
    for stage in STAGES:
        yield (fault for part in stage for fault in part(problem, packing))
    if rules := rules_of(problem):
        stowage = Stowage(problem, packing)
        first = [rule for rule in rules if isinstance(rule, FixedThings)]
        for some in (first, [rule for rule in rules if rule not in first]):
            yield (fault for rule in some for fault in rule.faults(stowage))


def faults(problem: Problem, packing: Packing, most: int = MOST_FAULTS) -> tuple[str, ...]:
    """Those of the first stage that has any. Both must be on one grid."""
    return next(
        (own for stage in _stages(problem, packing) if (own := tuple(islice(stage, most)))), ()
    )


def is_valid(problem: Problem, packing: Packing) -> bool:
    return not faults(problem, packing, 1)


def broken_rules(stowage: Stowage) -> list[Rule]:
    return [rule for rule in rules_of(stowage.problem) if any(rule.faults(stowage))]


def check(problem: Problem, packing: Packing) -> Verdict:
    """Hold a packing against every rule of the problem, and score it."""
    problem, packing = on_one_grid(problem, packing)
    if found := faults(problem, packing):
        return Verdict(found)
    value = score.objective(problem, packing)
    figures = score.figures(problem, packing, value)
    if _is_measured(problem, packing):
        figures["least_support"] = float(Stowage(problem, packing).support.min(initial=1))
    if not problem.prefer:
        return Verdict((), plain(value), figures, value)
    preferred = map(plain, score.rank(problem, packing).preferred)
    return Verdict(
        (),
        plain(value),
        figures,
        value,
        dict(zip(problem._objectives.names, preferred, strict=True)),
    )


def _is_measured(problem: Problem, packing: Packing) -> bool:
    return not problem.goal.keeps_order and (len(packing) <= _MOST_MEASURED or problem.support > 0)


def describe_loads(problem: Problem, packing: Packing) -> list[dict[str, Any]]:
    """Each container's load in figures. Without weights, the centre is that of the volume."""
    if not _is_measured(problem, packing):
        return []
    problem, packing = on_one_grid(problem, packing)
    stowage, loads = Stowage(problem, packing), []
    centres = (stowage.corner + stowage.size / 2) / problem.scale
    weights = problem.goods.weight[stowage.box]
    for number, rows in enumerate(stowage.members):
        container = problem.containers[packing.container_type[number]]
        own = rows[rows < len(packing)]
        weight = float(weights[rows].sum())
        mass = (
            weights[rows]
            if weight
            else stowage.size[rows].prod(axis=1, dtype=float) * (rows < len(packing))
        )
        volume, extent = exact_volume(stowage.size[own]), score.reach(packing.take(own))
        room = problem.rooms[packing.container_type[number]].tolist()
        for axis in problem.goal.open_axes:
            room[axis] = extent[axis]
        centre = mass @ centres[rows] / (mass.sum() or 1)
        loads.append(
            {
                "container": number + 1,
                "name": container.name or str(container),
                "boxes": len(own),
                "volume": plain(volume / problem.scale**3),
                "fill": volume / max(math.prod(room), 1),
                "weight": plain(float(f"{weight:.12g}")),
                "gross_weight": plain(float(f"{weight + container.tare:.12g}")),
                "extent": [plain(side / problem.scale) for side in extent],
                "centre_of_gravity": [float(f"{place:.6g}") for place in centre],
            }
        )
    return loads


def settled(problem: Problem, packing: Packing) -> Packing:
    """The packing with its boxes fallen until they rest, unless that breaks a rule."""
    if problem.goal.keeps_order:
        return packing
    fallen = replace(packing, corner=packing.corner.copy())
    settle(fallen.corner, fallen.size, fallen.container)
    sure = Reduction.SETTLE in allowed(problem) or np.array_equal(fallen.corner, packing.corner)
    return fallen if sure or is_valid(problem, fallen) else packing
