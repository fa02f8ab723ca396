"""The goals height, length and carton: load all boxes into ever smaller rooms."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleighpack.core import score
from sleighpack.core.goals import Goal
from sleighpack.heuristics.loaders.loads import NOTHING, Load
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.heuristics.search.tuning import is_tunable, tune
from sleighpack.rules.clearance import gaps_of
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget


class _Pace(NamedTuple):
    """How the step towards the bound changes. It is a share of what is left of the way."""

    first: float
    after_success: float
    after_failure: float


#: Greedy loads are quick, so they take small steps and try many parameters, for up to this share of
#: the time. Then each width of beam has its turn, which ends when the step falls below the least.
_GREEDY_PACE, _BEAM_PACE = _Pace(0.25, 1, 0.944), _Pace(0.25, 1.5, 0.6)
_GREEDY, _LEAST_STEP, _WIDEST = 0.6, 0.005, 2000
#: The first room is this many times the bound; without a packing in it, the largest is tried.
_FIRST_OVER_BOUND = 3
#: Blocks are built anew for a room that has shrunk to this share.
_REBUILD = 0.7
#: Parameters are tuned for this share of the time, in a room at this share of the way to the best.
_TUNING, _TUNING_ROOM = 0.1, 0.4
#: After each failure, the boxes that were left out go so much sooner, and are worth so much more.
_SOONER, _DEARER, _MEMORY = 1.25, 1.03, 0.95
#: The same where a loader of last resort seeks any packing.
_URGED_SOONER, _URGED_DEARER, _URGED_MEMORY = 4.0, 1.5, 0.9
#: For a carton: the most rooms that are tried in order of volume, and sides for each axis.
_TIGHTEST, _MOST_SIDES = 300, 300


def _sized(room: Ints, axis: int, side: float) -> Ints:
    return np.where(np.arange(3) == axis, min(int(side), room[axis]), room)


class _Shrinker:
    """One worker's search, in rooms no larger than the first."""

    def __init__(
        self, shipment: Shipment, run: Run, number: int, room: Ints, last_resort: bool = False
    ) -> None:
        self.shipment, self.run, self.number, self.room = shipment, run, number, room
        self.rng, self._last_resort = np.random.default_rng(number), last_resort
        self.loader = shipment.loader(0, number, room, last_resort)
        self.offered = shipment.on_offer(shipment.free, 0)
        sooner, dearer, memory = _SOONER, _DEARER, _MEMORY
        if last_resort and not shipment.is_constrained:
            sooner, dearer, memory = _URGED_SOONER, _URGED_DEARER, _URGED_MEMORY
        self._sooner = Correction(len(self.offered), sooner, memory)
        self._dearer = Correction(len(self.offered), dearer, memory)

    def _hand_in(self) -> bool:
        table = self.loader.table(nearest_miss=self.loader.worth < 0)
        return self.shipment.offer(self.run, [Load(0, table)])

    def attempt(self, room: Ints, width: int, budget: Budget) -> bool:
        """Try to load all boxes into a room, with a beam of some width or greedily."""
        loader, shipment = self.loader, self.shipment
        loader.prepare([Load(0, NOTHING)], 0, room)
        prices = shipment.prices * self._dearer.factors
        loader.load(self.offered, prices, self._sooner.factors, self.run.budget)
        if loader.has_few_boxes:
            loader.shake(4 * width, int(self.rng.integers(2**62)), self.rng.random())
        if width:
            loader.beam(width, budget)
        if (loader.is_complete or shipment.nearest_miss is None) and self._hand_in():
            return True
        left_out = shipment.count(loader.table()) < self.offered
        self._sooner.after(left_out)
        self._dearer.after(left_out)
        return False

    def find_any(self, budget: Budget) -> bool:
        """A greedy load with each set of parameters, and then a beam, until one takes all."""
        loader = self.loader
        for params in loader.candidates:
            loader.params = params
            if self.attempt(self.room, 0, budget):
                return True
            if budget.spent:
                break
        loader.params = loader.candidates[0]
        return bool(self.run.best()) or self.attempt(self.room, 2, budget.share(_TUNING))

    def _tune(self, room: Ints, budget: Budget) -> None:
        self.loader.prepare([Load(0, NOTHING)], 0, room)
        prices = self.shipment.prices * self._dearer.factors
        tune(self.loader, self.offered, prices, self._sooner.factors, budget, self.rng)
        if self.loader.is_complete:
            self._hand_in()

    def _reach(self, axis: int) -> int | None:
        """That of the best packing. The loader's blocks are built anew if it is far shorter."""
        if (best := self.run.best()) is None:
            return None
        if (reach := score.reach(best)[axis]) < _REBUILD * self.room[axis]:
            params, self.room = self.loader.params, _sized(self.room, axis, reach)
            self.loader = self.shipment.loader(0, self.number, self.room, self._last_resort)
            self.loader.params = params
        return reach

    def _descend(self, axis: int, floor: int, width: int, budget: Budget) -> None:
        """Step from the best packing towards the bound, until even short steps fail.

        Greedy loads also vary the parameters, and keep those that succeed or promise most.
        """
        is_varied = not width and is_tunable(self.loader)
        pace = _GREEDY_PACE if is_varied else _BEAM_PACE
        step, kept, promise = pace.first, self.loader.params, 0.0
        waiting = list(self.loader.candidates)
        while step > _LEAST_STEP and not budget.spent:
            reach = self._reach(axis)
            if reach is not None and reach <= floor:
                break
            side = self.room[axis] if reach is None else reach - max((reach - floor) * step, 1)
            if is_varied:
                self.loader.params = (
                    waiting.pop(0) if waiting else self.loader.varied(kept, self.rng)
                )
            if self.attempt(_sized(self.room, axis, math.ceil(side)), width, budget):
                step, kept, promise = min(step * pace.after_success, 0.5), self.loader.params, 0.0
                waiting.insert(0, kept)
                continue
            step *= pace.after_failure
            if (share := self.loader.promise / side) >= promise:
                kept, promise = self.loader.params, share
        self.loader.params = kept

    def shorten(self, axis: int, floor: int, budget: Budget) -> None:
        """Shrink one side: with greedy loads, and then with ever wider beams."""
        self._descend(axis, floor, 0, budget.share(_GREEDY))
        width = 1 if self.loader.has_few_boxes else 2
        while not budget.spent and (reach := self._reach(axis) or self.room[axis] + 1) > floor:
            self._descend(axis, floor, width, budget)
            if width == 2 and is_tunable(self.loader):
                room = _sized(self.room, axis, floor + (reach - floor) * _TUNING_ROOM)
                self._tune(room, budget.share(_TUNING))
            width = min(2 * width, _WIDEST)


