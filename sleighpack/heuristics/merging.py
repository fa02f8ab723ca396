"""Merge like boxes into kinds, in an order that does not depend on the input's rows or sides."""

from dataclasses import replace

import numpy as np

from sleighpack.core.boxes import rows_of, traits
from sleighpack.core.errors import UnsupportedError
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.core.reductions import Reduction
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.rules.catalogue import allowed
from sleighpack.runtime.arrays import Ints

MOST_KINDS = 100_000


class Merged:
    """`problem` has one row for each kind, the largest first; or is as given, if a rule asks."""

    def __init__(self, given: Problem) -> None:
        self._merges = not given.goal.keeps_order and Reduction.MERGE in allowed(given)
        self.problem = self._merged(given) if self._merges else given
        if not given.goal.keeps_order and (count := len(self.problem.boxes)) > MOST_KINDS:
            raise UnsupportedError(
                f"there are {count:,} different boxes; with containers or rules the limit is "
                f"{MOST_KINDS:,}"
            )

    def _merged(self, given: Problem) -> Problem:
        boxes = given.boxes
        rows = np.flatnonzero(given.boxes.quantity)
        as_given = boxes.sides[rows]
        may = allowed_turns(boxes.turns[rows])
        sides = np.sort(as_given, axis=1)
        turns = np.zeros(len(rows), np.uint8)
        for t, turn in enumerate(TURNS):
            same = (as_given[:, TURNS] == sides[:, None, turn]).all(axis=2)
            turns |= (same & may).any(axis=1).astype(np.uint8) << t
        keys = np.column_stack(
            [-sides.prod(axis=1, dtype=float), sides, turns, traits(boxes, rows)]
        )
        order = np.lexsort(keys.T[::-1])
        starts = np.flatnonzero(np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)])
        first = order[starts]
        quantity = np.add.reduceat(boxes.quantity[rows[order]], starts)
        kinds = rows_of(
            boxes, rows[first], sides=sides[first], quantity=quantity, turns=turns[first]
        )
        self._kind = np.zeros(len(boxes), np.int64)
        self._kind[rows[order]] = np.searchsorted(starts, np.arange(len(rows)), "right") - 1
        self._rows: Ints = rows[order]
        self._ends = np.cumsum(boxes.quantity[self._rows])
        return derived(given, boxes=kinds)

    def of(self, packing: Packing) -> Packing:
        """A packing of the given boxes as one of the kinds."""
        return replace(packing, box=self._kind[packing.box]) if self._merges else packing

    def restored(self, packing: Packing) -> Packing:
        """A packing of the kinds as one of the given boxes.

        Of like boxes, the first rows go first.
        """
        if not self._merges:
            return packing
        quantity = self.problem.boxes.quantity
        order = np.argsort(packing.box, kind="stable")
        kinds = packing.box[order]
        copy = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
        place = (np.cumsum(quantity) - quantity)[kinds] + copy
        rows = np.empty_like(kinds)
        rows[order] = self._rows[np.searchsorted(self._ends, place, "right")]
        fields = packing.corner, packing.size, packing.container, packing.container_type
        return Packing(rows, *fields, packing.scale)
