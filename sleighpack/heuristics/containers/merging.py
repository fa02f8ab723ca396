"""Merge like boxes into kinds, in an order that does not depend on the input's rows or sides."""

import numpy as np

from sleighpack.core.boxes import make_boxes
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.runtime.arrays import Ints


class Merged:
    """`problem` has one row for each kind, the largest first."""

    def __init__(self, given: Problem) -> None:
        boxes = given.boxes
        rows = np.flatnonzero(given.boxes.quantity)
        own = boxes.sides[rows]
        allowed = allowed_turns(boxes.turns[rows])
        sides = np.sort(own, axis=1)
        turns = np.zeros(len(rows), np.uint8)
        for t, turn in enumerate(TURNS):
            same = (own[:, TURNS] == sides[:, None, turn]).all(axis=2)
            turns |= (same & allowed).any(axis=1).astype(np.uint8) << t
        traits = {
            name: getattr(boxes, name)[rows]
            for name in ("weight", "value", "stackable", "max_load")
        }
        columns = [-sides.prod(axis=1, dtype=float), sides, turns, *traits.values()]
        keys = np.nan_to_num(np.column_stack(columns), nan=-1)
        order = np.lexsort(keys.T[::-1])
        starts = np.flatnonzero(np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)])
        first = order[starts]
        quantity = np.add.reduceat(boxes.quantity[rows[order]], starts)
        traits = {name: column[first] for name, column in traits.items()}
        kinds = make_boxes(
            sides[first], None, boxes.scale, quantity=quantity, turns=turns[first], **traits
        )
        self.problem = Problem(
            kinds, given.containers, given.goal, support=given.support, maximise=given.maximise
        )
        self._rows: Ints = rows[order]
        self._ends = np.cumsum(boxes.quantity[self._rows])

    def restored(self, packing: Packing) -> Packing:
        """A packing of the kinds as one of the given boxes.

        Of like boxes, the first rows go first.
        """
        quantity = self.problem.boxes.quantity
        order = np.argsort(packing.box, kind="stable")
        kinds = packing.box[order]
        copy = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
        place = (np.cumsum(quantity) - quantity)[kinds] + copy
        rows = np.empty_like(kinds)
        rows[order] = self._rows[np.searchsorted(self._ends, place, "right")]
        fields = packing.corner, packing.size, packing.container, packing.container_type
        return Packing(rows, *fields, packing.scale)
