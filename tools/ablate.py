"""Drop each stage in turn on a slice of each family. Prints a JSON line a stage.

    python tools/ablate.py --data DATA --effort 6

Runs count work and not time, so they repeat and may share the cores. `worse` and `better` count
the problems whose objective, or else whose containers' volume, changes without the stage,
`proofs` those whose bound gets looser, and
`slower` those that then take over half as long again. `loss` is the mean change of the objective in
percent. Without --data, the public sets are left out.
"""

import random
import warnings
from collections import Counter, defaultdict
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
from sleighpack.rules.checking import on_one_grid
from sleighpack.rules.preferences import BUILT_IN, implied
from sleighpack.rules.stowage import Stowage
from sleighpack.solving.stage import EARLY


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


def near_the_door(model):
    return sum(-box.x for box in model.boxes[::3])


def in_pairs(model):
    """A load seldom meets it by chance, so the search ends in a near miss."""
    for first, second in zip(model.boxes[:6], model.boxes[6:12], strict=True):
        model.add(first.x + first.length == second.x)
        model.add(first.y == second.y)


def unlike(rng, count):
    return [[rng.randint(20, 50) for _ in range(3)] for _ in range(count)]


def special():
    """A dozen problems for each stage that the families seldom reach."""
    for _, *given, _ in islice(bench_proofs.cut(None), 14):
        yield Problem(*given, prefer=[])
    for seed in range(12):
        rng = random.Random(seed)
        sides = unlike(rng, 14)
        articles = [Box(*box, quantity=6, weight=rng.randint(1, 9)) for box in sides]
        yield sleighpack.generate("santa", 3000, seed)
        yield Problem(sides, "160x100x100", prefer=[near_the_door])
        yield Problem(unlike(rng, 36), "200x120x120,count=1", constraints=[in_pairs], prefer=[])
        yield Problem(sides[:6], "70x70", support=0.8, prefer=[])
        yield Problem(unlike(rng, 3000), "99999x200x200", "length", prefer=[])
        weighed = [Box(*box, weight=rng.randint(1, 30)) for box in unlike(rng, 150)]
        yield Problem(weighed, ["100x90x80", "100x90x40"], prefer=[], physics=False)
        fleet = ["110x100x90,cost=9", "90x80x70,cost=5"]
        yield Problem([Box(*box, quantity=200) for box in sides], fleet, prefer=[])
        yield Problem(articles, ["130x100x90,cost=5", "100x90x70,cost=3"], support=0.7)
        yield Problem(sides * 3, None, "carton", prefer=[])
        yield sleighpack.generate("class5", 25, seed, goal="load", rotation="any")
        yield Problem([Box(*box, quantity=90) for box in sides[:3]], "110x100x90", prefer=[])


def worse_kept(result, other):
    """Whether another result meets the preferences less well; without any, even and low weights."""

    def values(one):
        if one.problem.prefer:
            return [preference.value for preference in one.preferences.values()]
        stowage = Stowage(*on_one_grid(one.problem, one.packing))
        weights = [load["weight"] or 0 for load in one.details.get("loads", ())]
        wished = [BUILT_IN[name].measure(stowage) for name in implied(one.problem)]
        return wished or [max(weights, default=0), BUILT_IN["low"].measure(stowage)]

    return values(other) > values(result)


def stages_of(problem, effort):
    warnings.simplefilter("ignore", sleighpack.InputWarning)
    whole = sleighpack.solve(problem, effort=effort, workers=1)
    return whole, list(dict.fromkeys(stage.name.removeprefix(EARLY) for stage in whole.stages))


def without_each(whole, effort, names):
    problem, changes = whole.problem, {}
    for name in names if whole.objective else ():
        part = sleighpack.solve(problem, effort=effort, workers=1, skip=[name])
        sign = problem.goal.sign
        loss = 1 if part.objective is None else sign * (part.objective / whole.objective - 1)
        if not loss and problem.goal.pays:
            loss = whole.details["utilisation"] / part.details["utilisation"] - 1
        is_looser = part.bound is None or sign * part.bound < sign * (whole.bound or 0)
        is_slower = part.seconds > 1.5 * whole.seconds + 0.002
        if not loss:
            loss = 1e-6 * (worse_kept(whole, part) - worse_kept(part, whole))
        changes[name] = loss, is_looser, is_slower
    return changes


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--effort", type=int, default=6)
    parser.add_argument("--runs", type=int, default=16, help="the most for each stage")
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--sizes", type=int, nargs="+", default=[8, 30, 100, 300, 2500])
    parser.add_argument("--stages", nargs="+", help="default: each one that runs")
    options = parser.parse_args()
    problems = [*(public(options) if options.data else ()), *seeded(options), *special()]
    random.Random(0).shuffle(problems)
    by_stage, runs, chosen = defaultdict(list), Counter(), []
    with ProcessPoolExecutor() as pool:
        wholes, stages = zip(*pool.map(stages_of, problems, repeat(options.effort)), strict=True)
        for names in stages:
            names = [name for name in names if name in (options.stages or names)]
            chosen.append([name for name in names if runs[name] < options.runs])
            runs.update(names)
        for changes in pool.map(without_each, wholes, repeat(options.effort), chosen):
            for name, change in changes.items():
                by_stage[name].append(change)
    for name, changes in sorted(by_stage.items()):
        losses, looser, slower = zip(*changes, strict=True)
        report(
            stage=name,
            runs=len(losses),
            worse=sum(loss > 1e-9 for loss in losses),
            better=sum(loss < -1e-9 for loss in losses),
            proofs=sum(looser),
            slower=sum(slower),
            loss=round(100 * fmean(losses), 2),
        )


if __name__ == "__main__":
    main()
