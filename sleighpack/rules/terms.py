"""What the heuristics are told of the rules. Each rule in force writes its own part."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sleighpack.core.problem import Problem


class Moment(NamedTuple):
    """sign × Σ weight × (centre − pivot) ≤ limit, along an axis, in steps of the grid."""

    axis: int
    sign: int
    pivot: Fraction
    limit: Fraction
    #: What it means to pass the limit.
    fault: str
    #: It is for the boxes that are left after this stop.
    after: float = -np.inf


class Terms:
    """The terms of a search. Arrays have a row for each of the goods; as made, none restricts."""

    def __init__(self, problem: Problem) -> None:
        count = len(problem.goods)
        #: Whether every box must rest on something, and on what share of its base.
        self.rests, self.support = False, 0.0
        #: Whether every box must pass the quick test of `bearing.py`.
        self.stands = False
        self.stackable = np.ones(count, bool)
        self.fragile, self.floor_only, self.required = np.zeros((3, count), bool)
        self.max_load, self.stop, self.most_copies, self.most_layers = np.full((4, count), np.inf)
        #: Numbers from 0 for the boxes that stay apart and those that go together; -1 for none.
        self.label, self.group = np.full((2, count), -1)
        #: The clearance, in steps of the grid.
        self.gap = np.zeros(count, np.int64)
        #: Each gives the limits for a type of container.
        self.moments: list[Callable[[int], list[Moment]]] = []

    def moments_in(self, container_type: int) -> list[Moment]:
        return [moment for limits in self.moments for moment in limits(container_type)]
