"""One box resting on another, in an exact model. The rules about stacking share these variables."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sleighpack.core.builder import Builder


def ordered_pairs(model: Builder) -> Iterator[tuple[Any, Any]]:
    """Each pair of things that may share a container, both ways round."""
    for a, b in model.pairs():
        yield a, b
        yield b, a


def on_the_floor(model: Builder, box: Any) -> Any:
    """The condition that a box stands on the floor."""
    return box.z <= model.problem.gap


def may_touch(model: Builder, lower: Any, upper: Any) -> bool:
    """Whether the ranges of two boxes let one rest on the other."""
    over = all(lower.least[a] < upper.reach[a] and upper.least[a] < lower.reach[a] for a in (0, 1))
    lowest_top = lower.least[2] + min(turn[2] for turn in lower.turns)
    return (
        over
        and lowest_top <= upper.most[2]
        and upper.least[2] <= lower.reach[2] + model.problem.gap
    )


def not_touching(model: Builder, lower: Any, upper: Any) -> list[Any]:
    """Conditions, one of which holds unless `upper` rests on `lower`."""
    gap = upper.z >= lower.end[2] + model.problem.gap + 1
    return [
        *model.elsewhere(lower, upper),
        *model.beside(lower, upper, 0, 1),
        model.before(upper, lower, 2),
        gap,
    ]


class Contact:
    """If `touches` is 1, `upper` rests on `lower` with at least `area`."""

    def __init__(self, model: Builder, lower: Any, upper: Any) -> None:
        self.model, self.lower, self.upper = model, lower, upper
        self.touches = model.integer(0, 1)
        self._widest = [
            min(max(turn[axis] for turn in box.turns) for box in (lower, upper)) for axis in (0, 1)
        ]
        self.most_area = self._widest[0] * self._widest[1]
        rise, gap = upper.z - lower.end[2], model.problem.gap
        level = [*([rise >= 0, rise <= gap] if gap else [rise == 0]), upper.packed >= 1]
        shared = [first == second for first, second in zip(lower.inside, upper.inside, strict=True)]
        over = [span >= 1 for axis in (0, 1) for span in self._spans(axis)[:2]]
        model.add_any(self.touches <= 0, [*level, *shared, *over])

    def _spans(self, axis: int) -> list[Any]:
        """The shared length along an axis is the least of these."""
        a, b = self.lower, self.upper
        return [
            a.end[axis] - b.start[axis],
            b.end[axis] - a.start[axis],
            a.size[axis],
            b.size[axis],
        ]

    @cached_property
    def _lengths(self) -> list[Any]:
        lengths = [self.model.integer(0, widest) for widest in self._widest]
        for axis, length in enumerate(lengths):
            self.model.add(length <= self._widest[axis] * self.touches)
            self.model.add_any(self.touches <= 0, [length <= span for span in self._spans(axis)])
        return lengths

    @cached_property
    def area(self) -> Any:
        """The area of the contact, as an expression."""
        return self.model.product(
            self._lengths[0], self._widest[0], self._lengths[1], self._widest[1]
        )

    def make_exact(self) -> None:
        """From now on `touches` and `area` are what they truly are, and not only at most that."""
        self.model.add_any(self.touches >= 1, *not_touching(self.model, self.lower, self.upper))
        for axis, length in enumerate(self._lengths):
            self.model.add_any(self.touches <= 0, *(length >= span for span in self._spans(axis)))


def contacts_of(model: Builder) -> list[Contact]:
    """Each contact that can arise, also between two boxes that stay where they are."""
    if Contact not in model.shared:
        things = [*model.boxes, *model.obstacles]
        anchored = [thing for thing in things if thing.slots and not thing.free]
        anchored.sort(key=lambda thing: thing.z)
        levels, pairs = [thing.z for thing in anchored], list(ordered_pairs(model))
        for a in anchored:
            level = slice(
                bisect_left(levels, a.end[2]), bisect_right(levels, a.end[2] + model.problem.gap)
            )
            pairs += [(a, b) for b in anchored[level]]
        model.shared[Contact] = [
            Contact(model, a, b)
            for a, b in pairs
            if may_touch(model, a, b) and set(a.slots) & set(b.slots)
        ]
    return list(model.shared[Contact])


def under_each(model: Builder) -> dict[Any, list[Contact]]:
    """For each thing, the contacts that it may rest on."""
    under: dict[Any, list[Contact]] = {t: [] for t in (*model.boxes, *model.obstacles) if t.slots}
    for contact in contacts_of(model):
        under[contact.upper].append(contact)
    return under
