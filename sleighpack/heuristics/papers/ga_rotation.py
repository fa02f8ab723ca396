"""A genetic algorithm over the rotations of each layer, with MaxRects to lay them out."""

from dataclasses import dataclass

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.maxrects import close_layer, fill_layer, new_floor, stand
from sleighpack.heuristics.papers.stacks import stack_by
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shapes import NEVER
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

#: A chromosome holds this many times the boxes of the layer before.
_LENGTH = 3


@dataclass(frozen=True)
class Settings:
    """The options of the genetic algorithm."""

    generations: int = 3
    population: int = 20
    elite: int = 5
    selection: float = 0.9
    crossover: float = 0.6
    mutation: float = 0.3


class _Layer:
    """A chromosome is a turn for each of the next boxes."""

    def __init__(self, stack: Stack, settings: Settings, rng: np.random.Generator) -> None:
        self.stack = stack
        self.settings = settings
        self.rng = rng
        self.floor = new_floor()
        self.start, self.placed = 0, 1

    def fitness(self, turns: Ints) -> float:
        """The score for each box of the layer; lower is better."""
        stand(self.stack, self.start, turns)
        self.placed = fill_layer(self.stack, self.start + np.arange(len(turns)), self.floor)
        heights = self.stack.size[self.start : self.start + self.placed, 2]
        return 2 * int(heights.max()) / self.placed

    def _random(self, allowed: np.ndarray) -> Ints:
        return np.asarray((self.rng.random(allowed.shape) + allowed).argmax(axis=-1))

    def _children(self, parents: list[Ints], allowed: np.ndarray) -> list[Ints]:
        """`parents` come best first, so a tournament compares places."""
        rng, settings = self.rng, self.settings
        pairs = np.sort(rng.integers(len(parents), size=(len(parents), 2)))
        children = [parents[pair[int(rng.random() >= settings.selection)]].copy() for pair in pairs]
        for a, b in zip(children[::2], children[1::2], strict=False):
            if rng.random() < settings.crossover:
                point = rng.integers(len(a))
                a[point:], b[point:] = b[point:].copy(), a[point:].copy()
        for child in children:
            if rng.random() < settings.mutation:
                boxes = rng.integers(len(child), size=2)
                child[boxes] = self._random(allowed[boxes])
        return children

    def evolve(self, budget: Budget) -> None:
        """Leave the best layer that the budget allows in the stack."""
        heights = self.stack.shapes[self.start : self.start + _LENGTH * self.placed + 8, :, 2]
        allowed, settings = heights < NEVER, self.settings
        # The paper ends up standing boxes on end; its two given chromosomes follow that one.
        new = [np.where(allowed, heights, 0).argmax(axis=1)]
        scored = [(self.fitness(new[0]), new[0])]
        if budget.spent:
            return
        new = [allowed.argmax(axis=1), heights.argmin(axis=1)]
        new += [self._random(allowed) for _ in range(settings.population - 3)]
        for generation in range(settings.generations + 1):
            if generation:
                rest = [turns for _, turns in scored[settings.elite :]]
                scored = scored[: settings.elite]
                new = self._children(rest, allowed)
            scored += [(self.fitness(turns), turns) for turns in new if not budget.spent]
            scored.sort(key=lambda entry: entry[0])
            if budget.spent:
                break
        self.fitness(scored[0][1])


def ga_rotation(problem: Problem, run: Run, **given: float) -> Outcome:
    """The method `ga-rotation`."""
    s = Settings(**given)  # type: ignore[arg-type]
    options.counts(1, generations=s.generations, elite=s.elite, population=s.population)
    options.shares(selection=s.selection, crossover=s.crossover, mutation=s.mutation)
    if s.population < s.elite + 2:
        raise InputError("the population must be at least two more than the elite")

    def fill(stack: Stack, part_run: Run) -> None:
        layer = _Layer(stack, s, np.random.default_rng(run.seed))
        level = 0
        count = len(stack.size)
        layer.fitness((stack.shapes[:10_000, :, 2] < NEVER).argmax(axis=1))
        began, seconds = now(), part_run.budget.left
        while layer.start < count and not part_run.budget.spent:
            # Evolution gets half of the time, evenly; the rest lays the layers out.
            due = began + seconds * (0.02 + layer.start / count) / 2
            layer.evolve(part_run.budget.within(due - now()))
            level = close_layer(stack, layer.start, layer.start + layer.placed, level)
            layer.start += layer.placed
        stack.size[layer.start :] = 0

    return stack_by(problem, run, fill)
