"""Lower bounds for the goals length and carton."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sleighpack.core.problem import Problem, derived
from sleighpack.models.bounds import dff, mpv
from sleighpack.models.bounds.bins import for_bins
from sleighpack.models.bounds.cliques import MOST_IN_GRAPH, clique_weight, conflicts
from sleighpack.models.bounds.kinds import Bounds, largest_kinds, reachable
from sleighpack.runtime.budget import Budget

#: The carton's sides are tried in pairs, if there are no more of them than this.
_MOST_PAIRS = 1_000_000


def _too_small(problem: Problem, budget: Budget) -> bool:
    one = replace(problem.containers[0], count=1)
    return None in dict(for_bins(derived(problem, goal="bins", containers=(one,)), budget)).values()


def for_length(problem: Problem, budget: Budget) -> Bounds:
    """The bounds of a stack, with x in the place of the height."""
    if _too_small(problem, budget):
        yield "fit", None
        return
    (kinds,), _, _ = largest_kinds(problem)
    kinds = kinds._replace(sizes=kinds.sizes[..., ::-1], room=kinds.room[::-1])
    unit = Fraction(1, problem.scale)
    yield "volume", unit * -(-problem.volume // math.prod(kinds.room[:2].tolist()))
    yield "dff", unit * int(mpv.round_up(dff.shares(kinds, budget, True)[0] @ kinds.quantity))
    few = kinds.only(np.arange(len(kinds.fits))[:MOST_IN_GRAPH])
    in_a_row = clique_weight(
        conflicts(few, 2), few.shortest[:, 2].astype(float), few.quantity, budget
    )
    yield "clique", unit * int(mpv.round_up(in_a_row))
    yield "longest", unit * int(kinds.shortest[:, 2].max())


def carton_sides(problem: Problem) -> list[np.ndarray] | None:
    """Along each axis, the sums of boxes' sides that hold every single box; None if too many."""
    (kinds,), _, whole = largest_kinds(problem)
    sides = []
    for axis in range(3):
        sums = (
            reachable(kinds.sizes[..., axis], kinds.quantity, int(kinds.room[axis]))
            if whole
            else None
        )
        if sums is None:
            return None
        sums_reached = np.flatnonzero(np.array(list(f"{sums:b}"[::-1])) == "1")
        sides.append(sums_reached[sums_reached >= kinds.shortest[:, axis].max()])
    return sides


def for_carton(problem: Problem, budget: Budget) -> Bounds:
    """Boxes that are pushed to the origin end at sums of their sides, and reach no further."""
    if _too_small(problem, budget):
        yield "fit", None
        return
    unit = Fraction(1, problem.scale**3)
    yield "volume", unit * problem.volume
    (kinds,), _, _ = largest_kinds(problem)
    yield "longest", unit * math.prod(kinds.shortest.max(axis=0).tolist())
    sides = carton_sides(problem)
    if sides is not None and len(sides[1]) * len(sides[2]) <= _MOST_PAIRS:
        faces = np.outer(sides[1], sides[2]).ravel()
        places = np.searchsorted(sides[0], -(-problem.volume // faces))
        volumes = (faces * sides[0][places.clip(max=len(sides[0]) - 1)])[places < len(sides[0])]
        yield "sums of sides", unit * int(volumes.min()) if len(volumes) else None
