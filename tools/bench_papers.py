"""The loads of the swarm paper: type 1 boxes into one bin of 100³, mean volume over ten instances.

The papers' sleigh methods are measured by bench_sleigh.py, as twin:maxrects:30 and so on.
"""

import tempfile
from pathlib import Path
from statistics import fmean

from harness import judged, parser_for, report

import sleighpack


def judge_load(judge: Path | None, result: sleighpack.Result) -> None:
    lines = [
        f"{k} {a} 1 {b} 1 {c} 1 1" for k, (a, b, c) in enumerate(result.problem.boxes.sides, 1)
    ]
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "boxes.txt"), Path(folder, "out.csv")
        file.write_text("\n".join(["1", "1", "100 100 100", str(len(lines)), *lines]))
        sleighpack.write(result, out)
        if (
            judged(judge, "orlib", file, out, "--instance", 1).get("volume", result.objective)
            != result.objective
        ):
            raise SystemExit("the judge finds another volume")


def main() -> None:
    judge = parser_for(__doc__).parse_args().judge
    for method in ("ems", "dblf", "pso", "grasp", "auto"):
        means = {}
        for n in (10, 20, 25, 35):
            problems = (
                sleighpack.generate("type1", n, n + k, goal="load", rotation="any")
                for k in range(1, 11)
            )
            results = [sleighpack.solve(problem, method, time_limit=0.5) for problem in problems]
            for result in results:
                judge_load(judge, result)
            means[n] = round(fmean(result.objective for result in results))
        report(method=method, volumes=means)


if __name__ == "__main__":
    main()
