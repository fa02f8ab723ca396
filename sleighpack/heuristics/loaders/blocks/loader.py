"""The quick loader, which keeps no rule but a weight limit and what full support gives."""

from collections.abc import Sequence

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.beam import MOST_PLACED, Beam
from sleighpack.heuristics.loaders.blocks.building import boxes_of
from sleighpack.heuristics.loaders.blocks.catalogue import Style, catalogue_of, stock_of
from sleighpack.heuristics.loaders.blocks.moves import BeamStates, explore
from sleighpack.heuristics.loaders.blocks.scoring import new_ranking
from sleighpack.heuristics.loaders.blocks.state import BLOCK, new_state
from sleighpack.heuristics.loaders.loads import NOTHING, Load
from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import UNLIMITED, Budget


class BlockLoader(Beam):
    """A `Loader` whose style is fixed when it is made, so that it has no parameters to vary."""

    has_few_boxes = False

    def __init__(
        self, problem: Problem, container: int, style: Style, room: Ints | None = None
    ) -> None:
        stock = stock_of(problem, container, room)
        catalogue, self._blocks, self._built = catalogue_of(problem, container, stock, style)
        super().__init__(problem, catalogue)
        self.params, self._shapes = Parameters(), stock.shapes
        self.candidates = [self.params]
        most, kinds = min(problem.count, MOST_PLACED), len(problem.boxes)
        parent, trial, best = (new_state(catalogue, kinds, most) for _ in range(3))
        ranking, quantity = new_ranking(self._most_children, most), np.zeros(kinds, np.int64)
        self._states = BeamStates(parent, trial, best, ranking, quantity, self._memo)
        self._totals = best.totals[0]

    @property
    def worth(self) -> float:
        """The price of the boxes in the best load."""
        return float(self._totals["worth"])

    @property
    def promise(self) -> float:
        """Every load is valid, so none promises more than the best."""
        return self.worth

    @property
    def is_complete(self) -> bool:
        """Whether the best load holds all that was offered."""
        return not np.count_nonzero(self._states.best.left)

    @property
    def used(self) -> Ints:
        """How many of each kind the best load holds."""
        return self._states.quantity - self._states.best.left

    @property
    def _most_children(self) -> int:
        return len(self.catalogue.size)

    def _explore(self, path: Ints, moves: Ints, finishes: np.ndarray, first: int, stop: int) -> int:
        return explore(self.catalogue, self._states, path, moves, finishes, first, stop)

    def prepare(self, loads: Sequence[Load], place: int, room: Ints | None = None) -> None:
        """Take a room no larger than the first. The other loads are nothing to it."""
        if room is not None:
            self.catalogue.room[:] = room

    def load(
        self,
        offered: Ints,
        prices: Floats | None = None,
        priorities: Floats | None = None,
        budget: Budget = UNLIMITED,
    ) -> None:
        """Find a load greedily. Without prices, boxes are worth what the problem says."""
        if prices is not None and priorities is not None:
            self._reprice(prices, priorities)
        best = self._states.best
        self._states.quantity[:] = best.left[:] = offered
        self._totals["placed"], self._totals["worth"] = 0, -1
        self._load_greedily(budget)

    def shake(self, loads: int, seed: int, noise: float) -> None:
        """Its greedy loads know no chance, so there is nothing to try."""

    def varied(self, params: Parameters, rng: np.random.Generator) -> Parameters:
        """No parameter makes a difference."""
        return params

    def table(self, nearest_miss: bool = False) -> Ints:
        """The best load, as rows of kind, corner and size."""
        tables = [NOTHING]
        for row in self._states.best.placed[: self._totals["placed"]]:
            tables += boxes_of(self._blocks, self._shapes, self._built[row[BLOCK]], row[:3])
        return np.concatenate(tables)
