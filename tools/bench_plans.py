"""Plans that stand, as an independent judge sees them. Prints a JSON line a run.

    python tools/bench_plans.py --data DATA --judge JUDGE_PLAN br shipments pallets

br is BR1-15 with `stable`. shipments are 25 articles in 40ft containers, with no option. pallets
are every 20th order of ananno/, with `stable` and a tolerance of 10; with --support, under that
rule alone, which earlier releases can run too. Tuning used --first 7.
"""

import random
import runpy
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median

import numpy as np
from bench_loads import rows_of
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Container, Problem


def solved(options, problem):
    result = sleighpack.solve(problem, time_limit=options.seconds, workers=options.workers)
    weights = dict(zip(problem.boxes.ids.tolist(), problem.boxes.weight.tolist(), strict=True))
    rows = [row._asdict() | {"weight": weights[row.id]} for row in result.placements]
    if options.pictures:
        sleighpack.draw(result, options.pictures / f"{problem.count}.png")
    return result, rows


def br(options):
    fills, falling = [], 0
    for number in range(1, 16, options.every):
        path = options.data / "orlib" / f"BR{number}.txt"
        result, rows = solved(
            options, sleighpack.read(path, instance=11 - options.first, stable=True)
        )
        fills.append(round(100 * result.details["utilisation"], 2))
        falling += sum(options.judge["stands"](rows, moments=40).values())
    return {"mean": round(fmean(fills), 2), "falling": falling, "each": fills}


def shipments(options):
    found = []
    for seed in range(options.first, options.first + 8, options.every):
        rng, volume = random.Random(seed), (0.5, 0.8, 1.3, 1.65, 2.2, 2.5, 1.5, 3.3)[seed % 8]
        sides = [[rng.randrange(250, 800, 10) for _ in "xyz"] for _ in range(25)]
        shares = np.array([rng.expovariate(1) + 0.1 for _ in sides])
        counts = shares * volume * 12032 * 2350 * 2392 / (shares @ np.prod(sides, axis=1))
        boxes = [
            Box(
                *box_sides,
                quantity=max(int(count), 1),
                weight=rng.randint(4, 25),
                rotation=("any", "upright")[seed % 2],
            )
            for box_sides, count in zip(sides, counts, strict=True)
        ]
        result, rows = solved(options, Problem(boxes, "40ft"))
        found.append(
            options.judge["judge"](rows, (12032, 2350)) | {"seconds": round(result.seconds, 1)}
        )
        report(
            seed=seed, boxes=len(rows), fill=round(result.details["utilisation"], 2), **found[-1]
        )
    return {
        "falling": sum(figures["falling"] + figures["falling_while_loading"] for figures in found),
        "splits": sum(figures["splits"] for figures in found),
        "further_containers": sum(len(figures["heap"]) - 1 for figures in found),
        "worst_heap": max(max(figures["heap"]) for figures in found),
        "clumps": round(fmean(figures["clumps_an_id"] for figures in found), 2),
    }


def pallets(options):
    orders, folder = defaultdict(list), options.data / "ananno"
    for row in rows_of(folder / "orders.csv"):
        sides = (int(row[name]) for name in ("Length", "Width", "Height"))
        orders[row["Order"]].append(
            Box(*sides, quantity=int(row["Quantity"]), weight=float(row["Weight"]))
        )
    published = {row["order"]: int(row["pallets"]) for row in rows_of(folder / "published.csv")}
    tilts, counts, falling = [], {}, 0
    for name in list(orders)[options.first :: 20 * options.every]:
        if options.support:
            problem = Problem(
                orders[name], (1200, 800, 1400), rotation="upright", support=options.support
            )
        else:
            pallet = Container(1200, 800, 1400, pallet=True)
            problem = Problem(orders[name], pallet, rotation="upright", stable=True, tolerance=10)
        result, rows = solved(options, problem)
        counts[name] = result.objective
        if options.judge:
            falling += sum(options.judge["stands"](rows, 10).values())
            tilts += (
                load_tilts := [
                    options.judge["tilt"](load, 10) for load in options.judge["by_container"](rows)
                ]
            )
            fill = round(result.details["utilisation"], 2)
            report(
                order=name, fill=fill, bound=result.bound, tilts=[round(t, 1) for t in load_tilts]
            )
    found = {"pallets": sum(counts.values()), "published": sum(map(published.get, counts))}
    if tilts:
        found |= {"median_tilt": round(median(tilts), 1), "falling": falling}
        found["from_11_degrees"] = round(fmean(tilt >= 11 for tilt in tilts), 3)
    return found


def main() -> None:
    runs, parser = {part.__name__: part for part in (br, shipments, pallets)}, parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="take every so many cases")
    parser.add_argument("--support", type=float)
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each result")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    for name in options.runs:
        report(run=name, **runs[name](options))


if __name__ == "__main__":
    main()
