import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleighpack.core.rotation import orientations
from sleighpack.models import Part, fill_edge, repack_region, select_rotations
from sleighpack.models.decomposition.covering import Master, best_cover
from sleighpack.running.run import Run
from sleighpack.runtime.budget import Budget
from tests.oracles import cells, layouts

libraries = pytest.mark.parametrize("library", ["cpsat", "pulp"])


def boxes(longest, most):
    one = st.builds(
        orientations, st.tuples(*[st.integers(1, longest)] * 3), st.sampled_from([1, 5, 63])
    )
    return st.lists(one, min_size=1, max_size=most)


@libraries
@given(boxes(6, 4), st.integers(2, 6), st.integers(5, 50))
def test_rotation_selection_matches_brute_force(library, turns, height, area):
    def rank(sizes):
        return len(sizes), -sum(x * y for x, y, _ in sizes)

    runs = (run for n in range(len(turns) + 1) for run in itertools.product(*turns[:n]))
    allowed = [run for run in runs if -rank(run)[1] <= area and all(z <= height for *_, z in run)]
    chosen = tuple(select_rotations(turns, height, area, library))
    assert chosen in allowed and rank(chosen) == max(map(rank, allowed))


@libraries
@given(boxes(6, 4), st.tuples(st.integers(1, 12), st.integers(2, 6), st.integers(2, 6)))
def test_edge_filling_matches_brute_force(library, turns, gap):
    def volume(sizes):
        taken = [size for size in sizes if size]
        fits = sum(x for x, _, _ in taken) <= gap[0] and all(
            y <= gap[1] and z <= gap[2] for _, y, z in taken
        )
        return sum(map(math.prod, taken)) if fits else -1

    best = max(map(volume, itertools.product(*([None, *own] for own in turns))))
    assert volume(fill_edge(turns, gap, library)) == best


@given(boxes(3, 3))
def test_a_region_takes_in_the_most_and_lies_lowest(turns):
    room = (3, 3, 3)
    fixed = Part([(2, 1, 1)], (0, 1, 0), (0, 1, 0))
    parts = [Part(own, (0, 0, 0), room, math.prod(own[0])) for own in turns]
    best = max(
        (sum(math.prod(own[0]) for own in some), -max((1, *tops)))
        for n in range(len(turns) + 1)
        for some in itertools.combinations(map(tuple, turns), n)
        for tops in layouts(some, room, cells((0, 1, 0), (2, 1, 1)))
    )
    spots = repack_region([fixed, *parts], room, lower=True)
    voxels = [cell for spot in spots if spot for cell in cells(*spot)]
    assert spots[0] == ((0, 1, 0), (2, 1, 1)) and len(set(voxels)) == len(voxels)
    assert (len(voxels) - 2, -1 - max(z for *_, z in voxels)) == best


def test_set_covering_finds_what_greed_misses():
    loads = (0, 1, 3, 4), (0, 1, 2), (3, 4, 5), (2,), (5,)
    held, types = np.array([np.bincount(own, minlength=6) for own in loads]), np.zeros(5, int)
    master = Master(np.ones(6, int), np.full(6, 9), np.array([1]), np.array([9]))
    assert best_cover(held, types, master, 2, Run(Budget.of(9))).times.tolist() == [0, 1, 1, 0, 0]
    assert best_cover(held, types, master, 1, Run(Budget.of(9))) == (None, True)
