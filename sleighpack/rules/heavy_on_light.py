"""With physics, no box rests on one of at most a third of its weight and half its density.

A stated `max_load` of the lower box takes this rule's place. It does not hold in a parcel.
"""

from collections.abc import Iterator

import numpy as np
from typing_extensions import override

from sleighpack.rules.resting import Untouchable
from sleighpack.rules.rule import Gauge
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms

#: A box is heavy for another from so many times its weight and its density. Rounding never
#: lets a box at exactly these factors pass.
WEIGHT, _DENSITY = 3 * (1 - 1e-12), 2 * (1 - 1e-12)


class HeavyOnLight(Untouchable):
    """The rule `heavy on light`."""

    name = "heavy on light"
    reason = "is far lighter"
    needs_weights = True

    @override
    def applies_to(self, container_type: int) -> bool:
        return bool(self.problem.options.physics) and not self.problem.is_parcel(container_type)

    @property
    @override
    def in_force(self) -> bool:
        applies = any(map(self.applies_to, range(len(self.problem.containers))))
        return applies and self.can_be_broken

    @property
    def can_be_broken(self) -> bool:
        """Whether some box is heavy for some other."""
        if not self.problem.boxes.states("weight"):
            return False
        terms, order = self.terms, np.argsort(self.problem.boxes.weight)
        densest_from = np.append(np.maximum.accumulate(terms.density[order][::-1])[::-1], -1)
        densest_heavy = densest_from[np.searchsorted(terms.weight[order], terms.too_heavy)]
        return bool((densest_heavy >= terms.too_dense).any())

    @override
    def teach(self, terms: Terms) -> None:
        boxes = self.problem.boxes
        density = boxes.weight / boxes.sides.prod(axis=1, dtype=float)
        too_heavy = np.maximum(WEIGHT * boxes.weight, np.finfo(float).tiny)
        terms.rests, rows = True, slice(len(boxes))
        terms.density[rows], terms.too_dense[rows] = density, _DENSITY * density
        terms.too_heavy[rows] = np.where(np.isfinite(boxes.max_load), np.inf, too_heavy)

    @override
    def gauges(self, stowage: Stowage, number: int, faults: int) -> Iterator[Gauge]:
        yield Gauge(self.name, "boxes on far lighter ones", faults, 0, source="ours")
