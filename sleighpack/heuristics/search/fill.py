"""Fill container after container with a block search, and choose cheaper containers to fill."""

from collections.abc import Sequence

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.beam import Beam, Load, Loader, loads_of, packing_of
from sleighpack.heuristics.loaders.blocks.catalogue import Style
from sleighpack.rules.stowage import fixed_rows
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: How many cheaper choices of containers are drawn, of which the roomiest is tried.
_CHOICES = 12
#: A choice adds at most this many containers.
_MOST_ADDED = 20
#: The first pass of beams gets this share of the time, and each further one so many times more.
_FIRST_PASS = 1 / 150
_GROWTH = 10
#: In every second pass, each type's cost is taken to be off by up to this share.
_BIAS = 0.3


class Filler:
    """Sequential filling without rules. The search under rules gives it loaders of its own."""

    def __init__(self, problem: Problem, style: Style) -> None:
        self.problem, self._style, self._plain = problem, style, dict[int, Loader]()
        self.costs = np.array([container.cost for container in problem.containers], float)
        #: The copies that have no place yet, what each is worth, and the types that are in use.
        self.free, self.price = (
            problem.boxes.quantity,
            problem.boxes.sides.prod(axis=1, dtype=float),
        )
        self.begun: list[int] = problem.fixed.types.tolist() if problem.fixed else []
        self.may_repeat = True

    def count(self, table: Ints) -> Ints:
        return np.bincount(table[:, 0], minlength=len(self.free))

    def spare(self, loads: Sequence[Load]) -> Floats:
        used = np.bincount(np.array([k for k, _ in loads], np.int64), minlength=len(self.costs))
        return np.asarray(self.problem.available - used, float)

    def free_loads(self, packing: Packing) -> list[Load]:
        """Split a packing into its containers, without the cargo that is fixed."""
        return loads_of(
            packing.take(np.delete(np.arange(len(packing)), fixed_rows(self.problem, packing)))
        )

    def start(self, loads: list[Load], k: int, left: Ints, budget: Budget) -> Beam:
        """Load one more container, of type k, greedily."""
        if k not in self._plain:
            self._plain[k] = Loader(self.problem, k, self._style)
        self._plain[k].load(left, budget)
        return self._plain[k]

    def table(self, loader: Beam) -> Ints:
        return loader.table()

    def offer(self, run: Run, loads: list[Load], left: Ints) -> bool:
        """Hand in loads as a packing, if they are one."""
        if not left.any():
            run.offer(packing_of(self.problem, loads))
        return not left.any()

    def _repeats(self, left: Ints, table: Ints, place: int) -> int:
        if not (self.may_repeat and len(table) and place >= len(self.begun)):
            return 1
        used = self.count(table)
        return int((left[used > 0] // used[used > 0]).min())

    def _next_load(
        self,
        loads: list[Load],
        left: Ints,
        spare: Floats,
        aim: Budget | None,
        limit: Budget,
        bias: Floats,
    ) -> Load | None:
        """Load the type that packs the most for its cost; for the goal load, for its room."""
        problem, offers, place = self.problem, [], len(loads)
        types = self.begun[place : place + 1] or np.flatnonzero(spare > 0).tolist()
        for k in types:
            loader = self.start(loads, k, left, limit)
            if aim and not aim.spent and loader.look > 0:
                repeats = self._repeats(left, loader.table(), place)
                share = loader.look * repeats / float(left @ self.price or 1)
                share = max(share, problem.may_leave_out / max(spare.sum(), 1))
                loader.widen(aim.share(min(1.2 * share, 0.6) / len(types)))
            if len(table := self.table(loader)) or place < len(self.begun):
                size = (
                    problem.rooms[k].prod(dtype=float) if problem.may_leave_out else self.costs[k]
                )
                worth = max(loader.look, 1e-300)
                offers.append((size * bias[k] / worth, -worth, k, table))
        return Load(*min(offers, key=lambda offer: offer[:3])[2:]) if offers else None

    def fill(
        self,
        limit: Budget,
        aim: Budget | None = None,
        *,
        kept: Sequence[Load] = (),
        spare: Floats | None = None,
        bias: Floats | None = None,
    ) -> tuple[list[Load], Ints]:
        """Add loads to those `kept`, and return all with the boxes that are left.

        A load is repeated while the boxes allow. Beams share the time of `aim`; without it, loads
        are greedy. `spare` is how many of each type may be added, and `bias` multiplies its cost.
        """
        loads, left = list(kept), self.free - sum(self.count(table) for _, table in kept)
        spare = self.spare(loads) if spare is None else spare.astype(float)
        bias = np.ones(len(spare)) if bias is None else bias
        while (left.any() or len(loads) < len(self.begun)) and not limit.spent:
            if (load := self._next_load(loads, left, spare, aim, limit, bias)) is None:
                break
            k = load.container_type
            times = int(max(min(self._repeats(left, load.table, len(loads)), spare[k]), 1))
            loads += [load] * times
            left, spare[k] = left - times * self.count(load.table), spare[k] - times
        return loads, left


def fill_with_beams(filler: Filler, run: Run, number: int) -> None:
    """Quick passes come first, so that an easy problem ends early; each may favour other types."""
    budget, rng = run.budget, np.random.default_rng(number)
    seconds, took = budget.left * _FIRST_PASS, 0.0
    while budget.left > took:
        bias = 1 + number % 2 * rng.uniform(-_BIAS, _BIAS, len(filler.costs))
        began, aim = now(), budget.within(min(seconds, 0.8 * budget.left))
        filler.offer(run, *filler.fill(budget, aim, bias=bias))
        seconds, took, number = max(_GROWTH * seconds, now() - began), now() - began, number + 1


def cheaper_fleet(
    problem: Problem, best: Packing, rng: np.random.Generator
) -> tuple[Ints, Ints] | None:
    """Draw the containers of a packing to keep, and the types to add, for less than it costs."""
    types, volumes = best.container_type, problem.rooms.prod(axis=1, dtype=float)
    costs = np.array([container.cost for container in problem.containers], float)
    fill = np.bincount(best.container, best.size.prod(axis=1, dtype=float), len(types))
    begun = np.arange(len(problem.fixed.types) if problem.fixed else 0)
    emptiest = len(begun) + np.argsort((fill * rng.uniform(1, 1.2, len(fill)))[len(begun) :])
    if len(costs) == 1:
        is_cheaper = len(emptiest) and len(types) > 1 and costs[0]
        return (np.concatenate([begun, emptiest[1:]]), types[:0]) if is_cheaper else None
    choices = []
    for _ in range(_CHOICES):
        order = emptiest if rng.random() < 0.5 else rng.permutation(emptiest)
        gone, kept = np.split(order, [rng.integers(1, 4)])
        kept, money, added = np.concatenate([begun, kept]), costs[types[gone]].sum(), list[int]()
        money *= 1 - 1e-12
        spare = problem.available - np.bincount(types[kept], minlength=len(costs))
        while len(added) < _MOST_ADDED and (affordable := (costs < money) & (spare > 0)).any():
            added.append(k := rng.choice(np.flatnonzero(affordable)))
            money, spare[k] = money - costs[k], spare[k] - 1
        room = volumes[types[kept]].sum() + volumes[added].sum()
        if money > 0 and room >= problem.volume:
            choices.append((room * rng.uniform(1, 1.1), kept, np.array(added, np.int64)))
    return max(choices, key=lambda choice: choice[0])[1:] if choices else None
