"""One stretch as a self-contained task, for a thread or for a worker of a cluster."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core import geometry
from sleighpack.core.geometry import height_of
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS
from sleighpack.heuristics.stacking.designs import DESIGNS
from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.lanes import pack_lanes
from sleighpack.heuristics.stacking.scene import new_stack
from sleighpack.heuristics.stacking.shapes import true_sizes
from sleighpack.heuristics.stacking.stretches import Order, join
from sleighpack.hybrid.selection import Tallies
from sleighpack.running.notes import Notes
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now


class LayerRepairs(NamedTuple):
    """The operators that are offered each layer, their problem, and the row of each box in it."""

    operators: Mapping[str, Callable[..., Any]]
    problem: Problem
    rows: Ints


@dataclass(frozen=True)
class Task:
    """The boxes of a stretch, and how to pack them."""

    order: Order
    design: str
    effort: int | None
    seed: int
    repair: bool
    #: The time to aim at, and the further time after which the quickest design takes over.
    seconds: float = np.inf
    grace: float = np.inf
    #: If given, whole layers are repaired.
    layers: "LayerRepairs | None" = None


@dataclass(frozen=True)
class Piece:
    """A packed stretch, upside down."""

    corner: Ints
    size: Ints
    operators: Tallies = field(default_factory=dict)
    #: False if an interrupt or the clock cut its search short.
    unhurried: bool = True
    #: How many boxes were left to the quickest design.
    rushed: int = 0
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    #: How many boxes are in at the end of each layer, if it was packed in layers.
    layer_ends: tuple[int, ...] = ()

    @property
    def height(self) -> int:
        """The height of the packed stretch."""
        return height_of(self.corner, self.size)

    def is_sound(self, order: Order) -> bool:
        """Whether a piece from elsewhere holds these boxes, in allowed turns and apart."""
        corner, size = self.corner, self.size
        if not corner.shape == size.shape == order.sides.shape:
            return False
        allowed = np.zeros(len(size), bool)
        for t, turn in enumerate(TURNS):
            allowed |= (order.sides[:, turn] == size).all(axis=1) & (order.turns >> t & 1 == 1)
        return bool(
            allowed.all()
            and (corner >= 0).all()
            and (corner[:, :2] + size[:, :2] <= order.base).all()
            and not len(geometry.overlaps(corner, size, np.zeros(len(size), np.int64)))
        )


def pack_task(
    task: Task, within: Budget | None = None, progress: Callable[[float], None] = lambda _: None
) -> Piece:
    """Pack one stretch in the first of its designs that succeeds."""
    began = now()
    budget = (within or Budget(np.inf)).within(task.seconds)
    order, shapes = task.order, task.order.shapes()
    base = order.coarse_base
    cutoff = budget.deadline + task.grace
    job = Job(shapes, base, budget, task.effort, task.seed, progress=progress, cutoff=cutoff)
    operators: Tallies = {}
    notes = Notes(quiet=True)
    if task.layers:
        from sleighpack.hybrid.operators.layers import LayerLoop
        from sleighpack.hybrid.protocol import Context

        context = Context(task.layers.problem, np.random.default_rng(task.seed), budget)
        loop = LayerLoop(
            task.layers.operators,
            task.layers.rows,
            context,
            operators,
            notes,
            task.effort is not None,
        )
        job = replace(job, mend_layer=loop)
    elif task.repair:
        from sleighpack.hybrid.stack_repair import Repairer

        job = replace(job, repair=Repairer(operators, task.effort is not None, notes))
    stack = new_stack(shapes, base)
    with notes.guard(f"The design {task.design}"):
        stack = DESIGNS[task.design](job)
    corner, size = stack.corner, stack.size
    placed = len(size) if size.all() else int(size[:, 2].argmin())
    if rushed := len(size) - placed:
        rest = pack_lanes(replace(job, shapes=shapes[placed:], effort=1))
        corner, size = join([(corner[:placed], size[:placed]), (rest.corner, rest.size)])
    if order.step > 1:
        corner = corner * order.step
        size = true_sizes(size, shapes, order.sides)
    unhurried = not rushed and not budget.interrupted
    facts = operators, unhurried, rushed, tuple(notes.warnings), now() - began
    return Piece(corner, size, *facts, tuple(job.layer_ends))


def _narrow(numbers: Ints) -> Any:
    return numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))))


def pack_sent(task: Task) -> Piece:
    """For a task that went over a network, where numbers travel in as few bytes as they need."""
    piece = pack_task(
        replace(task, order=task.order._replace(sides=task.order.sides.astype(np.int64)))
    )
    return replace(piece, corner=_narrow(piece.corner), size=_narrow(piece.size))


def to_send(task: Task) -> Task:
    """The task with its arrays in the fewest bytes, for a cluster."""
    return replace(task, order=task.order._replace(sides=_narrow(task.order.sides)))


def received(piece: Piece) -> Piece:
    """A worker's piece with its arrays in full width again."""
    return replace(piece, corner=piece.corner.astype(np.int64), size=piece.size.astype(np.int64))
