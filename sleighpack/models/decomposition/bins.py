"""Bins, decomposed: a set-covering master, priced with the exact one-container test.

If the boxes get prices such that no container holds more than r times its cost, then all cost at
least the sum of the prices over r. The master's duals are such prices, once no better set fits.
They are rounded to whole numbers first, so a proof does not depend on the linear program.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sleighpack.core.numbers import exact
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.loads import Load, packing_of
from sleighpack.models.decomposition.covering import Relaxation
from sleighpack.models.decomposition.hard_test import HardTest
from sleighpack.models.decomposition.listing import cover_with, maximal, sets_worth
from sleighpack.models.decomposition.orthogonal import A_NODE, NO, UNDECIDED, YES
from sleighpack.models.decomposition.pricing import (
    DEEPEST,
    MOST_KINDS,
    new_pricing,
    price_near,
    price_on,
)
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

#: The most sets that are added before the prices are worked out again.
_SETS_A_ROUND = 40
#: Steps of the pricing between two looks at the clock, and the quick test's nodes for one set.
_WORK_A_CALL = 10_000
_NODES = 100
#: The dual feasible functions that prune the pricing: for many kinds, and for so few or fewer.
_RESCALINGS = 2, 20
_FEW_KINDS = 12
#: The costs that containers can add up to are listed, as long as there are no more than this.
_MOST_COSTS = 20_000
#: The price of the dearest container, in whole steps; and how near to that a converged price is.
_WHOLE, _CONVERGED = 2**24, 1 + Fraction(1, 10**5)
#: The shares of the largest kinds that are tried alone: by the first worker, and by the others.
_LARGEST = (0.4, 0.55, 0.7, 0.85, 1), (0.5, 0.62, 0.77, 0.92, 1)
#: The seconds of the first turn of each of those, and by what factor turns grow.
_FIRST_TURN, _GROWTH = 0.4, 2
#: After one that has run out of time, the first worker gives the next this share of a turn.
_LATER = 0.3
_MOST_EFFORT = 3
#: The short search: its passes over the loads in use, the boxes that it takes out, and its steps.
_NEAR_PASSES, _MOST_TAKEN_OUT, _NEAR_WORK = 3, 3, 700
#: A dive's rounds of pricing before it fixes its first load, and its turns.
_FIRST_ROUNDS, _DIVE_TURNS = 15, 8
#: So many more kinds without a price are listed each time that those so far can be packed.
_MORE_LISTED = 6


def costs_between(problem: Problem, low: Fraction, high: Fraction) -> list[Fraction] | None:
    """The sums of containers' costs from `low` to below `high`; None if they are too many."""
    sums = {Fraction(0)}
    for container, count in zip(problem.containers, problem.available, strict=True):
        cost = exact(container.cost)
        most = int(min(count, high / cost if cost else 0))
        if len(sums) * most > 10 * _MOST_COSTS:
            return None
        sums = {total for s in sums for n in range(most + 1) if (total := s + n * cost) < high}
    return sorted(total for total in sums if total >= low) if len(sums) <= _MOST_COSTS else None


#: Takes loads that hold some of the boxes, and the number of containers that might hold all.
Offer = Callable[[Packing, int], object]


@dataclass
class _Progress:
    """How far the attempt to rule out one cost has come."""

    #: The most kinds whose linear bound is too low, and the effort of the tests that said so.
    too_few: int = 0
    effort: int = 1
    #: How many kinds without a price are listed; infinite once the list has grown too long.
    more_listed: float = 0


