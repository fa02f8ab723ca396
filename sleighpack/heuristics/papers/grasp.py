"""GRASP: semi-greedy orders from a restricted candidate list, local search, and an elite list."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.spaces import Placer, by_ems, pack_by
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.jit import hot
from sleighpack.runtime.randomness import draw, new_rng

#: A local search ends after this many swaps in a row that gain nothing.
_STALE_SWAPS = 30


@hot
def _semi_greedy(order: Ints, worth: Floats, alpha: float, rng: Ints) -> None:
    """`order` comes by falling worth.

    Each next box is drawn from those within alpha of the best.
    """
    listed = 0
    for place in range(len(order)):
        least = worth[order[place]] - alpha * (worth[order[place]] - worth[order[-1]])
        while listed < len(order) and (listed <= place or worth[order[listed]] >= least):
            listed += 1
        pick = place + int(draw(rng) * (listed - place))
        box = order[pick]
        for k in range(pick, place, -1):
            order[k] = order[k - 1]
        order[place] = box


def _local_search(
    decoder: Placer, order: Ints, budget: Budget, rng: np.random.Generator
) -> tuple[float, Ints]:
    """Swap a packed box with one that is left out, while that gains."""
    worth, stale = by_ems(decoder, order), 0
    packed = decoder.spot[order, 3] > 0
    while stale < _STALE_SWAPS and packed.any() and not packed.all() and not budget.spent:
        a, b = (
            side[rng.integers(len(side))] for side in (packed.nonzero()[0], (~packed).nonzero()[0])
        )
        trial, stale = order.copy(), stale + 1
        trial[a], trial[b] = order[b], order[a]
        if (found := by_ems(decoder, trial)) > worth:
            worth = found
            order = trial
            packed = decoder.spot[trial, 3] > 0
            stale = 0
    return worth, order


def grasp(
    problem: Problem, run: Run, alpha: float = 0.3, iterations: int = 100, elite: int = 5
) -> Outcome:
    """The method `grasp`."""
    options.shares(alpha=alpha)
    options.counts(1, iterations=iterations, elite=elite)
    rng = np.random.default_rng(run.seed)
    state = new_rng(run.seed)

    def search(decoder: Placer, budget: Budget) -> None:
        greedy = np.argsort(-decoder.worth, kind="stable")
        best = dict([_local_search(decoder, greedy, budget, rng)])
        for _ in range(iterations):
            if budget.spent:
                break
            _semi_greedy(order := greedy.copy(), decoder.worth, float(alpha), state)
            best.update([_local_search(decoder, order, budget, rng)])
            best = {worth: best[worth] for worth in sorted(best)[-elite:]}
        best.update([_local_search(decoder, order, budget, rng) for order in best.values()])
        by_ems(decoder, best[max(best)])

    return pack_by(problem, run, search)
