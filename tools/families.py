"""Seeded families of problems that no stage was tuned on, for bench_cliffs.py and ablate.py."""

import math
import random
from dataclasses import replace

from sleighpack import Box, Container

FAMILIES = "unlike", "articles", "mixture"
SIZES = 30, 100, 300, 1000, 5000, 50_000
RULES = (
    "none", "support", "stop", "fragile", "stackable", "max_load", "floor_only", "together",
    "apart", "max_per_container", "clearance", "balance", "axles", "fixed", "weight", "must_load",
)  # fmt: skip
#: The inner sides of a 40ft container, and the other types as shares of it, with their costs.
FORTY = 12032, 2350, 2392
TYPES = ((1, 1, 1), 2300), ((0.49, 1, 1), 1400), ((1, 1, 1.127), 2500)


def quantities(rng, family, count):
    articles = {"unlike": 0, "articles": count, "mixture": count * 2 // 3}[family]
    kinds = min(rng.choice([4, 12, 25]), articles // 3)
    cuts = sorted(rng.sample(range(1, articles), kinds - 1)) if articles else []
    copies = [b - a for a, b in zip([0, *cuts], [*cuts, articles], strict=True)] * bool(articles)
    return copies + [1] * (count - articles)


def boxes_of(rng, family, count):
    """Sides are 150 to 700 mm, and weights 1 to 30 kg."""
    rotation = rng.choice(["any", "any", "upright"])
    return [
        Box(
            *(rng.randint(150, 700) for _ in range(3)),
            id=k,
            quantity=quantity,
            weight=rng.randint(1, 30),
            rotation=rotation,
        )
        for k, quantity in enumerate(quantities(rng, family, count))
    ]


def room_for(rng, boxes):
    """A container that the boxes fill a few times or in part, but none larger than a 40ft."""
    volume = sum(box.length * box.width * box.height * box.quantity for box in boxes)
    wanted = volume / rng.choice([0.35, 0.6, 0.7, 1.6, 3.3])
    side = min(max((wanted / 4) ** (1 / 3), 900), FORTY[1])
    return int(min(max(wanted / side**2, 1500), FORTY[0])), int(side), int(1.02 * side)


def with_rule(rng, boxes, room, rule):
    """The boxes, the container's options and the problem's, under one rule."""
    weight = sum(box.weight * box.quantity for box in boxes)
    volume = sum(box.length * box.width * box.height * box.quantity for box in boxes)
    full, stops = weight / volume * math.prod(room), rng.choice([3, 5, 20])
    trait = {
        "stop": lambda box: rng.randint(1, stops),
        "fragile": lambda box: rng.random() < 0.2,
        "stackable": lambda box: box.quantity > 20 or rng.random() > 0.1,
        "max_load": lambda box: rng.choice([math.inf, 300, 100]),
        "floor_only": lambda box: box.quantity < 5 and rng.random() < 0.04,
        "together": lambda box: f"g{box.id // 3}" if box.quantity == 1 else None,
        "apart": lambda box: rng.choice(["a", "b", None]),
        "max_per_container": lambda box: -(-box.quantity // 2),
        "must_load": lambda box: box.quantity < 20 and rng.random() < 30 / len(boxes) ** 1.5,
    }.get(rule)
    boxes = [replace(box, **{rule: trait(box)}) for box in boxes] if trait else boxes
    limits = {
        "balance": {"balance": 0.05},
        "axles": {"axles": [(0, round(0.4 * full)), (0.8 * room[0], round(0.6 * full))]},
        "weight": {"max_weight": round(0.72 * full)},
    }
    arch = {"x": room[0] // 2, "y": 0, "z": 0, "length": 400, "width": 150, "height": 200}
    options = {
        "support": {"support": rng.choice([0.6, 0.75, 0.8])},
        "clearance": {"clearance": 10},
        "fixed": {"fixed": [arch]},
    }
    return boxes, limits.get(rule, {}), options.get(rule, {})


def types_of(room, limits):
    return [
        Container(*(int(s * k) for s, k in zip(room, shares, strict=True)), cost=cost, **limits)
        for shares, cost in TYPES
    ]


def drawn(seed, family=None, count=None, rule=None):
    """A name, boxes with a rule and without it, a room, the container's limits and the options."""
    rng = random.Random(seed)
    family, count = family or rng.choice(FAMILIES), count or SIZES[seed // 2 % len(SIZES)]
    rule = rule or RULES[(seed + seed // len(RULES)) % len(RULES)]
    plain = boxes_of(rng, family, count)
    room = room_for(rng, plain)
    boxes, limits, options = with_rule(rng, plain, room, rule)
    return f"{seed}: {count} {family}, {rule}", boxes, plain, room, limits, options
