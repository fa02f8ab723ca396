"""Last touches that cost nothing in the objective: even weights, good support, heavy boxes low."""

from dataclasses import replace

import numpy as np

from sleighpack.core import score
from sleighpack.core.boxes import rows_of
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived
from sleighpack.heuristics.loaders.first_fit import MOST_BOXES, SUPPORTED, Greedy
from sleighpack.rules.catalogue import rule_names
from sleighpack.rules.checking import is_valid
from sleighpack.rules.heavy_on_light import WEIGHT
from sleighpack.rules.preferences import heavy_on_light, splits
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: Larger packings are left as they are, and so are containers that are fuller than this.
_MOST_BOXES = 5000
_FULLEST = 0.93
#: The width of the beam that is tried where a greedy load fails.
_WIDTH = 6


def _supported(
    problem: Problem, packing: Packing, box: Ints, place: int, budget: Budget
) -> tuple[Ints, Ints, Ints] | None:
    """Rows, corners and sizes of these boxes in one of the containers, each on its whole base."""
    k, (rows, quantity) = packing.container_type[place], np.unique(box, return_counts=True)
    room = problem.rooms[[k]]
    axes = 0 if problem.stacks else len(problem.goal.open_axes)
    room[0, :axes] = score.reach(packing)[:axes]
    if (
        problem.boxes.sides[box].prod(axis=1, dtype=float).sum() > _FULLEST * room.prod(dtype=float)
        and len(rows) > 1
    ):
        return None
    part = derived(
        problem, boxes=rows_of(problem.boxes, rows, quantity=quantity), rooms=room, goal="bins",
        containers=problem.containers[k : k + 1], partial=False, support=1.0, constraints=(),
        fixed=None,
    )  # fmt: skip
    if len(packing) <= MOST_BOXES:
        greedy = Greedy(part)
        found = next(
            filter(None, (greedy.pack([0], w, quantity.tolist()) for w in SUPPORTED)), None
        )
        return None if found is None else (rows[found.box], found.corner, found.size)
    from sleighpack.heuristics.loaders.blocks.catalogue import Style
    from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
    from sleighpack.heuristics.loaders.blocks.styles import FROM_THE_FLOOR

    loader = BlockLoader(part, 0, Style(most_blocks=1000, fill=None, taste=FROM_THE_FLOOR))
    loader.load(quantity)
    loader.beam(_WIDTH, budget)
    table = loader.table()
    return (rows[table[:, 0]], table[:, 1:4], table[:, 4:]) if loader.is_complete else None


def _with(packing: Packing, loads: dict[int, tuple[Ints, Ints, Ints]]) -> Packing:
    kept = ~np.isin(packing.container, list(loads))
    olds = packing.box[kept], packing.corner[kept], packing.size[kept]
    box, corner, size = (np.concatenate(parts) for parts in zip(olds, *loads.values(), strict=True))
    container = np.concatenate(
        [packing.container[kept], *(np.full(len(load[0]), k) for k, load in loads.items())]
    )
    return Packing(box, corner, size, container, packing.container_type, packing.scale)


def _shared_evenly(weights: Floats, count: int) -> Ints:
    """The heaviest first, each to the container that is lightest so far."""
    totals, places = np.zeros(count), np.zeros(len(weights), np.int64)
    for row in np.argsort(-weights, kind="stable").tolist():
        places[row] = place = totals.argmin()
        totals[place] += weights[row]
    return places


def _evened(problem: Problem, packing: Packing, places: Ints, budget: Budget) -> Packing | None:
    rows = np.flatnonzero(np.isin(packing.container, places))
    weights = problem.boxes.weight[packing.box[rows]]
    shared = _shared_evenly(weights, len(places))
    before, after = (
        np.bincount(array, weights, len(places))
        for array in (np.searchsorted(places, packing.container[rows]), shared)
    )
    if np.ptp(after) >= np.ptp(before) * (1 - 1e-9) or len(set(shared.tolist())) < len(places):
        return None
    loads = {}
    for k, place in enumerate(places.tolist()):
        if (
            budget.spent
            or (load := _supported(problem, packing, packing.box[rows[shared == k]], place, budget))
            is None
        ):
            return None
        loads[place] = load
    return even if is_valid(problem, even := _with(packing, loads)) else None


def _with_even_weights(problem: Problem, packing: Packing, budget: Budget) -> Packing:
    """Among containers of one type: all at once, or else the heaviest with the lightest."""
    for k in set(packing.container_type.tolist()) if problem.boxes.states("weight") else ():
        places = np.flatnonzero(packing.container_type == k)
        if len(places) > 1 and (even := _evened(problem, packing, places, budget)):
            packing = even
            continue
        while len(places) > 2 and not budget.spent:
            totals = np.bincount(
                packing.container, problem.boxes.weight[packing.box], places.max() + 1
            )[places]
            pair = np.unique(places[[totals.argmin(), totals.argmax()]])
            if (even := _evened(problem, packing, pair, budget)) is None:
                break
            packing = even
    return packing


def _better_supported(problem: Problem, packing: Packing, budget: Budget) -> Packing:
    stowage = Stowage(problem, packing)
    least = [stowage.support[rows].min(initial=1) for rows in stowage.members]
    for place in np.argsort(least, kind="stable").tolist():
        if least[place] == 1 or budget.spent:
            break
        load = _supported(problem, packing, packing.box[packing.container == place], place, budget)
        if load is not None:
            steadier = _with(packing, {place: load})
            packing = (
                steadier if not rule_names(problem) or is_valid(problem, steadier) else packing
            )
    return packing


def with_dense_boxes_first(problem: Problem, packing: Packing) -> Packing:
    """Pack a parcel anew with its densest boxes first, if fewer heavy ones lie on light ones."""
    is_one = problem.is_for_parcels and len(packing) == problem.count <= MOST_BOXES
    weights = problem.boxes.weight.tolist()
    if not (is_one and problem.options.physics and max(weights) >= WEIGHT * min(weights)):
        return packing
    if not (count := heavy_on_light(Stowage(problem, packing))):
        return packing
    greedy, types = Greedy(problem, by_density=True), packing.container_type.tolist()
    for way in SUPPORTED if problem.goal.pays else ():
        found = greedy.pack(types, way, problem.boxes.quantity.tolist())
        if found and heavy_on_light(Stowage(problem, found)) < count and is_valid(problem, found):
            return found
    return packing


def with_heavy_boxes_low(problem: Problem, packing: Packing) -> Packing:
    """Boxes of one size, which may take the same turns, change places within a container."""
    boxes = problem.boxes
    if len(boxes) < 2 or not boxes.states("weight"):
        return packing
    keys = [
        *packing.size.T,
        *boxes.sides[packing.box].T,
        boxes.turns[packing.box],
        packing.container,
    ]
    box = packing.box.copy()
    box[np.lexsort((packing.corner[:, 2], *keys))] = box[np.lexsort((-boxes.weight[box], *keys))]
    if np.array_equal(boxes.weight[box], boxes.weight[packing.box]):
        return packing
    return lower if is_valid(problem, lower := replace(packing, box=box)) else packing


def postprocessed(problem: Problem, packing: Packing, budget: Budget) -> Packing:
    """A valid packing with the same objective, or a better one."""
    if not 1 < len(packing) <= _MOST_BOXES:
        return packing
    packing = score.in_order(problem, packing)
    even = _with_even_weights(problem, packing, budget)
    if even is not packing and splits(Stowage(problem, even)) <= splits(Stowage(problem, packing)):
        packing = even
    return with_heavy_boxes_low(problem, _better_supported(problem, packing, budget))
