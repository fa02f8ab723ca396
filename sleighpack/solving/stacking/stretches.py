"""Sleigh and height at scale: plan stretches, pack them on all workers, and join them."""

import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from sleighpack.core.names import distinct_names
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.stacking.orders import order_of, sleigh_packing, sorted_for_height
from sleighpack.heuristics.stacking.stretches import Order, Stretch, join, plan
from sleighpack.hybrid.selection import Tally, report
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import meter, metering, now, spend
from sleighpack.runtime.costs import seconds_for
from sleighpack.solving.batch import cluster
from sleighpack.solving.compiling import prepare_for_sleigh
from sleighpack.solving.stacking.checkpoint import Checkpoint
from sleighpack.solving.stacking.task import (
    LayerRepairs,
    Piece,
    Task,
    pack_sent,
    pack_task,
    received,
    to_send,
)

LAYERED = ("layers", "lying layers")
#: A run may end this late before the quickest design takes over: seconds, and a share of its time.
_GRACE = 1.0
_GRACE_SHARE = 0.03
#: A cluster's result is awaited this long past the limit: seconds, and seconds for each box.
_LONGEST_WAIT = 5.0
_LONGEST_TRAVEL = 1e-4
#: Every box is dropped after the join, if that takes no more than this share of the time.
_DROP_SHARE = 0.005
#: The stretches aim to end sooner by this share of the time, up to so many seconds.
_MARGIN, _MOST_MARGIN = 0.015, 2.0
#: A stretch, and which of the tries at it this is.
Attempt = tuple[Stretch, int]


