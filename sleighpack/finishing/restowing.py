"""Load the same boxes into the same containers anew, as a crew would.

First whole articles are dealt to the containers, and what one cannot take goes on to the next. Then
each load is built again and again, under ever lower ceilings, and the tidiest is kept. Every box
passes the quick test for standing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sleighpack.core import score
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem, derived, goal_alone
from sleighpack.finishing.postprocessing import with_heavy_boxes_low
from sleighpack.finishing.tidiness import untidiness
from sleighpack.finishing.trimming import least_centre, trimmed
from sleighpack.heuristics.loaders.constrained.loader import ConstrainedLoader
from sleighpack.heuristics.loaders.loads import NOTHING, Load, packing_of
from sleighpack.heuristics.loaders.parameters import PRIORITIES, Parameters
from sleighpack.heuristics.search.correction import Correction
from sleighpack.heuristics.search.recipe import Recipe
from sleighpack.heuristics.search.shipment import FLAT, Shipment
from sleighpack.rules.axles import axles_of
from sleighpack.rules.catalogue import has, rules_of
from sleighpack.rules.checking import is_valid
from sleighpack.rules.clearance import Clearance
from sleighpack.rules.heavy_on_light import HeavyOnLight
from sleighpack.rules.moments import MomentRule
from sleighpack.rules.preferences import splits
from sleighpack.rules.statics import Statics
from sleighpack.rules.stop import Stop
from sleighpack.rules.stowage import Stowage
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: What is asked of a pallet, the strictest first: the most that a box may lean; 0 for any.
_LEANS = 3.5, 4.2, 5.0, 0.0
#: The support that a crew likes, where there is room for it.
_SUPPORT = 0.72
#: What a load without it adds to its untidiness.
_POOR_SUPPORT = 0.3
#: Dealing is given up after so many failures, which add their square times this to each offer.
_FAILURES, _MORE = 14, 0.03
#: A load is left when so many tries in a row have not bettered it: at most, and for each box.
_PATIENCE, _PATIENCE_A_BOX = 200, 2
#: Mending alone gives up after so many failures to deal, and so many tries at a load.
_MENDING = 2, 14
#: After a try that lacks boxes, those go so many times sooner.
_SOONER = 1.65
#: The densest kind goes up to so much sooner than the lightest.
_DENSE = 2.5
#: The share of the spread loads that keep a pace, and of the variations that are spread anew.
_PACED, _NEW_PACE = 0.6, 0.35
#: A pace suits up to so many boxes best. A low ceiling is meant to be filled by about so much.
_FEW, _FILL = 60, (0.68, 0.95)
#: The shares of those that go row by row, and that begin with a beam, which minds the axles.
_IN_ROWS, _STEERED = 0.6, 0.25
#: The patience for a load that may be trimmed, which has more ways to go wrong.
_PATIENCE_TO_TRIM = 500
#: Beams widen as tries fail, until their width times the boxes is about this.
_MOST_BEAM_WORK = 200
#: A variation is given up if its greedy load holds less than this share.
_NEARLY = 0.85


class Deal(NamedTuple):
    """Loads, and how each was built."""

    loads: list[Load]
    recipes: dict[int, Recipe]
    #: The copies of each kind that have no place.
    left: Ints


class Restowing:
    """One worker's search for a tidier packing in the same containers."""

    #: Dealing gets this share of the time.
    _DEALING = 0.55

    def __init__(self, problem: Problem, packing: Packing, seed: int, mends: bool) -> None:
        """If it only `mends`, it tries briefly, and is content with any load that stands."""
        self._mends = mends
        self._failures, self._patience = _MENDING if mends else (_FAILURES, _PATIENCE)
        self.problem, self.seed, self.rng = problem, seed, np.random.default_rng(seed)
        self.shipment = Shipment(
            derived(goal_alone(problem), stable=True), is_constrained=True, is_quick=True
        )
        self.loads, self.reach = (
            self.shipment.loads_of(packing),
            score.reach(packing),
        )
        self._loaders: dict[tuple[int, bool], ConstrainedLoader] = {}
        stowage = Stowage(problem, packing)
        falling = (statics := Statics(stowage)).falling()
        #: The places of the loads in which some box falls, and the recipes of those that were made.
        self._falls = set(
            packing.container[
                falling.rows if falling.is_complete else statics.unsure[: len(packing)]
            ].tolist()
        )
        self._recipes: dict[int, Recipe] = {}
        self._splits, self.price = splits(stowage), self.shipment.volume

    def _room(self, k: int) -> Ints:
        is_open = np.isin(range(3), self.problem.goal.open_axes)
        return np.where(is_open, self.reach, self.problem.rooms[k])

    def _locks(self, k: int) -> bool:
        return self.problem.containers[k].pallet and bool(
            {"interlocked", "stands"} & {*self.problem.prefer}
        )

    def _first_recipe(self, k: int, most_lean: float, support: float) -> Recipe:
        """A pallet grows from its deck's corners, and a container's load from the far wall."""
        boxes, rng = self.problem.boxes, self.rng
        dense = _DENSE * rng.random() * (3 if has(self.problem, HeavyOnLight) else 1)
        priorities = tuple((PRIORITIES | {"dense": dense}).values())
        params = Parameters((1, 1, 30), (True, True), priorities, support=support)
        depth = int(np.median(boxes.sides.max(axis=1)) * rng.uniform(1, 3)) + 1
        if self._locks(k):
            params = params._replace(most_lean=most_lean, stops_in_turn=boxes.states("stop"))
        elif "stops in zones" in self.problem.prefer and rng.random() < 0.9:
            zone = int(boxes.sides.max() * rng.choice([0.01, 0.3, 0.6, 1, 2])) + 1
            params = params._replace(
                axis_weights=(4, 1, 1),
                both=(False, True),
                stops_in_turn=True,
                zone=zone,
                depth=depth,
            )
        else:
            params = params._replace(
                axis_weights=(4 ** rng.normal(), 1, 4 * rng.random()),
                both=(False, True),
                depth=depth if rng.random() < 0.3 else 0,
            )
        return Recipe(params, 0.3 * rng.normal(size=len(boxes)), self._room(k))

    def _spread(self, recipe: Recipe, k: int, offered: Ints) -> Recipe:
        """Often spread a load along the floor, so that its centre is where it belongs.

        A low ceiling spreads the volume, and a pace the weight.
        """
        problem, rng, room = self.problem, self.rng, self._room(k)
        weight, params = float(offered @ problem.boxes.weight), recipe.params._replace(pace=0.0)
        if not (offered.any() and self._trims(k)):
            return recipe
        is_paced = weight and rng.random() < (_PACED if offered.sum() <= _FEW else _PACED / 3)
        room[2] = recipe.room[2]
        if not is_paced or rng.random() < 0.5:
            level = offered @ self.shipment.volume / room[0] / room[1] / rng.uniform(*_FILL)
            lowest = problem.boxes.sides[offered > 0].max(axis=1).min()
            room[2] = min(max(level, lowest * rng.uniform(1, 1.5)), self._room(k)[2])
        if not is_paced:
            return Recipe(params, recipe.bias, room)
        is_wished = "central" in problem.prefer and not axles_of(problem, problem.containers[k])
        least = 2 * least_centre(problem, self.shipment.terms, k, weight, is_wished)
        if least > 0:
            params = params._replace(pace=weight / rng.uniform(min(0.95 * least, room[0]), room[0]))
        if not params.zone and rng.random() < _IN_ROWS:
            depth = max(int(rng.choice(problem.boxes.sides[offered > 0].ravel())), room[0] // 16)
            params = params._replace(axis_weights=(8 * rng.random() + 1, 1, 1), depth=depth)
        return Recipe(params, recipe.bias, room)

    def _trims(self, k: int) -> bool:
        """Whether a load's rows may be moved. Fixed cargo and the user's rules hold them."""
        problem = self.problem
        is_free = not (problem.fixed or problem.constraints or problem.goal.open_axes)
        return "tight" in problem.prefer and is_free and not problem.containers[k].pallet

    def _keeps_rules(self, load: Load) -> bool:
        """Whether a load whose rows were moved keeps the rules that this can break."""
        stowage = Stowage(problem := self.shipment.problem, packing_of(problem, [load]))
        rules = (
            rule for rule in rules_of(problem) if isinstance(rule, MomentRule | Stop | Clearance)
        )
        return not any(any(rule.faults(stowage)) for rule in rules)

    def _finished(self, loader: ConstrainedLoader, k: int, offered: Ints) -> list[Load]:
        """The valid loads of all that was offered: as it was built, and trimmed."""
        found = [Load(k, loader.table())] if loader.is_complete else []
        if self._trims(k):
            load = found[0] if found else Load(k, loader.table(nearest_miss=True))
            if loader.params.pace:  # The loader has not judged its balance across.
                found = list(filter(self._keeps_rules, found))
            if len(load.table) == offered.sum():
                found += filter(
                    self._keeps_rules, [trimmed(self.problem, self.shipment.terms, load)]
                )
        return found

    def _built(
        self,
        loads: list[Load],
        place: int,
        offered: Ints,
        recipe: Recipe,
        width: int,
        budget: Budget,
    ) -> ConstrainedLoader:
        key = k, flat = loads[place].container_type, recipe.params.most_lean > 0
        if key not in self._loaders:
            style = FLAT if flat else None
            self._loaders[key] = self.shipment.constrained_loader(
                k, self.seed, self._room(k), style=style
            )
        loader = self._loaders[key]
        recipe.follow(loader, loads, place, offered, self.price, budget)
        if width and not loader.is_complete:
            loader.beam(width, budget)
        return loader

    def _share(self, left: Ints, begun: Ints, rooms: Floats, limits: Floats, more: float) -> Ints:
        """Choose whole articles and at most one part, that fill a container like the later ones."""
        boxes, shipment = self.problem.boxes, self.shipment
        needs = [(shipment.volume, rooms), (boxes.weight, np.minimum(limits, 1e30))]
        size, space = max(needs, key=lambda need: left @ need[0] / need[1].sum())
        quota = left @ size * space[0] / space.sum() * (1 + more)
        slack = (space[0] - quota).clip(0) * 0.4 * self.rng.random()
        noise = left * size * np.exp(self.rng.normal(size=len(left)))
        order = np.lexsort(
            (
                -noise,
                -shipment.terms.stop[: len(left)],
                shipment.terms.label[: len(left)],
                begun == 0,
            )
        )
        offered, filled = 0 * left, 0.0
        for row in order[left[order] > 0].tolist():
            if filled < quota and (begun[row] or filled + left[row] * size[row] <= quota + slack):
                offered[row], filled = left[row], filled + left[row] * size[row]
        if filled < quota - slack and len(rest := order[(left > offered)[order]]):
            offered[rest[0]] = min(
                math.ceil((quota - filled) / (size[rest[0]] or 1)), left[rest[0]]
            )
        return np.where(
            np.isin(shipment.group, shipment.group[offered > 0]) & (shipment.group >= 0),
            left,
            offered,
        )

    def _deal(
        self, most_lean: float, support: float, more: float, width: int, budget: Budget
    ) -> Deal:
        """Fill the containers in turn. Each is offered up to a share `more` than its part."""
        problem, shipment, recipes = self.problem, self.shipment, {}
        loads = [old._replace(table=NOTHING) for old in self.loads]
        types = [k for k, _ in loads]
        left = sum(shipment.count(table) for _, table in self.loads) + 0 * shipment.free
        rooms = problem.rooms[types].prod(axis=1, dtype=float)
        limits, begun = np.array([problem.containers[k].max_weight for k in types], float), 0 * left
        for place, k in enumerate(types):
            extra = more * (1 if most_lean else self.rng.random() ** 2)
            offered = self._share(left, begun, rooms[place:], limits[place:], extra)
            offered = shipment.on_offer(left if place == len(types) - 1 else offered, place)
            recipes[place] = self._first_recipe(k, most_lean, support)
            loader = self._built(loads, place, offered, recipes[place], width, budget)
            loads[place] = [Load(k, loader.table()), *self._finished(loader, k, offered)][-1]
            left, begun = left - (counts := shipment.count(loads[place].table)), begun + counts
            if budget.spent or (
                not most_lean and left @ shipment.volume > rooms[place + 1 :].sum()
            ):
                break
        return Deal(loads, recipes, left)

    def _dealt(self, budget: Budget) -> Iterator[Packing]:
        """After each failure the beams are wider, and each container is offered more."""
        is_best = len(self.loads) == 1 or not (self._falls or self._splits)
        for failures in range(self._failures + 1):
            if is_best or budget.spent:
                return
            support, more = _SUPPORT if failures < 2 else 0, _MORE * failures**2
            loads, recipes, left = self._deal(0, support, more, 2 + failures, budget)
            if left.any() or not is_valid(self.problem, packing := self.shipment.packing(loads)):
                continue
            if (count := splits(Stowage(self.problem, packing))) < self._splits or self._falls:
                self.loads, self._recipes, self._splits, self._falls = loads, recipes, count, set()
                yield packing
            is_best = self._splits < len(self.loads)

    def _varied(self, recipe: Recipe, table: Ints, k: int) -> Recipe:
        """Change the order of the kinds a little, and often the room or the lean."""
        rng, (params, bias, room) = self.rng, recipe
        if rng.random() < 0.25:
            params, bias, _ = self._first_recipe(k, params.most_lean, params.support)
        bias = bias + (rng.random(len(bias)) < rng.random()) * rng.normal(size=len(bias)) / 2
        room, whole, sort = room.copy(), self._room(k), rng.random()
        reach, volume = (
            (table[:, 1:4] + table[:, 4:]).max(axis=0),
            table[:, 4:].prod(axis=1, dtype=float).sum(),
        )
        if self._locks(k) and sort < 0.4:
            lean = (params.most_lean or _LEANS[-2]) * (1 - 0.2 * rng.random())
            return Recipe(params._replace(most_lean=lean, support=_SUPPORT), bias, whole)
        if sort < 0.75:
            is_short = "short" in self.problem.prefer
            axis = 2 if self._locks(k) or (sort < 0.55) != is_short else 0
            room[2 - axis] = whole[2 - axis] if sort < 0.55 else room[2 - axis]
            least = volume / room.prod(dtype=float) * room[axis]
            lowest = table[:, 4:].min(axis=1).max()
            room[axis] = max(reach[axis] - 1 - (reach[axis] - least) * rng.random() ** 2, lowest)
            if axis == 2 and not table[:, 3].any():  # All stand on the floor already.
                room[2] = whole[2]
        return Recipe(
            params._replace(support=_SUPPORT if rng.random() < 0.3 else params.support), bias, room
        )

    def _polish(self, place: int, budget: Budget) -> None:
        (k, table), shipment = self.loads[place], self.shipment
        offered, cost = shipment.count(table), math.inf
        if place not in self._falls:
            cost = untidiness(self.problem, self.loads[place], self._locks(k))
            if self._trims(k) and len(table):
                load = trimmed(self.problem, shipment.terms, self.loads[place])
                if (new_cost := untidiness(self.problem, load, False)) < cost and self._keeps_rules(
                    load
                ):
                    self.loads[place], cost = load, new_cost
        best, waited, best_cost = self._recipes.get(place), 0, math.inf
        patience = min(self._patience, _PATIENCE_A_BOX * len(table))
        if self._trims(k) and not self._mends:
            patience = _PATIENCE_TO_TRIM
        while waited < patience and len(table) and not budget.spent:
            if self._mends and cost < math.inf:
                return
            lean = _LEANS[min(waited // 3, len(_LEANS) - 1)]
            if best:
                recipe = self._varied(best, self.loads[place].table, k)
            else:
                recipe = self._first_recipe(k, lean, _SUPPORT if waited < 9 else 0)
            if not best or self.rng.random() < _NEW_PACE:
                recipe = self._spread(recipe, k, offered) if self.rng.random() < 0.8 else recipe
            waited += 1
            width = min(2 + waited // (20 if best else 4), 2 + _MOST_BEAM_WORK // len(table))
            recipe, loads = self._tried(place, offered, recipe, width, cost == math.inf, budget)
            for load in loads:
                new_cost = untidiness(self.problem, load, self._locks(k))
                if not recipe.params.support:
                    new_cost += _POOR_SUPPORT
                if new_cost < best_cost:
                    best, best_cost = recipe, new_cost
                if new_cost <= 0.995 * cost:  # A real gain renews the patience.
                    waited = 0
                if new_cost < cost:
                    self.loads[place], cost = load, new_cost

    def _tried(
        self, place: int, offered: Ints, first: Recipe, width: int, insists: bool, budget: Budget
    ) -> tuple[Recipe, list[Load]]:
        """Follow a recipe twice greedily and then with a beam, with what it lacked ever sooner.

        Unless it `insists`, it gives up on one that lacks much.
        """
        shipment, recipe, correction = self.shipment, first, Correction(len(offered), _SOONER)
        is_steered = first.params.pace and offered.sum() <= _FEW and self.rng.random() < _STEERED
        beams = (0, 0, width) if insists or offered.sum() <= _MOST_BEAM_WORK else (0, 0, 0)
        for beam in (width + 1,) if is_steered else beams:
            loader = self._built(self.loads, place, offered, recipe, beam, budget)
            loads = self._finished(loader, self.loads[place].container_type, offered)
            if loads or (not insists and loader.promise < _NEARLY * (offered @ shipment.volume)):
                break
            table = loader.table(nearest_miss=loader.promise > loader.worth)
            recipe = first.urging(correction.after(shipment.count(table) < offered))
        return recipe, loads

    def _centred(self, load: Load) -> Load:
        table, k = load.table.copy(), load.container_type
        if self.problem.containers[k].pallet and len(table):
            low, high = table[:, 1:3].min(axis=0), (table[:, 1:3] + table[:, 4:6]).max(axis=0)
            table[:, 1:3] += (self.problem.rooms[k, :2] - high - low) // 2
        return Load(k, table)

    def plans(self, budget: Budget) -> Iterator[Packing]:
        """Valid packings with the same objective, the best last. Like loads are made once."""
        yield from self._dealt(budget.share(self._DEALING))
        firsts: dict[object, int] = {}
        for place, (k, table) in enumerate(self.loads):
            key = (
                place
                if self.problem.fixed or self.problem.constraints
                else (k, self.shipment.count(table).tobytes())
            )
            firsts.setdefault(key, place)
        for done, place in enumerate(
            sorted(firsts.values(), key=lambda first: first not in self._falls)
        ):
            if not budget.spent:
                self._polish(place, budget.share(1 / (len(firsts) - done)))
        loads = [
            self.loads[firsts.get((k, self.shipment.count(table).tobytes()), place)]
            for place, (k, table) in enumerate(self.loads)
        ]
        for variant in (list(map(self._centred, loads)), loads):
            if is_valid(self.problem, packing := self.shipment.packing(variant)):
                yield with_heavy_boxes_low(self.problem, packing)
                return
