"""What the papers' stacking methods share."""

from collections.abc import Callable

import numpy as np

from sleighpack.core.geometry import height_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.stacking.orders import order_of, sleigh_packing
from sleighpack.heuristics.stacking.scene import Stack, new_stack
from sleighpack.heuristics.stacking.shapes import true_sizes
from sleighpack.heuristics.stacking.shelves import lowest_first, shelve, shelves_warning
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.costs import seconds_for


def stack_by(problem: Problem, run: Run, fill: Callable[[Stack, Run], object]) -> Outcome:
    """`fill` places boxes upside down, the first lowest. Those that it leaves go on shelves."""
    items = problem.items()
    order = order_of(problem, items)
    shapes = order.shapes()
    stack = new_stack(shapes.copy() if order.step > 1 else shapes, order.coarse_base)
    fill(stack, run.share(1 - min(seconds_for("finish", len(items)) / (run.budget.left + 1e-9), 1)))
    corner, size = stack.corner, stack.size
    if len(left := np.flatnonzero(size[:, 2] == 0)):
        run.notes.tell(shelves_warning(len(left), len(size)))
        rest = new_stack(lowest_first(stack.shapes[left]), order.coarse_base)
        shelve(rest, np.arange(len(left)))
        rest.corner[:, 2] += height_of(corner, size)
        corner[left], size[left] = rest.corner, rest.size
    if order.step > 1:
        corner = corner * order.step
        size = true_sizes(size, shapes, order.sides)
    if problem.goal.keeps_order:
        return Outcome(sleigh_packing(problem, items, corner, size))
    return Outcome(Packing(items, corner, size, scale=problem.scale))
