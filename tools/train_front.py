"""Fit the weights that guide the front's beam, by temporal differences on the beam's own runs.

    python tools/train_front.py --seconds 600 -o sleighpack/heuristics/stacking/front/weights.npz

Each round runs a beam on fresh random boxes and backs values up its tree: a state is worth the soft
minimum of its children. The value network learns that, and the move network learns what each move
adds to its parent's value. Only differences within one generation matter, so errors are centred by
generation. No benchmark file is read, and no seed of the generators is used.
"""

import argparse
import time
from collections import deque
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front import network
from sleighpack.heuristics.stacking.front.beam import Beam, scale_for
from sleighpack.heuristics.stacking.front.network import Guide, Network
from sleighpack.heuristics.stacking.front.step import CELL, Breadth, breadth_of
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.runtime.arrays import Floats, Singles

STEPS = 300
#: Rounds that are kept to learn from, and generations in one gradient step.
REPLAY = 48
MINIBATCH = 64
#: Errors beyond this, in units, count linearly.
HUBER = 0.03


class Samples(NamedTuple):
    """Arrays by generation and state."""

    inputs: Singles
    targets: Singles


def random_boxes(rng: np.random.Generator) -> tuple[Singles, tuple[int, int]]:
    """Boxes of a random spread of sizes, some with smaller ones among them, and a base."""
    n = STEPS + 100
    usual = rng.random() < 0.75
    sides = rng.integers(65 if usual else rng.integers(15, 150), 251, (n, 3))
    small = rng.random(n) < rng.uniform(-0.03, 0.25)
    least = rng.integers(25, 45)
    sides[small] = rng.integers([least, 38, 45], [71, 71, 85], (small.sum(), 3))
    base = (1000, 1000) if usual else (int(rng.integers(500, 1800)), int(rng.integers(500, 1100)))
    shapes = sides[:, list(permutations(range(3)))].astype(np.float32)
    if not usual and rng.random() < 0.2:
        shapes[:, [1, 3, 4, 5]] = NEVER  # upright
    return np.ascontiguousarray(shapes), base


def play(guide: Guide, rng: np.random.Generator, options: argparse.Namespace) -> list[Samples]:
    """One run, in which every extended state has its best few children valued."""
    shapes, base = random_boxes(rng)
    parents = options.parents
    width = options.parents * options.quota // 3
    beam = Beam(shapes, scale_for(shapes, base), guide, width, training=True)
    breadth = Breadth(width, parents, options.quota, CELL, memory=4, narrowing=0.0)
    generations = []
    for _ in range(STEPS):
        beam.advance(1, breadth)
        size, states, pool = beam.size, beam.states, beam.work.pool
        value = states.value[:size].copy()
        states.value[:size] += rng.normal(0, options.noise, size)
        level = states.level[:size] * float(beam.work.scale.per_unit)
        inputs = beam.work.inputs[:size].copy(), pool.inputs[:size].copy()
        generations.append((value, level, pool.moves["parent"][:size].copy(), *inputs))

    for_values, for_moves = [], []
    backed = generations[-1][0]
    for t in range(STEPS - 1, 0, -1):
        _, _, parent, _, move_inputs = generations[t]
        value, level, _, state_inputs, _ = generations[t - 1]
        target = soft_minimum(backed, parent, len(value), options.temperature)
        extended = np.flatnonzero(np.isfinite(target))
        if len(extended) >= parents // 2:
            chosen = np.resize(extended, parents)
            for_values.append((state_inputs[chosen], (target - level)[chosen]))
            chosen = rng.integers(len(parent), size=2 * parents)
            for_moves.append((move_inputs[chosen], (backed - value[parent])[chosen]))
        surprise = target[extended] - value[extended]
        backed = value.copy()
        backed[extended] += options.trace * (surprise - surprise.mean())
    return [stacked(for_values), stacked(for_moves)]


def stacked(rows: list[tuple[Singles, Floats]]) -> Samples:
    inputs, targets = (np.array(part) for part in zip(*rows, strict=True))
    return Samples(inputs, (targets - targets.mean(axis=1, keepdims=True)).astype(np.float32))


def soft_minimum(values: Floats, groups: np.ndarray, size: int, temperature: float) -> Floats:
    lowest = np.full(size, np.inf)
    np.minimum.at(lowest, groups, values)
    weight = np.bincount(groups, np.exp((lowest[groups] - values) / temperature), size)
    return lowest - temperature * np.log(np.maximum(weight, 1))


def whitening(inputs: Singles, spread: Singles) -> Singles:
    values, vectors = np.linalg.eigh(np.cov((inputs / spread).T))
    return (vectors / np.sqrt(values + 0.01) @ vectors.T / spread[:, None]).astype(np.float32)


