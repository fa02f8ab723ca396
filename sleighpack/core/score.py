"""The objective of a packing under each goal, and the figures that go with it."""

from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import exact_sum, exact_volume, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem


def order_penalty(problem: Problem, packing: Packing) -> int:
    """Σ |place from the top − rank|. Copies of a box take their ranks from the top down."""
    items = problem.items()
    first_rank = np.zeros(len(problem.boxes), np.int64)
    first_rank[items[::-1]] = np.arange(len(items))[::-1]
    rank = first_rank[packing.box]
    top = packing.corner[:, 2] + packing.size[:, 2]
    from_top = rank[np.lexsort((rank, -top))]
    return int(np.abs(np.argsort(from_top, kind="stable") - np.arange(len(rank))).sum())


def objective(problem: Problem, packing: Packing) -> Fraction:
    """Exact, in the user's units. Load maximises it; the other goals minimise it."""
    if problem.goal == "load":
        return problem.worth_of(np.bincount(packing.box, minlength=len(problem.boxes)))
    if problem.goal == "bins":
        types = packing.container_type[np.unique(packing.container)]
        used = np.bincount(types, minlength=len(problem.containers))
        return exact_sum((container.cost for container in problem.containers), used)
    height = Fraction(packing.height, problem.scale)
    return 2 * height + order_penalty(problem, packing) if problem.goal == "sleigh" else height


def loss(problem: Problem, value: Fraction) -> Fraction:
    """An objective or a bound with its sign set so that lower is better."""
    return -value if problem.goal == "load" else value


def better(problem: Problem, *packings: Packing | None) -> Packing | None:
    """The best of some packings; of equals, the first."""
    found = [packing for packing in packings if packing is not None]
    if len(found) < 2:
        return found[0] if found else None
    return min(found, key=lambda packing: loss(problem, objective(problem, packing)))


def figures(problem: Problem, packing: Packing, value: Fraction) -> dict[str, int | float]:
    """What is reported beside the objective `value`."""
    volume = exact_volume(packing.size)
    if not problem.stacks:
        rooms = problem.rooms[packing.container_type[np.unique(packing.container)]]
        return {
            "packed": len(packing),
            "containers": len(rooms),
            "utilisation": volume / max(exact_volume(rooms), 1),
        }
    height = Fraction(packing.height, problem.scale)
    charged = (value / 2 if problem.goal == "sleigh" else value) * problem.scale
    area = int(problem.rooms[0, 0]) * int(problem.rooms[0, 1])
    order = {"order_penalty": int(value - 2 * height)} if problem.goal == "sleigh" else {}
    density = float(volume / (area * charged)) if charged else 0.0
    return {"packed": len(packing), "height": plain(height), **order, "density": density}
