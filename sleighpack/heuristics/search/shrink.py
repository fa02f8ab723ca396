"""The goals height, length and carton under rules: load all boxes into ever smaller rooms."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sleighpack.core import score
from sleighpack.core.goals import Goal
from sleighpack.heuristics.loaders.beam import Load
from sleighpack.heuristics.loaders.constrained.loader import tune
from sleighpack.heuristics.loaders.constrained.parameters import first_parameters
from sleighpack.heuristics.search.shipment import Work
from sleighpack.rules.clearance import gaps_of
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

#: The first room is this many times the bound; without a packing in it, the largest is tried.
_FIRST_OVER_BOUND = 3
_TUNING = 0.1
#: Greedy loads take up to this share of the time, and stop at this share of the way to the bound.
_GREEDY = 0.6
_LEAST_STEP = 0.005
#: After each failure, the boxes that were left out go so much sooner, and are worth so much more.
_SOONER = 1.25
_DEARER = 1.03
#: Each attempt takes back this share of what earlier failures added.
_FORGETTING = 0.05
#: The width of the beams doubles after so many failures in a row.
_FAILURES = 12
#: For a carton: the most rooms that are tried in order of volume, and sides for each axis.
_TIGHTEST = 300
_MOST_SIDES = 300


class _Shrinker:
    """One worker's search."""

    def __init__(self, work: Work, run: Run, number: int, room: Ints, floats: bool) -> None:
        self.work, self.run, self.room = work, run, room
        self.rng = np.random.default_rng(number)
        self.loader = work.loader(0, number, floats, room)
        work.stand_in(self.loader, [Load(0, work.fixed[:0, :7])], 0)
        self.offered = work.on_offer(work.free, 0)
        self.price, self.bias = work.price.copy(), work.bias.copy()

    def _hand_in(self) -> bool:
        return self.work.offer(
            self.run, [Load(0, self.loader.table(infeasible=self.loader.worth < 0))]
        )

    def attempt(self, room: Sequence[int] | Ints, width: int, budget: Budget) -> bool:
        loader, work = self.loader, self.work
        loader.resize(np.array(room))
        loader.load(self.offered, self.price, self.bias, self.run.budget)
        if loader.has_few_boxes:
            loader.shake(self.rng.integers(1, 2**62, 4 * width), self.rng.random())
        if width:
            loader.beam(width, budget)
        if loader.is_complete or work.infeasible is None:
            if self._hand_in():
                return True
        left_out = work.count(loader.table()) < self.offered
        self.bias = self.bias ** (1 - _FORGETTING) * np.where(left_out, _SOONER, 1)
        self.price *= (work.price / self.price) ** _FORGETTING * np.where(left_out, _DEARER, 1)
        return False

    def find_any(self, budget: Budget) -> bool:
        """One greedy load with each set of parameters, until one takes all boxes."""
        for params in (candidates := first_parameters(self.work.problem)):
            self.loader.params = params
            if self.attempt(self.room, 0, budget):
                return True
            if budget.spent:
                break
        self.loader.params = candidates[0]
        return False

    def find_parameters(self, room: Ints, budget: Budget) -> None:
        self.loader.resize(room)
        tune(self.loader, self.offered, self.price, self.bias, budget, self.rng)
        if self.loader.is_complete:
            self._hand_in()


def _sized(room: Ints, axis: int, side: float) -> Ints:
    return np.where(np.arange(3) == axis, min(int(side), room[axis]), room)


def _shorten_greedily(own: _Shrinker, axis: int, floor: int, budget: Budget) -> None:
    """Greedy loads are quick, so they try many parameters, and come near before a beam begins."""
    loader, step, kept = own.loader, 0.25, own.loader.params
    waiting, look, failures = first_parameters(loader.problem), 0.0, 0
    while step > _LEAST_STEP and not budget.spent and (best := own.run.best()):
        if (reach := score.reach(best)[axis]) <= floor:
            break
        loader.params = waiting.pop(0) if waiting else loader.varied(kept, own.rng)
        room = _sized(own.room, axis, reach - max(int((reach - floor) * step), 1))
        if own.attempt(room, 0, budget):
            kept, look, failures = loader.params, 0.0, 0
            waiting.insert(0, kept)
            continue
        if loader.look >= look:
            kept, look = loader.params, loader.look
        if (failures := failures + 1) % _FAILURES == 0:
            step, look, waiting = step / 2, 0.0, [kept]
    loader.params = kept


