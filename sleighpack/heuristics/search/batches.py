"""Fill containers from batches of kinds, where a greedy load over all would take too long."""

import numpy as np

from sleighpack.core.boxes import rows_of
from sleighpack.core.problem import Problem, derived
from sleighpack.heuristics.loaders.loads import Load, loads_of, packing_of
from sleighpack.heuristics.loaders.walls.builder import Walls
from sleighpack.heuristics.search.fill import Filler
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.checking import is_valid
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.costs import seconds_for


def _batches(walls: Walls, size: int, rng: np.random.Generator) -> list[Ints]:
    """Cut the rows by label and by stop, and else at random. A group stays whole."""
    kinds, terms = len(walls.unit), walls.terms
    first = np.unique(walls.unit, return_index=True, return_inverse=True)
    leader = first[1][first[2]]
    order = np.lexsort((rng.permutation(kinds)[leader], -terms.stop[leader], terms.label[leader]))
    starts = np.flatnonzero(np.diff(leader[order], prepend=-1))
    cuts = starts[np.flatnonzero(np.diff(starts // size)) + 1]
    return np.split(order, cuts)


def _likeliest(problem: Problem, spare: Floats) -> Floats:
    """Trying each type would take as many times longer. Keep the cheapest for what it must hold."""
    weight = problem.boxes.weight @ problem.boxes.quantity
    costs = {
        k: container.cost
        * max(problem.volume / room.prod(dtype=float), weight / (container.max_weight or 1))
        for k, (container, room) in enumerate(zip(problem.containers, problem.rooms, strict=True))
        if spare[k] > 0 and problem.turns_in(k).all()
    }
    return (
        np.where(np.arange(len(spare)) == min(costs, key=costs.__getitem__), spare, 0)
        if costs
        else spare
    )


def fill_in_batches(problem: Problem, run: Run, size: int, is_constrained: bool) -> None:
    """A batch's last container goes to the next batch. What time does not allow goes into walls."""
    walls, types = Walls(problem), len(problem.containers)
    batches = _batches(walls, size, np.random.default_rng(run.seed))
    workers = min(run.workers, len(batches) // 2 + 1) if np.isinf(problem.available).all() else 1
    budget = run.budget.within(run.budget.left - seconds_for("walls", problem.count))

    def spare(loads: list[Load]) -> Floats:
        used = np.bincount(np.array([k for k, _ in loads], np.int64), minlength=types)
        return np.asarray(np.array(problem.available, float) - used)

    def fill(some_batches: list[Ints], left: Ints, loads: list[Load], carries: bool) -> list[Load]:
        for batch in some_batches:
            if budget.spent:
                break
            left[batch] = problem.boxes.quantity[batch]
            rows = np.flatnonzero(left)
            part = derived(problem, boxes=rows_of(problem.boxes, rows, quantity=left[rows]))
            filler = Filler(Shipment(part, is_constrained, is_quick=True), run.seed)
            at_hand = _likeliest(part, spare(loads)) if carries else spare(loads)
            found = filler.fill(budget, spare=at_hand)[0]
            for k, table in found[:-1] if carries or budget.spent else found:
                loads.append(Load(k, np.column_stack([rows[table[:, 0]], table[:, 1:]])))
                left -= walls.count(loads[-1].table)
        return loads

    def left_by(loads: list[Load]) -> Ints:
        return walls.free - walls.count(
            np.concatenate([walls.cargo[:, :7], *(t for _, t in loads)])
        )

    shares = np.array_split(np.arange(len(batches)), workers)
    parts = run.map(
        lambda share: fill([batches[k] for k in share], 0 * walls.free, [], True), shares
    )
    loads = [load for part in parts for load in part]
    loads = fill([batches[0][:0]], left, loads, False) if (left := left_by(loads)).any() else loads
    order = np.argsort(
        [c.cost for c in problem.containers] / problem.rooms.prod(axis=1, dtype=float)
    )
    rest = walls.in_containers(left_by(loads), order.tolist(), spare(loads), Budget.of(1))
    packing = packing_of(problem, loads + loads_of(rest))
    if len(packing) == problem.count and (not rule_names(problem) or is_valid(problem, packing)):
        run.offer(packing)
