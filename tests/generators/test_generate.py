import ctypes

import numpy as np
import pytest

from sleighpack import InputError, generate, solve


def test_the_twin_follows_its_recipe():
    sides = generate("santa", 200_000, 1).boxes.sides
    assert np.array_equal(sides, generate("santa", 200_000, 1).boxes.sides)
    assert not np.array_equal(sides, generate("santa", 200_000, 2).boxes.sides)
    np.testing.assert_allclose(sides.mean(axis=0), [49.2, 49.2, 51.8], atol=0.4)
    assert (sides.min(), sides.max(), sides[140_000:].max()) == (2, 250, 70)


def test_classes_draw_what_the_c_library_draws():
    libc = ctypes.CDLL(None)
    libc.srand48(51)
    assert generate("class8", 50, 51).boxes.sides.ravel().tolist() == [
        1 + libc.lrand48() % 100 for _ in range(150)
    ]


@pytest.mark.parametrize(
    ("kind", "low", "high"),
    [
        ("type1", [1, 40, 60], [15, 60, 90]),
        ("type4", [15, 30, 45], [30, 60, 90]),
        ("type5", [1, 1, 1], [15, 30, 45]),
    ],
)
def test_each_side_follows_its_own_side_of_the_container(kind, low, high):
    sides = generate(kind, 2000, container="30x60x90").boxes.sides
    assert (sides.min(axis=0).tolist(), sides.max(axis=0).tolist()) == (low, high)


@pytest.mark.parametrize("n", [3, 15, 20])
def test_class9_fills_three_containers(n):
    problem = generate("class9", n, n)
    assert (problem.count, problem.volume, solve(problem, "cpsat", time_limit=60).objective) == (
        n,
        3 * 100**3,
        3,
    )


def test_sizes_past_the_limit_are_refused():
    with pytest.raises(InputError, match="n must be"):
        generate("santa", 10**12)
