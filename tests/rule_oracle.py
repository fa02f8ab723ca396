"""Brute force under every rule, in plain Python that shares nothing with the product's rules."""

import itertools
import math
import random
from fractions import Fraction
from types import SimpleNamespace

from sleighpack import Box, Container, Problem

GOALS = ("load", "bins", "height", "length", "carton", "fleet", "partial")
RULES = (
    "support", "stackable", "max_load", "fragile", "floor_only", "stop", "together", "apart",
    "must_load", "max_per_container", "clearance", "balance", "axles", "obstacle", "cargo", "own",
)  # fmt: skip


def shared(a, b, axes):
    return math.prod(max(min(a.end[k], b.end[k]) - max(a.start[k], b.start[k]), 0) for k in axes)


def placed(box, corner=(0, 0, 0), size=(0, 0, 0), container=0, packed=1, fixed=False, wall=False):
    return SimpleNamespace(
        box=box, id=box.id, weight=box.weight, start=corner, size=size, container=container,
        packed=packed, end=tuple(map(sum, zip(corner, size, strict=True))), fixed=fixed, wall=wall,
        **dict(zip(("x", "y", "z", "length", "width", "height"), (*corner, *size), strict=True)),
    )  # fmt: skip


def turns(box):
    sides = box.length, box.width, box.height
    every = set(itertools.permutations(sides))
    upright = {turn for turn in every if turn[2] == box.height}
    return sorted({"any": every, "upright": upright, "none": {sides}}[box.rotation])


def pair_is_sound(a, b):
    """In one container, and in this order."""
    one, two = a.box, b.box
    if one.apart and two.apart and one.apart != two.apart:
        return False
    if a.fixed and b.fixed:
        return True
    touches = a.z == b.end[2] and shared(a, b, (0, 1))
    if shared(a, b, (0, 1, 2)) or (touches and not two.stackable):
        return False
    if touches and two.fragile and not one.fragile:
        return False
    gap = max(max(a.start[k] - b.end[k], b.start[k] - a.end[k]) for k in (0, 1))
    if shared(a, b, (2,)) and gap < one.clearance:
        return False
    later = (one.stop or math.inf) > (two.stop or math.inf) and not (a.wall or b.wall)
    above, nearer = (
        a.z >= b.end[2] and shared(a, b, (0, 1)),
        a.x >= b.end[0] and shared(a, b, (1, 2)),
    )
    return not (later and (above or nearer))


def layers(thing, things, name):
    """The most copies of a box in any stack down from a thing."""
    under = (b for b in things if b.end[2] == thing.z and shared(thing, b, (0, 1)))
    return (thing.id == name) + max((layers(b, things, name) for b in under), default=0)


def load_is_sound(case, things, container):
    load = dict.fromkeys(map(id, things), Fraction(0))
    for a in sorted(things, key=lambda thing: -thing.z):
        under = [(b, shared(a, b, (0, 1))) for b in things if b.end[2] == a.z]
        area = sum(own for _, own in under)
        if (
            a.z
            and not a.fixed
            and (area < case.support * a.length * a.width or (case.rests and not area))
        ):
            return False
        if load[id(a)] > a.box.max_load or (a.z and a.box.floor_only):
            return False
        if sum(b.id == a.id for b in things) > (a.box.max_per_container or math.inf):
            return False
        if layers(a, things, a.id) > (a.box.max_layers or math.inf):
            return False
        for b, own in under if area else ():
            load[id(b)] += (load[id(a)] + a.weight) * Fraction(own) / Fraction(area)
    weight = sum(thing.weight for thing in things)
    centre = [
        sum(t.weight * Fraction(t.start[k] + t.end[k]) / 2 for t in things) / (weight or 1)
        for k in (0, 1)
    ]
    for place, side in zip(centre, (container.length, container.width), strict=True):
        if (
            weight
            and container.balance is not None
            and abs(place - Fraction(side, 2)) > Fraction(str(container.balance)) * side
        ):
            return False
    if container.axles:
        (front, most_front), (rear, most_rear) = (map(Fraction, axle) for axle in container.axles)
        on_rear = weight * (centre[0] - front) / (rear - front)
        if on_rear > most_rear or weight - on_rear > most_front:
            return False
    return weight <= container.max_weight