def _cartons(sides: list[Ints], volume: float) -> Ints:
    """For each width and height, the shortest room of at least a volume; the smallest first."""
    across = [lengths[:: len(lengths) // _MOST_SIDES + 1] for lengths in sides[1:]]
    width, height = (grid.ravel() for grid in np.meshgrid(*across))
    places = np.searchsorted(sides[0], volume / width / height - 1e-9)
    rooms = np.column_stack([sides[0][places.clip(max=len(sides[0]) - 1)], width, height])
    rooms = rooms[places < len(sides[0])]
    return np.asarray(rooms[np.lexsort((rooms.sum(axis=1), rooms.prod(axis=1, dtype=float)))])


def _carton_rooms(shrinker: _Shrinker, sides: list[Ints] | None, floor: float) -> Iterator[Ints]:
    """By turns, the next of the tightest rooms, and one a little smaller than the best so far."""
    rng, whole = shrinker.rng, shrinker.room
    sides = sides or [np.unique(np.linspace(1, side, _MOST_SIDES).astype(int)) for side in whole]
    sides = [lengths[lengths <= side] for lengths, side in zip(sides, whole, strict=True)]
    tightest = list(_cartons(sides, floor)[:_TIGHTEST][::-1])
    while (best := shrinker.run.best()) and (most := math.prod(score.reach(best))) > floor:
        if tightest and (room := tightest.pop()).prod(dtype=float) < most:
            yield room
        rooms = _cartons(sides, most - (most - floor) * rng.random() ** 3 / 2 - 1)
        if len(rooms := rooms[rooms.prod(axis=1, dtype=float) < most]):
            yield rooms[rng.integers(len(rooms))]
        else:
            yield _sized(np.array(score.reach(best)), int(rng.integers(3)), 0.95 * most ** (1 / 3))


def _largest_room(shipment: Shipment) -> Ints:
    """The container; over a base, it is as high as all boxes in one column."""
    problem, room = shipment.problem, shipment.problem.rooms[0].copy()
    if problem.stacks:
        heights = problem.boxes.sides.max(axis=1) + gaps_of(problem).max()
        room[2] = heights @ problem.boxes.quantity
        if problem.fixed:
            room[2] += (problem.fixed.corner + problem.fixed.size)[:, 2].max()
    return np.asarray(room)


def least_extent(shipment: Shipment, run: Run, sides: list[Ints] | None = None) -> None:
    """Shrink the open sides on each worker. A carton's are taken from `sides`, if given."""
    problem, race, whole = shipment.problem, run.budget.share(1), _largest_room(shipment)
    axis, is_carton = problem.goal.open_axes[0], problem.goal is Goal.CARTON
    floor = math.ceil((run.bound or 0) * problem.scale ** len(problem.goal.open_axes))
    first = _sized(whole, axis, _FIRST_OVER_BOUND * floor or whole[axis])
    if is_carton:
        first = np.minimum(
            whole, int(problem.boxes.sides.max() + _FIRST_OVER_BOUND * floor ** (1 / 3))
        )
    elif best := run.best():
        first = _sized(whole, axis, score.reach(best)[axis])

    def search(number: int) -> None:
        shrinker = _Shrinker(shipment, run, number, first)
        for last_resort in (False, True) if shipment.has_last_resort else (False,):
            if run.best() or shrinker.find_any(race):
                break
            shrinker = _Shrinker(shipment, run, number, whole, last_resort)
        if not run.best():
            shrinker.find_any(race)
        if not is_carton:
            shrinker.shorten(axis, floor, race)
        elif not run.best():
            shrinker.shorten(axis, whole[axis], race)
        if is_carton and run.best() and not race.spent:
            room = whole if problem.count < _MOST_SIDES else shrinker.room
            shrinker = _Shrinker(shipment, run, number, room)
            for tried, room in enumerate(_carton_rooms(shrinker, sides, floor)):
                if race.spent:
                    break
                shrinker.attempt(room, 1 + math.isqrt(tried // 50), race)
        race.interrupt()

    run.on_each_worker(search)
