"""Constraints that keep only some best packing. Each is added only if every rule allows it."""

import numpy as np

from sleighpack.core.reductions import MIRRORS, Reduction
from sleighpack.models.bounds.cliques import heavy_clique
from sleighpack.models.exact.builder import Builder
from sleighpack.models.exact.constraints import Pair
from sleighpack.models.exact.instance import Whole
from sleighpack.runtime.budget import Budget


def containers_in_order(model: Builder, data: Whole) -> None:
    """Like containers fill in order, and boxes that cannot meet take the first ones."""
    if Reduction.RENUMBER not in data.reductions:
        return
    boxes = model.boxes
    for slot in range(1, len(model.used)):
        if model.slots[slot - 1] == model.slots[slot]:
            model.add(model.used[slot] <= model.used[slot - 1])
    if len(set(model.slots)) == 1 < len(model.slots):
        required = not model.problem.may_leave_out
        clique = (
            sorted(heavy_clique(data.conflict, np.ones(len(boxes)), Budget(np.inf)))
            if required
            else []
        )
        for slot, i in enumerate(clique[: len(model.slots)]):
            model.add(boxes[i].inside[slot] == 1)
        for place, i in enumerate((i for i in range(len(boxes)) if i not in clique), len(clique)):
            for inside in boxes[i].inside[place + 1 :]:
                model.add(inside == 0)


def like_boxes_in_order(model: Builder, like: list[Pair]) -> None:
    """Boxes that can change places are taken in order, and stand in order along x."""
    for first, second in like:
        if model.problem.goal.keeps_order:
            model.add(second.end[2] <= first.end[2])
        elif second.optional:
            model.add(second.packed <= first.packed)
            model.add_any(second.packed <= 0, first.x <= second.x)
        else:
            # This holds across containers, and so whichever way they are numbered.
            model.add(first.x <= second.x)


def no_mirror_images(model: Builder, data: Whole, like: list[Pair]) -> None:
    """The first box that is like no other has its centre in the container's near half."""
    paired = {box for pair in like for box in pair}
    for box in [box for box in model.boxes if box not in paired][:1]:
        for axis, mirror in enumerate(MIRRORS):
            fits = max(turn[axis] for turn in box.turns) <= data.extent[axis]
            if mirror in data.reductions and axis not in data.open_axes and fits:
                model.add(2 * box.start[axis] + box.size[axis] <= data.extent[axis])
