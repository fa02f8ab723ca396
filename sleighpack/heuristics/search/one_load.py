"""The goal load, with one container."""

import math

import numpy as np

from sleighpack.heuristics.loaders.loads import NOTHING, Load
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.heuristics.search.tuning import is_tunable, tune
from sleighpack.rules.catalogue import only
from sleighpack.rules.stable import Stable
from sleighpack.rules.support import Support
from sleighpack.running.run import Run
from sleighpack.runtime.budget import UNLIMITED

#: The share of the time in which parameters are tried; under support alone, they differ little.
_TUNING, _SHORT_TUNING = 0.25, 0.06
#: With few boxes, beams end early; each round then gets this share of the time, or these seconds.
_ROUND, _SHORTEST_ROUND = 0.1, 0.02
#: Between rounds, a box that was left out goes so much sooner, and all are shaken by about this.
_SOONER, _SHAKE = 1.5, 0.3


def _loader(shipment: Shipment, number: int, workers: int) -> Loader:
    """Where a rule keeps some box off the floor, every second worker lets boxes float."""
    if not shipment.is_constrained:
        return shipment.loader(0, number)
    loader = shipment.constrained_loader(0, number)
    floats = loader.needs_floating and (number + workers) % 2
    return shipment.loader(0, number, last_resort=True) if floats else loader


def best_load(shipment: Shipment, run: Run) -> None:
    """On each worker, widen beams until the time ends or a load meets the bound."""
    problem, prices, race = shipment.problem, shipment.prices, run.budget.share(1)
    enough, tuning = math.inf, _SHORT_TUNING if only(problem, Support, Stable) else _TUNING
    if run.bound is not None and not (shipment.required.any() or len(shipment.fixed)):
        enough = float(run.bound) * (1 - 1e-14)

    def search(number: int) -> None:
        loader, rng = _loader(shipment, number, run.workers), np.random.default_rng(number)
        offered, priorities, best = (
            shipment.on_offer(shipment.free, 0),
            shipment.priorities,
            -math.inf,
        )
        correction = Correction(len(offered), _SOONER, memory=0)

        def offer() -> None:
            nonlocal best
            if loader.worth > best:
                best = loader.worth
                shipment.offer(run, [Load(0, loader.table(nearest_miss=best < 0))])
            if loader.is_complete or best >= enough:
                race.interrupt()

        loader.prepare([Load(0, NOTHING)], 0)
        # A quick first packing is worth passing the limit.
        may_halt = shipment.is_constrained or run.best()
        loader.load(offered, prices, priorities, race if may_halt else UNLIMITED)
        offer()
        if not is_tunable(loader):
            loader.widen(race, enough, offer)
            offer()
        while is_tunable(loader) and not race.spent:
            share = _TUNING * _ROUND if loader.has_few_boxes else tuning
            tune(loader, offered, prices, priorities, race.share(share), rng, offer)
            if not race.spent:
                loader.load(offered, prices, priorities, race)
                seconds = (
                    max(race.left * _ROUND, _SHORTEST_ROUND) if loader.has_few_boxes else math.inf
                )
                loader.widen(race.within(seconds), enough, offer)
                offer()
            factors = correction.after(shipment.count(loader.table()) < offered)
            priorities = (
                shipment.priorities * factors * np.exp(_SHAKE * rng.normal(size=len(prices)))
            )
        if problem.constraints and loader.promise > loader.worth:
            shipment.nearest_miss = shipment.packing([Load(0, loader.table(nearest_miss=True))])

    run.on_each_worker(search)
