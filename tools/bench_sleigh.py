"""Density, time and memory of whole commands on the sleigh. Prints a JSON line a run.

    python tools/bench_sleigh.py twin:auto:20 twin:layers:20 twin:hybrid:e32:no-repair real:auto:30

A run is INPUT:METHOD:LIMIT[:FLAG...]. LIMIT is seconds, or e and a fixed effort. A flag is an
option of `solve`, such as no-repair, workers=1 or goal=height.
"""

import tempfile
from pathlib import Path

import numpy as np
from harness import command, judged, parser_for, report

import sleighpack
from sleighpack.core.boxes import make_boxes
from sleighpack.core.origin import Origin
from sleighpack.generators.santa import presents

#: Tuning used other seeds.
SEED = 2013
BASE = (1000, 1000)


def uniform(n: int, low: object, high: object) -> np.ndarray:
    return np.random.default_rng(SEED).integers(low, high, (n, 3), endpoint=True)


INPUTS = {
    "twin": lambda: (presents(10**6, SEED), BASE),
    "twin-40k": lambda: (presents(40_000, SEED), BASE),
    "twin-100k": lambda: (presents(10**5, SEED), BASE),
    "twin-10m": lambda: (presents(10**7, SEED), BASE),
    "twin-x37": lambda: (37 * presents(10**6, SEED), (37_000, 37_000)),
    "small-base": lambda: (uniform(10_000, 20, 90), (587, 233)),
    "identical": lambda: (np.tile([130, 70, 45], (100_000, 1)), BASE),
    "flat": lambda: (uniform(100_000, [50, 50, 1], [300, 300, 5]), BASE),
    "base-sized": lambda: (uniform(100_000, [900, 900, 10], [1000, 1000, 100]), BASE),
    "tiny": lambda: (uniform(10**6, 2, 10), BASE),
}


def input_file(name: str, folder: Path, data: Path | None) -> tuple[Path, tuple[int, int]]:
    if name == "real" and data:
        return data / "santa" / "presents_first_10000.csv", BASE
    (sides, base) = INPUTS[name]()
    path = folder / f"{name}.csv"
    boxes = make_boxes(sides, origin=Origin(competition=True))
    sleighpack.write(sleighpack.Problem(boxes, base, "sleigh"), path)
    return path, base


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", help=f"inputs: real, {', '.join(INPUTS)}")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out.csv")
        for run in options.runs:
            source, method, limit, *flags = run.split(":")
            file, base = input_file(source, folder, options.data)
            problem = [
                f"--container={base[0]}x{base[1]}",
                *(f"--{f}" for f in flags if "goal" in f),
            ]
            search = [f"--effort={limit[1:]}" if limit[0] == "e" else f"--time-limit={limit}"]
            search += [f"--method={method}", *(f"--{flag}" for flag in flags)]
            result = command("solve", file, *problem, *search, "-o", out, "--json")
            checked = command("check", file, out, *problem, "--json")
            verdict = judged(options.judge, "sleigh", file, out, "--base", *base)
            key = "height" if "goal=height" in flags else "score"
            if {checked["objective"], verdict.get(key, checked["objective"])} != {
                result["objective"]
            }:
                raise SystemExit(f"{run}: the checkers disagree: {result}, {checked}, {verdict}")
            kept = "objective", "density", "wall", "megabytes", "stretches", "operators"
            figures = {key: result[key] for key in kept if key in result}
            report(run=run, **figures, check_seconds=checked["wall"], judged=bool(verdict))


if __name__ == "__main__":
    main()
