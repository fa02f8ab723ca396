"""The objective of a packing under each goal, and the figures that go with it."""

import math
from fractions import Fraction
from typing import cast

import numpy as np

from sleighpack.core.figures import Figures
from sleighpack.core.numbers import exact_sum, exact_volume, plain
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.sequence import through_the_door
from sleighpack.runtime.arrays import Ints

#: Up to so many boxes, like ones on one level follow each other.
_MOST_GROUPED = 100_000
#: Up to so many boxes, numpy's calls cost more than its work.
_FEW = 100


def used_containers(problem: Problem, packing: Packing) -> Ints:
    """The numbers of those that hold a box, or something fixed."""
    counts = np.bincount(packing.container, minlength=len(packing.container_type))
    counts[: len(problem.fixed.types) if problem.fixed else 0] += 1
    return np.flatnonzero(counts)


def counts(problem: Problem, packing: Packing) -> Ints:
    """How many of each box are packed."""
    return np.bincount(packing.box, minlength=len(problem.boxes))


def reach(packing: Packing) -> list[int]:
    """How far the boxes reach along x, y and z."""
    if len(packing) <= _FEW:
        return cast(list[int], (packing.corner + packing.size).max(axis=0, initial=0).tolist())
    return [int((packing.corner[:, a] + packing.size[:, a]).max(initial=0)) for a in range(3)]


def order_penalty(problem: Problem, packing: Packing) -> int:
    """Σ |place from the top − rank|. Copies of a box take their ranks from the top down."""
    items = problem.items()
    first_rank = np.zeros(len(problem.boxes), np.int64)
    first_rank[items[::-1]] = np.arange(len(items))[::-1]
    rank = first_rank[packing.box]
    top = packing.corner[:, 2] + packing.size[:, 2]
    from_top = rank[np.lexsort((rank, -top))]
    return int(np.abs(np.argsort(from_top, kind="stable") - np.arange(len(rank))).sum())


def goal_objective(problem: Problem, packing: Packing) -> Fraction:
    """Score a packing by the goal, in the user's units. Load maximises it; the others minimise."""
    if problem.goal.maximises:
        return problem.worth_of(counts(problem, packing))
    if problem.goal.pays:
        types = packing.container_type[used_containers(problem, packing)]
        used = np.bincount(types, minlength=len(problem.containers))
        return exact_sum((container.cost for container in problem.containers), used)
    axes = problem.goal.open_axes
    ends = [packing.height] if problem.stacks else reach(packing)[: len(axes)]
    extent = Fraction(math.prod(ends), problem.scale ** len(axes))
    return 2 * extent + order_penalty(problem, packing) if problem.goal.keeps_order else extent


def loss(problem: Problem, value: Fraction) -> Fraction:
    """An objective or a bound with its sign set so that lower is better."""
    return -value if problem.sign < 0 else value


def in_order(problem: Problem, packing: Packing) -> Packing:
    """From the floor up, with no empty container. Those with something fixed keep their numbers."""
    if problem.goal.keeps_order:
        return packing
    if len(packing.container_type) == 1 and len(packing):
        return packing.take(np.lexsort(packing.corner.T[[1, 0, 2]]))
    used = used_containers(problem, packing)
    numbers = np.searchsorted(used, packing.container)
    dense = Packing(
        packing.box,
        packing.corner,
        packing.size,
        numbers,
        packing.container_type[used],
        packing.scale,
    )
    return dense.take(np.lexsort((*packing.corner.T[[1, 0, 2]], numbers)))


def loading_order(problem: Problem, packing: Packing) -> Ints:
    """A stack or a pallet is built from the floor up, and a container loaded through its door."""
    corner, size, container = packing.corner, packing.size, packing.container
    # Whether a load is stable must not depend on the ids of like boxes.
    kind, gap = (
        np.zeros_like(packing.box) if problem.options.must_stand else packing.box,
        problem.gap * packing.scale // problem.scale,
    )
    is_upward = not problem.goal.has_door or problem.is_on_pallets
    if not (is_upward or any(container.pallet for container in problem.containers)):
        return through_the_door(corner, size, container, kind, gap)
    alike = (*size.T, kind) if len(packing) <= _MOST_GROUPED else ()
    upward = np.lexsort((corner[:, 1], corner[:, 0], *alike, corner[:, 2], container))
    if is_upward:
        return upward
    is_pallet = np.array([container.pallet for container in problem.containers])[
        packing.container_type
    ]
    order = through_the_door(corner, size, container, kind, gap)
    return np.where(is_pallet[container[order]], upward, order)


def in_loading_order(problem: Problem, packing: Packing) -> Packing:
    """The packing with its containers numbered from 0, and its rows as a crew loads them."""
    if len(packing.container_type) > 1 or not len(packing):
        packing = in_order(problem, packing)
    return packing if problem.goal.keeps_order else packing.take(loading_order(problem, packing))


def figures(problem: Problem, packing: Packing, value: Fraction) -> Figures:
    """Work out what is reported beside the objective `value`."""
    value = goal_objective(problem, packing) if problem.minimise else value
    volume = exact_volume(packing.size)
    if not problem.stacks:
        rooms = problem.rooms[packing.container_type[used_containers(problem, packing)]]
        ends = reach(packing)[: len(problem.goal.open_axes)]
        rooms[:, : len(ends)] = ends
        sides = (plain(Fraction(side, problem.scale)) for side in ends)
        return cast(
            Figures,
            {
                "packed": len(packing),
                "containers": len(rooms),
                **dict(zip(("length", "width", "height"), sides, strict=False)),
                "utilisation": volume / max(exact_volume(rooms), 1),
            },
        )
    height = Fraction(packing.height, problem.scale)
    charged = (value / 2 if problem.goal.keeps_order else value) * problem.scale
    area = int(problem.rooms[0, 0]) * int(problem.rooms[0, 1])
    found = Figures(packed=len(packing), height=plain(height))
    if problem.goal.keeps_order:
        found["order_penalty"] = int(value - 2 * height)
    found["density"] = float(volume / (area * charged)) if charged else 0.0
    return found
