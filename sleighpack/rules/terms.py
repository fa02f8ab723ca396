"""What the heuristics are told of the rules. Each rule in force writes its own part."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.runtime.arrays import Ints, record_type
from sleighpack.runtime.jit import inline

#: What `may_rest` reads of a box. Each is an array of `Terms`, and a field of the kernels' records.
RESTING = record_type("", "weight density too_heavy too_dense", "stackable fragile")


@inline
def may_rest(upper: Any, lower: Any) -> Any:
    """Whether one box may touch the top of another. The check and all kernels ask this."""
    is_light_enough = (upper.weight < lower.too_heavy) | (upper.density < lower.too_dense)
    return lower.stackable & (upper.fragile >= lower.fragile) & is_light_enough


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
    #: Whether physics asks for it after each stop too.
    is_for_legs: bool = True


class Terms:
    """The terms of a search. Arrays have a row for each of the goods; as made, none restricts."""

    def __init__(self, problem: Problem) -> None:
        count = len(problem.goods)
        #: Whether every box must rest on something, and on what share of its base.
        self.rests, self.support = False, 0.0
        #: Whether every box must pass the quick test of `bearing.py`.
        self.stands = False
        #: The slope that a pallet must bear, and whether fixed cargo bars what is under and behind
        #: it.
        self.tilt, self.keeps_reach = 0.0, False
        self.weight, self.density = problem.goods.weight, np.zeros(count)
        #: No box that reaches both this weight and this density may rest on it.
        self.too_heavy, self.too_dense = np.full((2, count), np.inf)
        self.stackable = np.ones(count, bool)
        self.fragile, self.floor_only, self.required = np.zeros((3, count), bool)
        self.max_load, self.stop, self.most_copies, self.most_layers = np.full((4, count), np.inf)
        #: Numbers from 0 for the boxes that stay apart and those that go together; -1 for none.
        self.label, self.group = np.full((2, count), -1)
        #: The clearance, in steps of the grid.
        self.gap = np.zeros(count, np.int64)
        #: Each gives the limits for a type of container.
        self.moments: list[Callable[[int], list[Moment]]] = []

    def records(self, record: np.dtype, rows: Ints | slice = slice(None)) -> np.ndarray:
        """A kernel's records of some goods, with each field filled that is one of these terms."""
        found = np.zeros(len(self.weight[rows]), record)
        for name in record.names or ():
            if isinstance(term := getattr(self, name, None), np.ndarray):
                found[name] = term[rows]
        return found

    def moments_in(self, container_type: int) -> list[Moment]:
        """The limits on the balance and the axles of a type of container."""
        return [moment for limits in self.moments for moment in limits(container_type)]
