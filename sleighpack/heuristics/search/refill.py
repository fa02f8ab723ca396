"""Several containers under rules: fill them in turn, then refill one or two at a time.

Boxes without a place wait in a pool. Where all must be packed, a box's price grows while it waits,
so that awkward boxes push out easy ones; when the pool is empty, cheaper containers are tried.
"""

import math

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.heuristics.loaders.beam import Beam, Load
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.loaders.constrained.loader import ConstrainedLoader, tune
from sleighpack.heuristics.loaders.constrained.parameters import Parameters, first_parameters
from sleighpack.heuristics.search.fill import Filler, cheaper_fleet
from sleighpack.heuristics.search.shipment import Work
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: Of the time for beams: the share in which parameters are tried, and that of the first filling.
_TUNING = 0.05
_FIRST_BEAMS = 0.2
#: Shaken loads cannot be halted, so they are for up to so many boxes.
_MOST_SHAKEN = 2000
#: The greedy loads of one refill, and how far their merits are shaken.
_TRIES = 24
_NOISE = 0.8
#: A wait of one refill adds this share to a price, and each refill takes back this of the excess.
_GROWTH = 0.02
_DECAY = 0.002
#: A refill may raise the pool's price by about this share of a box of the mean price.
_TEMPERATURE = 0.05
#: With several types, a choice of containers is given up after so many refills, and then more.
_PATIENCE = 30
#: For load, the loader sees each price off by about this share, so that it leaves other boxes.
_PRICE_NOISE = 0.15
_NOTHING = np.zeros((0, 7), np.int64)


