"""Empty one or two containers, and load them again at prices.

Boxes without a place wait in a pool. Where all must be packed, a box's price grows while it waits,
so that awkward boxes push out easy ones; when the pool is empty, cheaper containers are tried.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.heuristics.loaders.loads import NOTHING, Load
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.fill import Filler, Filling
from sleighpack.heuristics.search.selection import draw_cheaper_fleet
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: The greedy loads of one refill with few boxes, and how far their merits are shaken.
_TRIES, _NOISE = 24, 0.8
#: A wait of one refill raises a price by this factor, and each refill keeps this power of a rise.
_GROWTH, _MEMORY = 1.02, 0.993
#: A refill may raise the pool's price by about this share of a box of the mean price.
_TEMPERATURE = 0.05
#: With several types, a choice of containers is given up after so many refills, and then more.
_PATIENCE = 30
#: For load, the loader sees each price off by about this share, so that it leaves other boxes.
_PRICE_NOISE = 0.15


def refilled(
    shipment: Shipment,
    filling: Filling,
    places: Sequence[int],
    load: Callable[[list[Load], int, Ints], Loader],
) -> Filling:
    """Empty some containers into the pool, and `load` each anew from that.

    If one that holds something fixed has no valid load, the filling stays as it was.
    """
    loads, pool = list(filling.loads), filling.pool.copy()
    for place in places:
        pool += shipment.count(loads[place].table)
        loads[place] = loads[place]._replace(table=NOTHING)
    for place in places:
        loader = load(loads, place, pool)
        if loader.worth < 0 and place < len(shipment.begun):
            return filling
        loads[place] = loads[place]._replace(table=loader.table())
        pool -= shipment.count(loads[place].table)
    return Filling(loads, pool)


def _refill_some(filler: Filler, filling: Filling, prices: Floats, budget: Budget) -> Filling:
    rng = filler.rng

    def load(loads: list[Load], place: int, pool: Ints) -> Loader:
        if filler.candidates and rng.random() < 0.5:
            filler.params = filler.candidates[rng.integers(len(filler.candidates))]
        loader = filler.load(loads, place, pool, prices, budget)
        if loader.has_few_boxes:
            loader.shake(_TRIES, int(rng.integers(2**62)), _NOISE * rng.random())
        else:
            loader.beam(int(rng.integers(2, 5)), budget)
        return loader

    places = rng.permutation(len(filling.loads))[: rng.integers(1, 3)].tolist()
    return refilled(filler.shipment, filling, places, load)


def _raise_worth(filler: Filler, run: Run, filling: Filling) -> None:
    prices, rng = filler.shipment.prices, filler.rng
    while filling.loads and filling.pool.any() and not run.budget.spent:
        noise = np.exp(_PRICE_NOISE * rng.random() * rng.normal(size=len(prices)))
        trial = _refill_some(filler, filling, prices * noise, run.budget)
        if (gain := (filling.pool - trial.pool) @ prices) >= 0:
            filling = trial
        if gain > 0:
            filler.offer(run, filling)


def _in_cheaper_containers(filler: Filler, best: Packing) -> Filling | None:
    shipment = filler.shipment
    if (fleet := draw_cheaper_fleet(shipment.problem, best, filler.rng)) is None:
        return None
    loads = shipment.loads_of(best)
    loads = [loads[place] for place in fleet.kept] + [Load(k, NOTHING) for k in fleet.added]
    return Filling(loads, shipment.left_by(loads))


def _lower_cost(filler: Filler, run: Run, filling: Filling) -> None:
    shipment, has_types = filler.shipment, len(filler.shipment.costs) > 1
    correction = Correction(len(filling.pool), _GROWTH, _MEMORY)
    start, waited, patience = None, 0, float(_PATIENCE)
    while not run.budget.spent:
        is_tired = not filling.pool.any() or (has_types and waited > patience)
        if (best := run.best()) is not None and (best is not start or is_tired):
            if (cheaper := _in_cheaper_containers(filler, best)) is None:
                if not has_types or (waited := waited + 1) > _PATIENCE**2:
                    return
                continue
            filling, start, waited, patience = cheaper, best, 0, patience * 1.05
        if not filling.loads:
            return
        prices = shipment.prices * correction.factors
        tolerance = -_TEMPERATURE * prices.mean() * math.log(1 - filler.rng.random())
        trial = _refill_some(filler, filling, prices, run.budget)
        if (filling.pool - trial.pool) @ prices + tolerance >= 0:
            filling = trial
        correction.after(filling.pool > 0)
        waited += 1
        if not filling.pool.any() or filler.rank(filling)[0] < filler.rank(filler.best)[0]:
            filler.offer(run, filling)


def improve(filler: Filler, run: Run) -> None:
    """Refill, to pack more or to pay less than the best packing of all workers."""
    shipment = filler.shipment
    if (packing := run.best()) is not None:
        loads = shipment.loads_of(packing)
        theirs = Filling(loads, shipment.left_by(loads))
        if not filler.best.loads or filler.rank(theirs)[:2] < filler.rank(filler.best)[:2]:
            filler.best = theirs
    loads, pool = list(filler.best.loads), filler.best.pool
    for k, spare in enumerate(shipment.spare(loads).tolist()):
        loads += [Load(k, NOTHING)] * int(min(spare, pool.sum(), _PATIENCE))
    search = _raise_worth if shipment.problem.may_leave_out else _lower_cost
    search(filler, run, Filling(loads, pool))
