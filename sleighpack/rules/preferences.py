"""The built-in preferences. Each is measured on a packing; the linear ones are objectives too."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from sleighpack.core import geometry, score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.expressions.recorder import RuleModel
from sleighpack.rules.axles import axles_of
from sleighpack.rules.balance import WISHED
from sleighpack.rules.bearing import LEVELS, begin_cone, common, join_cone, lean_of, ties, top_cone
from sleighpack.rules.heavy_on_light import HeavyOnLight
from sleighpack.rules.sliding import allowed_void, loose_mass
from sleighpack.rules.statics import Statics
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.jit import kernel

#: No box counts as leaning more.
_MOST_LEAN = 30.0


def falling(stowage: Stowage) -> float:
    """The boxes that would fall; in a load too large to judge, those that may."""
    found = (statics := Statics(stowage)).falling()
    return float(len(found.rows) if found.is_complete else statics.unsure.sum())


def centre_height(stowage: Stowage) -> float:
    """The height of the centre of gravity; without weights, of the volume."""
    packing, boxes = stowage.packing, stowage.problem.boxes
    masses = boxes.weight if boxes.weight.any() else boxes.sides.prod(axis=1, dtype=float)
    moment = masses[packing.box] @ (packing.corner[:, 2] + packing.size[:, 2] / 2)
    return float(moment / (masses @ boxes.quantity or 1) / packing.scale)


def low(model: RuleModel) -> Any:
    """The height of the centre of gravity, as an expression."""
    by_weight = any(box.weight for box in model.boxes)
    masses = [box.weight if by_weight else box.volume for box in model.boxes]
    moment = sum(m * (box.z + box.height / 2) for m, box in zip(masses, model.boxes, strict=True))
    return moment / (sum(masses) or 1)


def loading_length(stowage: Stowage) -> float:
    """How far the longest load reaches."""
    return float(score.reach(stowage.packing)[0] / stowage.packing.scale)


def short(model: RuleModel) -> Any:
    """How far the longest load reaches, as an expression. Like `length`, it skips padding."""
    return model.maximum([0, *(box.x - box.inset + box.length for box in model.boxes)])


def splits(stowage: Stowage) -> float:
    """The containers that each article is in, beyond its first."""
    box, container = stowage.packing.box, stowage.packing.container
    return len(np.unique(container * len(stowage.problem.boxes) + box)) - len(np.unique(box))


def few_splits(model: RuleModel) -> Any:
    """The containers that each article is in beyond its first, as an expression."""
    articles = (list(copies) for _, copies in groupby(model.boxes, lambda box: box.id))
    return sum(
        sum(model.maximum(box.inside[k] for box in copies) for k in range(len(model.containers)))
        - model.maximum(box.packed for box in copies)
        for copies in articles
        if len(copies) > 1
    )


def zone_overlap(stops: Floats, start: Ints, end: Ints) -> int:
    """In one load, how far each stop begins behind the later stops' front, less one box's depth."""
    distinct, turn = np.unique(-stops, return_inverse=True)
    first, last = np.full(len(distinct), 2**62), np.zeros(len(distinct), np.int64)
    np.minimum.at(first, turn, start)
    np.maximum.at(last, turn, end)
    return int(
        (np.maximum.accumulate(last)[:-1] - first[1:] - (end - start).max(initial=0)).clip(0).sum()
    )


def mixed_zones(stowage: Stowage) -> float:
    """How far the stops' zones overlap, over all loads."""
    packing, stops = stowage.packing, stowage.problem.boxes.stop[stowage.packing.box]
    start, end = packing.corner[:, 0], packing.corner[:, 0] + packing.size[:, 0]
    loads = (rows[rows < len(packing)] for rows in stowage.members)
    return (
        sum(
            zone_overlap(stops[rows_in_load], start[rows_in_load], end[rows_in_load])
            for rows_in_load in loads
        )
        / packing.scale
    )


@kernel
def _leans(low: Floats, high: Floats, lower: Ints, upper: Ints) -> Floats:
    cones, leans = np.zeros((len(low), LEVELS, 4)), np.zeros(len(low))
    pitch, m = high[:, 2].max() / LEVELS, 0
    for k in range(len(low)):
        base, first = (low[k, 0], low[k, 1], high[k, 0], high[k, 1]), m
        carried = base[2], base[3], base[0], base[1]
        begin_cone(cones[k])
        while m < len(upper) and upper[m] == k:
            j, m = lower[m], m + 1
            x0, y0, x1, y1 = contact = common(base, (low[j, 0], low[j, 1], high[j, 0], high[j, 1]))
            carried = (
                min(carried[0], x0),
                min(carried[1], y0),
                max(carried[2], x1),
                max(carried[3], y1),
            )
            if ties(base, contact):
                join_cone(cones[k], cones[j], low[k, 2], pitch)
        top_cone(
            cones[k], base, carried if m > first else base, low[k, 2] if m > first else 0, pitch
        )
        leans[k] = min(lean_of(cones[k], high[k, 2], low[k, 2], pitch), _MOST_LEAN)
    return leans


