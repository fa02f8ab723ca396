"""The parameters that the loader under rules begins with, and what its priorities refer to."""

import numpy as np

from sleighpack.core.goals import Goal
from sleighpack.core.problem import Problem
from sleighpack.expressions.clauses import SIZE
from sleighpack.heuristics.loaders.constrained.clauses import Watches
from sleighpack.heuristics.loaders.parameters import PRIORITIES, Parameters
from sleighpack.rules.catalogue import has
from sleighpack.rules.heavy_on_light import HeavyOnLight
from sleighpack.runtime.arrays import Floats

#: Where heavy boxes may not stand on light ones, dense ones go so much sooner, as a power of e.
_DENSE_FIRST = 4.0


def first_parameters(problem: Problem) -> list[Parameters]:
    """From the floor up, from the corners, and wall by wall from the far end."""
    candidates = _directions(problem)
    if not has(problem, HeavyOnLight):
        return candidates
    dense_first = tuple((PRIORITIES | {"dense": _DENSE_FIRST}).values())
    return [params._replace(priorities=dense_first) for params in candidates] + candidates[:1]


def _directions(problem: Problem) -> list[Parameters]:
    walls = Parameters((4.0, 1.0, 1.0), (False, True))
    candidates = [
        Parameters(),
        Parameters((1.0, 1.0, 1.0)),
        walls,
        Parameters((1.0, 1.0, 30.0), (False, False)),
    ]
    from_the_far_end = [walls, Parameters((1.0, 1.0, 1.0), (False, True)), *candidates[::3]]
    if not problem.goods.states("stop"):
        return from_the_far_end if problem.goal is Goal.LENGTH else candidates
    # Where one container must take all, a box of an early stop must never shut out a later one.
    in_turn = [params._replace(stops_in_turn=True) for params in from_the_far_end[:2]]
    if problem.goal.open_axes:
        return [*in_turn, *from_the_far_end]
    return [walls, *in_turn[::-1], *from_the_far_end[1:]]


def _spread(values: Floats) -> Floats:
    span = np.ptp(values)
    return np.asarray((values - values.min()) / span) if span > 0 else np.zeros(len(values))


def features(problem: Problem, watches: Watches, freedom: Floats) -> Floats:
    """A row for each of the PRIORITIES, from 0 to 1 over the kinds."""
    boxes, table = problem.boxes, watches.table
    kinds, copies = watches.row[table.box], np.maximum(boxes.quantity, 1)

    def pull(axis: int) -> Floats:
        """A box whose size counts against it along an axis had better come early on that axis."""
        terms = table.attribute == axis
        weights = np.sign(table.factor[terms]) + 0.0
        sized = np.bincount(kinds[table.attribute == SIZE + axis], minlength=len(boxes))
        return np.asarray((np.bincount(kinds[terms], weights, len(boxes)) + 1e-3 * sized) / copies)

    volume = boxes.sides.prod(axis=1, dtype=float)
    weak = (
        ~boxes.stackable
        + 0.7 * boxes.fragile
        + 0.5 * np.isfinite(boxes.max_load) * (boxes.max_load < 2 * boxes.weight)
    )
    rows = (
        -np.log(np.maximum(freedom, 1e-3)),
        np.sign(pull(2)),
        np.sign(pull(0)),
        np.log1p(np.bincount(kinds, minlength=len(boxes)) / copies),
        np.unique(boxes.stop, return_inverse=True)[1],
        boxes.floor_only,
        weak,
        np.unique(boxes.weight / volume, return_inverse=True)[1],
        np.log(volume / boxes.sides.min(axis=1)),
    )
    return np.array([_spread(np.asarray(row, float)) for row in rows])
