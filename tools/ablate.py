"""Drop each stage in turn on a slice of each family. Prints a JSON line a stage.

    python tools/ablate.py --data DATA --effort 6

Runs count work and not time, so they repeat and may share the cores. `worse` and `better` count
the problems whose objective changes without the stage, `proofs` those whose bound gets looser, and
`slower` those that then take over half as long again. `loss` is the mean change of the objective in
percent. Without --data, the public sets are left out.
"""

import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, repeat
from statistics import fmean

import bench_proofs
from bench_cliffs import cases_of
from bench_orders import SIDES, numbers, orders_of, rows_of
from families import drawn
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Container, Problem


def public(options):
    for number in (1, 5, 10, 15):
        yield sleighpack.read(options.data / "orlib" / f"BR{number}.txt", instance=1)
    for number, n in zip(range(1, 9), [50, 100] * 4, strict=True):
        yield sleighpack.read(options.data / "mpv" / f"class{number}_n{n}_01.txt")
    for name, step in (("pallet", 7), ("ep3", 13), ("thpack9", 11), ("ivancic", 5), ("cut", 33)):
        for _, *given, _ in islice(getattr(bench_proofs, name)(options), 1, None, step):
            yield Problem(*given)
    cartons = rows_of(options.data / "orders" / "cartons.csv")
    types = [Container(**numbers(carton, *SIDES, "max_weight")) for carton in cartons]
    for rows in list(orders_of(options).values())[::500]:
        yield Problem([Box(**numbers(row, *SIDES, "weight", "quantity")) for row in rows], types)


def seeded(options):
    for seed in range(options.seeds):
        cases = list(cases_of(*drawn(seed, count=options.sizes[seed % len(options.sizes)])[1:]))
        yield from (problem for _, _, problem in cases[seed // 2 % 3 :: 3])


def without_each(problem, effort, names):
    warnings.simplefilter("ignore", sleighpack.InputWarning)
    whole, changes = sleighpack.solve(problem, effort=effort, workers=1), {}
    for stage in whole.stages if whole.objective else ():
        if names and stage.name not in names:
            continue
        part = sleighpack.solve(problem, effort=effort, workers=1, skip=[stage.name])
        sign = problem.goal.sign
        loss = 1 if part.objective is None else sign * (part.objective / whole.objective - 1)
        is_looser = part.bound is None or sign * part.bound < sign * (whole.bound or 0)
        is_slower = part.seconds > 1.5 * whole.seconds + 0.002
        changes[stage.name] = loss, is_looser, is_slower, stage.seconds
    return changes


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--effort", type=int, default=6)
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--sizes", type=int, nargs="+", default=[8, 30, 100, 300, 2500])
    parser.add_argument("--stages", nargs="+", help="default: each one that runs")
    options = parser.parse_args()
    problems = [*(public(options) if options.data else ()), *seeded(options)]
    by_stage = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for changes in pool.map(
            without_each, problems, repeat(options.effort), repeat(options.stages)
        ):
            for name, change in changes.items():
                by_stage[name].append(change)
    for name, changes in sorted(by_stage.items()):
        losses, looser, slower, seconds = zip(*changes, strict=True)
        report(
            stage=name,
            runs=len(losses),
            worse=sum(loss > 1e-9 for loss in losses),
            better=sum(loss < -1e-9 for loss in losses),
            proofs=sum(looser),
            slower=sum(slower),
            loss=round(100 * fmean(losses), 2),
            seconds=round(fmean(seconds), 2),
        )


if __name__ == "__main__":
    main()
