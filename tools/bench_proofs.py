"""Objectives and proofs on sets with published results. Prints a JSON line a set and method.

    python tools/bench_proofs.py --data DATA --judge JUDGE pallet ep3 thpack9 ivancic cut

--judge names a checker of the rules, as for bench_loads.py. `cut` makes its own containers, cut
into 20-60 pieces. With `--methods hybrid blocks`, the exact repairs' gain shows. Tuning used every
third case.
"""

import math
import random
import runpy
import sys
from collections import Counter
from statistics import fmean

from bench_loads import rows_of, solved
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Container
from sleighpack.generators.classes import Rand48, _cut

#: The box whose line lacks a number in thpack9's instances 18-20 makes them unreadable.
UNREADABLE = {18, 19, 20}


def sides(row):
    return int(row["length"]), int(row["width"]), int(row["height"])


def pallet(options):
    for row in rows_of(options.data / "pallet" / "best_known.csv"):
        box = Box(int(row["l"]), int(row["w"]), 10, id=1, quantity=500, rotation="upright")
        room = int(row["L"]), int(row["W"]), 10
        yield (
            room,
            [box],
            room,
            "load",
            lambda r, best=row["best_known"]: (len(r.packing), int(best)),
        )


def ep3(options):
    for row in rows_of(options.data / "ep3" / "best_known.csv"):
        lines = (options.data / "ep3" / f"{row['instance']}.3kp").read_text().splitlines()
        room, *rows = ([int(n) for n in line.split(",")[1:]] for line in lines if "," in line)
        boxes = [Box(*r[1:4], id=r[0], value=r[4], quantity=r[5], rotation="none") for r in rows]
        best = int(row["ep2009_best"])
        yield row["instance"], boxes, tuple(room), "load", lambda r, b=best: (r.objective, b)


def thpack9(options):
    for row in rows_of(options.data / "thpack9_best_known.csv"):
        if (k := int(row["instance"])) not in UNREADABLE:
            problem = sleighpack.read(options.data / "orlib" / "thpack9.txt", instance=k)
            rows = zip(problem.boxes.sides.tolist(), problem.boxes.quantity.tolist(), strict=True)
            boxes = [Box(*sides, id=k, quantity=n) for k, (sides, n) in enumerate(rows)]
            best = int(row["best_seen"])
            yield k, boxes, problem.containers, "bins", lambda r, b=best: (-r.objective, -b)


def ivancic(options):
    folder = options.data / "ivancic_costs"
    for row in rows_of(folder / "best_known.csv"):
        boxes, types = (
            [line for line in rows_of(folder / file) if line["instance"] == row["instance"]]
            for file in ("boxes.csv", "containers.csv")
        )
        boxes = [Box(*sides(r), id=int(r["id"]), quantity=int(r["quantity"])) for r in boxes]
        types = [Container(*sides(r), cost=float(r["cost"])) for r in types]
        best = float(row["mcl_utilisation_recomputed"])
        yield (
            row["instance"],
            boxes,
            types,
            "bins",
            lambda r, b=best: (round(100 * r.details["utilisation"], 2), b),
        )


def cut(options):
    for seed in range(100):
        rng, goal = random.Random(seed), ("load", "bins")[seed % 2]
        room, count = (
            [rng.randint(40, 240) for _ in range(3)],
            1 + seed % 4 // 3 * rng.randint(1, 2),
        )
        random48, rotation = Rand48(seed), rng.choice(["any", "none", "upright"])
        pieces = [
            p for _ in range(count) for p in _cut(room, rng.randint(20, 60) // count, random48)
        ]
        turned = [
            rng.sample(p, 3) if rotation == "any" else p for p in rng.sample(pieces, len(pieces))
        ]
        boxes = [Box(*box_sides, id=k, rotation=rotation) for k, box_sides in enumerate(turned)]
        yield seed, boxes, tuple(room), goal, lambda r: (math.floor(r.details["utilisation"]), 1)


def main() -> None:
    runs = {run.__name__: run for run in (pallet, ep3, thpack9, ivancic, cut)}
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--methods", nargs="+", default=["auto"])
    parser.add_argument("--seconds", type=float, help="default: 10")
    parser.add_argument("--every", type=int, default=1, help="take every so many cases")
    parser.add_argument("--each", action="store_true", help="print each case to standard error")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    for run in options.runs:
        for method in options.methods:
            options.method = method
            pairs, proved, successes, gaps = {}, 0, Counter(), []
            for name, *problem, figures in list(runs[run](options))[:: options.every]:
                result = solved(options, *problem, 10)
                pairs[name], proved = figures(result), proved + (result.status == "optimal")
                gaps += [result.gap] if result.gap else []
                for operator, tally in result.details.get("operators", {}).items():
                    successes[operator] += tally["successes"]
                if options.each:
                    print(name, pairs[name], result, file=sys.stderr)
            ours, theirs = (
                round(abs(fmean(values)), 3) for values in zip(*pairs.values(), strict=True)
            )
            below = [name for name, (ours, best) in pairs.items() if ours < best]
            means = {"mean": ours, "published": theirs, "below": below, "successes": successes}
            means["gap_of_the_rest"] = round(fmean(gaps or [0]), 4)
            report(run=run, method=options.method, cases=len(pairs), proved=proved, **means)


if __name__ == "__main__":
    main()
