"""Operators on a finished packing, which free part of it and solve that part exactly."""

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.score import reach
from sleighpack.hybrid.protocol import Context, Operator
from sleighpack.rules.catalogue import rule_names
from sleighpack.runtime.arrays import Ints

#: A region frees up to this many boxes, and is offered so many of those left out.
_FREED = 6
_OFFERED = 3
#: A packing of more boxes than this is left alone: its model would take too long to build.
_MOST_BOXES = 2000
#: CP-SAT's deterministic seconds for a region.
_SOLVER_SECONDS = 0.02
#: So many points are drawn in search of an empty one.
_POINTS = 30
#: Containers are merged if they hold no more boxes than this.
_MOST_MERGED = 14


def nearest(packing: Packing, container: int, point: Ints, count: int) -> Ints:
    """The rows of the boxes in a container that are nearest to a point."""
    rows = np.flatnonzero(packing.container == container)
    low, high = packing.corner[rows], packing.corner[rows] + packing.size[rows]
    distance = np.maximum(np.maximum(low - point, point - high), 0).sum(axis=1)
    return rows[np.argsort(distance, kind="stable")[:count]]


def repack_near_a_gap(packing: Packing, context: Context) -> Packing | None:
    """Free the boxes around an empty point, and offer the space to some that were left out too."""
    problem, rng = context.problem, context.rng
    if not 0 < len(packing) <= _MOST_BOXES or not (offered := context.left_out(packing, _OFFERED)):
        return None
    container = int(packing.container[rng.integers(len(packing))])
    room, is_inside = (
        problem.rooms[packing.container_type[container]],
        packing.container == container,
    )
    points = rng.integers(room, size=(_POINTS, 1, 3))
    covered = (
        (packing.corner[is_inside] <= points)
        & (points < (packing.corner + packing.size)[is_inside])
    ).all(axis=2)
    point = points[covered.any(axis=1).argmin(), 0]
    freed = nearest(packing, container, point, int(rng.integers(2, _FREED + 1)))
    margin = problem.boxes.sides[offered].max() // 2
    low = np.minimum(packing.corner[freed].min(axis=0), point) - margin
    high = np.maximum((packing.corner + packing.size)[freed].max(axis=0), point) + margin
    region = low.clip(0), np.minimum(high, room)
    return context.repack(packing, freed, offer=offered, region=region, seconds=_SOLVER_SECONDS)


def repack_the_far_end(packing: Packing, context: Context) -> Packing | None:
    """Free the boxes that reach furthest along an open side, and one or two others."""
    if len(packing) > _MOST_BOXES:
        return None
    axis = int(context.rng.choice(context.problem.goal.open_axes))
    ends = packing.corner[:, axis] + packing.size[:, axis]
    count = max(int((ends == reach(packing)[axis]).sum()), int(context.rng.integers(2, _FREED)))
    if count > 2 * _FREED:
        return None
    freed = [*np.argsort(-ends, kind="stable")[:count], *context.rng.integers(len(packing), size=1)]
    return context.repack(packing, freed, seconds=_SOLVER_SECONDS)


def merge_containers(packing: Packing, context: Context) -> Packing | None:
    """Repack two of the emptier containers, or one if there are types to change to."""
    rng, count = context.rng, len(packing.container_type)
    fill = np.bincount(packing.container, packing.size.prod(axis=1, dtype=float), count)
    emptiest = np.argsort(fill * rng.uniform(1, 2, count))
    chosen = emptiest[: 2 if len(context.problem.containers) == 1 else rng.integers(1, 3)]
    inside = np.flatnonzero(np.isin(packing.container, chosen))
    if len(inside) > _MOST_MERGED or len(packing) > _MOST_BOXES:
        return None
    return context.repack(packing, inside, offer=(), seconds=2 * _SOLVER_SECONDS)


def operators_for(problem: Problem) -> dict[str, Operator]:
    """Without rules, the search leaves these nothing to gain in a closed container."""
    if not rule_names(problem) and not problem.goal.open_axes:
        return {}
    if problem.goal.maximises:
        return {"repack region": repack_near_a_gap}
    if problem.goal.pays:
        return {"merge containers": merge_containers}
    return {"repack far end": repack_the_far_end}