class Learner:
    """Adam on whitened inputs, applied to weights that take the inputs as they are."""

    #: The size of a typical output, in units.
    OUTPUT = 0.02

    def __init__(self, net: Network) -> None:
        self.net = net
        self.replay: deque[Samples] = deque(maxlen=REPLAY)
        self.moments = [[np.zeros_like(part), np.zeros_like(part)] for part in net]
        self.steps = 0

    def whiten(self) -> None:
        """Errors depend on how inputs vary within a generation; hidden units, on all of it."""
        inputs = np.concatenate([s.inputs[::3] for s in self.replay])
        within = (inputs - inputs.mean(axis=1, keepdims=True)).reshape(-1, inputs.shape[2])
        inputs = inputs.reshape(within.shape)
        self.mean = inputs.mean(axis=0)
        spread = inputs.std(axis=0) + 1e-3
        self.white, self.white_within = whitening(inputs, spread), whitening(within, spread)

    def seed_hidden(self, rng: np.random.Generator) -> None:
        hidden = self.net.hidden
        hidden[:] = self.white @ rng.normal(0, len(hidden) ** -0.5, hidden.shape)
        self.net.bias[:] = -self.mean @ hidden

    def learn(self, rng: np.random.Generator, rate: float) -> float:
        net = self.net
        picks = [self.replay[k] for k in rng.integers(len(self.replay), size=MINIBATCH)]
        rows = [rng.integers(len(s.targets)) for s in picks]
        inputs = np.concatenate([s.inputs[r] for s, r in zip(picks, rows, strict=True)])
        targets = np.array([s.targets[r] for s, r in zip(picks, rows, strict=True)])
        active = np.maximum(inputs @ net.hidden + net.bias, 0)
        error = (inputs @ net.direct + active @ net.out).reshape(targets.shape) - targets
        error -= error.mean(axis=1, keepdims=True)
        slope = error.clip(-HUBER, HUBER)
        slope = (slope - slope.mean(axis=1, keepdims=True)).ravel()
        back = np.outer(slope, net.out) * (active > 0)
        by_hidden = inputs.T @ back - np.outer(self.mean, back.sum(axis=0))
        gradients = (
            self.white_within.T @ (slope @ inputs),
            self.white.T @ by_hidden,
            back.sum(0),
            slope @ active,
        )
        self.steps += 1
        direct, hidden, bias, out = (
            rate * self._adam(moments, gradient)
            for moments, gradient in zip(self.moments, gradients, strict=True)
        )
        hidden = self.white @ hidden
        net.direct[:] -= self.OUTPUT * self.white_within @ direct
        net.hidden[:] -= hidden
        net.bias[:] -= bias - self.mean @ hidden
        net.out[:] -= self.OUTPUT * out
        return float(error.std())

    def _adam(self, moments: list[Singles], gradient: Singles) -> Singles:
        moments[0] += 0.1 * (gradient - moments[0])
        moments[1] += 0.01 * (gradient**2 - moments[1])
        return moments[0] / (np.sqrt(moments[1] / (1 - 0.99**self.steps)) + 1e-12)


def blank_guide() -> Guide:
    """A start that counts only the volume above the level, and prefers low, touching moves."""
    sizes = (network.VALUE_INPUTS, network.VALUE_HIDDEN), (network.MOVE_INPUTS, network.MOVE_HIDDEN)
    value, move = (
        Network(*(np.zeros(shape, np.float32) for shape in (n, (n, hidden), hidden, hidden)))
        for n, hidden in sizes
    )
    value.direct[0:80:16] = 1
    move.direct[[1, 15, 16, 25]] = -0.005, -0.003, -0.003, 0.2
    return Guide(value, move)


def density(guide: Guide, width: int) -> float:
    """The density of a fixed sequence of boxes, the ragged top left out."""
    sides = np.random.default_rng(0).integers(65, 251, (24_000, 3))
    shapes = np.ascontiguousarray(sides[:, list(permutations(range(3)))], np.float32)
    beam = Beam(shapes, scale_for(shapes, (1000, 1000)), guide, width)
    while beam.done < len(shapes):
        beam.advance(len(shapes), breadth_of(width))
    states, best = beam.states, beam.best
    height = states.level[best] + states.fill[best] * beam.work.scale.unit
    return float(sides.prod(axis=1).sum() / 1e6 / height)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--parents", type=int, default=24)
    parser.add_argument("--quota", type=int, default=12)
    parser.add_argument("--temperature", type=float, default=0.005)
    parser.add_argument("--trace", type=float, default=0.5)
    parser.add_argument("--noise", type=float, default=0.003)
    parser.add_argument("--rate", type=float, default=0.003)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    guide = network.load_guide(options.start) if options.start else blank_guide()
    learners = [Learner(net) for net in guide]
    print(f"density {density(guide, 32):.4f} at width 32")
    start, rounds, reports = time.monotonic(), 0, 0
    while (spent := (time.monotonic() - start) / options.seconds) < 1:
        errors = []
        for learner, samples in zip(learners, play(guide, rng, options), strict=True):
            learner.replay.append(samples)
            if rounds >= REPLAY // 4:
                if rounds % 100 == REPLAY // 4:
                    learner.whiten()
                if not learner.steps and not options.start:
                    learner.seed_hidden(rng)
                rate = options.rate * (1.02 - spent)
                errors.append(np.mean([learner.learn(rng, rate) for _ in range(25)]))
        rounds += 1
        if spent * 5 > reports + 1:
            reports += 1
            print(f"round {rounds}: errors {np.round(errors, 4)}, density {density(guide, 32):.4f}")
    print(f"density {density(guide, 32):.4f} at width 32")
    arrays = {
        f"{name}_{part}": array
        for name, net in guide._asdict().items()
        for part, array in net._asdict().items()
    }
    np.savez(options.output, **arrays)


if __name__ == "__main__":
    main()
