"""Bins and proofs on the 320 instances of Martello, Pisinger and Vigo. Prints a JSON line.

    python tools/bench_bins.py --seconds 10 --write instances/best_known.csv
    python tools/bench_bins.py --seconds 60 --write instances/best_known.csv --open

The instances are generated, so no data is needed. --write keeps the better of what the file has and
what is found, and --open takes only those that it leaves open. --instances over 10 are new ones.
"""

import csv
import sys
import tempfile
from itertools import product
from pathlib import Path

from harness import judged, parser_for, report

import sleighpack

#: Classes 2 and 3 are class 1 with its axes exchanged, and are in the set all the same.
CLASSES, SIZES = range(1, 9), (50, 100, 150, 200)


def known_in(path: Path | None) -> dict[str, tuple[int, int]]:
    if path is None or not path.exists():
        return {}
    with path.open(newline="") as file:
        return {
            row["instance"]: (int(row["best"]), int(row["bound"])) for row in csv.DictReader(file)
        }


def write(path: Path, known: dict[str, tuple[int, int]]) -> None:
    with path.open("w", newline="") as file:
        rows = [(name, *figures) for name, figures in known.items()]
        csv.writer(file, lineterminator="\n").writerows([("instance", "best", "bound"), *rows])


def confirm(result: sleighpack.Result, judge: Path | None, rotate: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        boxes, out = Path(folder, "boxes.txt"), Path(folder, "out.csv")
        sleighpack.write(result.problem, boxes)
        sleighpack.write(result, out)
        verdict = judged(judge, "mpv", boxes, out, *["--rotate"] * rotate)
    if verdict.get("containers", result.objective) != result.objective:
        raise SystemExit("the judge disagrees")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--classes", type=int, nargs="+", default=CLASSES)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--instances", type=int, nargs="+", default=range(1, 11))
    parser.add_argument("--rotate", action="store_true")
    parser.add_argument("--write", type=Path, help="a table of the best values and bounds")
    parser.add_argument("--open", action="store_true")
    options = parser.parse_args()
    known, figures = known_in(options.write), []
    for number, n, k in product(options.classes, options.sizes, options.instances):
        name = f"class{number}_n{n}_{k:02}"
        best, bound = known.get(name, (n, 0))
        if options.open and best == bound:
            continue
        rotation = "any" if options.rotate else None
        problem = sleighpack.generate(f"class{number}", n, n + k, rotation=rotation)
        result = sleighpack.solve(problem, time_limit=options.seconds, workers=options.workers)
        confirm(result, options.judge, options.rotate)
        print(name, result.objective, result.bound, f"{result.seconds:.1f} s", file=sys.stderr)
        figures.append((result.objective, result.bound))
        known[name] = min(best, result.objective), max(bound, result.bound)
        if options.write:
            write(options.write, known)
    bins, bounds = map(sum, zip(*figures, strict=True))
    proved = sum(objective == bound for objective, bound in figures)
    report(cases=len(figures), proved=proved, bins=bins, bounds=bounds)


if __name__ == "__main__":
    main()
