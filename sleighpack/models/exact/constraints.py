"""The model's constraints and objective: one function a rule."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from sleighpack.models.bounds.cliques import heavy_clique
from sleighpack.models.exact.instance import CAPACITY
from sleighpack.runtime.budget import Budget

if TYPE_CHECKING:
    from sleighpack.models.exact.base import Model


def _sum_inside(m: Model, amounts: list[int], slot: int) -> Any:
    return sum(amount * box.inside[slot] for amount, box in zip(amounts, m.boxes, strict=True))


def one_orientation_and_container(m: Model) -> None:
    """A box has one orientation, and one container that is used; a load may leave it out."""
    for box in m.boxes:
        m.add(sum(box.turned) == 1)
        m.add(box.packed <= 1 if m._data.problem.goal == "load" else box.packed == 1)
        for inside, used in zip(box.inside, m.used, strict=False):
            m.add(inside <= used)


def within_container(m: Model) -> None:
    """A box ends within its container, and under the top of a stack."""
    data = m._data
    for box, turns in zip(m.boxes, data.turns, strict=True):
        for axis, extent in enumerate(data.extent):
            end = box.start[axis] + box.size[axis]
            longest = max(turn[axis] for turn in turns)
            if everywhere := min(turn[axis] for turn in turns) <= extent:
                m.add(end <= extent)
            for inside, k in zip(box.inside, data.slots, strict=True):
                if (side := data.rooms[k][axis]) < extent or not everywhere:
                    m._at_most_zero(end - side, extent + longest * (not everywhere) - side, inside)
        if m.top is not None:
            m.add(box.z + box.height <= m.top)


def within_weight_limit(m: Model) -> None:
    """The boxes of a container weigh no more than it takes."""
    for slot, k in enumerate(m._data.slots):
        if (limit := m._data.max_weights[k]) is not None:
            m.add(_sum_inside(m, m._data.weights, slot) <= limit)


def no_overlap(m: Model, twins: set[tuple[int, int]]) -> None:
    """Of two boxes in one container, one ends before the other starts along some axis."""
    data = m._data
    shortest = [np.min(turns, axis=0).tolist() for turns in m._data.turns]
    for i, j in combinations(range(data.count), 2):
        ways = []
        for axis, extent in enumerate(data.extent):
            if m._strong and (
                data.conflict[i, j] or shortest[i][axis] + shortest[j][axis] > extent
            ):
                continue
            for a, b in ((i, j),) if axis == 0 and (i, j) in twins else ((i, j), (j, i)):
                ways.append(m._integer(0, 1, f"before_{'xyz'[axis]}_{a}_{b}"))
                excess = m.boxes[a].start[axis] + m.boxes[a].size[axis] - m.boxes[b].start[axis]
                # Only a box that is too long in every turn can end past the largest container.
                overlong = max(turn[axis] for turn in data.turns[a]) * (shortest[a][axis] > extent)
                m._at_most_zero(excess, extent + overlong, ways[-1])
        apart = sum(ways)
        for first, second in zip(m.boxes[i].inside, m.boxes[j].inside, strict=True):
            m.add(first + second - 1 <= apart)


def rescaled_volumes_fit(m: Model) -> None:
    """Redundant: the volumes in a container fit, also under dual feasible functions."""
    data = m._data
    for k in sorted(set(data.slots)):
        for shares in data.shares(k):
            for slot in (slot for slot, kind in enumerate(data.slots) if kind == k):
                m.add(_sum_inside(m, shares, slot) <= CAPACITY * (m.used[slot] if m.used else 1))


def order_penalty(m: Model) -> Any:
    """Σ |place from the top − rank|, where a tie goes to the lower rank."""
    count, highest = m._data.count, m._data.extent[2]
    moved: list[Any] = [0] * count
    for i, j in combinations(range(count), 2):
        swapped = m._integer(0, 1, f"swapped_{i}_{j}")
        rise = m.boxes[j].z + m.boxes[j].height - m.boxes[i].z - m.boxes[i].height
        m._at_most_zero(rise, highest, swapped, 0)
        m._at_most_zero(1 - rise, highest + 1, swapped)
        moved[i], moved[j] = moved[i] + swapped, moved[j] - swapped
    distances = [m._integer(0, count, f"distance_{i}") for i in range(count)]
    for distance, shift in zip(distances, moved, strict=True):
        m.add(distance >= shift)
        m.add(distance >= -shift)
    return sum(distances)


def containers_in_order(m: Model) -> None:
    """Symmetry: like containers fill in order, and boxes that cannot meet take the first ones."""
    data = m._data
    for slot in range(1, len(m.used)):
        if data.slots[slot - 1] == data.slots[slot]:
            m.add(m.used[slot] <= m.used[slot - 1])
    if m.used and len(set(data.slots)) == 1:
        clique = sorted(heavy_clique(data.conflict, np.ones(data.count), Budget(np.inf)))
        for slot, i in enumerate(clique[: len(m.used)]):
            m.add(m.boxes[i].inside[slot] == 1)
        for place, i in enumerate((i for i in range(data.count) if i not in clique), len(clique)):
            for inside in m.boxes[i].inside[place + 1 :]:
                m.add(inside == 0)


def twins_in_order(m: Model, twins: list[tuple[int, int]]) -> None:
    """Symmetry: identical boxes are taken in order, and stand in order along x."""
    for i, j in twins:
        first, second = m.boxes[i], m.boxes[j]
        if m._data.problem.goal == "sleigh":
            m.add(second.z + second.height <= first.z + first.height)
        elif m._data.problem.goal == "bins":
            # This holds across containers, and so whichever way they are numbered.
            m.add(first.x <= second.x)
        else:
            m.add(second.packed <= first.packed)
            m._at_most_zero(first.x - second.x, m._data.extent[0], second.inside[0])


def no_mirror_images(m: Model, twins: list[tuple[int, int]]) -> None:
    """Symmetry: the first box without a twin has its centre in the container's near half."""
    data = m._data
    for i in sorted(set(range(data.count)) - {i for pair in twins for i in pair})[:1]:
        for axis in range(2 if data.problem.stacks else 3):
            if max(turn[axis] for turn in data.turns[i]) <= data.extent[axis]:
                m.add(2 * m.boxes[i].start[axis] + m.boxes[i].size[axis] <= data.extent[axis])


def add_all(m: Model) -> Any:
    """Add the rules that the model's strength asks for, and return the objective."""
    data, goal = m._data, m._data.problem.goal
    twins = data.twins() if m._reduced else []
    one_orientation_and_container(m)
    within_container(m)
    within_weight_limit(m)
    no_overlap(m, set() if goal == "sleigh" else set(twins))
    if m._strong:
        rescaled_volumes_fit(m)
        m._add_extras()
    if m._reduced:
        containers_in_order(m)
        twins_in_order(m, twins)
        no_mirror_images(m, twins)
    if goal == "load":
        return _sum_inside(m, data.gains, 0)
    if goal == "bins":
        return sum(data.gains[k] * used for k, used in zip(data.slots, m.used, strict=True))
    return 2 * m.top + data.problem.scale * order_penalty(m) if goal == "sleigh" else 1 * m.top
