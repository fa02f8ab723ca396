"""Proven bounds. Each holds for the rotations in force; stacking rules only make packing harder."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from sleighpack.core.arrays import Bools, Floats, Ints
from sleighpack.core.numbers import common_unit, exact, plain
from sleighpack.core.problem import Problem
from sleighpack.core.run import Budget
from sleighpack.models.bounds import dff, mpv
from sleighpack.models.bounds.cliques import conflicts, heavy_clique
from sleighpack.models.bounds.kinds import Kinds, kinds_in

#: With more kinds of boxes than this, only the largest are held against each other.
_MOST_KINDS, _MOST_IN_GRAPH = 2000, 400
#: A bound of None proves that no packing exists.
Bounds = Iterator[tuple[str, Fraction | None]]


def _largest(problem: Problem) -> tuple[Ints, bool]:
    """The rows to look at, and whether they are all."""
    rows = np.flatnonzero(problem.boxes.quantity)
    volumes = problem.boxes.sides.prod(axis=1, dtype=float)[rows]
    if len(rows) > _MOST_KINDS:
        some = np.argpartition(-volumes, _MOST_KINDS)[:_MOST_KINDS]
        return rows[some[np.argsort(-volumes[some])]], False
    return rows[np.argsort(-volumes, kind="stable")], True


def _kinds(problem: Problem) -> tuple[list[Kinds], Ints, bool]:
    rows, whole = _largest(problem)
    kinds = [kinds_in(problem, k, rows) for k in range(len(problem.containers))]
    if not whole:
        kinds = [own._replace(room=room) for own, room in zip(kinds, problem.rooms, strict=True)]
    return kinds, rows, whole


def _clique_weight(conflict: Bools, each: Floats, quantity: Ints, budget: Budget) -> float:
    weight = each * np.where(conflict.diagonal(), quantity, 1)
    return float(weight[heavy_clique(conflict, weight, budget)].sum())


def _for_height(problem: Problem, budget: Budget) -> Bounds:
    (kinds,), _, _ = _kinds(problem)
    unit = Fraction(2 if problem.goal == "sleigh" else 1, problem.scale)
    yield "volume", unit * -(-problem.volume // math.prod(kinds.room[:2].tolist()))
    if problem.count < 20 * _MOST_KINDS or len(problem.boxes) < _MOST_KINDS:
        yield "dff", unit * int(mpv.round_up(dff.shares(kinds, budget, True)[0] @ kinds.quantity))
        few = kinds.only(np.arange(len(kinds.fits))[:_MOST_IN_GRAPH])
        stacked = _clique_weight(
            conflicts(few, 2), few.shortest[:, 2].astype(float), few.quantity, budget
        )
        yield "clique", unit * int(mpv.round_up(stacked))
    yield "tallest", unit * int(kinds.shortest[:, 2].max())


def _cheapest_cover(
    problem: Problem, need: Fraction, sizes: Sequence[Fraction | None]
) -> Fraction | None:
    """The cost of holding an amount, with the last container in part. A size of None holds all."""
    cost = Fraction(0)
    if None in sizes:
        return cost
    offers = [
        (exact(c.cost) / s, s, c.count) for c, s in zip(problem.containers, sizes, strict=True) if s
    ]
    for price, size, count in sorted(offers, key=lambda offer: offer[0]):
        taken = need if count is None else min(need, size * count)
        cost, need = cost + price * taken, need - taken
    return None if need else cost


def _for_bins(problem: Problem, budget: Budget) -> Bounds:
    containers, boxes = problem.containers, problem.boxes
    if (np.max([problem.turns_in(k) for k in range(len(containers))], axis=0) == 0)[
        boxes.quantity > 0
    ].any():
        yield "fit", None
        return
    kinds, _, _ = _kinds(problem)
    costs, first = np.array([float(c.cost) for c in containers]), kinds[0]
    unit = common_unit(exact(c.cost) for c in containers)

    def rounded(cost: Fraction | float | None) -> Fraction | None:
        if isinstance(cost, float):
            return unit * int(mpv.round_up(cost / float(unit)))
        return None if cost is None else unit * math.ceil(cost / unit)

    def counted(number: int) -> Fraction | None:
        return (
            None if number > (containers[0].count or number) else number * exact(containers[0].cost)
        )

    volumes = [Fraction(math.prod(own.room.tolist())) for own in kinds]
    yield "volume", rounded(_cheapest_cover(problem, Fraction(problem.volume), volumes))
    if total := exact(float(boxes.weight @ boxes.quantity) * (1 - 1e-9)):
        limits = [exact(c.max_weight) if c.max_weight < math.inf else None for c in containers]
        yield "weight", rounded(_cheapest_cover(problem, total, limits))
    if len(containers) == 1:
        yield "dff", counted(int(mpv.round_up(dff.shares(first, budget)[0] @ first.quantity)))
        if not budget.spent:
            yield "L1", counted(mpv.l1(first.shortest, first.quantity, problem.rooms[0]))
            yield "L2", counted(mpv.l2(first.shortest, first.quantity, problem.rooms[0]))
    else:
        shares = [
            np.where(own.fits, dff.shares(own, budget)[0] * cost, np.inf)
            for own, cost in zip(kinds, costs, strict=True)
        ]
        yield "dff", rounded(float(np.min(shares, axis=0) @ first.quantity))
    few = [own.only(np.arange(len(first.fits))[:_MOST_IN_GRAPH]) for own in kinds]
    conflict = np.all([conflicts(own) for own in few], axis=0)
    cheapest = np.where([own.fits for own in few], costs[:, None], np.inf).min(axis=0)
    if len(containers) == 1:
        yield (
            "clique",
            counted(int(_clique_weight(conflict, np.ones(len(conflict)), few[0].quantity, budget))),
        )
    else:
        yield "clique", rounded(_clique_weight(conflict, cheapest, few[0].quantity, budget))


def _knapsack(worth: Floats, share: Floats, count: Ints) -> float:
    """Dantzig's bound: the best boxes for their share until it sums to 1, the last one in part."""
    count = np.minimum(count, np.floor((1 + 1e-9) / np.maximum(share, 1e-18)))
    order = np.argsort(-worth / np.maximum(share, 1e-200), kind="stable")
    order = order[count[order] > 0]
    worth, share, count = worth[order], share[order], count[order]
    left = 1 + 1e-12 - (np.cumsum(share * count) - share * count)
    return float(worth @ np.clip(left / np.maximum(share, 1e-200), 0, count))


