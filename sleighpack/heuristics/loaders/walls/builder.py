"""Build a packing of walls for any goal, in a few microseconds a box."""

import math
from collections.abc import Iterator

import numpy as np

from sleighpack.core.goals import Goal
from sleighpack.core.packing import Packing
from sleighpack.core.problem import Problem
from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.core.weights import for_search
from sleighpack.heuristics.loaders.loads import fixed_cargo
from sleighpack.heuristics.loaders.walls.kernel import KIND, SHELF, SITE, WAY, Workspace, build
from sleighpack.heuristics.search.correction import Correction
from sleighpack.rules import ranking
from sleighpack.rules.catalogue import rule_names, terms_of
from sleighpack.rules.checking import is_valid
from sleighpack.rules.stowage import goods_rows
from sleighpack.runtime.arrays import Bools, Floats, Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import spend

#: Each box rests on at least this share of its base, unless a stack's rule asks for less.
_SUPPORT = 0.8
#: So many ways are looked at for each place: as many as all boxes together allow, within limits.
_LOOKS, _LEAST_WINDOW, _MOST_WINDOW = 30_000_000, 20, 3000
_A_LOOK = 3e-9
#: Containers that split a group or are off balance are filled again, each time with this share.
_LESS = 0.8
_TRIES = 14
#: A lot of groups starts at this share of a container, and more for each doubling of its boxes.
_LOT, _LOT_GROWTH, _FULLEST_LOT = 0.4, 0.037, 0.85
#: A load is offered this many times its container.
_OFFERED = 1.15
#: A carton's section is a square of this share of the cube that the boxes would fill.
_SECTION = 0.75
#: Walls are best a few boxes wide, so that cube counts as no more than so many unlike boxes wide.
_ACROSS = 5
#: A box for the floor goes so much sooner, and so does one each time that a stack leaves it out.
_SOONER = 2.0
#: A stack's ceiling starts at this many times its volume's height, and rises by this factor.
_CEILING = 1.25
#: The further tries at a stack: their leanings, and what each keeps of earlier priorities.
_LEANINGS = 1.0, 2.0, 0.5, 4.0, 0.0
_MEMORY = 0.8
#: So many are made even if the time is up. In the last of them, boxes stand on end.
_SURE_TRIES = 2


def section_of(
    problem: Problem, shares: tuple[float, float], axes: tuple[int, int], across: float
) -> Ints:
    """Two sides of a carton: about these shares of its cube's, as far as boxes and limits allow.

    The cube counts as no more than `across` typical boxes wide.
    """
    room, sizes = problem.rooms[0].astype(float), problem.boxes.sides[:, TURNS][..., axes]
    longest = np.where(allowed_turns(problem.turns_in(0)), sizes.max(axis=2), np.inf)
    least = sizes[np.arange(len(sizes)), longest.argmin(axis=1)].max(axis=0)
    side = (problem.volume * min(across**3 / problem.count, 1)) ** (1 / 3)
    area = max(shares[0] * shares[1] * side**2, 2 * problem.volume / room[3 - sum(axes)])
    first = min(max((area * shares[0] / shares[1]) ** 0.5, area / room[axes[1]]), room[axes[0]])
    return np.asarray(np.maximum([first, area / first], least).clip(max=room[[*axes]]), np.int64)


