"""Loads under the rules of a truck. Prints a JSON line a run.

    python tools/bench_loads.py --data DATA --judge JUDGE routes br-rules br-support br-height

The other runs are pallets, groups, mohanty, tiny and large. --judge names a checker of the rules,
whose `judge` takes the placements, the boxes and the container. Tuning used BR instances 1-3, and
every third route.
"""

import csv
import itertools
import json
import math
import random
import resource
import runpy
from collections import defaultdict
from statistics import fmean

from harness import parser_for, report

import sleighpack
from sleighpack import Box, Container, Problem
from sleighpack.core.rotation import TURNS

COLUMNS = "quantity weight stackable stop fragile floor_only together apart must_load"


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def judge_result(judge, boxes, result):
    """Have the judge pass each type of container's part of a result."""
    if result.packing is None:
        return
    problem = result.problem
    stated = {
        box.id: {"length": box.length, "width": box.width, "height": box.height}
        | {name: value for name in COLUMNS.split() if (value := getattr(box, name)) is not None}
        | ({"rotation": box.rotation} if isinstance(box.rotation, str) else {})
        for box in boxes
    }
    for box in stated.values() if len(problem.containers) > 1 else ():
        box.pop("must_load", None)  # It may be in another part.
    for k, container in enumerate(problem.containers, 1):
        rows = [row._asdict() for row in result.placements if row.container_type == k]
        rows = [row | {axis: float(row[axis]) for axis in "xyz"} for row in rows]
        limits = problem.support, container.balance, container.max_weight
        judge["judge"](rows, stated, problem.rooms[k - 1].tolist(), *limits)


def solved(options, boxes, containers, goal, seconds, **rules):
    problem = Problem(boxes, containers, goal, physics=False, **rules)
    result = sleighpack.solve(problem, options.method, time_limit=options.seconds or seconds)
    if options.judge:
        judge_result(options.judge, boxes, result)
    return result


def br(options, sets):
    for number, k in itertools.product(options.sets or sets, options.instances):
        boxes = sleighpack.read(options.data / "orlib" / f"BR{number}.txt", instance=k).boxes
        vertical = (
            tuple(any(mask >> t & 1 for t in range(6) if TURNS[t][2] == side) for side in range(3))
            for mask in boxes.turns
        )
        columns = boxes.ids.tolist(), boxes.sides.tolist(), boxes.quantity.tolist(), vertical
        rows = zip(*columns, strict=True)
        yield (
            number,
            k,
            [
                (sides, {"id": id, "quantity": n, "rotation": traits})
                for id, sides, n, traits in rows
            ],
        )


def summed_up(found, name):
    by_set = defaultdict(list)
    for number, result in found:
        by_set[number].append(100 * result.details.get(name, 0))
    every = [value for values in by_set.values() for value in values]
    means = {number: round(fmean(values), 1) for number, values in by_set.items()}
    return {"mean": round(fmean(every), 2), "least": round(min(every), 2), "by_set": means}


def br_rules(options):
    found = []
    for number, k, types in br(options, (4, 7, 10, 13)):
        rng = random.Random(100 * number + k)
        fragile = rng.sample(range(len(types)), round(0.15 * len(types)))
        boxes = [
            Box(
                *sides,
                **options_of_type,
                stop=1 + t % 5,
                fragile=t in fragile,
                weight=round(math.prod(sides) * rng.uniform(1, 4) / 1e4, 1),
            )
            for t, (sides, options_of_type) in enumerate(types)
        ]
        truck = Container(587, 233, 220, balance=0.05)
        found.append((number, solved(options, boxes, truck, "load", 10, support=0.75)))
    return summed_up(found, "utilisation")


def br_plain(options, container, goal, support, name):
    found = [
        (
            number,
            solved(
                options,
                [Box(*s, **options_of_type) for s, options_of_type in types],
                container,
                goal,
                10,
                support=support,
            ),
        )
        for number, _, types in br(options, range(1, 16))
    ]
    return summed_up(found, name)


def routes(options):
    loads, rng, missed, seconds = defaultdict(list), random.Random(1), [], []
    for row in rows_of(options.data / "gendreau_routes" / "boxes.csv"):
        if row["variant"] == "all-constraints":
            sides = [*rng.sample([int(row["length"]), int(row["width"])], 2), int(row["height"])]
            traits = {
                "stop": int(row["stop"]),
                "fragile": row["fragile"] == "1",
                "rotation": "upright",
            }
            loads[row["instance"], row["route"]].append(Box(*sides, id=int(row["id"]), **traits))
    for name, boxes in list(loads.items())[:: options.every]:
        result = solved(options, boxes, (60, 25, 30), "load", 5, support=0.75)
        missed += [(*name, len(boxes))] * bool(result.left_out)
        seconds.append(result.seconds)
    return {
        "fit": len(seconds) - len(missed),
        "of": len(seconds),
        "seconds": round(fmean(seconds), 2),
        "missed": missed,
    }


