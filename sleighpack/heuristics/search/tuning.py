"""Find the parameters under which a loader does best on some boxes."""

from collections.abc import Callable

import numpy as np

from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: The width of the beam with which parameters are tried.
_TRIAL_WIDTH = 3


def is_tunable(loader: Loader) -> bool:
    """Whether a loader has any choice of parameters."""
    return len(loader.candidates) > 1


def tune(
    loader: Loader,
    offered: Ints,
    prices: Floats,
    priorities: Floats,
    budget: Budget,
    rng: np.random.Generator,
    on_each: Callable[[], object] = lambda: None,
) -> None:
    """Leave the loader with the parameters that did best.

    One narrow beam may take all the time, so greedy loads choose which are tried first.
    """
    untried, waiting = list(loader.candidates), list(loader.candidates)
    best, promises = loader.params, dict[Parameters, float]()
    while is_tunable(loader) and not budget.spent:
        if is_greedy := bool(untried):
            loader.params = untried.pop(0)
        else:
            waiting.sort(key=promises.__getitem__, reverse=True)
            loader.params = waiting.pop(0) if waiting else loader.varied(best, rng)
        loader.load(offered, prices, priorities, budget)
        if not is_greedy:
            loader.beam(_TRIAL_WIDTH, budget)
        promises[loader.params] = loader.promise
        on_each()
        if loader.is_complete:
            return
        best = max(promises, key=promises.__getitem__)
    loader.params = best
