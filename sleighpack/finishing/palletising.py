"""Deal mixed cases to the same pallets anew, in layers that lock.

Cases for which no place is found wait in a pool, and their price grows while the emptiest pallets
are refilled. The longer that takes, the more a refill may lean, so only the last few do. Then the
pallet that leans most is refilled in the same way, again and again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, goal_alone
from sleighpack.finishing.postprocessing import with_heavy_boxes_low
from sleighpack.finishing.restowing import Deal, Restowing
from sleighpack.heuristics.loaders.loads import Load
from sleighpack.heuristics.loaders.parameters import PRIORITIES
from sleighpack.heuristics.loaders.protocol import Loader
from sleighpack.heuristics.merging import Merged
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.fill import Filling
from sleighpack.heuristics.search.recipe import Recipe
from sleighpack.heuristics.search.refill import refilled
from sleighpack.rules.catalogue import only
from sleighpack.rules.checking import is_valid
from sleighpack.rules.preferences import lean
from sleighpack.rules.stable import Stable
from sleighpack.rules.support import Support
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget

#: The lean of the first deal, the least that is sought, and each new aim as a share of the worst.
_FIRST_LEAN, _LEAST_LEAN, _STRICTER = 3.4, 2.4, 0.85
#: By the end of its time, the first deal allows so many times that lean. After this share of the
#: time it allows columns, which are densest.
_RELAXED, _COLUMNS = 1.9, 0.7
#: A pallet is offered this share more than its part, so that its layers can be full.
_MORE = 0.25
_SUPPORT = 0.6
#: A wait of one refill raises a price by this factor, and a case goes sooner by this power of that.
_GROWTH, _SOONER = 1.04, 3
#: The emptiest pallets are refilled, by volumes that are taken to be off by up to this factor.
_SPREAD = 1.3
_WIDTH = 4
#: So many refills are tried for the worst pallet, and so many such tries may fail in a row.
_REFILLS, _FAILURES = 6, 4
#: Like cases count as the heaviest of them, if all then weigh less than this share of the limits.
_LIGHT = 0.85


def _by_size(problem: Problem) -> Merged:
    """Merge cases that differ only in their weights, where that does no harm: they make layers."""
    boxes, problem = problem.boxes, goal_alone(problem)
    keys = np.column_stack([np.sort(boxes.sides[:, :2], axis=1), boxes.sides[:, 2]])
    size = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    np.maximum.at(heaviest := np.zeros(len(boxes)), size, boxes.weight)
    room = (
        min(container.max_weight for container in problem.containers)
        / problem.rooms.prod(1, float).max()
    )
    is_light = heaviest[size] @ boxes.quantity <= _LIGHT * room * problem.volume
    if is_light and only(problem, Support, Stable) and not problem.may_leave_out:
        problem = derived(problem, boxes=replace(boxes, weight=heaviest[size]))
    return Merged(problem)


class Palletising(Restowing):
    """Restowing for pallets, which also moves cases between them until they lean little."""

    _DEALING = 0.8

    def __init__(self, problem: Problem, packing: Packing, seed: int) -> None:
        self._given, self._merged = problem, _by_size(problem)
        names = tuple(preference for preference in problem.prefer if isinstance(preference, str))
        kinds = derived(self._merged.problem, prefer=names)
        super().__init__(kinds, self._merged.of(packing), seed, False)

    def _leans(self, loads: list[Load]) -> list[float]:
        return [lean(table[:, 1:4], table[:, 4:], self.problem.gap) for _, table in loads]

    def _refilled(self, deal: Deal, places: list[int], most_lean: float, budget: Budget) -> Deal:
        shipment, recipes = self.shipment, dict(deal.recipes)

        def load(loads: list[Load], place: int, pool: Ints) -> Loader:
            params, bias, room = self._first_recipe(
                loads[place].container_type, most_lean, _SUPPORT
            )
            recipe = Recipe(params._replace(priorities=tuple(PRIORITIES.values())), bias / 2, room)
            recipes[place] = recipe.urging((self.price / shipment.volume) ** _SOONER)
            offered = shipment.on_offer(pool, place)
            return self._built(loads, place, offered, recipes[place], _WIDTH, budget)

        loads, pool = refilled(shipment, Filling(deal.loads, deal.left), places, load)
        return Deal(loads, recipes, pool)

    def _completed(self, deal: Deal, leans: Iterator[float], budget: Budget) -> Deal:
        """Refill under each of these leans, until the pool is empty."""
        volume = self.shipment.volume
        correction = Correction(len(volume), _GROWTH)
        for most_lean in leans:
            if budget.spent or not deal.left.any():
                break
            self.price = volume * correction.after(deal.left > 0)
            filled = [volume[table[:, 0]].sum() for _, table in deal.loads]
            emptiest = np.argsort(filled * self.rng.uniform(1, _SPREAD, len(filled)))
            places = emptiest[: self.rng.integers(1, 3)].tolist()
            trial = self._refilled(deal, places, most_lean, budget)
            if trial.left @ self.price <= deal.left @ self.price:
                deal = trial
        self.price = volume
        return deal

    def _deals(self, budget: Budget) -> Iterator[Deal]:
        def relaxing() -> Iterator[float]:
            while True:
                late = 1 - budget.left / seconds
                yield _FIRST_LEAN * _RELAXED**late if late < _COLUMNS else 0

        seconds = budget.left or 1
        yield self._completed(
            self._deal(_FIRST_LEAN, _SUPPORT, _MORE, _WIDTH, budget), relaxing(), budget
        )
        while (aim := _STRICTER * max(leans := self._leans(self.loads))) > _LEAST_LEAN:
            deal = Deal(self.loads, self._recipes, 0 * self.shipment.free)
            deal = self._refilled(deal, [int(np.argmax(leans))], aim, budget)
            yield self._completed(deal, iter([aim] * _REFILLS), budget)

    def _dealt(self, budget: Budget) -> Iterator[Packing]:
        failures = 0
        for loads, recipes, left in self._deals(budget) if len(self.loads) > 1 else ():
            failures += 1
            new, old = (np.square(self._leans(some)).sum() for some in (loads, self.loads))
            if not left.any() and (self._falls or new < old):
                if is_valid(self.problem, packing := self.shipment.packing(loads)):
                    self.loads, self._recipes, self._falls, failures = loads, recipes, set(), 0
                    yield packing
            if budget.spent or failures > _FAILURES:
                return

    def plans(self, budget: Budget) -> Iterator[Packing]:
        """Valid packings of the given boxes on the same pallets, the best last."""
        for packing in map(self._merged.restored, super().plans(budget)):
            if is_valid(self._given, packing):
                yield with_heavy_boxes_low(self._given, packing)