class Case:
    """A tiny random problem under some rules, and the means to try all of its packings."""

    def __init__(self, goal, rules, seed):
        rng = random.Random(f"{goal}{rules}{seed}")
        self.goal, self.room = goal, (rng.randint(2, 4), rng.randint(1, 2), rng.randint(2, 3))
        self.support = rng.choice([0.5, 0.75, 1]) if "support" in rules else 0
        traits = {
            "stackable": [True, False], "max_load": [math.inf, 0, 1, 3], "fragile": [True, False],
            "floor_only": [True, False, False], "stop": [None, 1, 2, 3],
            "together": [None, "a", "a"], "apart": [None, "a", "b"],
            "must_load": [True, False, False], "max_per_container": [None, 1],
            "clearance": [0, 0, 1], "max_layers": [1],
        }  # fmt: skip
        self.boxes = [
            Box(
                *(rng.randint(1, min(side, 2 + (k == 0))) for side in self.room),
                id="abc"[k],
                quantity=1 + (k == 1 and seed % 2),
                weight=rng.randint(1, 4),
                value=rng.randint(1, 5),
                rotation=rng.choice(["none", "none", "upright", "any"]),
                **{name: rng.choice(own) for name, own in traits.items() if name in rules},
            )
            for k in range(3 if seed % 2 == 0 or goal in ("load", "length") else 2)
        ]
        self.rests = any(not b.stackable or b.fragile or b.max_load < math.inf for b in self.boxes)
        self.rests |= "max_layers" in rules
        options = {"count": {"fleet": 2, "partial": rng.choice([1, 2])}.get(goal)}
        if goal != "carton":
            options["balance"] = rng.choice([0, 0.1, 0.25]) if "balance" in rules else None
            options["axles"] = [(0, rng.randint(2, 6)), (self.room[0], 5)] * ("axles" in rules)
        options["max_weight"] = (
            rng.choice([6, math.inf, math.inf]) if goal != "height" else math.inf
        )
        self.container = Container(*self.room[: 2 if goal == "height" else 3], **options)
        self.fixed, self.walls, self.cargo = [], [], None
        if "obstacle" in rules and goal != "carton":
            corner, wall = (self.room[0] - 1, 0, 0), Box(1, 1, 1, id="wall", stackable=seed % 3 > 0)
            self.walls, self.rests = (
                [placed(wall, corner, (1, 1, 1), fixed=True, wall=True)],
                self.rests or not wall.stackable,
            )
            self.fixed.append(self._record(self.walls[0]) | {"stackable": wall.stackable})
        last = self.boxes[-1]
        if "cargo" in rules and goal != "carton" and last.length < self.room[0]:
            self.cargo = placed(last, (0, 0, 0), (last.length, last.width, last.height), fixed=True)
            self.fixed.append(self._record(self.cargo))
        self.own = [own_rule(rng, self.room)] if "own" in rules else []

    @staticmethod
    def _record(thing):
        return {
            name: getattr(thing, name)
            for name in ("id", "x", "y", "z", "length", "width", "height")
        }

    @property
    def problem(self):
        goal = {"fleet": "load", "partial": "bins"}.get(self.goal, self.goal)
        rules = {"support": self.support, "constraints": self.own, "fixed": self.fixed or None}
        rules["physics"] = False  # tests/rules/test_physics.py has the oracle of those rules.
        return Problem(self.boxes, self.container, goal, partial=self.goal == "partial", **rules)

    def is_sound(self, things):
        """All copies, with those that are left out."""
        used = {thing.container for thing in things if thing.packed}
        if used != set(range(len(used))) or any(t.box.must_load and not t.packed for t in things):
            return False
        for a, b in itertools.combinations(things, 2):
            if (
                a.box.together
                and a.box.together == b.box.together
                and (a.packed, a.container) != (b.packed, b.container)
            ):
                return False
        for number in used:
            own = [t for t in things if t.packed and t.container == number] + self.walls
            if not (
                all(pair_is_sound(a, b) for a, b in itertools.permutations(own, 2))
                and load_is_sound(self, own, self.container)
            ):
                return False
        kept = []
        model = SimpleNamespace(
            boxes=things, add=kept.append, add_any=lambda *o: kept.append(any(o))
        )
        for rule in self.own:
            rule(model)
        return all(kept)

    def rank(self, things):
        """Lower is better; the last number is the objective."""
        packed = [thing for thing in things if thing.packed]
        worth, used = sum(t.box.value for t in packed), len({t.container for t in packed})
        ends = [max((thing.end[k] for thing in packed), default=0) for k in range(3)]
        ranks = {"bins": used, "height": ends[2], "length": ends[0], "carton": math.prod(ends)}
        return (
            (-worth, used)
            if self.goal == "partial"
            else (ranks[self.goal],)
            if self.goal in ranks
            else (-worth, worth)
        )

    def best(self, height=7, parts=1):
        """The rank of the best packing, or None.

        A stack is tried up to `height`, and each step along x is split into `parts`.
        """
        copies = [box for box in self.boxes for _ in range(box.quantity)]
        room = (*self.room[:2], height if self.goal == "height" else self.room[2])
        count = len(copies) if self.goal == "bins" else self.container.count or 1
        choices = [
            [
                placed(box, corner, size, number)
                for number in range(count)
                for size in turns(box)
                for corner in itertools.product(
                    [x / parts for x in range(parts * (room[0] - size[0]) + 1)],
                    *(range(r - s + 1) for r, s in zip(room[1:], size[1:], strict=True)),
                )
            ]
            + [placed(box, packed=0)] * (self.goal in ("load", "fleet", "partial"))
            for box in copies
        ]
        if self.cargo:
            choices[-1] = [self.cargo]
        best = None

        def extend(things):
            nonlocal best
            if len(things) == len(copies):
                if (best is None or self.rank(things) < best) and self.is_sound(things):
                    best = self.rank(things)
            elif (
                best is None
                or self.goal in ("load", "fleet", "partial")
                or self.rank(things) < best
            ):
                for a in choices[len(things)]:
                    mates = [
                        b for b in things if a.packed and b.packed and a.container == b.container
                    ]
                    if all(pair_is_sound(a, b) and pair_is_sound(b, a) for b in mates):
                        extend([*things, a])

        extend([])
        return best

    def things_of(self, placements):
        boxes = {box.id: box for box in self.boxes}
        things = [
            placed(boxes[r.id], tuple(map(Fraction, r[2:5])), r[5:8], r.container - 1)
            for r in placements
        ]
        for thing in things:
            cargo = self.cargo
            thing.fixed = bool(cargo) and (thing.id, thing.start, thing.container) == (
                cargo.id,
                cargo.start,
                0,
            )
        left = [
            b for b in self.boxes for _ in range(b.quantity - sum(t.id == b.id for t in things))
        ]
        return things + [placed(box, packed=0) for box in left]


