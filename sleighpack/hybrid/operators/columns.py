"""The operator that chooses anew among whole loads, which it finds by pricing the boxes."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, with_quantity
from sleighpack.heuristics.loaders.bins.annealing import anneal
from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
from sleighpack.heuristics.loaders.blocks.styles import style_for
from sleighpack.heuristics.loaders.loads import Load, loads_of, packing_of
from sleighpack.heuristics.merging import Merged
from sleighpack.hybrid.loads import LoadPool, Steps, held_in, without_surplus
from sleighpack.hybrid.protocol import Context
from sleighpack.models.decomposition.knapsack import Knapsack
from sleighpack.models.exact.instance import countable
from sleighpack.rules import ranking
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

if TYPE_CHECKING:
    from sleighpack.models.decomposition.covering import Master

#: The most rounds of pricing before a load is fixed, and the first width of its beam.
_ROUNDS = 6
_WIDTH = 3
_MOST_BLOCKS = 600
#: Loads of up to so many boxes are also sought by trading or exactly, this long a unit of width.
_MOST_TRADED = 20
_TRADING = 0.003
#: The most seconds of one call, and the share of them that its last choice may take.
_SECONDS = 1.5
_CHOOSING = 0.3


def _chosen(problem: Problem, packing: Packing, loads: list[Load], run: Run) -> Packing | None:
    """A better packing of these loads."""
    from sleighpack.models.decomposition.covering import best_cover

    steps, types = Steps(problem, packing), np.array([k for k, _ in loads])
    times = best_cover(
        held_in(problem, loads), types, steps.master, steps.cost_of(packing) - 1, run
    ).times
    if times is None:
        return None
    return without_surplus(problem, [loads[k] for k in np.repeat(np.arange(len(loads)), times)])


class ColumnGeneration:
    """For few kinds in several containers. The relaxation prices the boxes, the block search finds
    loads that are worth more than they cost, and the likeliest is fixed, until no box is left.
    """

    def __init__(self, merged: Merged, pool: LoadPool) -> None:
        self.merged, self.problem, self._pool = merged, merged.problem, pool
        self._width = _WIDTH

    def _richest(self, k: int, left: Ints, prices: Floats, style: int, budget: Budget) -> Load:
        boxes = replace(self.problem.boxes, quantity=left, value=prices + 1e-4 * prices.mean())
        priced = derived(self.problem, boxes=boxes, goal="load", maximise="value")
        loader = BlockLoader(priced, k, style_for(priced, style)._replace(most_blocks=_MOST_BLOCKS))
        loader.load(left)
        loader.beam(self._width, budget)
        if loader.used.sum() > _MOST_TRADED or loader.is_complete or style % 3 == 0:
            return Load(k, loader.table())
        alone = derived(priced, containers=(replace(priced.containers[k], count=1),))
        alone = with_quantity(alone, countable(alone).clip(max=2 * _MOST_TRADED))
        found, budget = (
            [packing_of(alone, [(0, loader.table())])],
            budget.within(_TRADING * self._width),
        )
        if style % 3 == 1:
            anneal(alone, Run(budget, seed=style, offer=found.append))
        elif alone.count:
            search = Knapsack(alone, budget)
            list(
                search.bounds(
                    None, lambda: ranking.objective(alone, found[-1]), found.append, budget
                )
            )
        best = max(found, key=lambda part: alone.worth[part.box].sum())
        return Load(k, loads_of(best)[0].table)

    def _dive(self, master: "Master", rng: np.random.Generator, budget: Budget) -> None:
        from sleighpack.models.decomposition.covering import Relaxation

        left, spare = master.demand.copy(), master.counts.copy()
        while left.any() and spare.any() and not budget.spent:
            loads = self._pool.loads
            contents = list(np.minimum(held_in(self.problem, loads), left))
            relaxation = Relaxation(left, master.penalty, spare)
            for counts, (k, _) in zip(contents, loads, strict=True):
                relaxation.add(counts, master.costs[k], k)
            prices = relaxation.prices(math.inf)
            for _ in range(_ROUNDS):
                if prices is None or not prices.any():
                    return
                before, worth_it = len(loads), (master.costs + relaxation.duals) * (1 + 1e-6)
                for k in np.flatnonzero(spare).tolist():
                    load = self._richest(k, left, prices, int(rng.integers(2**31)), budget)
                    self._pool.keep(load)
                    if (counts := held_in(self.problem, [load])[0]) @ prices > worth_it[k]:
                        relaxation.add(counts, master.costs[k], k)
                        loads, contents = [*loads, load], [*contents, counts]
                if len(loads) == before or budget.spent:
                    break
                prices = relaxation.prices(math.inf)
            if relaxation.prices(math.inf) is None or not (taken := relaxation.taken).any():
                return
            best = int((taken * rng.uniform(0.3, 1, len(taken))).argmax())
            times = max(int(taken[best] + 1e-6) - int(rng.integers(2)), 1)
            left, spare[loads[best][0]] = (
                (left - times * contents[best]).clip(0),
                spare[loads[best][0]] - times,
            )

    def __call__(self, packing: Packing, context: Context) -> Packing | None:
        """Price new loads, and return the best choice among all that are known."""
        problem, packing = self.problem, self.merged.of(packing)
        self._pool.keep(*loads_of(packing))
        if not self._pool.loads:
            return None
        master, budget = Steps(problem, packing).master, context.budget.within(_SECONDS)
        run = Run(budget, context._workers, int(context.rng.integers(2**31)))
        diving = budget.share(1 - _CHOOSING)
        run.on_each_worker(lambda seed: self._dive(master, np.random.default_rng(seed), diving))
        self._width += not diving.spent
        cover = _chosen(problem, packing, self._pool.loads, run)
        return None if cover is None else self.merged.restored(cover)