class Walls:
    """The boxes of a problem, sorted and grouped for building walls."""

    def __init__(self, problem: Problem) -> None:
        self.problem, boxes = problem, problem.boxes
        self.terms, self._boxes = terms_of(problem), slice(len(boxes))
        self.volume, self.group = (
            boxes.sides.prod(axis=1, dtype=float),
            self.terms.group[self._boxes],
        )
        self.priority = np.where(self.terms.floor_only[self._boxes], _SOONER, 1.0)
        self.support = max(
            self.terms.support, 0 if problem.stacks and self.terms.support else _SUPPORT
        )
        #: The power by which long boxes go before wide ones. With any, the first tower takes all.
        self.leaning = 0.0
        self.begun = problem.fixed.types.tolist() if problem.fixed else []
        self.cargo = fixed_cargo(problem)
        self.free = boxes.quantity - self.count(self.cargo)
        #: Boxes that go together are one unit, and any other kind is its own.
        self.unit = np.where(self.group < 0, np.arange(len(boxes)) + len(boxes), self.group)

    def count(self, table: Ints) -> Ints:
        """How many of each kind a load holds."""
        return np.bincount(table[:, 0], minlength=len(self.problem.boxes))

    def _free_room(self, k: int) -> tuple[Ints, Ints]:
        """The corner and the size of the widest slice of a type that nothing fixed is in."""
        corner, room, fixed = (
            np.zeros(3, np.int64),
            self.problem.rooms[k].copy(),
            self.problem.fixed,
        )
        if self.terms.rests and (over := -self.problem.insets[k]) > 0 and fixed is None:
            corner[:2], room[:2] = over, room[:2] - 2 * over
        if self.problem.goal is Goal.CARTON:
            across = _ACROSS * (self.problem.count / len(self.problem.boxes)) ** 0.25
            room[1:] = section_of(self.problem, (_SECTION, _SECTION), (1, 2), across)
        if fixed is None:
            return corner, room
        gap, slices = int(self.terms.gap.max()), []
        for axis in (0, 1):
            order = np.argsort(fixed.corner[:, axis])
            starts = np.r_[0, np.maximum.accumulate((fixed.corner + fixed.size)[order, axis]) + gap]
            ends = np.r_[fixed.corner[order, axis] - gap, room[axis]].clip(max=room[axis])
            widest = (ends - starts).argmax()
            slices.append(
                ((ends - starts)[widest] / room[axis], axis, starts[widest], ends[widest])
            )
        _, axis, corner[axis], end = max(slices)
        room[axis] = end - corner[axis]
        return corner, room

    def _ways(
        self, k: int, room: Ints, left: Ints, lot: Ints, on_end: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """List the ways in which the boxes can stand, shelf by shelf."""
        sizes = self.problem.boxes.sides[:, TURNS]
        may = allowed_turns(self.problem.turns_in(k)) & (sizes <= room).all(axis=2)
        may &= ((left > 0) & (self.terms.most_copies[self._boxes] > 0))[:, None]
        if on_end:
            may &= sizes[..., 2] == (sizes[..., 2] * may).max(axis=1, keepdims=True)
        rows = np.flatnonzero(may.any(axis=1))
        stop = np.unique(-self.terms.stop[rows], return_inverse=True)[1]
        keys, shelf = np.unique(lot[rows] * (len(rows) + 1) + stop, return_inverse=True)
        place, turn = may[rows].nonzero()
        size = sizes[rows[place], turn]
        order = np.argsort(
            shelf[place] * (int(size[:, 0].max(initial=0)) + 1) - size[:, 0], kind="stable"
        )
        ways, shelves = np.zeros(len(order) + 1, WAY), np.zeros(len(keys) + 1, SHELF)
        ways["kind"][:-1], ways["after"] = rows[place[order]], np.arange(len(ways)) + 1
        for axis, name in enumerate("xyz"):
            ways[name][:-1] = size[order, axis]
        short, long = np.sort(size[order, :2].astype(float), axis=1).T
        ways["merit"][:-1] = short * long ** (1 + self.leaning) * self.priority[ways["kind"][:-1]]
        shelves["end"] = np.cumsum(np.bincount(shelf[place], minlength=len(shelves)))
        shelves["first"][1:], shelves["lot"] = shelves["end"][:-1], [*keys // (len(rows) + 1), -1]
        shelves["left"] = np.bincount(shelf, left[rows], len(shelves))
        return ways, shelves

    def _build(
        self, k: int, room: Ints, left: Ints, lot: Ints, containers: float, on_end: bool = False
    ) -> Ints:
        """Rows of kind, corner, size and container, for as many boxes as find a place."""
        problem, terms = self.problem, self.terms
        ways, shelves = self._ways(k, room, left, lot, on_end)
        kinds, site = terms.records(KIND, self._boxes), np.zeros(1, SITE)
        kinds["left"], kinds["last_container"] = left, -1
        weights = problem.boxes.weight
        kinds["mass"] = weights.clip(1e-6 * weights.mean()) if weights.any() else self.volume
        count = int(shelves["left"].sum())
        window = min(max(_LOOKS // (count + 1), _LEAST_WINDOW), _MOST_WINDOW)
        least = [np.quantile(ways[name][:-1], 0.1) if count else 0 for name in "yz"]
        taken = problem.goods.weight[goods_rows(problem)].sum()
        limit = for_search(problem.containers[k].max_weight) - taken
        widest = [ways[name].max() if self.leaning else 0 for name in "xy"]
        counts, tower = (
            (min(containers, count), 0, 0),
            (0, 0, 0, terms.stands or not problem.stacks),
        )
        site[0] = (
            *room,
            terms.gap.max(),
            window,
            *least,
            *counts,
            *widest,
            *tower,
            limit,
            self.support,
            0,
            terms.tilt if problem.containers[k].pallet else 0,
        )
        build(workspace := Workspace(site, kinds, ways, shelves, np.empty((count, 8), np.int64)))
        spend(_A_LOOK * count * (min(window, len(ways)) + 300) + 3e-4)
        return np.asarray(workspace.table[: site[0]["placed"]])

    def _balance(self, k: int, table: Ints, corner: Ints, room: Ints) -> Bools:
        """Shift each container's load as little as its limits need. Returns which keep them."""
        number, weight = table[:, 7], self.problem.boxes.weight[table[:, 0]]
        count = int(number.max(initial=-1)) + 1
        total, is_kept = np.bincount(number, weight, count).clip(1e-300), np.ones(count, bool)
        for axis in {moment.axis for moment in self.terms.moments_in(k)}:
            start, size = table[:, 1 + axis], table[:, 4 + axis]
            centre = np.bincount(number, weight * (start + size / 2), count) / total
            firsts = np.searchsorted(number, np.arange(count))
            least = corner[axis] - np.minimum.reduceat(start, firsts) * 1.0
            most = corner[axis] + room[axis] - np.maximum.reduceat(start + size, firsts) * 1.0
            for moment in (moment for moment in self.terms.moments_in(k) if moment.axis == axis):
                spare = float(moment.limit) / total - moment.sign * (centre - float(moment.pivot))
                spare = np.where(total > 1e-300, np.floor(spare + 1e-9), np.inf)
                most = np.minimum(most, spare) if moment.sign > 0 else most
                least = np.maximum(least, -spare) if moment.sign < 0 else least
            is_kept &= least <= most
            table[:, 1 + axis] += np.where(least <= most, np.clip(0, least, most), 0).astype(int)[
                number
            ]
        return is_kept

    def _lots(self, k: int, left: Ints, share: float) -> Ints:
        """Part the boxes that stay apart. A lot with groups is meant for one container."""
        size = len(self.unit) * 2
        label, stop = np.full((2, size), -np.inf)
        np.maximum.at(label, self.unit, self.terms.label[self._boxes])
        np.maximum.at(stop, self.unit, self.terms.stop[self._boxes].clip(max=2**52))
        label = np.maximum(label, label[label >= 0].min(initial=size))
        if (self.group[left > 0] < 0).all() or sum(self.problem.available) == 1:
            return np.asarray(label[self.unit], np.int64)
        problem, order = self.problem, np.lexsort((-stop, label))
        room = problem.rooms[k].prod(dtype=float)
        boxes_inside = room * left.sum() / (left @ self.volume)
        room *= min(_LOT + _LOT_GROWTH * math.log2(1 + boxes_inside), _FULLEST_LOT)
        needs = np.maximum(
            np.bincount(self.unit, left * self.volume, size) / room,
            np.bincount(self.unit, left * problem.boxes.weight, size)
            / (problem.containers[k].max_weight or 1),
        )
        lots, lot, filled, last = np.zeros(size, np.int64), 0, 0.0, -1.0
        for unit in order[needs[order] > 0].tolist():
            if filled + needs[unit] > share or label[unit] != last:
                lot, filled, last = lot + 1, 0.0, label[unit]
            lots[unit], filled = lot, filled + needs[unit]
        return lots[self.unit]

    def _sound_loads(self, k: int, left: Ints, spare: float, budget: Budget) -> Iterator[Ints]:
        """Tables of containers of a type that keep their groups whole and their balance."""
        (corner, room), share, reach = self._free_room(k), 1.0, 1.0
        for _ in range(_TRIES):
            used = room * [reach, reach**0.25, 1] if reach < 1 else room
            table = self._build(k, used.astype(np.int64), left, self._lots(k, left, share), spare)
            table[:, 1:4] += corner
            is_sound = self._balance(k, table, corner, room)
            reach *= 1 if is_sound.all() else _LESS
            grouped = table[self.group[table[:, 0]] >= 0]
            pairs, copies = np.unique(
                self.group[grouped[:, 0]] * len(table) + grouped[:, 7], return_counts=True
            )
            wanted = np.bincount(self.group + 1, left)[1:]
            is_sound[(pairs % max(len(table), 1))[copies < wanted[pairs // max(len(table), 1)]]] = (
                False
            )
            table = table[is_sound[table[:, 7]]]
            table[:, 7] = (np.cumsum(is_sound) - 1)[table[:, 7]]
            yield table
            left, spare = left - self.count(table), spare - is_sound.sum()
            share *= _LESS if is_sound.any() else _LESS**2
            if is_sound.all() or budget.spent or self.problem.goal.maximises:
                return

    def in_containers(self, left: Ints, order: list[int], spare: Floats, budget: Budget) -> Packing:
        """Put what can be put of some boxes into containers of some types, in their order."""
        tables, types, spare = [self.cargo], list(self.begun), spare.copy()
        if is_only := len(self.begun) == 1 and not spare.any():
            order, spare, types = self.begun, spare + 1, []
        for k in order:
            for table in self._sound_loads(k, left, spare[k], budget) if left.any() else ():
                count, left = int(table[:, 7].max(initial=-1)) + 1, left - self.count(table)
                table[:, 7] += len(types)
                tables.append(table)
                types += [k] * count
        return self._packing(np.concatenate(tables), self.begun if is_only else types)

    def _packing(self, table: Ints, types: list[int]) -> Packing:
        return Packing(
            table[:, 0], table[:, 1:4], table[:, 4:7], table[:, 7], types, self.problem.scale
        )

    def _valid(self, packing: Packing) -> Packing | None:
        is_sure = not rule_names(self.problem) and (
            self.problem.may_leave_out or len(packing) == self.problem.count
        )
        return packing if is_sure or is_valid(self.problem, packing) else None

    def _stack(self, budget: Budget) -> Packing | None:
        """Raise the ceiling until all boxes are under it. Those that are left out go sooner."""
        problem, (corner, room), lot = self.problem, self._free_room(0), 0 * self.free
        column = int(problem.boxes.sides.max(axis=1) @ self.free)
        height = problem.volume / max(float(room[0]) * room[1], 1) + problem.boxes.sides.max()
        tries, first, share = 0, self.priority, 0.0
        correction = Correction(len(first), _SOONER, _MEMORY)
        while tries < _TRIES * len(_LEANINGS) and not (tries > _SURE_TRIES and budget.spent):
            room[2] = height = min(height * _CEILING, column)
            table = self._build(0, room, self.free, lot, 1, on_end=tries % _TRIES == _SURE_TRIES)
            if not (left := self.free - self.count(table)).any():
                table[:, 1:4] += corner
                self._balance(0, table, corner, room)
                return self._valid(self._packing(np.concatenate([self.cargo, table]), [0]))
            before, share = share, 1 - left @ self.volume / problem.volume
            height = column if share <= before or budget.spent else height
            height /= max(share, 1 / _CEILING**4) ** 2
            if room[2] == column:
                tries, self.leaning = tries + 1, _LEANINGS[tries % len(_LEANINGS)]
                self.priority = first * correction.after(left > 0)
        return None

    def _offers(self, spare: Floats) -> Iterator[Ints]:
        """For a load: ever fewer of the boxes, those that must go and then the most worthwhile."""
        problem, weight = self.problem, self.problem.boxes.weight
        counts = np.array(problem.available)
        limits = np.array([container.max_weight for container in problem.containers])
        size = np.maximum(
            self.volume / (counts @ problem.rooms.prod(axis=1, dtype=float)),
            weight / (counts @ limits or 1),
        )
        worth, sizes, required = (
            np.bincount(self.unit, self.free * column)[self.unit]
            for column in (problem.worth, size, self.terms.required[self._boxes])
        )
        order = np.lexsort(
            (self.unit, np.round(np.log(sizes.clip(1e-300) / worth.clip(1e-300)), 9), required == 0)
        )
        before = np.empty(len(order))
        before[order] = np.cumsum((self.free * size)[order]) - (self.free * size)[order]
        first = np.full(2 * len(order), np.inf)
        np.minimum.at(first, self.unit, before)
        most = _OFFERED if (self.group < 0).all() else _LESS
        for share in (*most * _LESS ** np.arange(_TRIES // 2), 0):
            some = np.where(
                self.group < 0,
                (share - before) / size,
                self.free * (first[self.unit] + sizes <= share),
            )
            yield np.where(required > 0, self.free, some.clip(0, self.free)).astype(np.int64)

    def packing(self, budget: Budget) -> Packing | None:
        """Build one for the problem's goal. Further tries end with the budget."""
        problem = self.problem
        if problem.stacks:
            return self._stack(budget)
        spare = problem.available - np.bincount(
            self.begun, minlength=len(problem.containers)
        ).astype(float)
        volumes, costs = (
            problem.rooms.prod(axis=1, dtype=float),
            [c.cost for c in problem.containers],
        )
        order = np.lexsort(
            (-volumes, costs / volumes if problem.goal.pays else np.zeros(len(costs)))
        ).tolist()
        if problem.goal.maximises:
            tries = (
                self.in_containers(offer, order, spare, budget) for offer in self._offers(spare)
            )
            return next(filter(None, map(self._valid, tries)), None)
        best, untimed = None, Budget(math.inf, budget.stops)
        for k in order[:_TRIES]:
            if best is None or not budget.spent:
                types = list(dict.fromkeys([k, *order]))
                filled = self.in_containers(self.free, types, spare, budget if best else untimed)
                best = ranking.better(problem, best, self._valid(filled))
        return best
