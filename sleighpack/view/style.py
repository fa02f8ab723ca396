"""What pages and pictures share."""

import math

import numpy as np

from sleighpack.core import score
from sleighpack.core.goals import Goal
from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.results.people import amount, measure_of, objective_text
from sleighpack.rules.checking import on_one_grid
from sleighpack.runtime.arrays import Bools

#: Paul Tol's light and muted schemes, which colour-blind readers can tell apart.
COLOURS = (
    "#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff",
    "#bbcc33", "#aa4499", "#cc6677", "#88ccaa", "#ddaa55", "#8877cc",
)  # fmt: skip


#: An article's colour, by its row: the schemes as they are, darker, and lighter.
PALETTE = tuple(
    "#" + bytes(min(round(part * shade), 255) for part in bytes.fromhex(colour[1:])).hex()
    for shade in (1, 0.72, 1.18)
    for colour in COLOURS
)
#: Weights from light to heavy, and what has a colour of its own.
RAMP = "#fff3c4", "#fcd37b", "#f5a04c", "#dd6435", "#a5322a"
SPECIAL = {"obstacle": "#8c9199", "fixed": "#c9cdd3", "fault": "#e01010", "deck": "#b98d5a"}


def frame_of(result: Result, packing: Packing, container_type: int) -> list[float]:
    """The sides of a container as it is drawn; open ones end where the load does."""
    problem = result.problem
    sides = [*map(float, problem.containers[container_type].sides), 0.0][:3]
    for axis in problem.goal.open_axes if problem.goal is not Goal.LENGTH else ():
        sides[axis] = score.reach(packing)[axis] / packing.scale
    return sides


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def headline(result: Result, goods: str = "") -> str:
    """Such as `324 of 340 boxes, 81% full, 9,200 of 28,000 kg`. `goods` names other than boxes."""
    nouns = (goods, f"{goods}s") if goods else ("box", "boxes")
    problem, packing = result.problem, result.packing
    if packing is None:
        return "No packing exists" if result.status == "infeasible" else "No packing was found"
    if "faults" in result.details:
        return "This plan fails its check"
    (unit, weight_unit), used = problem.units, packing.container_type.tolist()
    figures = score.figures(*on_one_grid(problem, packing), exact(result.objective or 0))
    text = f"{len(packing):,} of " if len(packing) < problem.count else ""
    text += _counted(problem.count, *nouns)
    text = _counted(len(packing), *nouns) if problem.boxes.origin.is_uncounted else text
    if (each := result.details.get("cases_a_layer")) and isinstance(
        layers := result.details["layers"], int
    ):
        text += f" ({each} cases × {layers} layers)"
    if problem.stacks:
        text += f" stacked {amount(figures['height'], unit)} high"
    elif problem.goal == "length":
        text += f" in a length of {amount(figures['length'], unit)}"
    elif problem.goal == "carton":
        sides = " × ".join(map(amount, (figures["length"], figures["width"], figures["height"])))
        text += f" in a carton of {sides} {unit}".rstrip()
    elif problem.goal == "bins" or len(used) > 1:
        where, noun = ("on", "pallet") if problem.is_on_pallets else ("in", "container")
        text += f" {where} {_counted(len(used), noun, noun + 's')}"
    share = figures.get("density", figures.get("utilisation", 0))
    parts = [
        text,
        f"{share:.1%} full" if problem.stacks else f"{math.floor(100 * share + 1e-9)}% full",
    ]
    if weight := round(float(problem.boxes.weight[packing.box].sum()), 3):
        limit = sum(problem.containers[k].max_weight for k in used)
        of_limit = f" of {amount(limit)}" if limit < math.inf else ""
        parts.append(f"{amount(weight)}{of_limit} {weight_unit or 'in weight'}")
    return ", ".join(parts)


def bound_line(result: Result) -> str:
    """What is proved about the packing, or why there is none."""
    problem = result.problem
    if result.objective is None or result.bound is None:
        return str(result.details.get("reason") or result.details.get("error") or "")
    name, objective, bound = (
        measure_of(problem),
        *(objective_text(problem, n) for n in (result.objective, result.bound)),
    )
    some = "packing"
    if result.grid is not None:
        some += f" with positions in steps of {amount(result.grid, problem.units[0])}"
    if result.status == "optimal":
        return f"Proved best: no {some} beats its {name}, {objective}."
    return (
        f"Within {math.ceil(1000 * (result.gap or 0)) / 10:g}% of the best possible: the {name} is "
        f"{objective}, and no {some} can beat {bound}."
    )


def standing_drums(problem: Problem, packing: Packing) -> Bools:
    """Which placed boxes are drums that stand on end."""
    return np.asarray(problem.boxes.drum[packing.box] & (packing.size[:, 0] == packing.size[:, 1]))