class FleetSearch(Filler):
    """One worker's search. `loads` and `pool` are the state that it refills."""

    def __init__(self, work: Work, number: int) -> None:
        super().__init__(work.problem, Style())
        self.work, self.number, self.rng = work, number, np.random.default_rng(number)
        self.free, self.price, self.may_repeat = work.free, work.price, not work.watches.table.size
        self._loaders: dict[int, ConstrainedLoader] = {}
        self._floats, self._candidates = False, first_parameters(self.problem)
        self.params = self._candidates[0]
        self.loads, self.pool = list[Load](), work.free.copy()
        #: The seconds of the last greedy filling.
        self._took = 0.0

    def _begin(
        self,
        loads: list[Load],
        place: int,
        left: Ints,
        price: Floats,
        params: Parameters,
        budget: Budget,
    ) -> ConstrainedLoader:
        work, k = self.work, loads[place].container_type
        if k not in self._loaders:
            self._loaders[k] = work.loader(k, self.number, self._floats)
        (loader := self._loaders[k]).params = params
        work.stand_in(loader, loads, place)
        bias = work.bias * (price / work.price) ** 2
        loader.load(work.on_offer(left, place), price, bias, budget)
        return loader

    def start(self, loads: list[Load], k: int, left: Ints, budget: Budget) -> Beam:
        """If no part of the greedy load is valid, try other parameters, and ever fewer boxes."""
        loads, work = [*loads, Load(k, _NOTHING)], self.work
        loader = self._begin(loads, len(loads) - 1, left, self.price, self.params, budget)
        while loader.worth <= 0 and left.any() and not budget.spent:
            for params in self._candidates:
                self._begin(loads, len(loads) - 1, left, self.price, params, budget)
                if loader.worth <= 0 and self.problem.count <= _MOST_SHAKEN:
                    seeds = self.rng.integers(1, 2**62, _TRIES // len(self._candidates))
                    loader.shake(seeds, _NOISE)
                if loader.worth > 0:
                    break
            if loader.look <= 0:
                break
            unit = np.where(work.group < 0, np.arange(len(left)) + len(left), work.group)
            units = np.unique(unit[left > 0])
            left = left * np.isin(unit, self.rng.permutation(units)[: len(units) // 2])
        return loader

    def table(self, loader: Beam) -> Ints:
        assert isinstance(loader, ConstrainedLoader)
        return loader.table(infeasible=loader.worth <= 0 and self.problem.may_leave_out)

    def _rank(self, loads: list[Load], pool: Ints) -> tuple[float, ...]:
        """Of equal costs, the loads whose emptiest holds least are the nearest to saving it."""
        least = min((float(self.price[table[:, 0]].sum()) for _, table in loads), default=0.0)
        return float(pool @ self.price), sum(self.costs[k] for k, _ in loads), least

    def offer(self, run: Run, loads: list[Load], left: Ints) -> bool:
        """Hand loads in, and go on from them if they are this worker's best."""
        if not self.loads or self._rank(loads, left) < self._rank(self.loads, self.pool):
            self.loads, self.pool = loads, left
        kept = [own for place, own in enumerate(loads) if len(own.table) or place < len(self.begun)]
        return self.work.offer(run, kept)

    def _adopt(self, packing: Packing | None) -> None:
        if packing is not None:
            loads = self.free_loads(packing)
            pool = self.free - sum(self.count(table) for _, table in loads)
            if (
                not self.loads
                or self._rank(loads, pool)[:2] < self._rank(self.loads, self.pool)[:2]
            ):
                self.loads, self.pool = loads, pool

    def fill_greedily(self, run: Run, trying: Budget) -> None:
        """Fill with each set of parameters while `trying` lasts, and keep the one that did best."""
        ranks, turn = {}, self.number % len(self._candidates)
        for params in self._candidates[turn:] + self._candidates[:turn]:
            self.params, began = params, now()
            loads, left = self.fill(run.budget)
            is_stuck = left.any() and self.spare(loads).any() and not run.budget.spent
            if is_stuck and not (self._floats or self.work.terms.rests):
                self._floats, self._loaders = True, {}
                loads, left = self.fill(run.budget, kept=loads)
            self.offer(run, loads, left)
            ranks[self.params], self._took = self._rank(loads, left), now() - began
            if trying.left < self._took:
                break
        self.params = min(ranks, key=ranks.__getitem__)

    def fill_with_beams(self, run: Run) -> None:
        """Fill once with the greedy filling's parameters, and once with those tuned on one load."""
        if not self.loads or run.budget.left < 2 * self._took:
            return
        work, budget, first = self.work, run.budget, self.params
        loader = self._begin(self.loads[:1], 0, self.free, self.price, first, budget)
        offered = work.on_offer(self.free, 0)
        tune(loader, offered, self.price, work.bias, budget.share(_TUNING), self.rng)
        tuned, before = loader.params, self.loads
        for self.params, share in ((first, _FIRST_BEAMS), (tuned, 1)):
            if budget.left > 2 * self._took:
                self.offer(run, *self.fill(budget, budget.within(share * budget.left - self._took)))
            if self.loads is not before:
                first, before = self.params, self.loads
        self.params, self._candidates = first, [first, tuned]

    def _refill(self, price: Floats, gain_at: Floats, tolerance: float, budget: Budget) -> None:
        """Empty one or two containers into the pool, and load them anew at some prices."""
        rng, loads, left = self.rng, list(self.loads), self.pool.copy()
        places = rng.permutation(len(loads))[: rng.integers(1, 3)].tolist()
        for place in places:
            left += self.count(loads[place].table)
            loads[place] = loads[place]._replace(table=_NOTHING)
        for place in places:
            if rng.random() < 0.5:
                self.params = self._candidates[rng.integers(len(self._candidates))]
            loader = self._begin(loads, place, left, price, self.params, budget)
            if loader.has_few_boxes:
                loader.shake(rng.integers(1, 2**62, _TRIES), _NOISE * rng.random())
            else:
                loader.beam(int(rng.integers(2, 5)), budget)
            if loader.worth < 0 and place < len(self.begun):
                return
            loads[place] = loads[place]._replace(table=loader.table())
            left -= self.count(loads[place].table)
        if (self.pool - left) @ gain_at + tolerance >= 0:
            self.loads, self.pool = loads, left

    def _add_spare_containers(self) -> None:
        for k, spare in enumerate(self.spare(self.loads).tolist()):
            more = int(min(spare, self.pool.sum(), _PATIENCE))
            self.loads = self.loads + [Load(k, _NOTHING)] * more

    def _raise_worth(self, run: Run) -> None:
        least = self.pool @ self.price
        while self.loads and self.pool.any() and not run.budget.spent:
            noise = np.exp(_PRICE_NOISE * self.rng.random() * self.rng.normal(size=len(self.price)))
            self._refill(self.price * noise, self.price, 0, run.budget)
            if (lost := self.pool @ self.price) < least:
                least = lost
                self.offer(run, self.loads, self.pool)

    def _lower_cost(self, run: Run) -> None:
        price, start, waited, patience = self.price.copy(), None, 0, float(_PATIENCE)
        while not run.budget.spent:
            is_tired = not self.pool.any() or (waited > patience and len(self.costs) > 1)
            if (best := run.best()) is not None and (best is not start or is_tired):
                if (choice := cheaper_fleet(self.problem, best, self.rng)) is None:
                    if len(self.costs) == 1 or (waited := waited + 1) > _PATIENCE**2:
                        return
                    continue
                loads, (kept, added) = self.free_loads(best), choice
                self.loads = [loads[k] for k in kept] + [Load(int(k), _NOTHING) for k in added]
                self.pool = self.free - sum(self.count(table) for _, table in self.loads)
                start, waited, patience = best, 0, patience * 1.05
            if not self.loads:
                return
            tolerance = -_TEMPERATURE * price.mean() * math.log(1 - self.rng.random())
            self._refill(price, price, tolerance, run.budget)
            price += _DECAY * (self.price - price) + _GROWTH * self.price * (self.pool > 0)
            waited += 1
            if not self.pool.any():
                self.offer(run, self.loads, self.pool)

    def improve(self, run: Run) -> None:
        """Refill, to pack more or to pay less than the best packing of all workers."""
        self._adopt(run.best())
        self._add_spare_containers()
        (self._raise_worth if self.problem.may_leave_out else self._lower_cost)(run)
