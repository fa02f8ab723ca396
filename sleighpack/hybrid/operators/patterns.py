"""For a few kinds of boxes: choose among all the patterns that a container might take.

The best choice is made as if every pattern fitted that is not proved too much. Its patterns are
then packed, refuted or given up on, and the choice is made again. If none is better, that is proof;
if some were given up on, all is repeated with more effort.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, with_quantity
from sleighpack.heuristics.loaders.bins.search import RuinAndRecreate
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
from sleighpack.heuristics.loaders.loads import Load, loads_of
from sleighpack.hybrid.loads import LoadPool, Steps, without_surplus
from sleighpack.hybrid.protocol import Context
from sleighpack.models.decomposition.covering import Cover, Relaxation, best_cover
from sleighpack.models.decomposition.patterns import Patterns, fullest
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import Budget

#: Each pass takes this many times the effort of the one before.
_GROWTH = 4
_MOST_EFFORT = 1024
#: For each unit of effort: the exact test's nodes, the exchange's rounds, and CP-SAT's seconds.
_NODES = 2000
_ROUNDS = 400
_SOLVER_SECONDS = 0.02
#: The first two do not look at the clock, so their effort stays below this.
_MOST_UNTIMED = 32
#: CP-SAT is asked from this effort on.
_SOLVER_FROM = 4
#: The first pass gives the exact test up to so many boxes; the exchange never gets more than these.
_MOST_SEARCHED = 15
_MOST_EXCHANGED = 40
#: The choice is among so many patterns at most, and takes this long for each unit of effort.
_MOST_CHOSEN = 1500
_CHOICE_SECONDS = 0.3
_STYLE = Style(most_blocks=1000, patterns=True)
#: A type of container, and how many boxes of each kind.
Pattern = tuple[int, Ints]


class PatternChoice:
    """Each call goes on until it has a better packing. `prove` is told of each bound."""

    def __init__(self, problem: Problem, pool: LoadPool) -> None:
        self.problem, self._pool, self._effort = problem, pool, 1
        self.prove: Callable[[Fraction], object] = lambda _: None
        self._patterns: list[Patterns] = []

    @property
    def is_exhausted(self) -> bool:
        """Whether more effort is not worth trying."""
        return self._effort > _MOST_EFFORT

    def _begin(self, packing: Packing, budget: Budget) -> None:
        problem, types = self.problem, range(len(self.problem.containers))
        self._steps = Steps(problem, packing)
        self._master = master = self._steps.master
        self._relaxation = Relaxation(master.demand, master.penalty, master.counts)
        self._patterns = [Patterns(problem, k, budget) for k in types]
        self._loaders = [BlockLoader(problem, k, _STYLE) for k in types]
        #: For each type, how many of its loads the relaxation has.
        self._listed = [0 for _ in types]
        self._is_single = problem.goal.maximises and master.counts.sum() == 1

    def _by_blocks(self, k: int, pattern: Ints, width: int, budget: Budget) -> None:
        self._loaders[k].load(pattern)
        self._loaders[k].beam(width, budget)
        self._patterns[k].add(self._loaders[k].table())

    def _by_exchange(self, k: int, pattern: Ints) -> None:
        if pattern.sum() <= _MOST_EXCHANGED:
            search = RuinAndRecreate(with_quantity(self.problem, pattern), self._effort)
            if (
                packing := search.fill_these((k,), _ROUNDS * min(self._effort, _MOST_UNTIMED))
            ) is not None:
                self._patterns[k].add(loads_of(packing)[0][1])

    def _settle(self, k: int, pattern: Ints, budget: Budget) -> bool:
        """Whether it has been packed. The cheaper tests come first."""
        patterns, effort = self._patterns[k], self._effort
        tests: list[Callable[[], None]] = [
            lambda: patterns.search(pattern, _NODES // 10, budget),
            lambda: self._by_blocks(k, pattern, 2, budget),
            lambda: patterns.relax(pattern, budget),
            lambda: self._by_blocks(k, pattern, 4 * math.isqrt(effort), budget),
            lambda: self._by_exchange(k, pattern),
        ]
        if pattern.sum() <= _MOST_SEARCHED or effort > 1:
            tests.append(
                lambda: patterns.search(pattern, _NODES * min(effort, _MOST_UNTIMED), budget)
            )
        if effort >= _SOLVER_FROM:
            tests.append(lambda: patterns.solve(pattern, budget.within(_SOLVER_SECONDS * effort)))
        tests.append(lambda: patterns.give_up(pattern))
        for test in tests:
            if patterns.is_open(pattern) and not budget.spent:
                test()
        if (table := patterns.load_of(pattern)) is not None:
            self._pool.keep(Load(k, table))
        return table is not None

    def _prices(self, budget: Budget) -> Floats | None:
        """The relaxation's, over the loads that are known."""
        for k, patterns in enumerate(self._patterns):
            for table in patterns.loads[self._listed[k] :]:
                contents = np.bincount(table[:, 0], minlength=len(self.problem.boxes))
                self._relaxation.add(contents, self._master.costs[k], k)
            self._listed[k] = len(patterns.loads)
        prices = self._relaxation.prices(budget.left)
        return None if prices is None else np.minimum(prices, self._master.penalty)

    def _settle_the_richest(self, k: int, prices: Floats, least: float, budget: Budget) -> bool:
        """Go down the patterns that are worth more than `least`. Returns whether one fits."""
        of_type = self._patterns[k]
        worth = of_type.worth(prices)
        patterns = np.argwhere(of_type.likely & (worth > least))
        for pattern in patterns[np.argsort(-worth[tuple(patterns.T)], kind="stable")]:
            if budget.spent or (
                of_type.likely[tuple(pattern)] and self._settle(k, pattern, budget)
            ):
                return not budget.spent
        return False

    def _converged_prices(self, budget: Budget) -> Floats | None:
        """Those at which no likely pattern is worth more than it costs."""
        while (prices := self._prices(budget)) is not None and not budget.spent:
            least = (self._master.costs + self._relaxation.duals) * (1 + 1e-7) + 1e-7
            found = [
                self._settle_the_richest(k, prices, least_of_type, budget)
                for k, least_of_type in enumerate(least)
            ]
            listed = [len(patterns.loads) for patterns in self._patterns] == self._listed
            if listed or not any(found):
                return prices
        return None

    def _least_cost(self, prices: Floats, among: list[Bools]) -> tuple[float, list[Floats]]:
        """The bound that prices give, and by type what the use of each pattern would add to it."""
        master = self._master
        excess: list[Floats] = []
        least = float(prices @ master.demand)
        for patterns, allowed, cost, count in zip(self._patterns, among, *master[2:], strict=True):
            loss = cost - patterns.worth(prices)
            dual = max(-loss[allowed].min(), 0)
            least, excess = least - dual * count, [*excess, loss + dual]
        return least - 1e-9 * float(prices @ master.demand) - 1e-6, excess

    def _choice(
        self, prices: Floats, among: list[Bools], most: int, budget: Budget
    ) -> tuple[list[Pattern], Cover]:
        """List the patterns that a packing of cost `most` or less may use, and choose the best."""
        least, excess = self._least_cost(prices, among)
        patterns = [
            (float(excess_of_type[tuple(pattern)]), k, pattern)
            for k, (excess_of_type, allowed) in enumerate(zip(excess, among, strict=True))
            for pattern in fullest(allowed & (excess_of_type <= most - least))
        ]
        kept = [
            pattern[1:]
            for pattern in sorted(patterns, key=lambda pattern: pattern[0])[:_MOST_CHOSEN]
        ]
        if not kept:
            return [], Cover(proved=least > most)
        types, contents = (np.array(column) for column in zip(*kept, strict=True))
        run = Run(budget.within(_CHOICE_SECONDS * self._effort))
        cover = best_cover(contents, types, self._master, most, run)
        return kept, cover._replace(proved=cover.proved and len(kept) == len(patterns))

    def _cheaper(self, prices: Floats, cost: int, budget: Budget) -> list[Load] | None:
        """Loads that cost less, if the likely patterns have any."""
        while not budget.spent:
            likely = [patterns.likely for patterns in self._patterns]
            patterns, (times, _) = self._choice(prices, likely, cost - 1, budget)
            if times is None:
                return None
            packed = [self._settle(*patterns[k], budget) for k in np.flatnonzero(times)]
            if all(packed):
                chosen = [patterns[k] for k in np.repeat(np.arange(len(patterns)), times)]
                tables = [(k, self._patterns[k].load_of(pattern)) for k, pattern in chosen]
                return [Load(k, table) for k, table in tables if table is not None]
        return None

    def _richer(self, prices: Floats, cost: int, budget: Budget) -> list[Load] | None:
        """The same for a single container, whose boxes have their own worth for a price."""
        least = float(prices @ self._master.demand) - cost + 0.5
        if not self._settle_the_richest(0, prices, least, budget):
            return None
        return [Load(0, max(self._patterns[0].loads, key=lambda table: prices[table[:, 0]].sum()))]

    def _bound(self, prices: Floats, cost: int, budget: Budget) -> int:
        among = [patterns.possible for patterns in self._patterns]
        least = math.ceil(self._least_cost(prices, among)[0])
        if least < cost and not self._is_single and not budget.spent:
            times, proved = self._choice(prices, among, cost - 1, budget)[1]
            if proved and times is None:
                return cost
        return min(least, cost)

    def __call__(self, packing: Packing, context: Context) -> Packing | None:
        """Test the patterns that the best choice needs, and return a packing of them."""
        if not self._patterns:
            self._begin(packing, context.budget)
        for k, table in loads_of(packing) + self._pool.loads:
            self._patterns[k].add(table)
        steps, cost, budget = self._steps, self._steps.cost_of(packing), context.budget
        single = self._is_single
        prices = self._master.penalty.astype(float) if single else self._converged_prices(budget)
        if prices is None:
            self._effort *= 1 if budget.spent else _GROWTH
            return None
        loads = (self._richer if single else self._cheaper)(prices, cost, budget)
        better = None if loads is None else without_surplus(self.problem, loads)
        reached = cost if better is None else min(cost, steps.cost_of(better))
        if steps.is_exact:
            self.prove(steps.objective_at(self._bound(prices, reached, budget)))
        if reached == cost and not budget.spent:
            self._effort *= _GROWTH
            for patterns in self._patterns:
                patterns.hope_anew(self._effort)
        return better
