"""Next-fit shelves, and a genetic algorithm over the order in which boxes are shelved."""

import numpy as np

from sleighpack.core.problem import Problem
from sleighpack.heuristics.papers import options
from sleighpack.heuristics.papers.permutations import CROSSOVERS, MUTATIONS, cross
from sleighpack.heuristics.papers.stacks import stack_by
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shelves import lowest_first, shelve
from sleighpack.running.run import Outcome, Run
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import hot

#: A chromosome is kept as the places where it differs from the order by id, and its boxes there.
Chromosome = tuple[Ints, Ints]
#: A mutation stays within this many places, since order costs as much as height.
_REACH = 10


def shelf(problem: Problem, run: Run) -> Outcome:
    """The method `shelf`: next fit, in the order of the ids."""
    return stack_by(problem, run, lambda stack, _: None)


@hot
def _penalty(stack: Stack, order: Ints, ranked: Ints) -> int:
    """Levels rise along the order, so the boxes of one level take its places by id."""
    level, total = stack.corner[:, 2], 0
    for k in range(len(order)):
        box, place = order[k], k
        while place and ranked[place - 1] > box and level[ranked[place - 1]] == level[box]:
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = box
    for k in range(len(order)):
        total += abs(ranked[k] - k)
    return total


def ga_order(
    problem: Problem,
    run: Run,
    population: int = 200,
    crossover: float = 0.6,
    mutation: float = 1.0,
    crossovers: str = "pmx+rpmx+order1",
    mutations: str = "swap",
    patience: int = 5,
) -> Outcome:
    """It stops after `patience` generations without a gain."""
    options.counts(1, population=population, patience=patience)
    options.shares(crossover=crossover, mutation=mutation)
    kinds = [CROSSOVERS[name] for name in options.names("crossovers", crossovers, CROSSOVERS)]
    changes = [MUTATIONS[name] for name in options.names("mutations", mutations, MUTATIONS)]
    rng = np.random.default_rng(run.seed)
    by_id = np.arange(problem.count)
    ranked = np.empty_like(by_id)

    def unfolded(chromosome: Chromosome) -> Ints:
        order = by_id.copy()
        order[chromosome[0]] = chromosome[1]
        return order

    def scored(stack: Stack, order: Ints) -> tuple[int, Chromosome]:
        height = shelve(stack, order)
        places = np.flatnonzero(order != by_id)
        penalty = _penalty(stack, order, ranked) * problem.scale if problem.goal.keeps_order else 0
        return 2 * height + penalty, (places, order[places])

    def child(parents: list[tuple[int, Chromosome]]) -> Ints:
        winners = rng.integers(len(parents), size=(2, 2)).min(axis=1)
        first, second = (unfolded(parents[k][1]) for k in winners)
        if rng.random() < crossover:
            a, b = np.sort(rng.integers(len(first) + 1, size=2))
            first = cross(first, second, a, b, kinds[rng.integers(len(kinds))])
        if rng.random() < mutation:
            a = int(rng.integers(len(first)))
            change = changes[rng.integers(len(changes))]
            change(first, a, min(a + int(rng.integers(1, _REACH)), len(first) - 1), rng)
        return first

    def fill(stack: Stack, part_run: Run) -> None:
        stack.shapes[:] = lowest_first(stack.shapes)
        parents, stale = [scored(stack, by_id)], 0
        while stale < patience and not part_run.budget.spent:
            best = parents[0][0]
            children = [
                scored(stack, child(parents))
                for _ in range(population)
                if not part_run.budget.spent
            ]
            parents = sorted(parents + children, key=lambda entry: entry[0])[:population]
            stale = 0 if parents[0][0] < best else stale + 1
        shelve(stack, unfolded(parents[0][1]))

    return stack_by(problem, run, fill)
