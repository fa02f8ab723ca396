"""Slow and plain answers to hold the product against, and instances with known answers."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache

from sleighpack import Box, Container, Problem
from sleighpack.core.rotation import orientations


def cells(corner, size):
    return frozenset(
        itertools.product(*(range(c, c + s) for c, s in zip(corner, size, strict=True)))
    )


def spots(turns, room):
    return [
        (cells(corner, size), corner[2] + size[2])
        for size in turns
        for corner in itertools.product(
            *(range(r - s + 1) for r, s in zip(room, size, strict=True))
        )
    ]


def layouts(boxes, room, taken=frozenset()):
    """The tops of the boxes, in every way to place them."""
    if not boxes:
        yield ()
        return
    for own, top in _spots(boxes[0], room):
        if taken.isdisjoint(own):
            for rest in layouts(boxes[1:], room, taken | own):
                yield (top, *rest)


_spots = cache(spots)


@cache
def fit(boxes, room):
    if sum(math.prod(turns[0]) for turns in boxes) > math.prod(room):
        return False
    return (
        next(layouts(tuple(sorted(boxes, key=lambda t: -math.prod(t[0]))), room), None) is not None
    )


def penalty(tops):
    order = sorted(range(len(tops)), key=lambda k: (-tops[k], k))
    return sum(abs(place - rank) for place, rank in enumerate(order))


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def optimum(problem):
    """By trying every cell. None if no packing exists."""
    rows = problem.items().tolist()
    boxes = problem.boxes
    turns = {row: tuple(orientations(boxes.sides[row], boxes.turns[row])) for row in rows}

    def holds(some, k):
        light = boxes.weight[list(some)].sum() <= problem.containers[k].max_weight
        return light and fit(tuple(turns[row] for row in some), tuple(problem.rooms[k].tolist()))

    if problem.goal == "load":
        subsets = (s for n in range(len(rows) + 1) for s in itertools.combinations(rows, n))
        return max(problem.worth[list(s)].sum() for s in subsets if holds(s, 0))
    if problem.goal == "bins":
        costs = [
            sum(Fraction(str(problem.containers[k].cost)) for k in types)
            for groups in partitions(rows)
            for types in itertools.product(range(len(problem.containers)), repeat=len(groups))
            if all(types.count(k) <= (c.count or 99) for k, c in enumerate(problem.containers))
            and all(map(holds, groups, types))
        ]
        return float(min(costs)) if costs else None
    shapes = tuple(turns[row] for row in rows)
    base = problem.rooms[0, :2].tolist()
    best = math.inf
    height = 0
    while True:
        height += 1
        if problem.goal == "height" and fit(shapes, (*base, height)):
            return height
        if 2 * height >= best:
            return best
        if problem.goal == "sleigh":
            best = min([best, *(2 * max(t) + penalty(t) for t in layouts(shapes, (*base, height)))])


def small_problem(goal, seed, rotation):
    """Small enough for `optimum`, with copies, weights, values and container types."""
    rng = random.Random(f"{goal}{seed}")
    room = [rng.randint(2, 3), rng.randint(2, 4), rng.randint(2, 3)]
    boxes = [
        Box(
            *(rng.randint(1, side) for side in room),
            quantity=rng.choice([1, 1, 2]) if k == 0 else 1,
            weight=rng.randint(1, 4),
            value=rng.randint(1, 9) if seed % 2 else None,
        )
        for k in range(3 if goal == "sleigh" else 4)
    ]
    if goal in ("sleigh", "height"):
        return Problem(boxes, tuple(room[:2]), goal, rotation=rotation)
    containers = [
        Container(
            *room,
            max_weight=rng.choice([5, 8, math.inf]),
            count=rng.choice([None, None, 2]) if goal == "bins" else None,
        )
    ]
    if goal == "bins" and seed % 3 == 0:
        containers.append(Container(2, 2, 3, cost=0.6, count=rng.choice([None, 1])))
    return Problem(boxes, containers, goal, rotation=rotation, physics=False)


def random_boxes(seed, kinds, longest, **traits):
    rng = random.Random(seed)
    return [
        Box(
            *(rng.randint(max(longest // 5, 1), longest) for _ in range(3)),
            **{name: rng.choice(values) for name, values in traits.items()},
        )
        for _ in range(kinds)
    ]