class _Queues:
    """Each worker gets stretches of about equal weight, and shares its time among them.

    `addresses` has the worker of each thread of a cluster, if there is one. The queue of a lost
    worker is packed on this machine, whose `run.workers` share their time among all such queues.
    """

    def __init__(
        self,
        order: Order,
        run: Run,
        store: Checkpoint | None,
        addresses: list[str],
        repairs: LayerRepairs | None,
    ) -> None:
        self.repairs = repairs
        self.order, self.run, self.store, self.addresses = order, run, store, addresses
        self.free_workers = threading.Semaphore(run.workers)
        #: The weight of the stretches that have fallen to this machine, and are not begun.
        self.orphaned = 0.0
        self.pieces: dict[Stretch, Piece] = {}
        self.done: dict[Attempt, float] = {}
        self.lock, self.total = threading.Lock(), 1.0
        self.cutoff = run.budget.deadline + _GRACE + _GRACE_SHARE * run.budget.left
        #: What a box last took to go to the cluster and back, beside its packing.
        self.travel = 0.0

    def pack(self, stretches: list[Stretch]) -> None:
        run, workers = self.run, len(self.addresses) or self.run.workers
        # Spare workers pack the same stretches in other ways, unless the result must be repeatable.
        attempts = 1 if run.effort else max(workers // len(stretches), 1)
        jobs = [(stretch, attempt) for stretch in stretches for attempt in range(attempts)]
        queues = self._queues_for(jobs, workers)
        self.total = sum(stretch.weight for stretch, _ in jobs)
        replace(run, workers=min(workers, len(queues))).map(self._pack_queue, enumerate(queues))

    def _queues_for(self, jobs: list[Attempt], workers: int) -> list[list[Attempt]]:
        """A queue is packed from its end."""
        if self.run.effort:  # With no time to share, a worker takes the next stretch when free.
            return [[job] for job in sorted(jobs, key=lambda job: -job[0].weight)]
        count = min(workers, len(jobs))
        if self.order.sorted_by_size:  # If time runs out, it is the smallest boxes that suffer.
            return [sorted(jobs[k::workers], reverse=True) for k in range(count)]
        queues: list[list[Attempt]] = [[] for _ in range(count)]
        for job in sorted(jobs, key=lambda job: -job[0].weight):
            min(queues, key=lambda queue: sum(stretch.weight for stretch, _ in queue)).append(job)
        return queues

    def _share_of(self, queue: list[Attempt]) -> float:
        """The seconds for the next stretch of a queue."""
        weight = sum(stretch.weight for stretch, _ in queue)
        return self.run.budget.left * queue[-1][0].weight / weight

    def _pack_queue(self, numbered: tuple[int, list[Attempt]]) -> None:
        number, queue = numbered
        # With a fixed effort there is no deadline, so Dask may choose the worker.
        worker = self.addresses[number] if self.addresses and not self.run.effort else None
        while queue and self.addresses:
            if (piece := self._send(self._task(queue[-1], self._share_of(queue)), worker)) is None:
                with self.lock:
                    self.orphaned += sum(stretch.weight for stretch, _ in queue)
                break
            self._keep(queue.pop(), piece)
        while queue:
            with self.free_workers:
                seconds, (stretch, _) = self._share_of(queue), (job := queue.pop())
                with self.lock:
                    if self.orphaned > stretch.weight * self.run.workers:
                        share = stretch.weight * self.run.workers / self.orphaned
                        seconds = min(seconds, share * self.run.budget.left)
                    self.orphaned -= stretch.weight
                progress = partial(self._progress, job)
                self._keep(job, pack_task(self._task(job, seconds), self.run.budget, progress))

    def _progress(self, job: Attempt, share: float) -> None:
        with self.lock:
            self.done[job] = share * job[0].weight
            self.run.progress(sum(self.done.values()) / self.total)

    def _keep(self, job: Attempt, piece: Piece) -> None:
        stretch = job[0]
        self.run.notes.tell(*piece.warnings)
        self._progress(job, 1)
        with self.lock:
            if stretch not in self.pieces or piece.height < self.pieces[stretch].height:
                self.pieces[stretch] = piece
                if self.store and piece.unhurried:
                    self.store.save(stretch, piece)

    def _effort_for(self, stretch: Stretch) -> int | None:
        """Boxes that add little to the height get less of a fixed effort, as they get less time."""
        if self.run.effort is None:
            return None
        weight = stretch.weight * len(self.order.sides) / (stretch.stop - stretch.start)
        return max(round(self.run.effort * min(weight, 1)), 1)

    def _task(self, job: Attempt, seconds: float) -> Task:
        (stretch, attempt), run = job, self.run
        grace = np.inf if run.budget.deadline == np.inf else self.cutoff - now() - seconds
        order = self.order.part(stretch.start, stretch.stop)
        design = stretch.designs[attempt % len(stretch.designs) if len(order.sides) < 2000 else 0]
        effort, seed = self._effort_for(stretch), run.seed + attempt
        repairs = self.repairs and self.repairs._replace(
            rows=self.repairs.rows[stretch.start : stretch.stop]
        )
        return Task(order, design, effort, seed, run.repair, seconds, grace, repairs)

    def _send(self, task: Task, worker: str | None) -> Piece | None:
        """A result that is on its way is worth more than the time limit."""
        run, count, began = self.run, len(task.order.sides), now()
        task = replace(task, seconds=max(task.seconds - self.travel * count, task.seconds / 2))
        patience = Budget(self.cutoff + _LONGEST_WAIT + _LONGEST_TRAVEL * count, run.budget.stops)
        piece = cluster.remotely(
            run.client, patience, run.notes, pack_sent, to_send(task), worker=worker
        )
        if piece is None:
            return None
        self.travel = (now() - began - piece.seconds) / count
        if now() > self.cutoff:
            run.notes.tell("The time limit was passed while waiting for the cluster.")
        if (piece := received(piece)).is_sound(task.order):
            return piece
        run.notes.tell("A stretch from the cluster failed its check, and was packed again here.")
        return None


def _layers_of(stretches: list[Stretch], pieces: list[Piece], ids: np.ndarray) -> list[list[Any]]:
    """Each layer's ids. What the quickest design has packed, for lack of time, counts as one."""
    ends = {
        s.start + end
        for s, piece in zip(stretches, pieces, strict=True)
        for end in (*piece.layer_ends, s.stop - s.start)
    }
    return [ids[start:stop].tolist() for start, stop in pairwise(sorted({0, *ends}))]


def _stack(
    order: Order,
    run: Run,
    designs: Sequence[str],
    repairs: LayerRepairs | None,
    ids: np.ndarray | None,
) -> tuple[Ints, Ints, dict[str, object]]:
    addresses = cluster.threads_of(run.client, run.budget, run.notes) if run.client else []
    began = run.budget.left
    store = Checkpoint(run.checkpoint, order) if run.checkpoint else None
    stretches = store.stored_plan() if store else None
    if stretches is None:
        workers = len(addresses) or run.workers
        seconds = np.inf if run.effort else run.budget.left * workers
        stretches = plan(
            order,
            designs,
            seconds,
            run.stretches,
            1 if run.effort else workers,
            few=not (store or run.effort or addresses),
        )
        if store:
            store.store_plan(stretches)
    stored = {s: piece for s in stretches if store and (piece := store.load(s))}
    kept = seconds_for("join", len(order.sides)) + min(_MARGIN * run.budget.left, _MOST_MARGIN)
    budget = run.budget.within(run.budget.left - kept)
    queues = _Queues(order, replace(run, budget=budget), store, addresses, repairs)
    if waiting := [stretch for stretch in stretches if stretch not in stored]:
        queues.pack(waiting)
    pieces = [stored.get(stretch) or queues.pieces[stretch] for stretch in stretches]
    details: dict[str, object] = {"stretches": dict(Counter(s.designs[0] for s in stretches))}
    if rushed := sum(piece.rushed for piece in pieces):
        run.notes.tell(
            f"Time ran out: {rushed:,} of {len(order.sides):,} boxes fell back to the quickest "
            "design, which packs large boxes loosely. Give a longer time limit."
        )
    if store:
        details["resumed"] = len(stored)
    if ids is not None:
        details["layers"] = _layers_of(stretches, pieces, ids)
    if run.repair or repairs:
        idle = {name: Tally() for name in repairs.operators} if repairs else {}
        details["operators"] = report(idle, *(piece.operators for piece in pieces))
    quickly = run.effort is None and seconds_for("drop", len(order.sides)) > _DROP_SHARE * began
    return *join([(piece.corner, piece.size) for piece in pieces], quickly), details


def stack_boxes(
    problem: Problem, run: Run, designs: Sequence[str], operators: Mapping[str, Any] | None = None
) -> Outcome:
    """Stack in stretches; each regime of sizes gets the best of `designs`.

    With an effort, that is the width of the beams, and no clock or meter is looked at. The
    `operators` repair whole layers.
    """
    if meter():
        spend(seconds_for("beam state", problem.count * (run.effort or 1)))
        with metering(None):
            return stack_boxes(
                problem, run.within(Budget(np.inf, run.budget.stops)), designs, operators
            )
    if "front" in designs and problem.goal.keeps_order:
        prepare_for_sleigh(problem, run)
    is_layered = designs is LAYERED
    if problem.goal.keeps_order:
        order = order_of(problem, items := problem.items())
    else:
        items, order = sorted_for_height(problem)
        if "layers" in designs:
            designs = ["layers"]
        else:
            order = order._replace(turns=problem.turns_in(0)[items])
    repairs = LayerRepairs(operators, problem, items) if operators else None
    corner, size, details = _stack(
        order, run, designs, repairs, problem.boxes.ids[items] if is_layered else None
    )
    if problem.goal.keeps_order:
        return Outcome(sleigh_packing(problem, items, corner, size), details=details)
    return Outcome(Packing(items, corner, size, scale=problem.scale), details=details)


def layers(problem: Problem, run: Run) -> Outcome:
    """The method `layers`: layers without repairs."""
    return stack_boxes(problem, replace(run, repair=False), LAYERED)


def layers_lns(problem: Problem, run: Run, library: str = "cpsat") -> Outcome:
    """The method `layers-lns`: layers with exact repairs."""
    from sleighpack.hybrid.operators.layers import REPAIRS, LayerRepair

    ours = {name: LayerRepair(name, library) for name in REPAIRS}
    ours = {name: repair for name, repair in ours.items() if run.repair and name not in run.skip}
    operators = distinct_names(run.operators, ours) | ours
    outcome = stack_boxes(problem, replace(run, repair=False), LAYERED, operators)
    for tally in outcome.details.get("operators", {}).values():
        # What that saves in height shows only beside a run without the repair.
        tally["volume_taken_in"] = tally.pop("gain") / problem.scale**3
    return outcome


def front(problem: Problem, run: Run) -> Outcome:
    """The method `front`: the beam over the free space, without repairs."""
    return stack_boxes(problem, replace(run, repair=False), ("front",))


def best_design(problem: Problem, run: Run) -> Outcome:
    """Stack each part in whichever design does best on a trial."""
    return stack_boxes(problem, run, ("front", "lying front", "lanes", *LAYERED))
