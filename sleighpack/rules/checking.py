"""The whole check: the core's stages, and then every rule in force."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from sleighpack.core import score
from sleighpack.core.checker import STAGES, Fault, Verdict, blaming
from sleighpack.core.geometry import settle
from sleighpack.core.numbers import plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, geometry_alone
from sleighpack.core.reductions import Reduction
from sleighpack.core.result import placements
from sleighpack.rules import ranking, reports
from sleighpack.rules.catalogue import allowed, rules_of
from sleighpack.rules.fixed import FixedThings
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage

#: No more faults than this are listed.
MOST_FAULTS = 10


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
            yield (_with_rows(fault, stowage) for rule in some for fault in rule.faults(stowage))


def _with_rows(fault: str, stowage: Stowage) -> Fault:
    rows, stowage.named = stowage.named, []
    return blaming(fault, *rows)


def _located(problem: Problem, packing: Packing, fault: str) -> str:
    """Add where the boxes that a fault names stand, in their table and in their container."""
    unit, lines = packing.lines or ("row", np.arange(len(packing)) + 1)
    rows = np.array(getattr(fault, "rows", ()), np.int64)
    places = (
        f"{unit} {lines[row]}, at {placement.x}, {placement.y}, {placement.z}"
        + (f" in container {placement.container}" if len(packing.container_type) > 1 else "")
        for row, placement in zip(rows, placements(problem, packing.take(rows)), strict=True)
    )
    return (
        f"{fault} ({'; '.join(places)})"
        if len(rows) and not problem.boxes.origin.competition
        else str(fault)
    )


def faults(problem: Problem, packing: Packing, most: int = MOST_FAULTS) -> tuple[str, ...]:
    """Those of the first stage that has any. Both must be on one grid."""
    return next(
        (found for stage in _stages(problem, packing) if (found := tuple(islice(stage, most)))), ()
    )


def is_valid(problem: Problem, packing: Packing) -> bool:
    """Whether a packing on the problem's grid has no fault."""
    return not faults(problem, packing, 1)


def broken_rules(stowage: Stowage) -> list[Rule]:
    """The rules in force that a packing breaks."""
    return [rule for rule in rules_of(stowage.problem) if any(rule.faults(stowage))]


def check(problem: Problem, packing: Packing) -> Verdict:
    """Hold a packing against every rule of the problem, and score it."""
    problem = geometry_alone(problem) if packing.predates_physics else problem
    given, (problem, packing) = packing, on_one_grid(problem, packing)
    if found := faults(problem, packing):
        rows = dict.fromkeys(row for fault in found for row in getattr(fault, "rows", ()))
        return Verdict(tuple(_located(problem, given, fault) for fault in found), rows=tuple(rows))
    value = ranking.objective(problem, packing)
    figures, stowage = score.figures(problem, packing, value), Stowage(problem, packing)
    measured, warnings = reports.measured(stowage)
    figures.update(measured)
    preferred = map(plain, ranking.rank(problem, packing).preferred) if problem.prefer else ()
    preferences = (
        dict(zip(objectives_of(problem).names, preferred, strict=True)) if problem.prefer else {}
    )
    return Verdict((), plain(value), figures, value, preferences, warnings)


def describe_loads(
    problem: Problem, packing: Packing, is_valid: bool = True
) -> list[dict[str, Any]]:
    """The figures of each container's load."""
    return reports.loads(Stowage(*on_one_grid(problem, packing)), is_valid)


def settled(problem: Problem, packing: Packing) -> Packing:
    """The packing with its boxes fallen until they rest, unless that breaks a rule."""
    if problem.goal.keeps_order:
        return packing
    fallen = replace(packing, corner=packing.corner.copy())
    settle(fallen.corner, fallen.size, fallen.container)
    sure = Reduction.SETTLE in allowed(problem) or np.array_equal(fallen.corner, packing.corner)
    return fallen if sure or is_valid(problem, fallen) else packing
