"""All that goes into building one load, so that a search can keep it and vary it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.loads import Load
from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget


class Recipe(NamedTuple):
    """The loader's parameters, the order of the kinds, and the room that the load may use."""

    params: Parameters
    #: The logarithm of how much sooner each kind goes.
    bias: Floats
    room: Ints

    def urging(self, factors: Floats) -> "Recipe":
        """The same, with each kind so many times sooner."""
        return self._replace(bias=self.bias + np.log(factors))

    def follow(
        self,
        loader: Loader,
        loads: Sequence[Load],
        place: int,
        offered: Ints,
        prices: Floats,
        budget: Budget,
    ) -> None:
        """Load the container at a place greedily, in this way."""
        loader.params = self.params
        loader.prepare(loads, place, self.room)
        loader.load(offered, prices, np.exp(self.bias - self.bias.max()), budget)
