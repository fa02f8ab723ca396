"""Several containers under rules: fill them in turn, then refill one or two at a time.

Boxes without a place wait in a pool. Where all must be packed, a box's price grows while it waits,
so that awkward boxes push out easy ones; when the pool is empty, cheaper containers are tried.
"""

import math

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.run import Run
from sleighpack.core.score import objective
from sleighpack.heuristics.containers.constrained.loader import ConstrainedLoader, tune
from sleighpack.heuristics.containers.constrained.parameters import first_parameters
from sleighpack.heuristics.containers.constrained.work import Load, Work
from sleighpack.rules.stowage import fixed_rows
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: With this many boxes in a container, beams in turn get the share of the time below.
_LEAST_FOR_BEAM = 20
_BEAM_SHARE = 0.7
_TUNING = 0.05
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


class FleetSearch:
    """One worker's search."""

    def __init__(self, work: Work, run: Run, number: int) -> None:
        self.work, self.run, self.problem, self.number = work, run, work.problem, number
        self.rng = np.random.default_rng(number)
        self._loaders: dict[int, ConstrainedLoader] = {}
        self._floats = False
        self.costs = np.array([container.cost for container in self.problem.containers], float)
        self.begun = self.problem.fixed.types.tolist() if self.problem.fixed else []
        self.loads: list[Load] = []
        self.pool, self.price = work.free.copy(), work.price.copy()
        self._nothing, self._candidates = np.zeros((0, 7), np.int64), first_parameters(self.problem)

    def _loader(self, k: int) -> ConstrainedLoader:
        if k not in self._loaders:
            self._loaders[k] = self.work.loader(k, self.number, self._floats)
        return self._loaders[k]

    def _spare(self, loads: list[Load]) -> Floats:
        used = np.bincount(np.array([k for k, _ in loads], np.int64), minlength=len(self.costs))
        return np.asarray(self.problem.available - used, float)

    def _begin(self, loads: list[Load], place: int, left: Ints, price: Floats) -> ConstrainedLoader:
        work, loader = self.work, self._loader(loads[place].container_type)
        work.stand_in(loader, loads, place)
        loader.load(work.on_offer(left, place), price, work.bias * (price / work.price) ** 2)
        return loader

    def _insist(self, loader: ConstrainedLoader, loads: list[Load], left: Ints) -> None:
        """No part of the greedy load is valid: try other parameters, and ever fewer boxes."""
        params, work = loader.params, self.work
        while loader.worth <= 0 and left.any():
            for other in self._candidates:
                loader.params = other
                self._begin(loads, len(loads) - 1, left, work.price)
                if loader.worth <= 0:
                    loader.shake(
                        self.rng.integers(1, 2**62, _TRIES // len(self._candidates)), _NOISE
                    )
                if loader.worth > 0:
                    break
            if loader.look <= 0:
                break
            unit = np.where(work.group < 0, np.arange(len(left)) + len(left), work.group)
            units = np.unique(unit[left > 0])
            left = left * np.isin(unit, self.rng.permutation(units)[: len(units) // 2])
        loader.params = params

    def _next_load(self, loads: list[Load], left: Ints, aim: Budget | None) -> Load | None:
        """Of the type that packs the most for its cost; for load, for its room."""
        work, offers, place = self.work, [], len(loads)
        types = self.begun[place : place + 1] or np.flatnonzero(self._spare(loads) > 0).tolist()
        for k in types:
            loader = self._begin([*loads, Load(k, self._nothing)], place, left, work.price)
            if loader.worth <= 0:
                self._insist(loader, [*loads, Load(k, self._nothing)], left)
            if aim and not aim.spent:
                share = max(loader.look, 0) / float(left @ work.price or 1)
                if self.problem.may_leave_out:
                    share = max(share, 1 / max(self._spare(loads).sum(), 1))
                loader.widen(aim.share(min(1.2 * share, 0.6) / len(types)))
            table = loader.table(infeasible=loader.worth <= 0 and self.problem.may_leave_out)
            if len(table) or place < len(self.begun):
                size = (
                    self.problem.rooms[k].prod(dtype=float)
                    if self.problem.may_leave_out
                    else self.costs[k]
                )
                worth = max(loader.look, 1e-300)
                offers.append(
                    (size * self.rng.uniform(1, 1 + 0.2 * bool(aim)) / worth, -worth, k, table)
                )
        return Load(*min(offers, key=lambda offer: offer[:3])[2:]) if offers else None

    def fill_in_turn(self, aim: Budget | None, limit: Budget) -> tuple[list[Load], Ints]:
        """The loads, and the boxes that none takes. A load is repeated while the boxes allow."""
        work, loads, left = self.work, list[Load](), self.work.free.copy()
        while (left.any() or len(loads) < len(self.begun)) and not limit.spent:
            if (load := self._next_load(loads, left, aim)) is None:
                if self._floats or work.terms.rests or not self._spare(loads).any():
                    break
                self._floats, self._loaders = True, {}
                continue
            used, times = work.count(load.table), 1
            if len(loads) >= len(self.begun) and not work.watches.table.size:
                times = int(
                    min(
                        (left[used > 0] // used[used > 0]).min(),
                        self._spare(loads)[load.container_type],
                    )
                )
            loads += [load] * times
            left -= times * used
        return loads, left

    def _rank(self, loads: list[Load], pool: Ints) -> tuple[float, float]:
        return float(pool @ self.work.price), sum(self.costs[k] for k, _ in loads)

    def _offer(self) -> None:
        kept = [
            own for place, own in enumerate(self.loads) if len(own.table) or place < len(self.begun)
        ]
        self.work.offer(self.run, kept)

    def _take(self, loads: list[Load], pool: Ints) -> None:
        if not self.loads or self._rank(loads, pool) < self._rank(self.loads, self.pool):
            self.loads, self.pool = loads, pool
            self._offer()

    def _adopt(self, packing: Packing) -> None:
        table = np.column_stack([packing.box, packing.corner, packing.size])
        free = np.ones(len(packing), bool)
        free[fixed_rows(self.problem, packing)] = False
        types = packing.container_type.tolist()
        loads = [
            Load(k, table[free & (packing.container == place)]) for place, k in enumerate(types)
        ]
        self._take(loads, self.work.free - self.work.count(table[free]))

    def _refill(self, price: Floats, tolerance: float) -> bool:
        """Returns whether the pool got cheaper."""
        work, rng = self.work, self.rng
        places = rng.permutation(len(self.loads))[: rng.integers(1, 3)].tolist()
        loads, left = list(self.loads), self.pool.copy()
        for place in places:
            left += work.count(loads[place].table)
            loads[place] = loads[place]._replace(table=self._nothing)
        for place in places:
            if rng.random() < 0.5:
                self._loader(loads[place].container_type).params = self._candidates[
                    rng.integers(len(self._candidates))
                ]
            loader = self._begin(loads, place, left, price)
            if loader.has_few_boxes:
                loader.shake(rng.integers(1, 2**62, _TRIES), _NOISE * rng.random())
            else:
                loader.beam(int(rng.integers(2, 5)), self.run.budget)
            if loader.worth < 0 and place < len(self.begun):
                return False
            loads[place] = loads[place]._replace(table=loader.table())
            left -= work.count(loads[place].table)
        gain = float((self.pool - left) @ self.price)
        if gain + tolerance >= 0:
            self.loads, self.pool = loads, left
        return gain > 0

    def _cheaper(self, loads: list[Load], cost: float) -> list[Load] | None:
        """Take out one or two of the emptier containers, and add what the money then allows."""
        fill = np.array([table[:, 4:].prod(axis=1, dtype=float).sum() for _, table in loads])
        emptiest = np.argsort(
            fill * self.rng.uniform(1, 1.2 if len(self.costs) == 1 else 4, len(fill))
        )
        order = [place for place in emptiest.tolist() if place >= len(self.begun)]
        loads, least = list(loads), 1 if len(self.costs) == 1 else int(self.rng.integers(1, 3))
        gone: list[int] = []
        while order and (
            len(gone) < least
            or sum(self.costs[k] for p, (k, _) in enumerate(loads) if p not in gone) >= cost
        ):
            gone.append(order.pop(0))
        kept = [load for place, load in enumerate(loads) if place not in gone]
        money = cost * (1 - 1e-12) - sum(self.costs[k] for k, _ in kept)
        while (
            len(types := np.flatnonzero((self.costs < money) & (self._spare(kept) > 0)))
            and len(kept) < len(loads) + _PATIENCE
        ):
            kept.append(Load(int(self.rng.choice(types)), self._nothing))
            money -= self.costs[kept[-1].container_type]
        return kept if kept and money > 0 else None

    def _add_spare_containers(self) -> None:
        for k, spare in enumerate(self._spare(self.loads).tolist()):
            self.loads = self.loads + [Load(k, self._nothing)] * int(
                min(spare, self.pool.sum(), _PATIENCE)
            )

    def _raise_worth(self, budget: Budget, enough: float) -> None:
        self._add_spare_containers()
        best = self.pool @ self.price
        while self.loads and self.pool.any() and not budget.spent:
            noise = np.exp(_PRICE_NOISE * self.rng.random() * self.rng.normal(size=len(self.price)))
            self._refill(self.price * noise, 0)
            if (lost := self.pool @ self.price) < best:
                best = lost
                self._offer()
            if (self.work.free - self.pool) @ self.problem.worth >= enough:
                return

    def _lower_cost(self, budget: Budget, bound: float, best: "list[Packing]") -> None:
        work, complete, patience = (
            self.work,
            None if self.pool.any() else self.loads,
            float(_PATIENCE),
        )
        if complete is None:
            self._add_spare_containers()
        waited, aimed = 0, math.inf
        while not budget.spent:
            cost = float(objective(self.problem, best[0])) if best else math.inf
            if cost <= bound:
                return
            if not self.pool.any() or (
                complete and (cost < aimed or (waited > patience and len(self.costs) > 1))
            ):
                complete = self.loads if not self.pool.any() else complete or self.loads
                aimed = min(cost, self._rank(complete, self.pool)[1])
                if (loads := self._cheaper(complete, aimed)) is None:
                    if len(self.costs) == 1 or (waited := waited + 1) > 10 * _PATIENCE:
                        return
                    continue
                self.loads, waited, patience = loads, 0, patience * 1.05
                self.pool = work.free - work.count(np.concatenate([table for _, table in loads]))
            if not self.loads:
                return
            self._refill(
                self.price, -_TEMPERATURE * self.price.mean() * math.log(1 - self.rng.random())
            )
            self.price += _DECAY * (work.price - self.price) + _GROWTH * work.price * (
                self.pool > 0
            )
            waited += 1
            if not self.pool.any():
                self._offer()

    def improve(self, run: Run, best: list[Packing]) -> None:
        """`best` holds the best packing of all workers, if there is one."""
        self.run, work, budget = run, self.work, run.budget
        first = now()
        if run.start is None or self.number != run.seed:
            self._take(
                *self.fill_in_turn(None, Budget(math.inf) if self.number == run.seed else budget)
            )
        if run.start is not None:
            self._adopt(run.start)
        first = now() - first

        def is_open() -> bool:
            return not budget.spent and not (best and objective(self.problem, best[0]) == run.bound)

        packed = sum(len(table) for _, table in self.loads)
        if (
            packed >= _LEAST_FOR_BEAM * len(self.loads) > 0
            and is_open()
            and budget.left > 2 * first
        ):
            aim = budget.share(_BEAM_SHARE if len(self.loads) > 3 else _BEAM_SHARE / 2)
            loader = self._begin(self.loads[:1], 0, work.free, work.price)
            tune(
                loader,
                work.on_offer(work.free, 0),
                work.price,
                work.bias,
                aim.share(_TUNING),
                self.rng,
            )
            self._candidates = [loader.params]
            for k in range(len(self.costs)):
                self._loader(k).params = loader.params
            self._take(*self.fill_in_turn(aim.within(aim.left - first), budget))
        if is_open() and self.problem.may_leave_out:
            self._raise_worth(
                budget, math.inf if run.bound is None else float(run.bound) * (1 - 1e-14)
            )
        elif is_open():
            self._lower_cost(budget, float(run.bound or 0), best)


def best_fleet(work: Work, run: Run, best: list[Packing]) -> None:
    race = run.budget.share(1)

    def search(number: int) -> None:
        FleetSearch(work, run, number).improve(run.within(race), best)
        if best and objective(work.problem, best[0]) == run.bound:
            race.interrupt()

    run.on_each_worker(search)
