"""The constraints that every problem has, one function each. They use only the public builder."""

from collections.abc import Sequence
from typing import Any

from sleighpack.models.exact.builder import BoxVariables, Builder, Literal
from sleighpack.models.exact.instance import CAPACITY, Instance, Whole
from sleighpack.models.overlap import ways_apart

Pair = tuple[BoxVariables, BoxVariables]


def sum_inside(model: Builder, amounts: Sequence[int], slot: int) -> Any:
    """The sum of an amount over the boxes in one container."""
    return sum(amount * box.inside[slot] for amount, box in zip(amounts, model.boxes, strict=True))


def one_container(model: Builder) -> None:
    """A box is in one container that it fits, and that is used; some goals may leave it out."""
    for box in (box for box in model.boxes if box.free):
        model.add(box.packed <= 1 if box.optional else box.packed == 1)
        for slot in set(range(len(model.slots))) - set(box.slots):
            model.add(box.inside[slot] <= 0)
    for slot, used in enumerate(model.used):
        for thing in (*model.boxes, *model.obstacles):
            if slot in thing.slots and thing.inside[slot] is not used:
                model.add(thing.inside[slot] <= used)


def none_empty(model: Builder) -> None:
    """A container counts as used only if it holds something."""
    for slot, used in enumerate(model.used):
        held = [
            t.inside[slot] for t in (*model.boxes, *model.obstacles) if t.inside[slot] is not used
        ]
        model.add(used <= sum(held))


def numbered_without_gaps(model: Builder) -> None:
    """A rule of one's own sees the containers of a type numbered in turn, and none empty."""
    none_empty(model)
    for slot in range(1, len(model.used)):
        if model.slots[slot - 1] == model.slots[slot]:
            model.add(model.used[slot] <= model.used[slot - 1])


def within_container(model: Builder, data: Instance) -> None:
    """A box ends within its container."""
    for box in (box for box in model.boxes if box.free):
        for axis, end in enumerate(box.end):
            model.add(end <= box.reach[axis])
            for slot in box.slots:
                if (side := data.rooms[model.slots[slot]][axis]) < box.reach[axis]:
                    model.add_any(Literal(box.inside[slot], 0), end <= side)


def no_overlap(model: Builder, in_order: set[Pair], conflicts: set[Pair], among_free: bool) -> None:
    """Of two boxes in one container, one ends before the other starts along some axis.

    Boxes that are `in_order` along x cannot part the other way round, and `conflicts` in no way.
    """
    for a, b in model.pairs():
        ways = [] if (a, b) in conflicts else ways_apart(a, b)
        if ways is None or (b.free and not among_free):
            continue
        parted = [model.before(p, q, k) for p, q, k in ways if k or (q, p) not in in_order]
        for slot in set(a.slots) & set(b.slots):
            away = (Literal(box.inside[slot], 0) for box in (a, b) if box.free)
            model.add_any(*away, *parted)


def rescaled_volumes_fit(model: Builder, data: Whole) -> None:
    """Redundant: the volumes in a container fit, also under dual feasible functions."""
    for k in sorted(set(model.slots)):
        for shares in data.shares(k):
            for slot in (
                slot for slot, container_type in enumerate(model.slots) if container_type == k
            ):
                room = CAPACITY * (model.used[slot] if model.used else 1)
                model.add(sum_inside(model, shares, slot) <= room)
