"""One stretch as a self-contained task, for a thread or for a worker of a cluster."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sleighpack.core.packing import height_of
from sleighpack.heuristics.stacking.designs import DESIGNS
from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.shapes import true_sizes
from sleighpack.heuristics.stacking.shelves import pack_shelves
from sleighpack.heuristics.stacking.stretches import Order, join
from sleighpack.hybrid.selection import Tallies
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget


@dataclass(frozen=True)
class Task:
    order: Order
    design: str
    effort: int | None
    seed: int
    repair: bool
    #: The time to aim at, and the further time after which plain shelves take over.
    seconds: float = np.inf
    grace: float = np.inf


@dataclass(frozen=True)
class Piece:
    """A packed stretch, upside down."""

    corner: Ints
    size: Ints
    operators: Tallies = field(default_factory=dict)
    #: False if an interrupt or the clock cut its search short.
    unhurried: bool = True

    @property
    def height(self) -> int:
        return height_of(self.corner, self.size)


def pack_task(
    task: Task, within: Budget | None = None, progress: Callable[[float], None] = lambda _: None
) -> Piece:
    budget = (within or Budget(np.inf)).within(task.seconds)
    order, shapes = task.order, task.order.shapes()
    base = order.coarse_base
    cutoff = budget.deadline + task.grace
    job = Job(shapes, base, budget, task.effort, task.seed, progress=progress, cutoff=cutoff)
    operators: Tallies = {}
    if task.repair:
        from sleighpack.hybrid.stack_repair import Repairer

        job = replace(job, repair=Repairer(operators, repeatable=task.effort is not None))
    stack = DESIGNS[task.design](job)
    corner, size = stack.corner, stack.size
    if not (finished := bool(size.all())):
        placed = int(size[:, 2].argmin())
        rest = pack_shelves(replace(job, shapes=shapes[placed:]))
        corner, size = join([(corner[:placed], size[:placed]), (rest.corner, rest.size)])
    if order.step > 1:
        corner = corner * order.step
        size = true_sizes(size, shapes, order.sides)
    return Piece(corner, size, operators, finished and not budget.interrupted)
