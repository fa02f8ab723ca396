"""The grid and the choice of mixes, against brute force and the plain model."""

import numpy as np
import pytest

from sleighpack import Box, Container, Packing, Problem, bound, check, solve
from sleighpack.heuristics.loaders.shapes import shapes_in
from sleighpack.heuristics.merging import Merged
from sleighpack.hybrid.loads import LoadPool
from sleighpack.hybrid.operators.patterns import PatternChoice
from sleighpack.hybrid.protocol import Context
from sleighpack.models import CpSatModel
from sleighpack.models.decomposition import orthogonal
from sleighpack.models.decomposition.cells import Cells
from sleighpack.rules import ranking
from sleighpack.runtime.budget import Budget
from sleighpack.solving.bounding import best_of, quick_bounds

ROTATIONS = "any", "upright", "none"


@pytest.mark.parametrize("seed", range(60))
def test_the_grid_decides_as_the_search_over_relations_does(seed):
    rng = np.random.default_rng(seed)
    room = rng.integers(7, 12, 3).tolist()
    boxes = [Box(*own, quantity=4) for own in rng.integers(3, 8, (3, 3)).tolist()]
    problem = Problem(boxes, tuple(room), "load", rotation=ROTATIONS[seed % 3])
    grid = Cells(shapes_in(problem, 0, np.arange(3)), problem.boxes.quantity)
    for mix in rng.integers((1, 0, 0), (4, 3, 3), (6, 3)):
        answer, table = grid.tested(mix, Budget.of(30))
        other = orthogonal.tested(problem, 0, np.repeat(np.arange(3), mix), 200_000)[0]
        assert answer != orthogonal.UNDECIDED and other in (answer, orthogonal.UNDECIDED)
        if answer == orthogonal.YES:
            assert np.bincount(table[:, 0], minlength=3).tolist() == mix.tolist()
            assert check(problem, Packing(table[:, 0], table[:, 1:4], table[:, 4:]))


def few_kinds(seed):
    rng, goal = np.random.default_rng(seed), ("bins", "load")[seed % 2]
    boxes = [
        Box(*rng.integers(2, 7, 3).tolist(), quantity=int(n), weight=int(w), value=int(v) / 4)
        for n, w, v in rng.integers((2, 1, 1), (4, 6, 9), (2, 3))
    ]
    types = [
        Container(
            *rng.integers(6, 9, 3).tolist(),
            cost=int(rng.integers(1, 9)) / 2,
            max_weight=(np.inf, 9)[seed % 5 < 2],
            count=1 if goal == "load" or (k and seed % 8 == 2) else None,
        )
        for k in range(1 + seed // 2 % 2)
    ]
    return Merged(Problem(boxes, types, goal, rotation=ROTATIONS[seed % 3], physics=False)).problem


@pytest.mark.parametrize("seed", range(60))
def test_the_choice_of_mixes_reaches_and_proves_the_optimum(seed):
    problem, bounds = few_kinds(seed), []
    optimum = CpSatModel(problem, "plain").solve()
    rows = problem.items()[: None if problem.goal == "bins" else 1]
    sizes = problem.boxes.sides[rows]
    turned = shapes_in(problem, 0, rows).sizes[:, 0]
    best = Packing(rows, 0 * sizes, turned, np.arange(len(rows)), 0 * rows)
    assert optimum.status == "optimal" and check(problem, best)
    choice = PatternChoice(problem, LoadPool(problem))
    choice.prove = bounds.append
    while not choice.is_exhausted and ranking.objective(problem, best) not in bounds:
        better = choice(best, Context(problem, np.random.default_rng(0), Budget.of(30)))
        best = best if better is None else better
    sign = 1 if problem.goal == "bins" else -1
    assert check(problem, best).objective == optimum.objective
    assert max(sign * bound for bound in bounds) == sign * optimum.objective


@pytest.mark.parametrize("workers", [1, 2])
def test_solve_proves_by_mixes_what_volume_cannot(workers):
    boxes = [Box(7, 4, 3, quantity=30), Box(4, 5, 7, quantity=30)]
    problem = Problem(boxes, (11, 10, 9), "bins")
    result = solve(problem, "hybrid", time_limit=30, workers=workers)
    assert result.status == "optimal" and best_of(problem, quick_bounds(problem)) < result.objective
    assert bound(problem, effort=100) == result.objective
    assert result.details["operators"]["mix choice"]["calls"]
