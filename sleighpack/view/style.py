"""What pages and pictures share."""

import math

from sleighpack.core import score, units
from sleighpack.core.numbers import exact
from sleighpack.core.origin import Reading
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.rules.checking import on_one_grid

#: Paul Tol's light and muted schemes, which colour-blind readers can tell apart.
COLOURS = (
    "#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff",
    "#bbcc33", "#aa4499", "#cc6677", "#88ccaa", "#ddaa55", "#8877cc",
)  # fmt: skip


def units_of(problem: Problem) -> tuple[str, str]:
    """Of lengths and of weights; empty where none is known."""
    first, reading = problem.containers[0], problem.reading or Reading("")
    return reading.unit or first.unit or "", reading.weight_unit or first.weight_unit or ""


def _amount(value: float, unit: str = "") -> str:
    return f"{round(value, 9):,.15g} {unit}".strip()


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def headline(result: Result) -> str:
    """Such as `324 of 340 boxes, 81% full, 9,200 of 28,000 kg`."""
    problem, packing = result.problem, result.packing
    if packing is None:
        return "No packing exists" if result.status == "infeasible" else "No packing was found"
    (unit, weight_unit), used = units_of(problem), packing.container_type.tolist()
    figures = score.figures(*on_one_grid(problem, packing), exact(result.objective or 0))
    text = f"{len(packing):,} of " * (len(packing) < problem.count)
    text += _counted(problem.count, "box", "boxes")
    if problem.stacks:
        text += f" stacked {_amount(figures['height'], unit)} high"
    elif problem.goal == "length":
        text += f" in a length of {_amount(figures['length'], unit)}"
    elif problem.goal == "carton":
        sides = " × ".join(map(_amount, (figures["length"], figures["width"], figures["height"])))
        text += f" in a carton of {sides} {unit}".rstrip()
    elif problem.goal == "bins" or len(used) > 1:
        text += f" in {_counted(len(used), 'container', 'containers')}"
    share = figures.get("density", figures.get("utilisation", 0))
    parts = [
        text,
        f"{share:.1%} full" if problem.stacks else f"{math.floor(100 * share + 1e-9)}% full",
    ]
    if weight := round(float(problem.boxes.weight[packing.box].sum()), 3):
        limit = sum(problem.containers[k].max_weight for k in used)
        of_limit = f" of {_amount(limit)}" if limit < math.inf else ""
        parts.append(f"{_amount(weight)}{of_limit} {weight_unit or 'in weight'}")
    return ", ".join(parts)


def bound_line(result: Result) -> str:
    """What is proved about the packing, or why there is none."""
    problem = result.problem
    if result.objective is None or result.bound is None:
        return str(result.details.get("reason") or result.details.get("error") or "")
    counts = all(container.cost == 1 for container in problem.containers)
    by_value = problem.maximise == "value" and problem.boxes.states("value")
    loaded = "number of boxes" if problem.maximise == "count" else "value" if by_value else "volume"
    names = {"load": f"{loaded} loaded", "bins": "number of containers" if counts else "cost"}
    name = names.get(problem.goal, problem.goal.measure)
    unit = units_of(problem)[0] if name in ("height", "length") else ""
    own, bound = result.objective, result.bound
    if name.startswith("volume") and (length := units_of(problem)[0]):
        larger = "ft" if length in ("in", "ft") else "m"
        ratio, unit = float(units.factor(length, larger)) ** 3, f"{larger}³"
        own, bound = (float(f"{ratio * volume:.5g}") for volume in (own, bound))
    some = "packing"
    if result.grid is not None:
        some += f" with positions in steps of {_amount(result.grid, units_of(problem)[0])}"
    if result.status == "optimal":
        return f"Proved best: no {some} beats its {name}, {_amount(own, unit)}."
    return (
        f"Within {math.ceil(1000 * (result.gap or 0)) / 10:g}% of the best possible: the {name} is "
        f"{_amount(own, unit)}, and no {some} can beat {_amount(bound, unit)}."
    )
