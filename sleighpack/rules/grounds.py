"""What changes the ground that boxes rest on: a `tolerance` for contacts, and a pallet's deck.

Each is in force only beside a rule under which boxes must rest, and that rule checks it.
"""

from collections.abc import Iterator

from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.support import least_area
from sleighpack.rules.terms import Terms


class Ground(Rule):
    """An option that forbids nothing itself, but bars the reductions that it would make unsound."""

    @override
    def applies_to(self, container_type: int) -> bool:
        return False

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        yield from ()

    def teach(self, terms: Terms) -> None:
        """The search reads it from the problem."""

    def state(self, model: Builder) -> None:
        """The contacts of the model allow for it."""


class Tolerance(Ground):
    """A top counts as touching a base that is up to the tolerance above it."""

    name = "tolerance"
    #: A box may hover, to bring its top level with another.
    allows = Reduction.LEVEL

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.gap > 0

    @property
    def by_full_support(self) -> bool:  # type: ignore[override]
        """Through a thinner box, a third one would be touched."""
        return bool(self.problem.boxes.sides.min(initial=2**62) > self.problem.gap)


class Overhang(Ground):
    """Boxes may stick out over a pallet's deck, where nothing carries them."""

    name = "overhang"
    allows = Reduction.ALIKE | Reduction.SUMS_Z

    @property
    @override
    def in_force(self) -> bool:
        return bool((self.problem.insets < 0).any())

    def state(self, model: Builder) -> None:
        """A box at the height of the deck has enough of its base on that."""
        problem = self.problem
        places = [(box, slot) for box in model.boxes if box.free for slot in box.slots]
        for box, slot in places:
            k, lengths, needs = model.slots[slot], [], []
            if (over := -int(problem.insets[k])) <= 0:
                continue
            for axis in (0, 1):
                end, most = (
                    int(problem.rooms[k, axis]) - over,
                    max(turn[axis] for turn in box.turns),
                )
                lengths += [length := model.integer(1, most), most]
                spans = box.size[axis], box.end[axis] - over, end - box.start[axis], end - over
                needs += [length <= span for span in spans]
                centre = box.start[axis] + box.end[axis]
                if problem.options.must_stand:
                    needs += [centre >= 2 * over, centre <= 2 * end]
            if problem.options.support:
                areas = (least_area(problem.options.support, x * y) for x, y, _ in box.turns)
                needs.append(
                    model.product(*lengths)
                    >= sum(a * turned for a, turned in zip(areas, box.turned, strict=True))
                )
            model.add_any(box.inside[slot] <= 0, box.z >= problem.gap + 1, needs)
