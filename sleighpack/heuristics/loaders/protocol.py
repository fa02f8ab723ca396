"""All that a search knows of a loader.

There are two. `BlockLoader` is the quicker, and keeps no rule but a weight limit and what full
support gives. `ConstrainedLoader` puts each placement to all rules in force.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from sleighpack.heuristics.loaders.loads import Load
from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget


class Loader(Protocol):
    """Loads one type of container again and again, and keeps the best load since `load`."""

    #: How the next load is built.
    params: Parameters
    #: The parameters that are worth trying first. With only one, there is nothing to vary.
    candidates: list[Parameters]

    @property
    def worth(self) -> float:
        """The price of the boxes in the best valid load; -1 if even an empty one breaks a rule."""

    @property
    def promise(self) -> float:
        """The worth, or more if a fuller load was seen that breaks a rule only at its end."""

    @property
    def is_complete(self) -> bool:
        """Whether the best load holds all that was offered."""

    @property
    def has_few_boxes(self) -> bool:
        """Whether random loads do more for it than wide beams."""

    def prepare(self, loads: Sequence[Load], place: int, room: Ints | None = None) -> None:
        """Become the container at a place among some loads, perhaps with a smaller room."""

    def load(self, offered: Ints, prices: Floats, priorities: Floats, budget: Budget) -> None:
        """Find a load greedily. Kinds count by their prices, and go in sooner by their priority."""

    def shake(self, loads: int, seed: int, noise: float) -> None:
        """Try so many more greedy loads, with the blocks' merits shaken."""

    def beam(self, width: int, budget: Budget) -> bool:
        """Improve the load with one beam. Returns whether a wider one would see more."""

    def widen(
        self, budget: Budget, enough: float = ..., on_better: Callable[[], object] = ...
    ) -> None:
        """Improve the load with ever wider beams, until one is worth `enough`."""

    def varied(self, params: Parameters, rng: np.random.Generator) -> Parameters:
        """Change one parameter, of those that make a difference to these boxes."""

    def table(self, nearest_miss: bool = False) -> Ints:
        """The best load as rows of kind, corner and size; or the one that had the most promise."""
