"""Seeded random problems over every goal, rule and method. Any exception is a failure.

    python tools/soak.py 0 50000
    python tools/soak.py 0 4288 --orders DATA/orders

It solves the seeds from FIRST up to STOP, or those shop orders with cartons at a cost of 1000 plus
their litres. Most runs get a short limit, and one in `--default-every` the default one. Faults are
raised, not survived, and each packing must pass `check` again after a trip through its rows.
"""

import argparse
import csv
import math
import os
import random
import sys
import traceback
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack import Box, Container, Problem, UnsupportedError
from sleighpack.core.goals import GOALS
from sleighpack.running.notes import STRICT
from sleighpack.solving.registry import METHODS

#: For each rule of a box, what it may be.
TRAITS: dict[str, list[Any]] = {
    "stackable": [True, True, False],
    "max_load": [math.inf, 0, 5, 100 / 3],
    "stop": [None, 1, 2, 3],
    "fragile": [False, False, True],
    "floor_only": [False, False, False, True],
    "together": [None, None, "a", "b"],
    "apart": [None, None, "a", "b"],
    "must_load": [False, False, True],
    "max_per_container": [None, 1, 2],
    "clearance": [0, 0, 1],
}
RULES = [*TRAITS, "support", "balance", "axles", "fixed", "own"]


def keeps_low_and_apart(model: Any) -> None:
    for box in model.boxes:
        if box.id == 1:
            model.add_any(box.packed <= 0, box.z <= 2 * max(box.sides))
            for other in (other for other in model.boxes if other.id == 2):
                model.add_any(other.packed <= 0, box.packed <= 0, box.x + box.length <= other.x)


def _container(rng: random.Random, room: list[float], goal: str, rules: set[str]) -> Container:
    options: dict[str, Any] = {}
    if goal in ("load", "bins"):
        options["count"] = rng.choice([None, None, None, 1, 2, 5])
        options["cost"] = rng.choice([1, 1, 0, 2.5, 4 / 3, 1000 + math.prod(room) / 1000])
    if goal not in ("sleigh", "height"):
        options["max_weight"] = rng.choice([math.inf, math.inf, 100, 0.3, 10**7 + 1])
    if "balance" in rules and goal != "carton":
        options["balance"] = rng.choice([0, 0.05, 0.2])
    if "axles" in rules and goal != "carton":
        options["axles"] = [(0, rng.choice([20, 80])), (room[0], 60)]
    return Container(*room[: 2 if goal in ("sleigh", "height") else 3], **options)


def random_problem(rng: random.Random, goal: str, ruled: bool) -> Problem:
    rules = set(rng.sample(RULES, rng.randint(1, 6))) if ruled else set()
    step = rng.choice([1, 1, 1, 0.5, 25.4, 1000])
    room = [rng.randint(4, rng.choice([8, 20, 120])) for _ in range(3)]
    share = rng.choice([0.4, 0.7, 1])
    boxes = [
        Box(
            *(step * rng.randint(1, max(int(share * side), 1)) for side in room),
            quantity=rng.choice([1] * 12 + [0, 2, 2, 3, rng.choice([5, 40])]),
            weight=rng.choice([0, 1, 0.1, 7, 100 / 3, 3_333_334]) if rng.random() < 0.6 else 1,
            value=rng.choice([None, None, None, 0, 2, 1 / 3]),
            rotation=rng.choice(["any", "any", "upright", "none"]),
            **{name: rng.choice(values) for name, values in TRAITS.items() if name in rules},
        )
        for _ in range(rng.choice([1, 2, 3, 3, 4, 4, 5, 6, 6, 8, rng.choice([12, 30])]))
    ]
    types = rng.choice([1, 1, 2, 3]) if goal in ("load", "bins") else 1
    sizes = [[step * (side + k * rng.randint(-2, 4) // 2) for side in room] for k in range(types)]
    post = {"x": 0, "y": 0, "z": 0, "length": step, "width": step, "height": step}
    return Problem(
        boxes,
        [_container(rng, size, goal, rules) for size in sizes],
        goal,
        support=rng.choice([0.5, 0.75, 1]) * ("support" in rules),
        maximise=rng.choice(["value", "volume", "count"]),
        partial=goal == "bins" and rng.random() < 0.2,
        constraints=[keeps_low_and_apart] * ("own" in rules),
        fixed=[post] if "fixed" in rules and goal not in ("sleigh", "carton") else None,
    )


def random_runs(seeds: range) -> Iterator[tuple[int, Problem, str]]:
    for seed in seeds:
        rng = random.Random(seed)
        method = rng.choice(["auto"] * len(METHODS) + list(METHODS))
        goal = rng.choice([goal for goal in GOALS if goal in METHODS[method].goals])
        ruled = METHODS[method].keeps_rules and rng.random() < 0.5
        yield seed, random_problem(rng, goal, ruled), method


def order_runs(folder: Path, places: range) -> Iterator[tuple[int, Problem, str]]:
    orders, cartons = defaultdict(list), []
    with (folder / "orders.csv").open() as file:
        for row in csv.DictReader(file):
            orders[row.pop("order")].append(row)
    with (folder / "cartons.csv").open() as file:
        for row in csv.DictReader(file):
            sides = [int(row[name]) for name in ("length", "width", "height")]
            cost = 1000 + math.prod(sides) / 10**6
            cartons.append(Container(*sides, cost=cost, max_weight=int(row["max_weight"])))
    for place, rows in list(enumerate(orders.values()))[places.start : places.stop]:
        for rotation in ("any", "upright"):
            yield place, sleighpack.read(rows, cartons, rotation=rotation), "auto"


def outcome(seed: int, problem: Problem, method: str, default_every: int) -> str:
    rng = random.Random(f"run {seed}")
    limit = None if rng.randrange(default_every) == 0 else rng.choice([0.001, 0.01, 0.03, 0.1])
    try:
        result = sleighpack.solve(
            problem, method, time_limit=limit, workers=rng.choice([1, 1, 2]), seed=seed
        )
    except UnsupportedError:
        return "refused"
    if rows := [row._asdict() for row in result.placements]:
        verdict = sleighpack.check(result.problem, rows)
        assert verdict.objective == result.objective, (verdict, result)
    return result.status


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--orders", type=Path, help="the folder with orders.csv and cartons.csv")
    parser.add_argument("--default-every", type=int, default=200)
    options = parser.parse_args(arguments)
    os.environ[STRICT] = "1"
    span, seen = range(options.first, options.stop), Counter[str]()
    with warnings.catch_warnings(action="ignore", category=sleighpack.InputWarning):
        for seed, *run in order_runs(options.orders, span) if options.orders else random_runs(span):
            try:
                seen[outcome(seed, *run, options.default_every)] += 1
            except Exception:
                seen["failed"] += 1
                print(f"seed {seed}, {run}:\n{traceback.format_exc(-3)}", flush=True)
            if seen.total() % 1000 == 0:
                print(seen.total(), dict(seen), flush=True)
    print(seen.total(), dict(seen))
    return int(seen["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
