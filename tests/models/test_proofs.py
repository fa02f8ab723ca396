"""Every shortcut to a proof, against the plain model, which has none."""

from fractions import Fraction

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, Container, Problem, generate, solve
from sleighpack.heuristics.loaders.block_merging import perfect_packing
from sleighpack.heuristics.merging import Merged
from sleighpack.models import CpSatModel
from sleighpack.runtime.budget import Budget


def most_dominoes(length, width, a, b):
    """Cover the first free cell in every way, or leave it empty."""
    best = 0

    def go(taken, cell, count, free):
        nonlocal best
        best = max(best, count)
        if count + free // (a * b) <= best:
            return
        while taken >> cell & 1:
            cell += 1
        x, y = divmod(cell, width)
        for dx, dy in {(a, b), (b, a)}:
            if x + dx <= length and y + dy <= width:
                cells = sum(((1 << dy) - 1) << (cell + k * width) for k in range(dx))
                if not cells & taken:
                    go(taken | cells, cell, count + 1, free - a * b)
        go(taken | 1 << cell, cell, count, free - 1)

    go(0, 0, 0, length * width)
    return best


@pytest.mark.parametrize(
    "sides", [(5, 5, 3, 2), (6, 6, 4, 1), (7, 7, 4, 3), (8, 7, 3, 2), (9, 8, 5, 2), (10, 9, 4, 3)]
)
def test_layer_patterns_and_their_bounds_match_brute_force(sides):
    length, width, a, b = sides
    boxes = [Box(a, b, 1, quantity=100, rotation="upright")]
    problem = Problem(boxes, (length, width, 1), "load", maximise="count")
    result, most = solve(problem, effort=16), most_dominoes(*sides)
    assert (result.status, result.objective) == ("optimal", most)
    assert sleighpack.bound(problem) >= most


@pytest.mark.parametrize("seed", range(40))
def test_the_decompositions_agree_with_the_plain_model(seed, monkeypatch):
    """No cheaper bound comes first, so each proof is that of the master or the reduced model."""
    monkeypatch.setattr(
        "sleighpack.models.bounds.proven_bound",
        lambda problem, _: Fraction(10**6 * (problem.goal == "load")),
    )
    rng = np.random.default_rng(seed)
    boxes = [
        Box(*rng.integers(2, 7, 3).tolist(), quantity=int(n), weight=int(w), value=int(v))
        for n, w, v in rng.integers(1, (3, 6, 9), (3, 3))
    ]
    types = [
        Container(*rng.integers(6, 9, 3).tolist(), cost=int(rng.integers(1, 5)), max_weight=9)
        for _ in range(1 + seed % 2)
    ]
    options = {"rotation": ["any", "upright", "none"][seed % 3], "support": 0.5 * (seed % 5 == 0)}
    problem = Problem(boxes, types, "bins" if seed % 2 else "load", **options)
    ours, plain = solve(problem, "cpsat"), CpSatModel(problem, "plain").solve()
    assert (ours.status, ours.objective) == (plain.status, plain.objective)


def test_a_cut_container_is_glued_together_again():
    pieces = [(4, 9, 7), (6, 3, 7), (6, 6, 2), (2, 6, 5), (4, 6, 5)]
    problem = Merged(Problem([Box(*sides) for sides in pieces], "10x9x7")).problem
    packing = perfect_packing(problem, 0, Budget.of(10))
    assert sleighpack.check(problem, packing).figures["utilisation"] == 1


@pytest.mark.parametrize("library", ["cpsat", "pulp"])
def test_layers_are_repaired_in_both_libraries(library):
    sides = np.random.default_rng(1).integers(65, 251, (1500, 3))
    problem = Problem(sides, "1000x1000", "sleigh")
    mended = solve(problem, "layers-lns", effort=1, options={"library": library})
    assert sum(own["successes"] for own in mended.details["operators"].values()) > 0
    assert mended.placements != solve(problem, "layers-lns", effort=1, repair=False).placements


def test_many_small_boxes_go_into_lanes():
    sides = np.random.default_rng(1).integers(2, 11, (60_000, 3))
    result = solve(Problem(sides, "300x300", "sleigh"), effort=4)
    assert result.details["stretches"] == {"lanes": 1} and result.details["density"] > 0.86


def test_a_quick_join_is_valid(monkeypatch):
    monkeypatch.setattr("sleighpack.solving.stacking.stretches._DROP_SHARE", 0)
    monkeypatch.setattr("sleighpack.heuristics.stacking.stretches._SEAM", 50)
    result = solve(generate("santa", 6000), "front", time_limit=0.5, stretches=12)
    assert result.details["order_penalty"] == 0 and sum(result.details["stretches"].values()) > 5
