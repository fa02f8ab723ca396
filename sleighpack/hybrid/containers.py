"""Large neighbourhood search on a finished packing of load or bins.

An operator frees part of the packing and has an exact method solve it again. It returns a packing
that is no worse, or None.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import orientations
from sleighpack.core.run import Run
from sleighpack.core.score import loss, objective
from sleighpack.core.weights import keeps
from sleighpack.hybrid.selection import Selector, Tallies
from sleighpack.models.fitting import fitted
from sleighpack.runtime.arrays import Ints

Operator = Callable[[Problem, Packing, np.random.Generator], Packing | None]
#: A region frees this many boxes, and is offered so many of those left out.
_FREED = 5
_OFFERED = 3
#: A region with more fixed boxes than this is left alone.
_MOST_FIXED = 80
#: CP-SAT's deterministic seconds for a region.
_EFFORT = 0.02
#: The nodes that the exact test may take for a merge.
_NODES = 20_000


def _region(packing: Packing, room: Ints, centre: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The boxes nearest one, the others that reach into their region, and its two corners."""
    low, high = packing.corner, packing.corner + packing.size
    freed = np.argsort(abs(low + high - low[centre] - high[centre]).sum(axis=1))[:_FREED]
    margin = packing.size[freed].min()
    start = np.maximum(low[freed].min(axis=0) - margin, 0)
    end = np.minimum(high[freed].max(axis=0) + margin, room)
    reaching = np.flatnonzero(((low < end) & (high > start)).all(axis=1))
    return freed, np.setdiff1d(reaching, freed), start, end


def repack_near_a_box(
    problem: Problem, packing: Packing, rng: np.random.Generator
) -> Packing | None:
    """Free a box and its neighbours, and take in more worth than they have."""
    from sleighpack.models.region import Part, repack_region

    boxes, masks = problem.boxes, problem.turns_in(0)
    packed = np.bincount(packing.box, minlength=len(boxes))
    left = np.flatnonzero((boxes.quantity > packed) & (masks > 0))
    if not len(left) or not len(packing):
        return None
    freed, fixed, start, end = _region(packing, problem.rooms[0], int(rng.integers(len(packing))))
    loose = [*packing.box[freed], *rng.permutation(left[-4 * _OFFERED :])[:_OFFERED]]
    if len(fixed) > _MOST_FIXED or not problem.worth[loose].any():
        return None
    worth = np.ceil(problem.worth[loose] / problem.worth[loose].max() * 1e6).astype(int).tolist()
    parts = [
        Part(orientations(boxes.sides[row], masks[row]), start.tolist(), end.tolist(), own)
        for row, own in zip(loose, worth, strict=True)
    ]
    for k in fixed:
        corner = packing.corner[k].tolist()
        parts.append(Part([tuple(packing.size[k].tolist())], corner, corner))
    pairs = [(a, b) for a in range(len(loose)) for b in range(a + 1, len(parts))]
    to_beat = sum(worth[: len(freed)])
    spots = repack_region(parts, end.tolist(), pairs=pairs, least_gain=to_beat + 1, effort=_EFFORT)
    if spots is None:
        return None
    old = np.delete(np.column_stack([packing.box, packing.corner, packing.size]), freed, axis=0)
    new = [[row, *spot.corner, *spot.size] for row, spot in zip(loose, spots, strict=False) if spot]
    table = np.vstack([old, new])
    if not keeps(boxes.weight[table[:, 0]], problem.containers[0].max_weight):
        return None
    return Packing(table[:, 0], table[:, 1:4], table[:, 4:], scale=problem.scale)


def merge_containers(
    problem: Problem, packing: Packing, rng: np.random.Generator
) -> Packing | None:
    """Put the boxes of two of the emptier containers, or of one, into a single cheaper one."""
    types, containers = packing.container_type, problem.containers
    fill = np.bincount(packing.container, packing.size.prod(axis=1, dtype=float))
    emptiest = np.argsort(fill * rng.uniform(1, 2, len(fill)))
    chosen = emptiest[: 2 if len(containers) == 1 else rng.integers(1, 3)]
    k = int(rng.integers(len(containers)))
    cheaper = containers[k].cost < sum(containers[kind].cost for kind in types[chosen])
    in_stock = np.count_nonzero(np.delete(types, chosen) == k) < (containers[k].count or np.inf)
    if not (cheaper and in_stock):
        return None
    inside = np.flatnonzero(np.isin(packing.container, chosen))
    inside = inside[np.argsort(packing.box[inside])]
    placed = fitted(problem, k, packing.box[inside], _NODES)
    if placed is None:
        return None
    corner, size, container = packing.corner.copy(), packing.size.copy(), packing.container.copy()
    corner[inside], size[inside] = placed
    container[inside] = len(types)
    merged = Packing(packing.box, corner, size, container, [*types, k], problem.scale)
    return merged.in_loading_order()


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
    selector = Selector(operators, tallies, repeatable=False)
    rng = np.random.default_rng(run.seed)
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