def pallets(options):
    found = {}
    for name, order in json.loads((options.data / "bedbpp" / "5_bed-bpp.json").read_text()).items():
        boxes = [
            Box(
                item["length/mm"],
                item["width/mm"],
                item["height/mm"],
                id=int(k),
                weight=item["weight/kg"],
                rotation="upright",
            )
            for k, item in order["item_sequence"].items()
        ]
        base = {"euro-pallet": (1200, 800), "rollcontainer": (800, 700)}[
            order["properties"]["target"]
        ]
        result = solved(options, boxes, base, "height", 10, support=0.75)
        found[name] = {"boxes": len(boxes), "height": result.objective, "bound": result.bound}
    return found


def groups(options):
    """A third of the groups has each label, and a third has none."""
    found = {}
    for seed, (low, high) in enumerate([(10, 40), (20, 50), (15, 50)]):
        rng = random.Random(seed + 10 * options.instances[0])
        sides = [[rng.randint(low, high) for _ in range(3)] for _ in range(300)]
        plain = [Box(*box_sides, id=k) for k, box_sides in enumerate(sides)]
        ruled = [
            Box(*box_sides, id=k, together=f"g{k // 3}", apart=["food", "acid", None][k // 3 % 3])
            for k, box_sides in enumerate(sides)
        ]
        found[f"sides {low}-{high}"] = [
            solved(options, variant, (100, 100, 100), "bins", 10).objective
            for variant in (plain, ruled)
        ]
    return found


def mohanty(options):
    folder, values, proved = options.data / "mohanty", {}, 0
    best = {row["instance"]: float(row["best_seen"]) for row in rows_of(folder / "best_known.csv")}

    def sides(row):
        return int(row["length"]), int(row["width"]), int(row["height"])

    for name in list(best)[:: options.every]:
        boxes, fleet = (
            [row for row in rows_of(folder / file) if row["instance"] == name]
            for file in ("boxes.csv", "containers.csv")
        )
        boxes = [
            Box(*sides(r), id=int(r["id"]), quantity=int(r["quantity"]), value=float(r["value"]))
            for r in boxes
        ]
        result = solved(
            options, boxes, [Container(*sides(r), count=int(r["count"])) for r in fleet], "load", 10
        )
        values[name], proved = (
            round(result.objective / best[name], 4),
            proved + (result.status == "optimal"),
        )
    return {
        "mean_share_of_best": round(fmean(values.values()), 4),
        "proved": proved,
        "each": values,
    }


def any_rules(rng, k, longest, groups=50):
    """A box for which each rule has a chance."""
    return Box(
        *(rng.randint(longest // 4, longest) for _ in range(3)),
        id=k,
        weight=rng.randint(1, 30),
        rotation=rng.choice(["any", "upright"]),
        stop=rng.randint(1, 4),
        fragile=rng.random() < 0.15,
        stackable=rng.random() > 0.1,
        floor_only=rng.random() < 0.05,
        max_load=rng.choice([math.inf, math.inf, 200, 30]),
        apart=rng.choice(["a", "b", *[None] * 8]) if k % groups > 2 else None,
        together=f"g{k // groups}" if k % groups < 3 and rng.random() < 0.7 else None,
    )


def tiny(options):
    seconds, unproved = [], []
    for seed in range(0, 200, options.every):
        rng, goal = random.Random(seed), ("load", "bins", "height", "length")[seed % 4]
        boxes = [any_rules(rng, k, 40, 6) for k in range(rng.randint(3, 6))]
        room = (60, 45) if goal == "height" else (60 + 90 * (goal == "length"), 45, 50)
        container = Container(*room, balance=rng.choice([None, 0.1]))
        result = solved(options, boxes, container, goal, 2, support=rng.choice([0, 0.75, 1]))
        seconds.append(result.seconds)
        unproved += [(seed, goal, len(boxes), result.status)] * (
            result.status not in ("optimal", "infeasible")
        )
    return {
        "proved": len(seconds) - len(unproved),
        "of": len(seconds),
        "seconds": round(fmean(seconds), 2),
        "open": unproved,
    }


def large(options):
    rng = random.Random(5)
    boxes = [any_rules(rng, k, 100) for k in range(10_000)]
    truck = Container(587, 233, 220, max_weight=5000, balance=0.1, axles=[(-50, 2500), (480, 4000)])
    arch = {"x": 420, "z": 0, "length": 90, "width": 20, "height": 30, "stackable": False}
    arches = [arch | {"y": y} for y in (0, 213)]
    result = solved(options, boxes, truck, "bins", 30, support=0.75, clearance=1, fixed=arches)
    figures = {
        name: result.summary().get(name)
        for name in ("status", "objective", "bound", "utilisation", "seconds")
    }
    return figures | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}


RUNS = {
    "routes": routes,
    "br-rules": br_rules,
    "br-support": lambda options: br_plain(options, (587, 233, 220), "load", 0.75, "utilisation"),
    "br-height": lambda options: br_plain(options, (233, 220), "height", 1, "density"),
    **{run.__name__: run for run in (pallets, groups, mohanty, tiny, large)},
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=RUNS)
    parser.add_argument("--seconds", type=float, help="in place of each run's own limit")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--sets", type=int, nargs="+")
    parser.add_argument("--instances", type=int, nargs="+", default=[11])
    parser.add_argument("--every", type=int, default=1, help="take every so many cases")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    for run in options.runs:
        report(run=run, **RUNS[run](options))


if __name__ == "__main__":
    main()
