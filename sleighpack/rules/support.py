"""A share of each box's base rests on the floor or on other boxes."""

import math
from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.contacts import on_the_floor, under_each
from sleighpack.rules.rule import Gauge, Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms


def least_area(share: float, area: int) -> int:
    """The least whole area that the check takes for that share of a base."""
    near = math.ceil(share * area)
    return next(position for position in (near - 1, near, near + 1) if position / area >= share)


#: What the rules about contacts allow.
OF_CONTACTS = Reduction.LEVEL | Reduction.SUMS_Z


class Support(Rule):
    """The rule `support`."""

    name = "support"
    by_full_support = True

    @property
    def allows(self) -> Reduction:  # type: ignore[override]
        """Rounding positions down keeps a base covered, but not a share of it."""
        return OF_CONTACTS | Reduction.WHOLE_STEPS.only_if(self.problem.options.support == 1)

    @property
    @override
    def in_force(self) -> bool:
        return self.problem.options.support > 0

    @override
    def teach(self, terms: Terms) -> None:
        terms.rests, terms.support = True, self.problem.options.support

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        for row in np.flatnonzero(stowage.support < self.problem.options.support):
            yield (
                f"{stowage.name(row)} rests on {stowage.support[row]:.1%} of its base, "
                f"less than {self.problem.options.support:.1%}"
            )

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        least = stowage.support[stowage.members[number]].min(initial=1)
        yield Gauge(
            self.name, "least share of a base that rests", least, self.problem.options.support
        )

    @override
    def state(self, model: Builder) -> None:
        for box, under in under_each(model).items():
            if not box.anchored:
                needs = (least_area(self.problem.options.support, x * y) for x, y, _ in box.turns)
                need = sum(area * turned for area, turned in zip(needs, box.turned, strict=True))
                enough = sum(contact.area for contact in under) >= need
                model.add_any(box.packed <= 0, on_the_floor(model, box), enough)
