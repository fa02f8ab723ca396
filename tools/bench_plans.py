"""Plans that stand, as an independent judge sees them. Prints a JSON line a run.

    python tools/bench_plans.py --data DATA --judge JUDGE_PLAN br shipments

br is BR1-15 with `stable`. shipments are 25 articles in 40ft containers, with no option. Tuning
used --first 7.
"""

import random
import runpy
from pathlib import Path
from statistics import fmean

import numpy as np
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Problem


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


def main() -> None:
    runs, parser = {part.__name__: part for part in (br, shipments)}, parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="take every so many cases")
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each result")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    for name in options.runs:
        report(run=name, **runs[name](options))


if __name__ == "__main__":
    main()
