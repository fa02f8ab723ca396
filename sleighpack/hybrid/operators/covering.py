"""The operator that chooses anew among all the loads that a search of bins has seen."""

import numpy as np

from sleighpack.core import score
from sleighpack.core.numbers import common_unit, exact
from sleighpack.core.packing import Packing
from sleighpack.core.run import Run
from sleighpack.heuristics.containers.bins.packer import BinPacker
from sleighpack.heuristics.containers.merging import Merged
from sleighpack.hybrid.protocol import Context

#: Costs are counted in their smallest steps, up to this many.
_MOST_STEPS = 2**40


class SetCovering:
    """A box that two chosen loads hold is taken once, so no rule may mind a box's absence."""

    def __init__(self, packer: BinPacker, merged: Merged, workers: int) -> None:
        self.packer, self.merged, self.workers = packer, merged, workers
        self._called = False

    def __call__(self, packing: Packing, context: Context) -> Packing | None:
        """The loads do not change while operators run, so only the first call has work to do."""
        called, self._called = self._called, True
        if called or not (seen := self.packer.seen_loads()):
            return None
        from sleighpack.models.covering import Load, cheapest_cover

        problem = self.merged.problem
        spots = {
            Load(tuple(np.frombuffer(b, np.int64).tolist()), k): s for (k, b), s in seen.items()
        }
        costs = [exact(container.cost) for container in problem.containers]
        unit = common_unit(costs)
        if (steps := int(score.objective(context.problem, packing) / unit)) > _MOST_STEPS:
            return None
        whole = [min(int(cost / unit), 2 * _MOST_STEPS) for cost in costs]
        counts = [c.count or problem.count for c in problem.containers]
        run = Run(context.budget, self.workers, int(context.rng.integers(2**31)))
        if (
            chosen := cheapest_cover(list(spots), problem.count, whole, counts, steps - 1, run)
        ) is None:
            return None
        container, spot = np.zeros(problem.count, np.int64), np.zeros((problem.count, 6), np.int64)
        for number, load in enumerate(chosen):
            container[list(load.boxes)], spot[list(load.boxes)] = number, spots[load]
        types = [load.container_type for load in chosen]
        cover = Packing(problem.items(), spot[:, :3], spot[:, 3:], container, types, problem.scale)
        return self.merged.restored(cover)
