"""Rules of one's own on full containers. Prints a JSON line a run.

    python tools/bench_own_rules.py --data DATA zone distance two heavy sum bins

Each rule runs on one instance of BR3, BR7 and BR10 (tuning used instances 1-3). With --baselines,
CP-SAT alone and a load without the rule, less its offenders, run beside it. Every packing is also
checked by calling the rule on plain numbers. bins packs 1,000 boxes under the rule heavy.
"""

import itertools
import resource
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from harness import judged, parser_for, report

import sleighpack
from sleighpack import Box, Problem, Result
from sleighpack.models import CpSatModel


def elsewhere(a, b):
    return (
        a.packed <= 0,
        b.packed <= 0,
        a.container <= b.container - 1,
        b.container <= a.container - 1,
    )


def beside(a, b, axes, gap=0):
    return [p.end[k] + gap <= q.start[k] for k in axes for p, q in ((a, b), (b, a))]


def zone(model):
    """Every second type has its top at 120 or less."""
    for box in model.boxes:
        if box.id % 2 == 0:
            model.add_any(box.packed <= 0, box.z + box.height <= 120)


def distance(model):
    """The first two types of each ten stay 100 apart."""
    ones, twos = ([box for box in model.boxes if box.id % 10 == k] for k in (1, 2))
    for a, b in itertools.product(ones, twos):
        model.add_any(*elsewhere(a, b), *beside(a, b, range(3), 100))


def two(model):
    """A container holds at most two boxes of every fourth type."""
    for id in {box.id for box in model.boxes if box.id % 4 == 0}:
        copies = [box for box in model.boxes if box.id == id]
        for k in range(len(copies[0].inside)):
            model.add(sum(box.inside[k] for box in copies) <= 2)


def heavy(model):
    """Every third type is heavy, and never lies above a light box."""
    heavies, lights = (
        [b for b in model.boxes if (b.id % 3 == 0) == flag] for flag in (True, False)
    )
    for a, b in itertools.product(heavies, lights):
        model.add_any(*elsewhere(a, b), *beside(a, b, (0, 1)), a.end[2] <= b.z)


def sum_of_points(model):
    """Boxes count 0 to 4 points, by their type, and a load at most three quarters of all."""
    most = 0.75 * sum(box.id % 5 for box in model.boxes)
    model.add(sum(box.id % 5 * box.packed for box in model.boxes) <= most)


RULES = {"zone": zone, "distance": distance, "two": two, "heavy": heavy, "sum": sum_of_points}


def broken(rule, problem, placements):
    """How many of the rule's demands fail, when it is called on numbers."""
    count = max((row.container for row in placements), default=1)

    def as_box(id, container, start, size):
        end = [low + side for low, side in zip(start, size, strict=True)]
        inside = [int(container == k + 1) for k in range(count)]
        names = {"z": start[2], "height": size[2], "container": max(container - 1, 0)}
        return SimpleNamespace(
            id=id, start=start, end=end, inside=inside, packed=sum(inside), **names
        )

    boxes = [as_box(row.id, row.container, row[2:5], row[5:8]) for row in placements]
    for id, quantity in zip(problem.boxes.ids.tolist(), problem.boxes.quantity, strict=True):
        boxes += [as_box(id, 0, (0, 0, 0), (0, 0, 0))] * (quantity - sum(b.id == id for b in boxes))
    kept = []
    rule(
        SimpleNamespace(
            boxes=boxes, add=kept.append, add_any=lambda *conditions: kept.append(any(conditions))
        )
    )
    return kept.count(False)


def without_offenders(rule, problem, result):
    """Take out, one by one, the box that mends the most for its volume."""
    rows = result.placements
    while faults := broken(rule, problem, rows):
        mended = [
            (faults - broken(rule, problem, rows[:k] + rows[k + 1 :])) / np.prod(row[5:8])
            for k, row in enumerate(rows)
        ]
        if max(mended) > 0:
            del rows[int(np.argmax(mended))]
        else:  # No one box ends a breach, as of a sum: the smallest that counts towards it goes.
            alone = lambda row: broken(rule, problem, [row] * len(rows))  # noqa: E731
            rows.remove(min([*filter(alone, rows)] or rows, key=lambda row: np.prod(row[5:8])))
    return sum(int(np.prod(row[5:8])) for row in rows) / int(problem.rooms[0].prod())


def confirmed(rule, result: Result, judge, kind, file, *flags):
    if result.packing is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        sleighpack.write(result, out := Path(folder, "out.csv"))
        judged(judge, kind, file, out, *flags)
    if broken(rule, result.problem, result.placements):
        raise SystemExit(f"{file}: {rule.__name__} is broken")
    return round(result.details["utilisation"], 4)


def bins(options):
    sides = np.random.default_rng(11).integers(20, 121, (1000, 3))
    plain = Problem([Box(*box_sides) for box_sides in sides.tolist()], (587, 233, 220))
    result = sleighpack.solve(
        Problem(plain.boxes, plain.containers, constraints=[heavy]), time_limit=60
    )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    with tempfile.TemporaryDirectory() as folder:
        sleighpack.write(plain, file := Path(folder, "boxes.txt"))
        filled = confirmed(heavy, result, options.judge, "mpv", file, "--rotate")
    figures = {"containers": result.objective, "bound": result.bound, "filled": filled}
    report(run="bins", **figures, seconds=round(result.seconds, 1), megabytes=megabytes)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=[*RULES, "bins"])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--sets", type=int, nargs="+", default=[3, 7, 10])
    parser.add_argument("--instance", type=int, default=44)
    parser.add_argument("--baselines", action="store_true")
    options = parser.parse_args()
    for run in options.runs:
        if run == "bins":
            bins(options)
        for number in options.sets if run in RULES else ():
            rule, file = RULES[run], options.data / "orlib" / f"BR{number}.txt"
            problem = sleighpack.read(file, instance=options.instance, constraints=[rule])
            where = options.judge, "orlib", file, "--instance", options.instance
            result = sleighpack.solve(problem, time_limit=options.seconds)
            figures = {"boxes": problem.count, "filled": confirmed(rule, result, *where)}
            if options.baselines:
                figures["model"] = confirmed(
                    rule, CpSatModel(problem).solve(options.seconds), *where
                )
                free = sleighpack.solve(
                    sleighpack.read(file, instance=options.instance), time_limit=3
                )
                figures["dropping"] = round(without_offenders(rule, problem, free), 4)
            report(run=run, set=f"BR{number}", **figures, **result.details.get("operators", {}))


if __name__ == "__main__":
    main()
