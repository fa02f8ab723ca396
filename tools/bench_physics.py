"""Loads with no option, as independent judges see them. Prints a JSON line a case and a run.

    python tools/bench_physics.py --data DATA --judge JUDGE_TRANSIT shipments pallets again

shipments are 40 seeded lists of 40 to 600 kg/m³, from 5 to 2,000 boxes, in 20ft, 40ft and trailers.
pallets are every 20th order of ananno/, with a tolerance of 10. again cancels one article and adds
one, in a 40ft that is 60% full. judge_plan.py must stand beside the judge. Tuning used --first 100.
"""

import importlib
import random
import sys
from collections import Counter, defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np
from bench_loads import rows_of
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Container, Problem

COUNTS = 5, 12, 25, 60, 150, 400, 1000, 2000
FILLS = 0.25, 0.5, 0.7, 0.4, 1.3, 0.6, 2.2


def articles(rng, count, kinds, volume, stops=0):
    """About so many boxes of about so much volume. Large ones stay upright."""
    cuts = sorted(rng.sample(range(1, count), kinds - 1))
    side, boxes = min((volume / count) ** (1 / 3), 1150), []
    for k, quantity in enumerate(np.diff([0, *cuts, count]).tolist()):
        sides = [round(side * rng.uniform(0.65, 1.35), -1) for _ in "xyz"]
        density = 40 * 15 ** rng.random()
        boxes.append(
            Box(
                *sides,
                id=f"a{k}",
                quantity=quantity,
                weight=round(density * np.prod(sides) / 1e9, 1),
                rotation="upright" if side > 600 or rng.random() < 0.5 else "any",
                stop=rng.randint(1, stops) if stops else None,
            )
        )
    return boxes


def shipment(seed):
    rng, name = random.Random(seed), ("20ft", "40ft", "trailer")[(seed + seed // 3) % 3]
    count, room = COUNTS[seed % 8], Problem([], name).rooms[0].prod(dtype=float)
    kinds = min(rng.choice([3, 8, 20]), count // 2)
    return articles(rng, count, kinds, FILLS[seed % 7] * room, 3 if seed % 5 == 4 else 0), name


def solved(options, problem, **settings):
    settings |= {"time_limit": options.seconds, "workers": options.workers}
    result = sleighpack.solve(problem, **settings)
    boxes = problem.boxes
    traits = zip(boxes.ids.tolist(), boxes.weight.tolist(), boxes.stop.tolist(), strict=True)
    known = {name: {"weight": weight, "stop": stop} for name, weight, stop in traits}
    rows = [
        row._asdict() | known[row.id] | {axis: float(getattr(row, axis)) for axis in "xyz"}
        for row in result.placements
    ]
    if options.pictures and rows:
        sleighpack.draw(result, options.pictures / f"{problem.count}-{len(boxes)}.png")
    return result, options.plan.by_container(rows)


def broken_in(options, load, container):
    """The names of the rules that one load breaks."""
    transit, floor = options.transit, (float(container.length), float(container.width))
    off = transit.off_centre(load, floor, container.tare)
    is_trailer, stops = container.kind == "trailer", sorted({row["stop"] for row in load})
    legs = [[row for row in load if row["stop"] >= stop] for stop in stops]
    faults = {
        "falls": any(options.plan.stands(load, moments=2).values()),
        "heavy on light": transit.heavy_on_light(load),
        "balance": max(off[1:] if is_trailer else off) > 0.1 + 1e-9,
        "axles": is_trailer and not all(map(transit.axles_hold, legs)),
        "drive axle": is_trailer and not transit.drive_axle_holds(load),
    }
    return [name for name, fault in faults.items() if fault], max(off[1:] if is_trailer else off)


def shipments(options):
    broken, sums, central, loose = Counter(), Counter(), [], []
    for seed in range(options.first, options.first + 40, options.every):
        boxes, name = shipment(seed)
        result, loads = solved(options, problem := Problem(boxes, name))
        least = result.bound
        if result.objective != least or result.bounded_by not in ("bounds", "container choice"):
            least = solved(options, Problem(boxes, name, physics=False, prefer=[]))[0].objective
        sums.update(containers=len(loads), without_physics=least, unpacked=not loads)
        for load in loads:
            names, off = broken_in(options, load, problem.containers[0])
            broken.update(names)
            central.append(off <= 0.05 + 1e-9)
            loose.append(options.transit.judge(load, (1, 1))["loose"][0])
        last = slice(len(loose) - len(loads), None)
        figures = {"central": int(sum(central[last])), "loose": loose[last], "least": least}
        report(
            seed=seed, boxes=problem.count, name=name, seconds=round(result.seconds, 1), **figures
        )
    return sums | {"broken": broken, "central": fmean(central), "loose": fmean(loose)}


def pallets(options):
    orders, folder = defaultdict(list), options.data / "ananno"
    for row in rows_of(folder / "orders.csv"):
        sides = (int(row[name]) for name in ("Length", "Width", "Height"))
        orders[row["Order"]].append(
            Box(*sides, quantity=int(row["Quantity"]), weight=float(row["Weight"]))
        )
    published = {row["order"]: int(row["pallets"]) for row in rows_of(folder / "published.csv")}
    sums, tilts = Counter(), []
    for name in list(orders)[options.first % 93 :: 20 * options.every]:
        pallet = Container(1200, 800, 1400, pallet=True)
        problem = Problem(orders[name], pallet, rotation="upright", tolerance=10)
        result, loads = solved(options, problem)
        sums.update(pallets=len(loads), published=published[name], unpacked=not loads)
        for load in loads:
            sums["falling"] += sum(options.plan.stands(load, 10, moments=3).values())
            sums["heavy_on_light"] += len(options.transit.heavy_on_light(load))
            tilts.append(round(options.plan.tilt(load, 10), 2))
        figures = {"published": published[name], "tilts": tilts[len(tilts) - len(loads) :]}
        report(order=name, boxes=problem.count, bound=result.bound, **figures)
    return {**sums, "least_tilt": min(tilts), "median_tilt": np.median(tilts)}


def again(options):
    shares = []
    for seed in range(options.first, options.first + 8, options.every):
        rng = random.Random(seed)
        added, *boxes = articles(rng, (180, 500)[seed % 2], 21, 0.63 * 12032 * 2350 * 2392)
        first = solved(options, Problem(boxes, "40ft"))[0]
        cancelled = boxes.pop(rng.randrange(len(boxes)))
        result, loads = solved(options, problem := Problem([*boxes, added], "40ft"), keep=first)
        stayed = len(set(first.placements) & set(result.placements))
        shares.append(stayed / (len(first.placements) - cancelled.quantity))
        broken = [broken_in(options, load, problem.containers[0])[0] for load in loads]
        changed = {"cancelled": cancelled.quantity, "added": added.quantity, "broken": broken}
        report(seed=seed, **changed, moved=result.details["moved"], stayed=round(shares[-1], 3))
    return {"stayed": fmean(shares), "least": min(shares)}


def main() -> None:
    runs, parser = {run.__name__: run for run in (shipments, pallets, again)}, parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="take every so many cases")
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each result")
    options = parser.parse_args()
    sys.path.append(str(options.judge.parent))
    options.plan, options.transit = map(importlib.import_module, ("judge_plan", "judge_transit"))
    for name in options.runs:
        report(run=name, **runs[name](options))


if __name__ == "__main__":
    main()
