"""Hold `auto` against itself, and list the cases in which it falls off a cliff.

    python tools/bench_cliffs.py 5012 5060

Each seed gives boxes, a rule and a number of workers, and from them a case for each goal, one with
three types of container, and one without the rule. A case is listed if

  choice   another case's packing, of fewer types or under a stricter rule, beats it by over 2%;
  goal     a packing for another goal beats it;
  time     a tenth of the time gives a better answer;
  unknown  it has no packing, though another case or the plain construction of walls has one;
  late     it passes its limit by more than 5% + 2 s, or an interrupt waits for more than 2 s.

Each case has its one rule, and no physics.
Seeds below 5012 were looked at while the stages were built.
"""

import os
import runpy
import signal
import threading
import time
import warnings
from collections import Counter
from dataclasses import replace

from bench_loads import judge_result
from families import FAMILIES, RULES, drawn, types_of
from harness import parser_for, report

import sleighpack
from sleighpack import Container, InputError, Problem
from sleighpack.heuristics.loaders.walls.builder import Walls
from sleighpack.runtime.budget import Budget


def cases_of(boxes, plain, room, limits, options):
    types, options = types_of(room, limits), options | {"physics": False}
    volume = sum(box.length * box.width * box.height * box.quantity for box in boxes)
    long = max(room[0], 5 * volume // (room[1] * room[2]))
    makers = {
        "bins": lambda: Problem(boxes, types[:1], "bins", **options),
        "types": lambda: Problem(boxes, types, "bins", **options),
        "looser": lambda: Problem(plain, types_of(room, {})[:1], "bins", physics=False),
        "load": lambda: Problem(boxes, types[:1], "load", **options),
        "length": lambda: Problem(boxes, replace(types[0], length=long), "length", **options),
        "height": lambda: Problem(boxes, Container(*room[:2], **limits), "height", **options),
        "carton": lambda: Problem(boxes, None, "carton", **options) if not limits else None,
    }
    for name, make in makers.items():
        try:
            if problem := make():
                yield name, boxes if name != "looser" else plain, problem
        except InputError:  # The goal does not take this rule.
            continue


def gain(problem, result, packing):
    """By what share a packing beats a result; 1 if that has none, and 0 if it is not valid."""
    if packing is None or not (verdict := sleighpack.check(problem, packing)):
        return 0
    if result.objective is None:
        return 1
    return problem.goal.sign * (result.objective - verdict.objective) / (result.objective or 1)


def interrupted_wait(problem, workers, after):
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    handler, began = signal.signal(signal.SIGINT, signal.SIG_IGN), time.monotonic()
    timer.start()
    sleighpack.solve(problem, time_limit=60, workers=workers)
    timer.cancel()
    signal.signal(signal.SIGINT, handler)
    return time.monotonic() - began - after


def listed(seed, options):
    title, *given = drawn(seed, options.family, options.size, options.rule)
    workers, seconds = 1 + seed % 2, options.seconds or (2, 2, 3, 2, 5, 2, 2)[seed % 7]
    problems, results, faults = {}, {}, []
    for name, boxes, problem in cases_of(*given):
        problems[name] = problem
        results[name] = result = sleighpack.solve(problem, time_limit=seconds, workers=workers)
        if options.judge and problem.count <= 1000:
            judge_result(options.judge, boxes, result)
        short = sleighpack.solve(problem, time_limit=seconds / 10, workers=workers)
        if (share := gain(problem, result, short.packing)) > 0:
            faults.append((name, "time", round(share, 4)))
        if result.seconds > 1.05 * seconds + 2:
            faults.append((name, "late", round(result.seconds, 1)))
        if result.packing is None and Walls(problem).packing(Budget.of(1)):
            faults.append((name, "unknown", "walls"))
    name = list(problems)[seed % len(problems)]
    if (wait := interrupted_wait(problems[name], workers, 0.2 + seed % 5 / 5)) > 2:
        faults.append((name, "late", f"{wait:.1f} s after an interrupt"))
    for name, problem in problems.items():
        for other, theirs in results.items():
            is_choice = problem.goal == theirs.problem.goal
            if (
                other != name
                and (share := gain(problem, results[name], theirs.packing)) > 0.02 * is_choice
            ):
                sort = "unknown" if share == 1 else "choice" if is_choice else "goal"
                faults.append((name, sort, other, round(share, 4)))
    if options.each:
        for name, result in results.items():
            fill = result.details.get("utilisation", result.details.get("density", 0))
            print(
                f"  {name} {result.status[:3]} {fill:.3f} {result.seconds:.1f} s {result.found_by}"
            )
    report(case=title, workers=workers, seconds=seconds, listed=faults)
    return len(problems), faults


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    parser.add_argument("--step", type=int, default=1, help="even seeds take one core")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--family", choices=FAMILIES)
    parser.add_argument("--rule", choices=RULES)
    parser.add_argument("--size", type=int)
    parser.add_argument("--each", action="store_true", help="print each case's fill and stage")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    warnings.simplefilter("ignore", sleighpack.InputWarning)
    cases, sorts, bad = 0, Counter(), 0
    for seed in range(options.first, options.stop, options.step):
        count, faults = listed(seed, options)
        cases, bad = cases + count, bad + len({fault[0] for fault in faults})
        sorts.update(sort for _, sort in {fault[:2] for fault in faults})
    report(cases=cases, listed=bad, by_sort=sorts)


if __name__ == "__main__":
    main()
