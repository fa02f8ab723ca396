"""Container loading and bin packing on the public benchmarks. Prints a JSON line a set and packer.

    python tools/bench_containers.py --data DATA br br-support br-stable mpv mpv-rotate scale crowd

br takes instances 11-20 of BR1 to BR15; mpv takes the 320 files. crowd loads thousands of unlike
boxes, plates and rods into one container. To hold a rival to one core, use taskset.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from bench_loads import rows_of
from harness import command, judged, parser_for, report
from rivals import RIVALS

import sleighpack
from sleighpack import Box, Problem, Result

Case = tuple[str, Problem, list[object]]


def cases(run: str, options: argparse.Namespace) -> Iterator[Case]:
    """The group, the problem, and the judge's arguments without the packing."""
    if run.startswith("br"):
        for number in options.sets or range(1, 16):
            file = options.data / "orlib" / f"BR{number}.txt"
            support = run == "br-support"
            for k in options.instances or range(11, 21):
                rules = {"support": float(support), "stable": run == "br-stable"}
                problem = sleighpack.read(file, instance=k, **rules)
                yield (
                    f"BR{number}",
                    problem,
                    ["orlib", file, "--instance", k, *["--support"] * support],
                )
        return
    for number in options.sets or range(1, 9):
        for n in options.sizes:
            for k in options.instances or range(1, 11):
                file = options.data / "mpv" / f"class{number}_n{n}_{k:02}.txt"
                rotate = run == "mpv-rotate"
                problem = sleighpack.read(file, rotation="any" if rotate else None)
                yield f"{number}/{n}", problem, ["mpv", file, *["--rotate"] * rotate]


def best_known(options: argparse.Namespace) -> float:
    """The mean utilisation of the best known loads of the same BR instances, in percent."""
    rows = rows_of(options.data / "orlib_best_known.csv")
    volumes = {row["Path"]: float(row["Best known solution value"]) for row in rows}
    shares = [
        volumes[f"{file.name}_{k}"] / problem.rooms[0].prod()
        for _, problem, (_, file, _, k) in cases("br", options)
    ]
    return round(100 * float(np.mean(shares)), 2)


def figure(packer: str, case: Case, options: argparse.Namespace, out: Path, repairs: dict) -> float:
    _, problem, (kind, file, *flags) = case
    if packer in RIVALS:
        result = Result(
            problem, "feasible", RIVALS[packer](problem, options.seconds), None, None, 0, packer
        )
    else:
        result = sleighpack.solve(problem, packer, time_limit=options.seconds)
        repairs["proved"] += result.status == "optimal"
        for name, tally in result.details.get("operators", {}).items():
            repairs[name] += tally["successes"]
    if not (verdict := sleighpack.check(problem, result)):
        raise SystemExit(f"{packer} on {file} {flags}: {verdict.faults}")
    sleighpack.write(result, out)
    name = "utilisation" if problem.goal == "load" else "containers"
    if (
        abs(
            judged(options.judge, kind, file, out, *flags).get(name, verdict.figures[name])
            - verdict.figures[name]
        )
        > 1e-4
    ):
        raise SystemExit(f"{packer} on {file} {flags}: the judge disagrees")
    return verdict.figures[name]


def scale(options: argparse.Namespace, folder: Path) -> None:
    rng = np.random.default_rng(1)
    file = folder / "boxes.txt"
    out = folder / "out.csv"
    three = [Box(*sides, quantity=33_334) for sides in [(30, 20, 15), (41, 33, 20), (12, 50, 27)]]
    problems = {
        "10,000 different": Problem(rng.integers(20, 121, (10_000, 3)), (587, 233, 220)),
        "10,000 of class 8": sleighpack.generate("class8", 10_000, rotation="any"),
        "100,002 copies of three": Problem(three, (587, 233, 220)),
    }
    for name, problem in problems.items():
        sleighpack.write(problem, file)
        result = command("solve", file, "--rotation=any", "--time-limit=10", "-o", out, "--json")
        verdict = judged(options.judge, "mpv", file, out, "--rotate")
        kept = "objective", "bound", "utilisation", "wall", "megabytes"
        report(run=name, **{key: result[key] for key in kept}, judged=verdict.get("containers"))


def crowd(options: argparse.Namespace, folder: Path) -> None:
    """Each list has a twentieth more volume than its container."""
    rng, file, out = np.random.default_rng(2), folder / "boxes.txt", folder / "out.csv"
    plates = rng.integers([250, 250, 10], [1000, 1000, 60], (3000, 3))
    rods = rng.integers([700, 30, 30], [2200, 160, 160], (3000, 3))
    lists = {
        "5,000 unlike boxes": rng.integers(50, 450, (5000, 3)),
        "3,000 plates": plates,
        "3,000 rods": rods,
        "plates and rods": np.vstack([plates[:1500], rods[:1500]]),
    }
    for name, sides in lists.items():
        room = int(sides.prod(axis=1).sum() / 1.05 / 2350 / 2390), 2350, 2390
        rows = (f"{k} {x} 1 {y} 1 {z} 1 1" for k, (x, y, z) in enumerate(sides.tolist(), 1))
        file.write_text("\n".join(["1", "1 1", " ".join(map(str, room)), str(len(sides)), *rows]))
        limits = f"--time-limit={options.seconds}", "--workers=1"
        result = command("solve", file, "--instance=1", *limits, "-o", out, "--json")
        verdict = judged(options.judge, "orlib", file, out, "--instance", 1)
        kept = {key: result[key] for key in ("utilisation", "wall")}
        report(run=name, **kept, judged=verdict.get("utilisation"))


def main() -> None:
    parser = parser_for(__doc__)
    commands = {"scale": scale, "crowd": crowd}
    sets = "br", "br-support", "br-stable", "mpv", "mpv-rotate"
    parser.add_argument("runs", nargs="+", choices=[*sets, *commands])
    parser.add_argument(
        "--packers", nargs="+", default=["auto"], help=f"methods, or {', '.join(RIVALS)}"
    )
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--sets", type=int, nargs="+")
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 100, 150, 200])
    parser.add_argument("--instances", type=int, nargs="+")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for run in options.runs:
            if run in commands:
                commands[run](options, Path(folder))
                continue
            for packer in options.packers:
                groups = defaultdict(list)
                repairs = defaultdict(int)
                began = time.monotonic()
                for case in cases(run, options):
                    groups[case[0]].append(
                        figure(packer, case, options, Path(folder, "out.csv"), repairs)
                    )
                summed = (
                    (lambda values: round(100 * np.mean(values), 2))
                    if run.startswith("br")
                    else sum
                )
                values = [value for group in groups.values() for value in group]
                by_group = {name: summed(group) for name, group in groups.items()}
                took = round(time.monotonic() - began)
                report(
                    run=run,
                    packer=packer,
                    limit=options.seconds,
                    instances=len(values),
                    figure=summed(values),
                    took=took,
                    **({"best_known": best_known(options)} if run == "br" else {}),
                    **repairs,
                    by_group=by_group,
                )


if __name__ == "__main__":
    main()
