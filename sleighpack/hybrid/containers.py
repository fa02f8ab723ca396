"""Large neighbourhood search on a finished packing of load or bins.

An operator frees part of the packing and has an exact method solve it again. It returns a packing
that is no worse, or None.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sleighpack.core import fitting
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.core.run import Run
from sleighpack.core.score import loss, objective
from sleighpack.hybrid.selection import Selector, Tallies

Operator = Callable[[Problem, Packing, np.random.Generator], Packing | None]
#: A region frees this many boxes, and is offered so many of those left out.
_FREED, _OFFERED, _MOST_FIXED = 5, 3, 80
_EFFORT, _NODES = 0.02, 20_000


def repack_near_a_box(
    problem: Problem, packing: Packing, rng: np.random.Generator
) -> Packing | None:
    """Free a small box and its neighbours, and take in more worth than they have."""
    from sleighpack.models.region import Part, repack_region

    boxes, masks, room = problem.boxes, problem.turns_in(0), problem.rooms[0]
    left = np.flatnonzero(
        (boxes.quantity > np.bincount(packing.box, minlength=len(boxes))) & (masks > 0)
    )
    if not len(left) or not len(packing):
        return None
    low, high = packing.corner, packing.corner + packing.size
    centre = rng.integers(len(packing))
    freed = np.argsort(abs(low + high - low[centre] - high[centre]).sum(axis=1))[:_FREED]
    margin = packing.size[freed].min()
    start, end = (
        np.maximum(low[freed].min(axis=0) - margin, 0),
        np.minimum(high[freed].max(axis=0) + margin, room),
    )
    fixed = np.setdiff1d(np.flatnonzero(((low < end) & (high > start)).all(axis=1)), freed)
    loose = [*packing.box[freed], *rng.permutation(left[-4 * _OFFERED :])[:_OFFERED]]
    if len(fixed) > _MOST_FIXED or not problem.worth[loose].any():
        return None
    worth = np.ceil(problem.worth[loose] / problem.worth[loose].max() * 1e6).astype(int).tolist()
    parts = [
        Part(orientations(boxes.sides[row], masks[row]), start.tolist(), end.tolist(), w)
        for row, w in zip(loose, worth, strict=True)
    ]
    parts += [
        Part([tuple(packing.size[k].tolist())], low[k].tolist(), low[k].tolist()) for k in fixed
    ]
    pairs = [(a, b) for a in range(len(loose)) for b in range(a + 1, len(parts))]
    spots = repack_region(
        parts, end.tolist(), pairs=pairs, least_gain=sum(worth[: len(freed)]) + 1, effort=_EFFORT
    )
    if spots is None:
        return None
    new = np.array(
        [[row, *spot.corner, *spot.size] for row, spot in zip(loose, spots, strict=False) if spot]
    )
    table = np.vstack(
        [np.delete(np.column_stack([packing.box, low, packing.size]), freed, axis=0), new]
    )
    if boxes.weight[table[:, 0]].sum() > problem.containers[0].max_weight:
        return None
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:], scale=problem.scale)


def merge_containers(
    problem: Problem, packing: Packing, rng: np.random.Generator
) -> Packing | None:
    """Put the boxes of two of the emptier containers, or of one, into a single cheaper one."""
    types, containers = packing.container_type, problem.containers
    fill = np.bincount(packing.container, packing.size.prod(axis=1, dtype=float))
    chosen = np.argsort(fill * rng.uniform(1, 2, len(fill)))[
        : 2 if len(containers) == 1 else rng.integers(1, 3)
    ]
    inside, k = (
        np.flatnonzero(np.isin(packing.container, chosen)),
        int(rng.integers(len(containers))),
    )
    inside, target = inside[np.argsort(packing.box[inside])], containers[k]
    if (
        target.cost >= sum(containers[kind].cost for kind in types[chosen])
        or np.count_nonzero(np.delete(types, chosen) == k) >= (target.count or np.inf)
        or problem.boxes.weight[packing.box[inside]].sum() > target.max_weight
        or fill[chosen].sum() > problem.rooms[k].prod(dtype=float)
    ):
        return None
    fitter, shapes = fitting.new_fitter(), fitting.shapes_in(problem, k, packing.box[inside])
    if fitting.fits(fitter, shapes, np.arange(len(inside)), _NODES) != fitting.YES:
        return None
    corner, size, container = packing.corner.copy(), packing.size.copy(), packing.container.copy()
    corner[inside], size[inside], container[inside] = (
        fitter.corner[: len(inside)],
        fitter.size[: len(inside)],
        len(types),
    )
    return Packing(
        packing.box, corner, size, container, [*types, k], problem.scale
    ).in_loading_order()


OPERATORS: dict[str, dict[str, Operator]] = {
    "load": {"repack region": repack_near_a_box},
    "bins": {"merge containers": merge_containers},
}


def improve(
    problem: Problem,
    packing: Packing,
    run: Run,
    operators: Mapping[str, Operator],
    tallies: Tallies,
    calls: int = 10**9,
) -> Packing:
    """Call the operator with the best gain per second, again and again, and keep what is better."""
    selector, rng = Selector(operators, tallies, repeatable=False), np.random.default_rng(run.seed)
    value = objective(problem, packing)
    for _ in range(calls):
        if run.budget.spent or value == run.bound:
            break
        with selector.calling(name := selector.ranked()[0]) as tally:
            if (new := operators[name](problem, packing, rng)) is not None:
                if (gain := loss(problem, value - objective(problem, new))) > 0:
                    tally.succeed(float(gain))
                    packing, value = new, objective(problem, new)
    return packing
