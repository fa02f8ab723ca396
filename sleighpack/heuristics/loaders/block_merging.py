"""Boxes that fill their containers exactly: glue them into ever larger solid blocks.

Two blocks with a face in common make one, and so do five in a pinwheel. A wrong joint is a dead
end, so some blocks are taken apart again and glued anew, as long as that leaves no more of them.
"""

import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, orientations
from sleighpack.heuristics.loaders.loads import packing_of
from sleighpack.rules.catalogue import rule_names
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

Size = tuple[int, ...]
_MOST_BOXES = 200
#: Pinwheels are sought among up to so many ways to lay blocks of one thickness.
_MOST_FACES = 40
#: The chance to go on from a state with one block more, and the most joints undone in one step.
_WORSE = 0.03
_MOST_UNDONE = 4
_A_STEP = 5e-5


class Block(NamedTuple):
    """For each size that it can be turned to: a box's row, or each part, its size and corner."""

    ways: "dict[Size, int | Parts]"


Parts = Sequence[tuple[Block, Size, Size]]


def is_exact_fit(problem: Problem) -> bool:
    """Whether the boxes have just the volume of a whole number of containers."""
    room = math.prod(problem.rooms[0].tolist())
    plain = not problem.goal.open_axes and len(problem.containers) == 1 and not rule_names(problem)
    whole, rest = divmod(problem.volume, room)
    return (
        plain
        and not rest
        and whole <= problem.available[0]
        and whole < problem.count <= _MOST_BOXES
    )


def _glued(parts: Parts, room: Size) -> Block | None:
    """It turns in every way in which all its parts can."""
    size = [max(inner[axis] + corner[axis] for _, inner, corner in parts) for axis in range(3)]
    ways: dict[Size, int | Parts] = {}
    for x, y, z in TURNS.tolist():
        if size[x] <= room[0] and size[y] <= room[1] and size[z] <= room[2]:
            turned = tuple((p, (s[x], s[y], s[z]), (c[x], c[y], c[z])) for p, s, c in parts)
            if all(sides in part.ways for part, sides, _ in turned):
                ways[size[x], size[y], size[z]] = turned
    return Block(ways) if ways else None


def _along(axis: int, first: int, second: int, third: int) -> Size:
    """`first` along an axis, and the others along the two that follow it."""
    return ((first, second, third), (third, first, second), (second, third, first))[axis]


def _pinwheels(blocks: list[Block]) -> Iterator[Parts]:
    faces: dict[tuple[int, int], list[tuple[Block, int, int]]] = defaultdict(list)
    for block in blocks:
        for size, axis in itertools.product(block.ways, range(3)):
            faces[axis, size[axis]].append((block, size[axis - 2], size[axis - 1]))
    for (axis, thickness), partners in faces.items():
        if not 5 <= len(partners) <= _MOST_FACES or len({id(face[0]) for face in partners}) < 5:
            continue
        by_u, by_v, by_both = defaultdict(list), defaultdict(list), defaultdict(list)
        for face in partners:
            by_u[face[1]].append(face)
            by_v[face[2]].append(face)
            by_both[face[1:]].append(face)
        for middle, a in itertools.permutations(partners, 2):
            for b in by_v.get(a[2] + middle[2], ()) if a[1] > middle[1] else ():
                for c in by_u.get(b[1] + middle[1], ()):
                    for d in by_both.get((left := a[1] - middle[1], c[2] + middle[2]), ()):
                        corners = (0, 0), (a[1], 0), (left, b[2]), (0, a[2]), (left, a[2])
                        five = a, b, c, d, middle
                        if len({id(face[0]) for face in five}) == 5:
                            yield [
                                (block, _along(axis, thickness, u, v), _along(axis, 0, *corner))
                                for (block, u, v), corner in zip(five, corners, strict=True)
                            ]


def _pairs(block: Block, others: list[Block], room: Size) -> Iterator[Parts]:
    faces = {(axis, s[axis - 2], s[axis - 1]): s for s in block.ways for axis in range(3)}
    for other in others:
        for size in other.ways:
            for axis in range(3):
                partners = faces.get((axis, size[axis - 2], size[axis - 1]))
                if partners and partners[axis] + size[axis] <= room[axis]:
                    yield [
                        (block, partners, (0, 0, 0)),
                        (other, size, _along(axis, partners[axis], 0, 0)),
                    ]


def _glue_all(
    settled: list[Block], loose: list[Block], room: Size, rng: random.Random
) -> list[Block]:
    """No two of the `settled` blocks fit together. Pinwheels are rare, so they may go first."""
    settled, wheels_first = list(settled), rng.random() < 0.5
    while True:
        joints = list(_pinwheels(settled + loose)) if wheels_first or not loose else []
        glued = next(filter(None, (_glued(j, room) for j in rng.sample(joints, len(joints)))), None)
        if glued is None and not loose:
            return settled
        if glued is None:
            wheels_first, block = False, loose.pop(rng.randrange(len(loose)))
            if not (joints := list(_pairs(block, settled + loose, room))):
                settled.append(block)
                continue
            glued = _glued(rng.choice(joints), room)
        assert glued is not None
        used = {id(part) for part in _parts_of(glued)}
        settled, loose = (
            [b for b in blocks if id(b) not in used] for blocks in (settled, [*loose, glued])
        )


def _parts_of(block: Block) -> list[Block]:
    way = next(iter(block.ways.values()))
    return [] if isinstance(way, int) else [part for part, _, _ in way]


def _undone(block: Block, rng: random.Random) -> list[Block]:
    """Its parts, of which each may come apart too."""
    depth = rng.choice([0.2, 0.5, 0.9])
    waiting, parts = _parts_of(block) or [block], []
    while waiting:
        inner = _parts_of(part := waiting.pop())
        if inner and rng.random() < depth:
            waiting += inner
        else:
            parts.append(part)
    return parts


def _rows(block: Block, size: Size, corner: Size) -> Iterator[tuple[int, ...]]:
    if isinstance(way := block.ways[size], int):
        yield way, *corner, *size
    else:
        for part, turn, offset in way:
            yield from _rows(part, turn, tuple(map(sum, zip(corner, offset, strict=True))))


def perfect_packing(problem: Problem, seed: int, budget: Budget) -> Packing | None:
    """Seek a packing without any gap, until the time is up."""
    rng, room, boxes = random.Random(seed), tuple(problem.rooms[0].tolist()), problem.boxes
    turns = problem.turns_in(0)
    singles = [
        Block(dict.fromkeys(orientations(boxes.sides[row], turns[row]), row))
        for row in problem.items().tolist()
    ]
    if not all(block.ways for block in singles):
        return None
    blocks = _glue_all([], singles, room, rng)
    if len(blocks) == problem.count:
        return None
    while not all(room in block.ways for block in blocks):
        if budget.spent:
            return None
        spend(_A_STEP * len(blocks))
        rng.shuffle(blocks)
        count = rng.randint(1, _MOST_UNDONE)
        loose = [part for block in blocks[:count] for part in _undone(block, rng)]
        again = _glue_all(blocks[count:], loose, room, rng)
        if len(again) <= len(blocks) or rng.random() < _WORSE ** (len(again) - len(blocks)):
            blocks = again
    tables = (np.array(list(_rows(block, room, (0, 0, 0)))) for block in blocks)
    return packing_of(problem, [(0, table) for table in tables])
