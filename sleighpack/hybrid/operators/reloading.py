"""Load one container anew with the block search, steered by the slopes of an objective.

Boxes that gain most by standing near the corner that the load grows from go in first. Where that
corner is, how the load grows and how much of the room it may use are varied, and the best recipe
for each container is kept.
"""

import numpy as np

from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, goal_alone
from sleighpack.expressions import clauses
from sleighpack.heuristics.loaders.constrained.loader import ConstrainedLoader
from sleighpack.heuristics.loaders.constrained.parameters import first_parameters
from sleighpack.heuristics.loaders.loads import Load
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.recipe import Recipe
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.hybrid.operators.objectives import (
    CALL_SECONDS,
    best_of,
    mirrored,
    room_of,
    slopes_of,
)
from sleighpack.hybrid.protocol import Context, Operator
from sleighpack.rules import ranking
from sleighpack.rules.checking import is_valid, settled
from sleighpack.rules.objectives import objectives_of
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: The kind with the steepest slope goes up to e to this power times sooner than the last.
_STEEPEST = 12.0
#: A recipe whose load lacks boxes is tried so often, each time with those this much sooner.
_RETRIES = 4
_SOONER = 2.0
#: The share of the tries that begin from a new recipe, and not from the best.
_FRESH = 0.25


def _ranks(values: Floats) -> Floats:
    """From 0 for the least to 1 for the greatest."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.asarray(places / max(len(distinct) - 1, 1))


class Reloading:
    """The operator `reload`, with the loaders and recipes that it has made."""

    def __init__(self, problem: Problem, seed: int, polish: Operator) -> None:
        self.problem, self.seed, self._polish = problem, seed, polish
        self.shipment = Shipment(goal_alone(problem), is_constrained=True, is_quick=True)
        self._loaders: dict[int, ConstrainedLoader] = {}
        #: By container and its boxes: the best recipe, its load, and the width of its beams.
        self._best: dict[tuple[int, bytes], tuple[Recipe, Load]] = {}
        self._width = 2.0

    def _fresh(self, slopes: Floats, room: Ints, volume: float, rng: np.random.Generator) -> Recipe:
        """Grow mostly along the axis that matters most. A mirror turns x and y round later."""
        slopes = slopes * [*np.where(slopes.sum(axis=0)[:2] < 0, -1, 1), 1]
        slopes[:, :2] *= rng.choice([1, 1, 1, -1], 2)
        matter = abs(slopes).sum(axis=0) / (abs(slopes).sum() or 1)
        weights = np.exp(4 * rng.random() * matter + rng.normal(size=3) / 2)
        base = first_parameters(self.shipment.problem)
        params = base[rng.integers(len(base))]._replace(
            axis_weights=tuple(weights), both=(False, matter[1] < 0.2)
        )
        bias = _STEEPEST * rng.random() * _ranks(slopes @ weights / self.shipment.volume)
        room, axis = room.copy(), rng.choice(3, p=(matter + 0.02) / (matter + 0.02).sum())
        fill = volume / room.prod(dtype=float)
        room[axis] *= 1 if rng.random() < 0.5 else min(fill / rng.uniform(0.7, 0.92), 1)
        return Recipe(params, bias, room)

    def _varied(
        self, recipe: Recipe, load: Load, slopes: Floats, rng: np.random.Generator
    ) -> Recipe:
        params, bias, room = recipe
        if (sort := rng.random()) < 0.15:
            return recipe._replace(params=params.varied(rng, np.ones(len(params.priorities), bool)))
        if sort < 0.45:
            matter = abs(slopes).sum(axis=0) + 1e-9
            room, axis = room.copy(), rng.choice(3, p=matter / matter.sum())
            reach = (load.table[:, 1 + axis] + load.table[:, 4 + axis]).max()
            room[axis] = max(reach * (1 - 0.04 * rng.random() ** 2) - 1, 1)
        some = rng.random(len(bias)) < rng.random() ** 2
        pull = _ranks(slopes @ params.axis_weights / self.shipment.volume) * rng.normal()
        return Recipe(params, bias + some * rng.normal(size=len(bias)) + pull, room)

    def _loaded(
        self, loads: list[Load], place: int, first: Recipe, budget: Budget
    ) -> Recipe | None:
        """The recipe, changed as far as it took to load all boxes; None if that failed."""
        loader = self._loaders[loads[place].container_type]
        recipe, offered = first, self.shipment.count(loads[place].table)
        correction = Correction(len(offered), _SOONER)
        for attempt in range(_RETRIES):
            recipe.follow(loader, loads, place, offered, self.shipment.volume, budget)
            if attempt and not loader.is_complete:
                loader.beam(int(self._width), budget)
            if loader.is_complete:
                return recipe
            left = self.shipment.count(loader.table()) < offered
            if budget.spent or loader.worth < 0.9 * (offered @ self.shipment.volume):
                break
            recipe = first.urging(correction.after(left))
        self._width = min(self._width * 1.01, 12)
        return None

    def _packed(self, loads: list[Load], place: int, load: Load, room: Ints) -> Packing:
        """The packing with one load in place of another, in the best of its mirror images."""
        problem = self.problem
        packing = settled(
            self.shipment.problem,
            self.shipment.packing([*loads[:place], load, *loads[place + 1 :]]),
        )
        rows = np.flatnonzero(packing.container == place)
        for axis in (0, 1):
            packing = best_of(
                problem, packing, iter([mirrored(packing, rows, axis, 0, room[axis])])
            )
        return packing

    def __call__(self, packing: Packing, context: Context) -> Packing | None:
        """Load one container anew, and return the packing if it is valid."""
        problem, shipment, rng = self.problem, self.shipment, context.rng
        if not len(packing):
            return None
        loads, place = (
            shipment.loads_of(packing),
            int(packing.container[rng.integers(len(packing))]),
        )
        k, offered = loads[place].container_type, shipment.count(loads[place].table)
        room = room_of(problem, packing, k)
        if k not in self._loaders:
            self._loaders[k] = shipment.constrained_loader(k, self.seed, room)
        room = np.minimum(room, (loader := self._loaders[k]).room)
        key, singles = (place, offered.tobytes()), clauses.singles_of(problem, packing)
        level = int(objectives_of(problem).expressions.count * rng.random() ** 2)
        slopes, inside = np.zeros((len(offered), 3)), packing.container == place
        np.add.at(slopes, packing.box[inside], slopes_of(problem, packing, level)[singles[inside]])
        slopes /= np.maximum(offered, 1)[:, None]
        record = self._packed(loads, place, self._best[key][1], room) if key in self._best else None
        budget, found = context.budget.within(CALL_SECONDS), None
        while offered.any() and not budget.spent:
            is_fresh = key not in self._best or rng.random() < _FRESH
            recipe = (
                self._fresh(slopes, room, float(offered @ shipment.volume), rng)
                if is_fresh
                else self._varied(*self._best[key], slopes, rng)
            )
            recipe = recipe._replace(room=np.minimum(recipe.room, room))
            if (done := self._loaded(loads, place, recipe, context.budget)) is not None:
                trial = self._packed(loads, place, load := Load(k, loader.table()), room)
                if ranking.better(problem, trial, record) is trial and is_valid(problem, trial):
                    found, record, self._best[key] = trial, trial, (done, load)
        if found is None or ranking.better(problem, packing, found) is found:
            return found
        return self._polish(found, context)
