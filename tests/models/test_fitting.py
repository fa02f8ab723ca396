import random

import numpy as np
import pytest

from sleighpack import Box, Packing, Problem, check
from sleighpack.core.rotation import orientations
from sleighpack.heuristics.loaders.shapes import shapes_in
from sleighpack.models.decomposition import orthogonal
from tests.oracles import fit


@pytest.mark.parametrize("rotation", ["none", "upright", "any"])
def test_the_exact_test_agrees_with_brute_force(rotation):
    rng = random.Random(rotation)
    fitter = orthogonal.new_fitter()
    answers = []
    while len(answers) < 150:
        room = tuple(rng.randint(3, 4) for _ in range(3))
        boxes = [Box(*(rng.randint(1, 3) for _ in range(3))) for _ in range(rng.randint(3, 5))]
        problem = Problem(boxes, room, "load", rotation=rotation)
        rows = np.arange(len(boxes))
        if 0.75 < problem.volume / np.prod(room) <= 1:
            answers.append(orthogonal.fits(fitter, shapes_in(problem, 0, rows), rows, 10**7))
            turns = tuple(
                tuple(orientations(s, problem.boxes.turns[0])) for s in problem.boxes.sides
            )
            assert answers[-1] == fit(turns, room)
            if answers[-1]:
                assert check(problem, Packing(rows, fitter.corner[rows], fitter.size[rows]))
    assert set(answers) == {orthogonal.YES, orthogonal.NO}
