"""Fit the weights by which the block search ranks its moves, and print them for `taste.py`.

    python tools/train_blocks.py mixed --seconds 300

Each round draws fresh containers of boxes, and runs a narrow beam on each with the weights moved a
little one way and then the other, which is an evolution strategy. The weights follow
the fuller load, less a charge for its time. No benchmark file is read.
"""

import argparse
import multiprocessing
import time
from functools import partial

import numpy as np

from sleighpack import Box, Problem
from sleighpack.heuristics.loaders.blocks.loader import BlockLoader
from sleighpack.heuristics.loaders.blocks.styles import style_for
from sleighpack.heuristics.loaders.blocks.taste import Taste
from sleighpack.heuristics.search.shipment import Shipment
from sleighpack.runtime.arrays import Floats
from sleighpack.runtime.budget import UNLIMITED

KINDS = 3, 5, 8, 12, 20, 30, 50, 80
#: A trial moves the logarithm of each weight by about this much, and a round by this times what it
#: gains in points of fill.
NOISE, RATE = 0.35, 0.5
#: The points of fill that twice the time is worth.
CHARGE = 0.12


def crowded(seed: int) -> Problem:
    """Some hundreds of unlike boxes: bulky ones, plates, rods, or all of those."""
    rng = np.random.default_rng([8, seed])
    count, shapes = rng.integers(600, 1200), np.array([[1, 1, 1], [2, 2, 0.2], [4, 0.5, 0.5]])
    shape = shapes[[0, 0, 1, 2, rng.integers(3, size=count)][seed % 5]]
    sides = (shape * rng.integers(rng.integers(50, 200), 400, (count, 3))).astype(int)
    room = np.array([rng.uniform(1, 4), 1, rng.uniform(0.8, 1.1)])
    room *= np.cbrt(sides.prod(axis=1).sum() / rng.uniform(0.97, 1.3) / room.prod())
    return Problem(sides, tuple(room.astype(int).tolist()), "load")


def mixed(seed: int, stable: bool = False) -> Problem:
    """Random boxes with about the volume of a random container."""
    rng = np.random.default_rng([7, seed])
    room = (np.array([590, 235, 230]) * np.exp(rng.normal(0, 0.15, 3))).astype(int)
    sides = rng.integers(rng.integers(15, 35, 3), [120, 100, 80], (KINDS[seed % len(KINDS)], 3))
    count = rng.choice([1, 1, 1.05, 1.3]) * room.prod() / sides.prod(axis=1).mean()
    copies = 1 + rng.multinomial(max(count - len(sides), 0), np.full(len(sides), 1 / len(sides)))
    boxes = [
        Box(*box, quantity=quantity, rotation=str(rng.choice(["any", "any", "upright"])))
        for box, quantity in zip(sides.tolist(), copies.tolist(), strict=True)
    ]
    return Problem(boxes, tuple(room.tolist()), "load", stable=stable)


FAMILIES = {"mixed": mixed, "stable": partial(mixed, stable=True), "crowded": crowded}


def merit(problem: Problem, weights: Floats) -> float:
    shipment = Shipment(problem, problem.options.stable)
    style = style_for(problem, 0, problem.options.stable)._replace(
        taste=Taste._make(weights.tolist())
    )
    if shipment.is_constrained:
        loader = shipment.constrained_loader(0, 0, style=style)
    else:
        loader = BlockLoader(problem, 0, style)
    began = time.thread_time()
    loader.load(shipment.free, shipment.prices, shipment.priorities)
    if len(problem.boxes) <= max(KINDS):
        loader.beam(3 if len(problem.boxes) < 30 else 2, UNLIMITED)
    fill = 100 * loader.worth / problem.rooms[0].prod()
    return fill - CHARGE * np.log2(time.thread_time() - began)


def slope(weights: Floats, family: str, seed: int) -> Floats:
    problem, way = FAMILIES[family](seed), np.random.default_rng(seed).normal(size=len(weights))
    more, less = (merit(problem, weights * np.exp(sign * NOISE * way)) for sign in (1, -1))
    return np.clip(more - less, -2, 2) * way


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    first = FAMILIES[options.family](0)
    rounds = [np.array(style_for(first, 0, first.options.stable).taste)]
    slope(rounds[0], options.family, 0)  # The compiler is not charged for.
    end, size = time.monotonic() + options.seconds, 5 * len(KINDS)
    with multiprocessing.Pool(options.workers) as pool:
        while time.monotonic() < end:
            seeds = range(size * len(rounds), size * (len(rounds) + 1))
            slopes = pool.map(partial(slope, rounds[-1], options.family), seeds, 1)
            rounds.append(rounds[-1] * np.exp(RATE * np.mean(slopes, axis=0)))
    last = np.mean(rounds[2 * len(rounds) // 3 :], axis=0)
    print(f"After {len(rounds)} rounds:", Taste._make(float(f"{weight:.2g}") for weight in last))


if __name__ == "__main__":
    main()
