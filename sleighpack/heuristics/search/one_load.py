"""The goal load, with one container, under rules."""

import math

import numpy as np

from sleighpack.heuristics.loaders.beam import Load
from sleighpack.heuristics.loaders.constrained.loader import tune
from sleighpack.heuristics.search.shipment import Work
from sleighpack.rules.catalogue import only
from sleighpack.rules.stable import Stable
from sleighpack.rules.support import Support
from sleighpack.running.run import Run

#: The share of the time in which parameters are tried; under support alone, they differ little.
_TUNING = 0.25
_SHORT_TUNING = 0.06
#: With few boxes, beams end early; each further round then gets this share of the time left.
_ROUND = 0.1
#: Between rounds, a box that was left out goes so much sooner, and all are shaken by about this.
_SOONER = 1.5
_SHAKE = 0.3


def best_load(work: Work, run: Run) -> None:
    problem, race = work.problem, run.budget.share(1)
    enough, tuning = math.inf, _SHORT_TUNING if only(problem, Support, Stable) else _TUNING
    if run.bound is not None and not (work.required.any() or len(work.fixed)):
        enough = float(run.bound) * (1 - 1e-14)

    def search(number: int) -> None:
        loader, rng = work.loader(0, number), np.random.default_rng(number)
        if loader.needs_floating and (number + run.workers) % 2:
            loader = work.loader(0, number, floats=True)
        offered, bias, best = work.on_offer(work.free, 0), work.bias, -math.inf
        work.stand_in(loader, [Load(0, work.fixed[:0, :7])], 0)

        def offer() -> None:
            nonlocal best
            if loader.worth > best:
                best = loader.worth
                work.offer(run, [Load(0, loader.table(infeasible=best < 0))])
            if loader.is_complete or best >= enough:
                race.interrupt()

        loader.load(offered, work.price, bias, race)
        offer()
        few = loader.has_few_boxes
        while not race.spent:
            tune(
                loader,
                offered,
                work.price,
                bias,
                race.share(_TUNING * _ROUND if few else tuning),
                rng,
                offer,
            )
            if not race.spent:
                loader.load(offered, work.price, bias, race)
                loader.widen(
                    race.within(max(race.left * _ROUND, 0.02)) if few else race, enough, offer
                )
                offer()
            left_out = work.count(loader.table()) < offered
            bias = (
                work.bias
                * np.exp(_SHAKE * rng.normal(size=len(bias)))
                * np.where(left_out, _SOONER, 1)
            )
        if problem.constraints and loader.look > loader.worth:
            work.infeasible = work.packing([Load(0, loader.table(infeasible=True))])

    run.on_each_worker(search)