def _for_load(problem: Problem, budget: Budget) -> Bounds:
    (kinds,), rows, whole = _kinds(problem)
    boxes, worth, unit = problem.boxes, problem.worth, problem.worth_unit
    count = boxes.quantity * (problem.turns_in(0) > 0)

    def rounded(value: float) -> Fraction:
        return unit * math.floor(Fraction(value * (1 + 1e-11)) / unit)

    yield "all boxes", problem.worth_of(count)
    volume = boxes.sides.prod(axis=1, dtype=float) / kinds.room.prod(dtype=float)
    yield "volume knapsack", rounded(_knapsack(worth, volume, count))
    if 0 < (limit := problem.containers[0].max_weight) < math.inf:
        mixes = (share * volume + (1 - share) * boxes.weight / limit for share in np.arange(8) / 8)
        yield "weight knapsack", rounded(min(_knapsack(worth, mix, count) for mix in mixes))
    if whole and kinds.fits.any():
        rows, kinds = rows[kinds.fits], kinds.only(kinds.fits)
        scaled = dff.shares(kinds, budget)
        yield (
            "dff knapsack",
            rounded(min(_knapsack(worth[rows], row, count[rows]) for row in scaled)),
        )


def all_bounds(problem: Problem, budget: Budget) -> dict[str, Fraction | None]:
    if problem.count == 0:
        return {"volume": Fraction(0)}
    return dict(
        {"load": _for_load, "bins": _for_bins}.get(problem.goal, _for_height)(problem, budget)
    )


def _best(problem: Problem, bounds: dict[str, Fraction | None]) -> Fraction | None:
    known = [bound for bound in bounds.values() if bound is not None]
    return None if len(known) < len(bounds) else (min if problem.goal == "load" else max)(known)


def proven_bound(problem: Problem, budget: Budget) -> Fraction | None:
    """The tightest bound; None if no packing exists."""
    return _best(problem, all_bounds(problem, budget))


def named_bounds(problem: Problem, budget: Budget) -> tuple[float | None, dict[str, float | None]]:
    """The tightest bound and each by its name, as plain numbers."""
    bounds = all_bounds(problem, budget)
    shown = {name: None if bound is None else plain(bound) for name, bound in bounds.items()}
    best = _best(problem, bounds)
    return None if best is None else plain(best), shown