class BinMaster:
    """Only the largest kinds count, and no limit on containers: both relax the problem.

    Its columns and all that its tests have learnt serve each later call.
    """

    def __init__(self, problem: Problem, number: int = 0) -> None:
        self._problem, self._number, boxes = problem, number, problem.boxes
        self._rows = rows = np.argsort(-boxes.sides.prod(axis=1, dtype=float), kind="stable")[
            :MOST_KINDS
        ]
        self._demand, rescalings = boxes.quantity[rows], _RESCALINGS[len(rows) <= _FEW_KINDS]
        self._costs = [exact(container.cost) for container in problem.containers]
        self._tests = [
            HardTest(problem, k, rows, rescalings, Budget.of(1)) for k in range(len(self._costs))
        ]
        self._relaxation = Relaxation(self._demand, np.ones(len(rows)))
        contains = np.all([test.oracle.contains for test in self._tests], axis=0)
        for larger, smaller in np.argwhere(contains & ~(contains @ contains)).tolist():
            self._relaxation.allow_exchange(larger, smaller)
        #: Each column's type of container and set; and the places of those not known to fit.
        self._columns, self._doubtful = list[tuple[int, Ints]](), set[int]()
        self._turn, self._rng = _FIRST_TURN, np.random.default_rng(number)
        self._progress: dict[Fraction, _Progress] = {}

    def _add(self, k: int, counts: Ints, verdict: int) -> None:
        self._relaxation.add(counts, float(self._costs[k] / max(self._costs)))
        if verdict == UNDECIDED:
            self._doubtful.add(len(self._columns))
        self._columns.append((k, counts))

    def _in_use(self) -> list[int]:
        return list(np.flatnonzero(self._relaxation.taken > 1e-6).tolist())

    def add_loads(self, packing: Packing) -> None:
        """Take the loads of a valid packing as columns."""
        for number, k in enumerate(packing.container_type.tolist()):
            inside = packing.box[packing.container == number]
            self._add(k, np.bincount(inside, minlength=len(self._problem.boxes))[self._rows], YES)

    def _drop_refuted(self, effort: int, budget: Budget) -> bool:
        """Test the doubtful columns that are in use. Returns whether any was refuted."""
        in_use = self._in_use()
        for level in range(effort + 1):
            refuted = False
            for place in (place for place in in_use if place in self._doubtful):
                k, counts = self._columns[place]
                if (verdict := self._tests[k].verdict(counts, level, budget)) != UNDECIDED:
                    self._doubtful.remove(place)
                if verdict == NO:
                    self._relaxation.drop(place)
                    refuted = True
            if refuted:
                return True
        return False

    def _add_near(self, k: int, prices: Floats, target: int, budget: Budget) -> bool:
        """Take a few boxes out of each load in use, and refill it. Returns whether that paid."""
        oracle, rng, seen = self._tests[k].oracle, self._rng, set[bytes]()
        loads = [self._columns[place] for place in rng.permutation(self._in_use()).tolist()]
        loads = [np.repeat(np.arange(len(prices)), n * (prices > 0)) for of, n in loads if of == k]
        rank = (
            prices * rng.uniform(0.8, 1, len(prices)) / oracle.shares.max(axis=0).clip(1e-9) ** 0.5
        )
        pricing, counts = (
            new_pricing(oracle, prices, np.argsort(-rank)),
            np.zeros_like(self._demand),
        )
        for _ in range(_NEAR_PASSES):
            for kinds in loads:
                if budget.spent or len(seen) == _SETS_A_ROUND:
                    break
                kept = rng.permutation(kinds)[rng.integers(1, _MOST_TAKEN_OUT + 1) :]
                spend(A_NODE * _NEAR_WORK)
                verdict = price_near(
                    oracle, pricing, kept, target - 0.5, _NODES, _NEAR_WORK, counts
                )
                if verdict != NO and counts.tobytes() not in seen:
                    seen.add(counts.tobytes())
                    self._add(k, counts.copy(), verdict)
            if len(seen) > _NEAR_PASSES:
                break
        return bool(seen)

    def _add_sets_worth(self, k: int, prices: Floats, target: int, budget: Budget) -> bool | None:
        """Whether it is proved that a type holds none; None if the pricing cannot tell."""
        oracle, found = self._tests[k].oracle, 0
        pricing = new_pricing(oracle, prices, np.lexsort((-np.arange(len(prices)), -prices)))
        while pricing.depth[0] >= 0 and found < _SETS_A_ROUND:
            spend(A_NODE * _WORK_A_CALL / 4)
            if (verdict := price_on(oracle, pricing, target - 0.5, _NODES, _WORK_A_CALL)) != NO:
                if pricing.depth[0] == DEEPEST:
                    return None
                self._add(
                    k,
                    np.bincount(pricing.taken[: pricing.depth[0]], minlength=len(prices)),
                    verdict,
                )
                # The next set should differ from this one.
                found, pricing.depth[0] = found + 1, min(pricing.depth[0] - 1, 1)
            elif found:
                break
            elif budget.spent and pricing.depth[0] >= 0:
                return None
        return not found

    def _prices(self, demand: Ints, budget: Budget) -> tuple[Floats, int] | None:
        """The whole prices of the kinds under a demand, and that of all their boxes."""
        self._relaxation.demand(demand)
        if budget.spent or (prices := self._relaxation.prices(budget.left)) is None:
            return None
        whole = np.floor(prices * _WHOLE + 1e-3) * (demand > 0)
        return whole, int(whole @ demand)

    def _largest(self, kinds: int) -> Ints:
        return np.where(np.arange(len(self._demand)) < kinds, self._demand, 0)

    def dive(self, containers: int, budget: Budget) -> Packing:
        """Fix the load that the linear program takes most of, again and again, while that fits."""
        test, left, tables = self._tests[0], self._demand.copy(), list[Ints]()
        rate, rounds = _CONVERGED * _WHOLE / self._costs[0], -_FIRST_ROUNDS
        while left.any() and (priced := self._prices(left, budget)):
            (prices, total), rounds = priced, rounds + 1
            is_over = total > _CONVERGED * _WHOLE * (containers - len(tables))
            if (is_over or rounds <= 1) and self._has_improved(prices, rate, budget):
                continue
            if is_over:
                break
            taken, order = self._relaxation.taken, np.argsort(-prices, kind="stable")
            places = np.argsort(-taken)
            for n, place in enumerate(places[: max(np.count_nonzero(taken > 0.99), 1)].tolist()):
                counts = np.minimum(self._columns[place][1], left)
                if n and (counts < self._columns[place][1]).any():
                    continue
                if (table := test.filled(counts, left, order)) is None:
                    self._relaxation.drop(place)
                    break
                tables.append(table)
                left, rounds = left - np.bincount(table[:, 0], minlength=len(left)), 0
        return self._packing(tables)

    def _packing(self, tables: list[Ints]) -> Packing:
        loads = [Load(0, np.column_stack([self._rows[t[:, 0]], t[:, 1:]])) for t in tables]
        return packing_of(self._problem, loads)

    def _has_improved(self, prices: Floats, rate: Fraction, budget: Budget) -> bool:
        """Whether a short search adds loads that are worth a rate times their container's cost."""
        targets = enumerate(math.ceil(rate * cost) for cost in self._costs)
        gains = [self._add_near(k, prices, target, budget) for k, target in targets]
        return any(gains)

    def _is_priced_out(self, prices: Floats, rate: Fraction, budget: Budget) -> bool | None:
        """Whether a full search proves that there is no such load."""
        targets = enumerate(math.ceil(rate * cost) for cost in self._costs)
        proofs = [self._add_sets_worth(k, prices, target, budget) for k, target in targets]
        return None if None in proofs else all(proofs)

    def _without_least(self, prices: Floats, spare: float) -> Floats:
        """Give up the lowest prices, to a sum of `spare`: their boxes slow the pricing most."""
        order = np.argsort(prices, kind="stable")
        trimmed = prices.copy()
        trimmed[order[np.cumsum((prices * self._demand)[order]) <= spare]] = 0
        return trimmed

    def _linear(self, kinds: int, cost: Fraction, effort: int, budget: Budget) -> bool | None:
        """Whether the linear bound of some kinds is over a cost; None if the time ends first."""
        while priced := self._prices(self._largest(kinds), budget):
            (prices, total), needed = priced, _CONVERGED * _WHOLE * cost / max(self._costs)
            if (spare := total - needed) <= 0:
                if not self._drop_refuted(effort, budget):
                    return None if budget.spent else False
            elif not self._has_improved(prices, (needed + spare / 4) / cost, budget):
                prices = self._without_least(prices, float(spare / 2))
                rate = int(prices @ self._demand) / cost
                if (is_proved := self._is_priced_out(prices, rate, budget)) is not False:
                    return is_proved
        return None

    def _converged(self, kinds: int, effort: int, budget: Budget) -> tuple[Floats, int] | None:
        """Prices under which no load is worth its container's cost, give or take a little."""
        rate = _CONVERGED * _WHOLE / max(self._costs)
        while priced := self._prices(self._largest(kinds), budget):
            if self._has_improved(priced[0], rate, budget):
                continue
            if (is_proved := self._is_priced_out(priced[0], rate, budget)) is None:
                break
            if is_proved and not self._drop_refuted(effort, budget):
                return priced
        return None

    def linear_bound(self, budget: Budget) -> float | None:
        """The value of the master's linear program, rounded down; None if the time ends first."""
        if (priced := self._converged(len(self._rows), 1, budget)) is None:
            return None
        return math.floor(1000 * priced[1] * max(self._costs) / _WHOLE / _CONVERGED) / 1000

    def _whole(
        self, state: _Progress, containers: int, budget: Budget, offer: Offer | None
    ) -> bool | None:
        """Whether so many like containers are too few for the kinds with a price and some more.

        Loads that do hold those boxes are offered, for the others to be added to.
        """
        if (priced := self._converged(state.too_few, 1, budget)) is None:
            return None
        (prices, total), test = priced, self._tests[0]
        is_listed = prices > 0
        is_listed[np.flatnonzero(~is_listed)[: int(state.more_listed)]] = True
        least = total - (containers - 1) * math.ceil(_CONVERGED * _WHOLE)
        sets = sets_worth(test.oracle, prices, np.flatnonzero(is_listed), least - 0.5, budget)
        if sets is None:
            if not budget.spent:
                state.more_listed = math.inf
            return None
        while not budget.spent:
            columns = maximal(sets)
            times, is_decided = cover_with(
                columns, self._demand * is_listed, containers, budget, self._number
            )
            if times is None:
                return is_decided or None
            chosen = np.repeat(columns, times, axis=0)
            refuted = [counts for counts in chosen if test.verdict(counts, 2, budget) == NO]
            for counts in refuted:
                sets = sets[(sets < counts).any(axis=1)]
            if not refuted:
                tables = [
                    test.loads[key] for counts in chosen if (key := counts.tobytes()) in test.loads
                ]
                if offer:
                    offer(self._packing(tables), containers)
                return False
        return None

    def rules_out(
        self,
        cost: Fraction | int,
        budget: Budget,
        offer: Offer | None = None,
    ) -> bool:
        """Whether it is proved that containers of this cost, or less, are too few.

        Sizes of subset and the whole-number problem take ever longer turns, until one proves it.
        """
        if (cost := Fraction(cost)) <= 0:
            return False
        count, state = len(self._rows), self._progress.setdefault(cost, _Progress())
        shares = _LARGEST[self._number % 2] if count > _FEW_KINDS else (1,)

        def may_list() -> bool:
            return len(self._costs) == 1 and state.too_few > 0 and state.more_listed < count

        while not budget.spent:
            seconds = self._turn
            for size in (math.ceil(share * count) for share in shares):
                if size > state.too_few:
                    is_proved = self._linear(size, cost, state.effort, budget.within(seconds))
                    if is_proved:
                        return True
                    if is_proved is None:
                        seconds *= 1 if self._number % 2 else _LATER
                    else:
                        state.too_few = size
            containers, is_linear_done = int(cost / self._costs[0]), state.too_few == count
            if offer and is_linear_done and len(self._costs) == 1:
                offer(self.dive(containers, budget.within(_DIVE_TURNS * self._turn)), containers)
            turn = budget.within(self._turn * (1 if is_linear_done else _LATER))
            while may_list():
                is_proved = self._whole(state, containers, turn, offer)
                if is_proved:
                    return True
                if is_proved is None:
                    break
                state.more_listed += _MORE_LISTED
            if state.too_few == count and self._doubtful and state.effort < _MOST_EFFORT:
                state = self._progress[cost] = _Progress(effort=state.effort + 1)
            elif state.too_few == count and not may_list():
                return False
            if not budget.spent:
                self._turn *= _GROWTH
        return False