def own_rule(rng, room):
    """A random rule that treats copies alike. Each sort defeats some reduction."""
    sort, axis, limit = rng.randrange(11), rng.randrange(3), rng.randint(1, 3)
    one, two = rng.sample("ab", 2)

    def random_rule(model):
        ones, twos = ([box for box in model.boxes if box.id == name] for name in (one, two))
        for a in ones:
            if sort == 0:
                model.add_any(a.packed <= 0, a.start[axis] >= min(limit, room[axis] - 1))
            if sort == 1:
                model.add(a.start[axis] + a.size[axis] <= limit)
            if sort == 2:
                model.add_any(a.packed == 0, a.container == 1, a.size[axis] == 1)
            if sort == 9:
                model.add_any(a.packed <= 0, a.x >= limit / 2)
            for b in twos:
                away = (
                    a.packed <= 0,
                    b.packed <= 0,
                    a.container >= b.container + 1,
                    a.container + 1 <= b.container,
                )
                if sort == 3:
                    model.add_any(
                        *away, a.end[axis] + 1 <= b.start[axis], b.end[axis] + 1 <= a.start[axis]
                    )
                if sort == 4:
                    model.add_any(*away, a.end[axis] <= b.start[axis])
                if sort == 5:
                    model.add(a.packed <= b.packed)
                    model.add_any(
                        a.packed <= 0,
                        a.container != b.container,
                        a.start[axis] == b.start[axis] + 1,
                    )
        if sort == 6:
            model.add(sum(0.5 * box.weight * box.start[axis] for box in model.boxes) <= limit / 2)
        if sort == 7:
            model.add(sum(box.start[axis] for box in model.boxes) >= limit)
        if sort == 10:
            model.add(sum(box.weight / 7 * box.end[axis] for box in model.boxes) <= limit + 1e-7)
        if sort == 8:
            model.add(sum(box.container for box in ones) >= sum(box.packed for box in twos) - 1)

    return random_rule


def random_case(seed):
    rng = random.Random(seed)
    return Case(
        GOALS[seed % len(GOALS)], tuple(rng.sample(RULES, rng.randint(1, 5))), seed // len(GOALS)
    )
