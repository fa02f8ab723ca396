"""Fill containers in turn, each with the load that gives the most for its cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.loaders.loads import NOTHING, Load
from sleighpack.heuristics.loaders.parameters import Parameters
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.heuristics.search.tuning import is_tunable, tune
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: The first pass of beams gets this share of the time, and each further one so many times more.
_FIRST_PASS, _GROWTH = 1 / 150, 10
#: The share of the time in which parameters are tuned on one load, after the first pass.
_TUNING = 0.05
#: In every second pass, each type's cost is taken to be off by up to this share.
_BIAS = 0.3
#: Once a type is so full, no dearer one is tried that would have to be so many times fuller.
_WELL_FILLED, _FULLER = 0.8, 1.02
#: A load's beams get a little more than its share of the boxes, and at most this share of the time.
_EAGERNESS, _MOST_FOR_A_LOAD = 1.2, 0.6
#: Where no greedy load is valid: the random ones that are tried for each set of parameters, their
#: noise, and the most boxes for that, since they cannot be halted.
_SHAKES, _NOISE, _MOST_SHAKEN = 6, 0.8, 2000


class Filling(NamedTuple):
    """Some loads, and the pool: the copies of each kind that have no place in them."""

    loads: list[Load]
    pool: Ints


class Filler:
    """One worker's loaders, with the parameters and the filling that have done best for it."""

    def __init__(self, shipment: Shipment, number: int) -> None:
        self.shipment, self.number, self.rng = shipment, number, np.random.default_rng(number)
        self._loaders: dict[int, Loader] = {}
        self._is_last_resort = False
        self.best = Filling([], shipment.free)
        #: The parameters in use, once there is a loader; and those that are worth trying.
        self.params: Parameters | None = None
        self.candidates: list[Parameters] = []
        #: The seconds of the last greedy filling.
        self._took = 0.0

    def _loader(self, container_type: int) -> Loader:
        if container_type not in self._loaders:
            loader = self.shipment.loader(container_type, self.number, None, self._is_last_resort)
            self._loaders[container_type] = loader
            self.candidates = self.candidates or loader.candidates
        return self._loaders[container_type]

    def load(
        self, loads: Sequence[Load], place: int, left: Ints, prices: Floats, budget: Budget
    ) -> Loader:
        """Load the container at a place greedily. A box at a raised price also goes in sooner."""
        shipment, loader = self.shipment, self._loader(loads[place].container_type)
        loader.params = self.params or loader.params
        loader.prepare(loads, place)
        priorities = shipment.priorities * (prices / shipment.prices) ** 2
        loader.load(shipment.on_offer(left, place), prices, priorities, budget)
        return loader

    def _half_of(self, left: Ints) -> Ints:
        """A random half of the kinds, in whole groups."""
        group = self.shipment.group
        unit = np.where(group < 0, np.arange(len(left)) + len(left), group)
        units = np.unique(unit[left > 0])
        return np.where(np.isin(unit, self.rng.permutation(units)[: len(units) // 2]), left, 0)

    def _first_valid(self, loads: Sequence[Load], left: Ints, budget: Budget) -> Loader:
        """Load the last container. If no part is valid, try other parameters and fewer boxes."""
        place, prices, usual = len(loads) - 1, self.shipment.prices, self.params
        loader = self.load(loads, place, left, prices, budget)
        while loader.worth <= 0 and is_tunable(loader) and left.any() and not budget.spent:
            for params in self.candidates:
                self.params = params
                self.load(loads, place, left, prices, budget)
                if loader.worth <= 0 and self.shipment.problem.count <= _MOST_SHAKEN:
                    loader.shake(_SHAKES, int(self.rng.integers(2**62)), _NOISE)
                if loader.worth > 0:
                    break
            if loader.promise <= 0:
                break
            left = self._half_of(left)
        self.params = usual
        return loader

    def _repeats(self, left: Ints, table: Ints, place: int) -> int:
        """How often the boxes that are left give the same load."""
        shipment = self.shipment
        if not (shipment.may_repeat and len(table) and place >= len(shipment.begun)):
            return 1
        used = shipment.count(table)
        return int((left[used > 0] // used[used > 0]).min())

    def _next_load(
        self, filling: Filling, spare: Floats, bias: Floats, limit: Budget, aim: Budget | None
    ) -> Load | None:
        """Load the type that packs the most for its cost; for the goal load, for its room."""
        (loads, left), shipment, problem = filling, self.shipment, self.shipment.problem
        place, offers = len(loads), list[tuple[float, float, int, Ints]]()
        types = shipment.begun[place : place + 1] or np.flatnonzero(spare > 0).tolist()
        costs = problem.rooms.prod(axis=1, dtype=float) if problem.may_leave_out else shipment.costs
        rooms = problem.rooms.prod(axis=1, dtype=float)
        for k in sorted(types, key=lambda k: costs[k] * bias[k] / rooms[k]):
            if offers and not problem.may_leave_out:
                rate, less_worth, other, _ = min(offers, key=lambda offer: offer[:3])
                fill = -less_worth / rooms[other]
                if fill > _WELL_FILLED and costs[k] * bias[k] > rate * rooms[k] * _FULLER * fill:
                    break
            loader = self._first_valid([*loads, Load(k, NOTHING)], left, limit)
            if aim and not aim.spent and loader.promise > 0:
                repeats = self._repeats(left, loader.table(), place)
                share = loader.promise * repeats / float(left @ shipment.prices or 1)
                if problem.may_leave_out:
                    share = max(share, 1 / max(spare.sum(), 1))
                loader.widen(aim.share(min(_EAGERNESS * share, _MOST_FOR_A_LOAD) / len(types)))
            table = loader.table(nearest_miss=loader.worth <= 0 and problem.may_leave_out)
            if len(table) or place < len(shipment.begun):
                worth = max(loader.promise, 1e-300)
                offers.append((costs[k] * bias[k] / worth, -worth, k, table))
        return Load(*min(offers, key=lambda offer: offer[:3])[2:]) if offers else None

    def fill(
        self,
        limit: Budget,
        aim: Budget | None = None,
        *,
        kept: Sequence[Load] = (),
        spare: Floats | None = None,
        bias: Floats | None = None,
    ) -> Filling:
        """Add loads to those `kept`. A load is repeated while the boxes allow.

        Beams share the time of `aim`; without it, loads are greedy. `spare` is how many of each
        type may be added, and `bias` multiplies its cost.
        """
        shipment, loads = self.shipment, list(kept)
        left = shipment.left_by(loads)
        spare = shipment.spare(loads) if spare is None else spare.astype(float)
        bias = np.ones(len(spare)) if bias is None else bias
        while (left.any() or len(loads) < len(shipment.begun)) and not limit.spent:
            if (load := self._next_load(Filling(loads, left), spare, bias, limit, aim)) is None:
                break
            k = load.container_type
            times = int(max(min(self._repeats(left, load.table, len(loads)), spare[k]), 1))
            loads += [load] * times
            left, spare[k] = left - times * shipment.count(load.table), spare[k] - times
        return Filling(loads, left)

    def rank(self, filling: Filling) -> tuple[float, ...]:
        """Lower is better. Of equal costs, an emptier last load is nearer to being saved."""
        (loads, pool), prices = filling, self.shipment.prices
        least = min((float(prices[table[:, 0]].sum()) for _, table in loads), default=0.0)
        return float(pool @ prices), sum(self.shipment.costs[k] for k, _ in loads), least

    def offer(self, run: Run, filling: Filling) -> None:
        """Hand a filling in, and keep it if it is this worker's best."""
        if not self.best.loads or self.rank(filling) < self.rank(self.best):
            self.best = filling
        begun, loads = len(self.shipment.begun), filling.loads
        self.shipment.offer(
            run, loads[:begun] + [load for load in loads[begun:] if len(load.table)]
        )

    def fill_greedily(self, run: Run, limit: Budget, trying: Budget) -> None:
        """Fill with each set of parameters while `trying` lasts, and keep the one that did best."""
        shipment, ranks = self.shipment, {}
        self._loader(shipment.begun[0] if shipment.begun else 0)
        turn = self.number % len(self.candidates)
        for params in self.candidates[turn:] + self.candidates[:turn]:
            self.params = params
            began, filling = now(), self.fill(limit)
            is_stuck = (
                filling.pool.any() and shipment.spare(filling.loads).any() and not limit.spent
            )
            if is_stuck and shipment.has_last_resort and not self._is_last_resort:
                self._is_last_resort, self._loaders = True, {}
                filling = self.fill(limit, kept=filling.loads)
            self.offer(run, filling)
            ranks[self.params], self._took = self.rank(filling), now() - began
            if trying.left < self._took:
                break
        self.params = min(ranks, key=ranks.__getitem__)

    def _tuned(self, budget: Budget) -> Parameters:
        """The parameters that do best on the first load."""
        shipment = self.shipment
        loader = self.load(self.best.loads[:1], 0, shipment.free, shipment.prices, budget)
        offered = shipment.on_offer(shipment.free, 0)
        tune(loader, offered, shipment.prices, shipment.priorities, budget, self.rng)
        return loader.params

    def fill_with_beams(self, run: Run) -> None:
        """Fill again and again, each time for longer, so that an easy problem ends early.

        The second pass is made with tuned parameters too, and the better ones go on.
        """
        budget, types = run.budget, len(self.shipment.costs)
        seconds, took, rivals = budget.left * _FIRST_PASS, 2 * self._took, [self.params]
        for number in range(self.number, 2**62):
            bias = 1 + self.rng.uniform(-_BIAS, _BIAS, types) if number % 2 else None
            ranks = {}
            for rival in rivals:
                self.params = rival
                if budget.left > took:
                    began, aim = now(), budget.within(min(seconds, 0.85 * budget.left - self._took))
                    self.offer(run, filling := self.fill(budget, aim, bias=bias))
                    ranks[self.params], took = self.rank(filling), now() - began
            self.params = min(ranks, key=ranks.__getitem__, default=rivals[0])
            if not ranks:
                return
            seconds, rivals = max(_GROWTH * seconds, took), [self.params]
            if (
                number == self.number
                and self.params
                and len(self.candidates) > 1
                and self.best.loads
            ):
                self.candidates = [self.params, self._tuned(budget.share(_TUNING))]
                rivals = list(dict.fromkeys(self.candidates))
