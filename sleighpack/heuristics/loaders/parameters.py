"""How a load is built: where it grows from, and which boxes go first.

No one set of parameters suits every rule, so a search tries some and then varies the best.
"""

from typing import NamedTuple

import numpy as np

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
    """What the loader under rules can vary from one load to the next."""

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
    #: The most weight for each step of the load's length, which spreads it; 0 for any.
    pace: float = 0.0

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
