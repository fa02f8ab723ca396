"""Part of a packing as an instance: some boxes are free, and the others stay where they are."""

from collections.abc import Sequence

import numpy as np

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.expressions import clauses
from sleighpack.models.exact.instance import Instance, Item, Limits, triple
from sleighpack.rules.stowage import fixed_rows
from sleighpack.runtime.arrays import Ints


class Focus(Instance):
    """`freed` are rows of the packing, and `offered` rows of the problem, one for each copy.

    The free boxes may go into the packing's `containers` and into new ones of `new_types`, and
    only between the two corners of a `region`. What the problem fixes is never freed.
    """

    whole = False

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        packing: Packing,
        freed: Ints,
        offered: Sequence[int],
        containers: Sequence[int],
        new_types: Sequence[int] = (),
        region: tuple[Ints, Ints] | None = None,
    ) -> None:
        super().__init__(problem, limits)
        self.types = [*packing.container_type.tolist(), *new_types]
        self.places = [*containers, *range(len(packing.container_type), len(self.types))]
        self.slots = [self.types[place] for place in self.places]
        firsts, before = clauses.first_numbers(problem).tolist(), [0] * len(problem.containers)
        numbers = []
        for k in self.types:
            numbers.append(firsts[k] + before[k])
            before[k] += 1
        self.numbers = [numbers[place] for place in self.places]
        pinned = set(fixed_rows(problem, packing).tolist())
        loose = set(freed.tolist()) - pinned
        self.freed = len(loose)
        slot_of = {place: slot for slot, place in enumerate(self.places)}
        columns = packing.box, clauses.singles_of(problem, packing), packing.container
        self.items = []
        #: The packing's rows that stay in other containers.
        self.outside: list[int] = []
        for k, (row, single, place) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            if k in loose:
                self.items.append(self._free(row, single, problem.may_leave_out))
                continue
            item = Item(
                row,
                single,
                [triple(packing.size[k])],
                [],
                triple(packing.corner[k]),
                anchored=k in pinned,
            )
            if place in slot_of:
                item.slots = [slot_of[place]]
            else:
                item.outside, item.anchored = numbers[place], True
                self.outside.append(k)
            self.items.append(item)
        following = (clauses.first_copies(problem)[:-1] + score.counts(problem, packing)).tolist()
        for row in offered:
            self.items.append(self._free(row, following[row], problem.may_leave_out))
            following[row] += 1
        self.packing = packing
        self.items += self._obstacles()
        self.rooms = problem.rooms.tolist()
        rows = np.array([item.row for item in self.items if item.corner is None], np.int64)
        for axis in self.open_axes:
            ample = score.reach(packing)[axis] + self._ample(axis, rows, False)
            self.rooms[0][axis] = min(self.rooms[0][axis], ample, limits.length)
        if region is not None:
            self.floor = triple(region[0])
            self.extent = np.minimum(region[1], self.extent).tolist()
