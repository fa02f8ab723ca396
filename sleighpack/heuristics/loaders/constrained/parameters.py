"""How a load is built: where it grows from, and which boxes go first.

No one set of parameters suits every rule, so the search tries some and then varies the best.
"""

from typing import NamedTuple

import numpy as np

from sleighpack.core.goals import Goal
from sleighpack.core.problem import Problem
from sleighpack.expressions.clauses import SIZE
from sleighpack.heuristics.loaders.constrained.clauses import Watches
from sleighpack.runtime.arrays import Floats

#: What can make a box go sooner, and by how much it does at first: as a power of e, between the
#: kind that has the least of it and the kind that has the most.
PRIORITIES = {
    "confined": 3.0,
    "wanted low": 2.0,
    "wanted deep": 0.0,
    "mentioned": 0.0,
    "late stop": 8.0,
    "floor only": 3.0,
    "carries little": -2.0,
    "dense": 0.0,
    "wide base": 0.0,
}
#: One step of variation changes a priority by about this much, and a weight by this factor.
_PRIORITY_STEP = 1.5
_WEIGHT_STEP = 3.0


class Parameters(NamedTuple):
    #: How much a space's distance along x, y and z counts against it.
    axis_weights: tuple[float, ...] = (1.0, 1.0, 4.0)
    #: Whether the load grows from both ends, along x and along y.
    both: tuple[bool, ...] = (True, True)
    priorities: tuple[float, ...] = tuple(PRIORITIES.values())
    #: Whether no box of a stop goes in while one of a later stop still can.
    stops_in_turn: bool = False
    #: If so, how far behind the front of the later stops it may go; 0 for any distance.
    zone: int = 0
    #: The most that a block of several boxes reaches along x; 0 for any length.
    depth: int = 0
    #: The support that is asked beyond the rules, and the most that a box may lean; 0 for any.
    support: float = 0.0
    most_lean: float = 0.0

    def varied(self, rng: np.random.Generator, matter: np.ndarray) -> "Parameters":
        """One change, to an axis weight, an end, or one of the priorities that `matter`."""
        k = int(rng.choice([0, 2, 3, *(4 + np.flatnonzero(matter)).tolist() * 2]))
        axis_weights, both, priorities = (
            list(self.axis_weights),
            list(self.both),
            list(self.priorities),
        )
        if k < 3:
            axis_weights[k] *= _WEIGHT_STEP ** rng.normal()
        elif k == 3:
            both[int(rng.integers(2))] ^= True
        else:
            priorities[k - 4] += rng.normal() * max(_PRIORITY_STEP, abs(priorities[k - 4]) / 3)
        return self._replace(
            axis_weights=tuple(axis_weights), both=tuple(both), priorities=tuple(priorities)
        )


def first_parameters(problem: Problem) -> list[Parameters]:
    """From the floor up, from the corners, and wall by wall from the far end."""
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
