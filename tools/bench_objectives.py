"""Objectives of one's own, beside the plain result and the model alone. Prints a JSON line a case.

    python tools/bench_objectives.py small large decoder

small: up to 6 boxes, to be proved. large: 150 to 300 boxes that fill 70% of a container.
"""

import random
import runpy
import time
from collections import Counter
from contextlib import suppress

import numpy as np
from bench_loads import judge_result
from families import boxes_of
from harness import parser_for, report

import sleighpack
from sleighpack import Box, Problem, UnsupportedError


def objectives_in(room):
    def chosen(model):
        return [box for box in model.boxes if box.id % 5 == 0]

    def door(model):
        return sum(room[0] - box.x - box.length for box in chosen(model))

    def on_top(model):
        return sum(room[2] - box.z - box.height for box in chosen(model))

    def centre(model):
        return sum(box.weight * (box.z + box.height / 2) for box in model.boxes)

    def tallest(model):
        return model.maximum(box.z + box.height for box in model.boxes)

    def soft_rule(model):
        """A heavy box should stand on the floor, or at the left wall."""
        return sum(1 - model.holds(b.z <= 0, b.y <= 0) for b in model.boxes if b.weight > 20)

    return {
        objective.__name__: objective for objective in (door, on_top, centre, tallest, soft_rule)
    }


def case(seed, family, count, fill):
    boxes = boxes_of(random.Random(seed), family, count)
    volume = sum(box.length * box.width * box.height * box.quantity for box in boxes)
    side = max(int((volume / fill / 2.5) ** (1 / 3)), 700)
    return boxes, (max(int(volume / fill / side**2), 700), side, side)


def small(options):
    for name in options.objectives:
        seconds, proved = [], 0
        for seed in range(10):
            boxes, room = case(seed, "unlike", 4 + seed % 3, 0.45)
            problem = Problem(boxes, room, prefer=[objectives_in(room)[name]])
            result = sleighpack.solve(problem, time_limit=5, workers=options.workers)
            proved += result.preferences[name].status == "optimal"
            seconds.append(round(result.seconds, 2))
        report(objective=name, proved=proved, of=len(seconds), slowest=max(seconds))


def large(options):
    how = {"time_limit": options.seconds, "workers": options.workers}
    for seed, (family, count) in enumerate([("unlike", 150), ("mixture", 300)], options.seed):
        boxes, room = case(seed, family, count, 0.7)
        plain = sleighpack.solve(Problem(boxes, room, prefer=[]), **how)
        for name in options.objectives:
            problem = Problem(boxes, room, prefer=[objectives_in(room)[name]])
            result, alone = sleighpack.solve(problem, **how), None
            if options.judge:
                judge_result(options.judge, boxes, result)
            with suppress(UnsupportedError):
                found = options.alone and sleighpack.solve(problem, "cpsat", **how)
                alone = found and (found.objective, found.preferences[name].value)
            gains = Counter({k: tally["gain"] for k, tally in result.details["operators"].items()})
            report(
                case=f"{count} {family}",
                objective=name,
                goal=[plain.objective, result.objective],
                plain=(before := sleighpack.check(problem, plain).preferences[name]),
                ratio=round(result.preferences[name].value / before, 3),
                model_alone=alone and [alone[0], round(alone[1] / before, 3)],
                seconds=round(result.seconds, 1),
                shares={k: round(gain / (gains.total() or 1), 3) for k, gain in gains.items()},
            )


def decoder(_):
    rng = np.random.default_rng(0)
    stack = Problem([Box(*sides) for sides in rng.integers(10, 50, (50, 3)).tolist()], (100, 100))
    problems = {f"class{k}": sleighpack.generate(f"class{k}", 50, 51) for k in (1, 5, 8)}
    problems |= {"load": sleighpack.generate("class5", 50, 51, goal="load", rotation="any")}
    for name, problem in (problems | {"height": stack}).items():
        (decode := sleighpack.Decoder(problem)).objectives([range(50)])
        orders, began = rng.random((10_000, 50)).argsort(), time.perf_counter()
        decode.objectives(orders)
        report(problem=name, orders_a_second=round(len(orders) / (time.perf_counter() - began)))


def main() -> None:
    runs, parser = {part.__name__: part for part in (small, large, decoder)}, parser_for(__doc__)
    parser.add_argument("runs", nargs="+", choices=runs)
    parser.add_argument("--objectives", nargs="+", default=list(objectives_in(None)))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true", help="also run the method cpsat")
    options = parser.parse_args()
    options.judge = options.judge and runpy.run_path(str(options.judge))
    for name in options.runs:
        runs[name](options)


if __name__ == "__main__":
    main()
