"""Each box passes its container's `door`, in some turn that it may take."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from typing_extensions import override

from sleighpack.core.builder import Builder
from sleighpack.core.reductions import Reduction
from sleighpack.rules.rule import Rule
from sleighpack.rules.stowage import Stowage
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Bools


class Door(Rule):
    """The rule `door`."""

    name = "door"
    allows = Reduction.ALL

    @cached_property
    def _barred(self) -> Bools:
        return np.array([self.problem.barred_from(k) for k in range(len(self.problem.containers))])

    @property
    @override
    def in_force(self) -> bool:
        return any(container.door for container in self.problem.containers) and bool(
            self._barred.any()
        )

    @override
    def applies_to(self, container_type: int) -> bool:
        return bool(self.problem.containers[container_type].door) and self.problem.goal.has_door

    def teach(self, terms: Terms) -> None:
        """Such a box has no turns in that type of container."""

    @override
    def faults(self, stowage: Stowage) -> Iterator[str]:
        packing = stowage.packing
        for row in np.flatnonzero(
            self._barred[packing.container_type[packing.container], packing.box]
        ):
            where = stowage.container_name(packing.container[row])
            yield f"{stowage.name(row)} does not pass the door of {where}"

    def state(self, model: Builder) -> None:
        """The model offers a box only the containers in which it has a turn."""
