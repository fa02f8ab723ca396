"""What the rules about a box's top share. Floating would get round them, so all boxes must rest."""

from collections.abc import Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.contacts import (
    may_touch,
    not_touching,
    on_the_floor,
    ordered_pairs,
    under_each,
)
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.support import OF_CONTACTS, Support
from sleighpack.rules.terms import RESTING, Terms, may_rest
from sleighpack.runtime.jit import in_python


class Resting(Rule):
    """A rule under which every box rests on something."""

    allows = OF_CONTACTS

    @property
    def _is_implied(self) -> bool:
        return self.problem.options.support > 0 and Support.name not in self.problem.waived

    def floating(self, stowage: Stowage) -> Iterator[str]:
        """A fault for each box that rests on nothing."""
        stands = self.problem.options.must_stand and "stable" not in self.problem.waived
        is_told = self._is_implied or stands
        for row in () if is_told else np.flatnonzero(stowage.support == 0):
            yield f"{stowage.name(row)} rests on nothing"

    def state_resting(self, model: Builder) -> None:
        """Demand of a model that each box touches the floor or a top, once for all such rules."""
        if self._is_implied or Resting in model.shared:
            return
        model.shared[Resting] = True
        for box, under in under_each(model).items():
            if not box.anchored:
                touches = sum(contact.touches for contact in under)
                model.add_any(box.packed <= 0, on_the_floor(model, box), touches >= 1)


class Untouchable(Resting):
    """Some boxes may not touch the tops of some others."""

    reason: str

    @property
    def allows(self) -> Reduction:  # type: ignore[override]
        """Rounding positions down makes no new contact, but a box may lose its last sliver."""
        return OF_CONTACTS | Reduction.WHOLE_STEPS.only_if(self._is_implied)

    @cached_property
    def terms(self) -> Terms:
        """The terms of this rule alone."""
        self.teach(terms := Terms(self.problem))
        return terms

    def forbids(self, lower: Any, upper: Any) -> Any:
        """Whether this rule keeps one box off another, for rows of the goods or arrays of them."""
        below, above = (
            SimpleNamespace(
                **{name: getattr(self.terms, name)[rows] for name in RESTING.fields or ()}
            )
            for rows in (lower, upper)
        )
        return ~in_python(may_rest)(above, below)

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        lower, upper, _ = stowage.contacts
        wrong = self.forbids(stowage.box[lower], stowage.box[upper])
        applies = np.array([self.applies_to(k) for k in range(len(self.problem.containers))])
        wrong &= applies[stowage.packing.container_type[stowage.container[upper]]]
        for k in np.flatnonzero(wrong & ~(stowage.anchored[lower] & stowage.anchored[upper])):
            above, under = stowage.name(upper[k]), stowage.name(lower[k])
            yield f"{above} stands on {under}, which {self.reason}"
        yield from self.floating(stowage)

    @override
    def state(self, model: Builder) -> None:
        self.state_resting(model)
        exempt = [slot for slot, k in enumerate(model.slots) if not self.applies_to(k)]
        for lower, upper in ordered_pairs(model):
            if self.forbids(lower.row, upper.row) and may_touch(model, lower, upper):
                elsewhere = (upper.inside[slot] >= 1 for slot in exempt)
                model.add_any(*not_touching(model, lower, upper), *elsewhere)