def _shorten(own: _Shrinker, axis: int, floor: int, budget: Budget) -> None:
    """The step towards the bound shrinks with each failure, and grows with each success."""
    step, width, failures = 0.5, 1, 0
    tuned = False
    _shorten_greedily(own, axis, floor, budget.share(_GREEDY))
    while not budget.spent and not ((best := own.run.best()) and score.reach(best)[axis] <= floor):
        reach = score.reach(best)[axis] if best else own.room[axis] + 1
        if not tuned and (failures or not best) and width > 1:
            own.find_parameters(
                _sized(own.room, axis, floor + (reach - floor) * 0.4), budget.share(_TUNING)
            )
            tuned = True
            continue
        side = reach - max(int((reach - floor) * step), 1) if best else reach
        if own.attempt(_sized(own.room, axis, side), width, budget):
            step, failures = min(1.5 * step, 0.5), 0
        else:
            step, failures = max(step * 0.7, 0.02), failures + 1
            if failures % _FAILURES == 0 or width == 1:
                width = min(2 * width, 2000)


def _cartons(sides: list[Ints], volume: float) -> Ints:
    """For each width and height, the shortest room of at least a volume; the smallest first."""
    across = [own[:: len(own) // _MOST_SIDES + 1] for own in sides[1:]]
    width, height = (own.ravel() for own in np.meshgrid(*across))
    places = np.searchsorted(sides[0], volume / width / height - 1e-9)
    rooms = np.column_stack([sides[0][places.clip(max=len(sides[0]) - 1)], width, height])
    rooms = rooms[places < len(sides[0])]
    return np.asarray(rooms[np.lexsort((rooms.sum(axis=1), rooms.prod(axis=1, dtype=float)))])


def _carton_rooms(own: _Shrinker, sides: list[Ints], floor: float) -> Iterator[Ints]:
    """By turns, the next of the tightest rooms, and one a little smaller than the best so far."""
    tightest = list(_cartons(sides, floor)[:_TIGHTEST][::-1])
    while (best := own.run.best()) and (most := math.prod(score.reach(best))) > floor:
        if tightest and (room := tightest.pop()).prod(dtype=float) < most:
            yield room
        rooms = _cartons(sides, most - (most - floor) * own.rng.random() ** 3 / 2 - 1)
        rooms = rooms[rooms.prod(axis=1, dtype=float) < most]
        yield (
            rooms[own.rng.integers(len(rooms))]
            if len(rooms)
            else _sized(
                np.array(score.reach(best)), int(own.rng.integers(3)), 0.95 * most ** (1 / 3)
            )
        )


def least_extent(work: Work, run: Run, sides: list[Ints] | None = None) -> None:
    """Shrink the open sides. A carton's are taken from `sides`."""
    problem, race = work.problem, run.budget.share(1)
    axis, is_carton = 2 * problem.stacks, problem.goal is Goal.CARTON
    floor = math.ceil((run.bound or 0) * problem.scale ** (3 if is_carton else 1))
    whole = problem.rooms[0].copy()
    if problem.stacks:
        whole[2] = (
            problem.boxes.sides.max(axis=1) + gaps_of(problem).max()
        ) @ problem.boxes.quantity
        whole[2] += (problem.fixed.corner + problem.fixed.size)[:, 2].max() if problem.fixed else 0
    first = _sized(whole, axis, _FIRST_OVER_BOUND * floor or whole[axis])
    if is_carton:
        first = np.minimum(
            whole, int(problem.boxes.sides.max() + _FIRST_OVER_BOUND * floor ** (1 / 3))
        )

    def search(number: int) -> None:
        tries = [(first, False), (whole, False), (whole, True)][: 3 - work.terms.rests]
        for room, floats in tries:
            own = _Shrinker(work, run, number, room, floats)
            if own.find_any(race) or run.best() or own.attempt(room, 2, race.share(_TUNING)):
                break
        if not is_carton or not run.best():
            _shorten(own, axis, floor if not is_carton else whole[axis], race)
        if is_carton and run.best() and not race.spent:
            own = _Shrinker(
                work, run, number, whole if problem.count < _MOST_SIDES else own.room, False
            )
            lengths = [
                np.unique(np.linspace(1, side, _MOST_SIDES).astype(int)) for side in own.room
            ]
            lengths = [
                found[found <= side] for found, side in zip(sides or lengths, own.room, strict=True)
            ]
            for tried, room in enumerate(_carton_rooms(own, lengths, floor)):
                if race.spent:
                    break
                own.attempt(room, 1 + math.isqrt(tried // 50), race)
        race.interrupt()

    run.on_each_worker(search)