def lean(corner: Ints, size: Ints, gap: int) -> float:
    """Of one load: mostly its worst box's lean, as `bearing.py` defines it, and a little of all."""
    if not len(corner):
        return 0.0
    order = np.argsort(corner[:, 2], kind="stable")
    corner, size = corner[order], size[order]
    lower, upper, _ = geometry.contacts(corner, size, np.zeros(len(corner), np.int64), gap)
    order = np.argsort(upper, kind="stable")
    leans = _leans(corner.astype(float), (corner + size).astype(float), lower[order], upper[order])
    return float(0.75 * leans.max() + 0.25 * leans.mean())


def mean_lean(stowage: Stowage) -> float:
    """The mean of the loads' leans."""
    leans = [
        lean(stowage.corner[rows_in_load], stowage.size[rows_in_load], stowage.problem.gap)
        for rows_in_load in stowage.members
    ]
    return sum(leans) / max(len(leans), 1)


def off_centre(problem: Problem, container_type: int, centres: Floats, weights: Floats) -> float:
    """By what shares of its sides one load's centre of gravity is further off than is wished.

    The tare counts as a weight in the middle. Axles say better where the weight belongs lengthwise.
    """
    container, floor = problem.containers[container_type], problem.rooms[container_type, :2]
    off = abs(weights @ (centres[:, :2] / floor - 0.5)) / (weights.sum() + container.tare or 1)
    is_free = axles_of(problem, container) or problem.goal.open_axes
    return float((off[1 if is_free else 0 :] - WISHED).clip(0).sum())


def total_off_centre(stowage: Stowage) -> float:
    """The sum of that over all loads."""
    centres, weights = stowage.corner + stowage.size / 2, stowage.problem.goods.weight[stowage.box]
    types = stowage.packing.container_type.tolist()
    return sum(
        off_centre(stowage.problem, k, centres[rows], weights[rows])
        for k, rows in zip(types, stowage.members, strict=True)
    )


def loose_share(stowage: Stowage) -> float:
    """The share of all weight that can slide under braking, to two decimal places."""
    masses, loose = stowage.masses(np.arange(len(stowage.box))), 0.0
    for k, rows in zip(stowage.packing.container_type.tolist(), stowage.members, strict=True):
        allowed = allowed_void(stowage.problem, k)
        loose += loose_mass(stowage.corner[rows], stowage.size[rows], masses[rows], allowed)
    return round(loose / (float(masses.sum()) or 1), 2)


def heavy_on_light(stowage: Stowage) -> float:
    """The boxes that rest on far lighter ones."""
    if not stowage.corner[:, 2].any():
        return 0
    lower, upper, _ = stowage.contacts
    rule = stowage.problem.worked_out(HeavyOnLight)
    return len(set(upper[rule.forbids(stowage.box[lower], stowage.box[upper])].tolist()))


def moved(stowage: Stowage) -> float:
    """The boxes of an earlier plan that stand elsewhere now. Containers may be numbered anew."""
    if (earlier := stowage.problem.earlier) is None:
        return 0
    scale = math.lcm(earlier.scale, stowage.packing.scale)

    def spots(packing: Packing) -> Iterator[tuple[tuple[int, ...], int]]:
        lengths = np.hstack([packing.corner, packing.size]) * (scale // packing.scale)
        table = np.column_stack([packing.box, packing.container_type[packing.container], lengths])
        return zip(map(tuple, table.tolist()), packing.container.tolist(), strict=True)

    containers_at = defaultdict(list)
    for spot, number in spots(earlier):
        containers_at[spot].append(number)
    pairs = Counter(
        (old, new) for spot, new in spots(stowage.packing) for old in containers_at[spot]
    )
    olds, news, stayed = set[int](), set[int](), 0
    for (old, new), count in pairs.most_common():
        if old not in olds and new not in news:
            olds, news, stayed = olds | {old}, news | {new}, stayed + count
    still_listed = np.bincount(earlier.box, minlength=len(stowage.problem.boxes))
    return int(np.minimum(still_listed, stowage.problem.boxes.quantity).sum()) - stayed


class BuiltIn(NamedTuple):
    """How a preference is measured on a packing and, if it is linear, stated to a model."""

    measure: Callable[[Stowage], float]
    objective: Callable[[RuleModel], Any] | None = None


BUILT_IN = {
    "stands": BuiltIn(falling),
    "few splits": BuiltIn(splits, few_splits),
    "low": BuiltIn(centre_height, low),
    "short": BuiltIn(loading_length, short),
    "stops in zones": BuiltIn(mixed_zones),
    "interlocked": BuiltIn(mean_lean),
    "central": BuiltIn(total_off_centre),
    "tight": BuiltIn(loose_share),
    "heavy low": BuiltIn(heavy_on_light),
    "unmoved": BuiltIn(moved),
}


def implied(problem: Problem) -> tuple[str, ...]:
    """The preferences that suit a problem's containers."""
    if not problem.implies_preferences or problem.goal.keeps_order:
        return ()
    if problem.is_on_pallets:
        return "stands", "interlocked", "few splits", "low"
    if not problem.goal.has_door:
        return () if problem.options.physics else ("stands",)
    tidy = "few splits", *(["stops in zones"] if problem.boxes.states("stop") else []), "low"
    if not problem.options.physics:
        return "stands", *tidy
    if problem.is_for_parcels:
        return "heavy low", *tidy
    # Only where a standard asks for a central weight is that worth a gap in the load.
    is_at_sea = any(container.kind for container in problem.containers)
    return ("central", "tight", *tidy) if is_at_sea else ("tight", "central", *tidy)
