import math
import random

import numpy as np
import pytest

from sleighpack import Box, Container, Problem, check, generate, solve
from sleighpack.generators.classes import Rand48, _cut
from tests.oracles import random_boxes

#: Cases from bug reports against other packers: container, boxes with their count, rotation,
#: packed.
CASES = [
    ((90, 40, 30), [(40, 30, 30, 3)], "any", 3),
    ((3, 3, 3), [(3, 3, 1, 2), (3, 2, 1, 1)], "any", 3),
    ((6, 1, 5), [(3, 1, 2, 5)], "any", 5),
    ((60, 60, 60), [(60, 60, 20, 1), (60, 20, 60, 1), (20, 60, 60, 1), (20, 20, 20, 1)], "any", 3),
    ((4, 4, 4), [(2, 2, 2, 10)], "any", 8),
    ((250, 1360, 260), [(90, 200, 200, 14)], "upright", 14),
    ((40, 40, 40), [(35, 35, 5, 10)], "any", 10),
    ((425, 250, 150), [(260, 198, 65, 2), (175, 122, 45, 2)], "any", 4),
    ((145, 147, 145), [(100, 70, 90, 1), (80, 75, 90, 1), (60, 75, 80, 1)], "any", 3),
    ((1400, 1000, 1000), [(980, 950, 590, 2)], "any", 2),
    ((282, 222, 190), [(213, 187, 180, 1), (217, 170, 78, 1), (129, 102, 71, 1)], "any", 2),
    ((4, 6, 1), [(2, 3, 1, 4)], "upright", 4),
]


def shuffled(rows, rotation, seed):
    rng = random.Random(seed)
    return [
        Box(*(rng.sample(row[:3], 3) if rotation == "any" else row[:3]), quantity=row[3])
        for row in rng.sample(rows, len(rows))
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("room", "rows", "rotation", "packed"), CASES)
def test_reported_cases_are_right_and_proved_in_any_order(room, rows, rotation, packed, seed):
    result = solve(Problem(shuffled(rows, rotation, seed), room, "load", rotation=rotation))
    assert (result.status, len(result.packing)) == ("optimal", packed)
    assert room != (60, 60, 60) or result.objective == 60**3


@pytest.mark.parametrize("seed", range(3))
def test_reported_cases_with_two_types_of_container(seed):
    cubes = Problem(
        [Box(10, 10, 10, quantity=3)], ["15x15x15,cost=5", "60x60x60,cost=60"][:: (-1) ** seed]
    )
    sheets = shuffled([(1485, 945, 1, 1), (2725, 585, 1, 1), (650, 585, 1, 1)], "any", seed)
    assert solve(cubes).objective == 15
    assert (
        solve(Problem(sheets, ["3150x1520x1,count=1", "3150x760x1,count=1"])).details["packed"] == 3
    )


@pytest.mark.parametrize("seed", range(16))
def test_a_container_cut_into_pieces_takes_them_all(seed):
    """Five pieces are cut as a pinwheel, which no straight cut divides."""
    room = [60, 45, 37]
    rotation = ["any", "none"][seed % 2]
    pieces = [(*piece, 1) for piece in _cut(room, [5, 7, 10, 11][seed // 2 % 4], Rand48(seed))]
    problem = Problem(
        shuffled(pieces, rotation, seed),
        tuple(room),
        ["load", "bins"][seed // 8],
        rotation=rotation,
    )
    assert solve(problem, effort=40).details["utilisation"] == 1


@pytest.mark.parametrize(("a", "b", "layers"), [(3, 2, 1), (7, 4, 3), (40, 27, 5)])
def test_identical_boxes_find_the_pinwheel(a, b, layers):
    problem = Problem(
        [Box(a, b, 9, quantity=4 * layers)], (a + b, a + b, 9 * layers), "load", rotation="upright"
    )
    assert not solve(problem).left_out


@pytest.mark.parametrize("goal", ["load", "bins", "height"])
@pytest.mark.parametrize("seed", range(6))
def test_the_rules_of_real_loads_hold(goal, seed):
    traits = {"quantity": [1, 2, 9], "weight": [1, 2.5, 7], "rotation": ["any", "upright", "none"]}
    traits |= [{}, {"stackable": [True] * 9 + [False]}, {"max_load": [math.inf, 100, 30]}][seed % 3]
    containers = {"load": "40x30x30,weight=150", "height": "90x80"}.get(
        goal, ["40x30x30,cost=3,count=1", "25x25x25,weight=40"]
    )
    problem = Problem(
        random_boxes(seed, 15, 18, **traits), containers, goal, support=[0.7, 0, 1][seed // 2]
    )
    result = solve(problem, effort=1)
    assert len(result.packing) > 10 and check(problem, result)


@pytest.mark.parametrize("goal", ["load", "bins"])
def test_rows_can_be_loaded_in_their_order(goal):
    result = solve(Problem(random_boxes(1, 20, 20, quantity=[3]), "40x40x40", goal), effort=1)
    resting = Problem(result.problem.boxes, "40x40x40", "load", support=1e-9)
    first = np.flatnonzero(result.packing.container == 0)
    assert all(check(resting, result.packing.take(first[:k])) for k in range(1, len(first) + 1))


def test_many_different_boxes_stack_with_full_support():
    boxes = random_boxes(0, 600, 50, weight=[1], max_load=[math.inf, 500])
    assert solve(Problem(boxes, "200x200", support=1), effort=1).details["packed"] == 600


def test_boxes_left_out_come_with_the_reason():
    boxes = [
        Box(99, 1, 1, id="long"),
        Box(1, 1, 1, id="lead", weight=99),
        Box(5, 5, 5, id="cube", quantity=9),
    ]
    container = Container(10, 10, 10, max_weight=50)
    assert solve(Problem(boxes, container, "load")).left_out == [
        ("long", 1, "too large"),
        ("lead", 1, "too heavy"),
        ("cube", 1, "no room"),
    ]
    assert solve(Problem(boxes, container, "bins")).status == "infeasible"


def test_a_small_heavy_box_may_stand_on_a_large_one_that_can_carry_it():
    boxes = [
        Box(10, 10, 1, max_load=6, weight=9),
        Box(1, 1, 1, weight=3, quantity=5, stackable=False),
    ]
    assert len(solve(Problem(boxes, "10x10x2", "load", rotation="none"), effort=1).packing) == 3


def test_many_copies_pack_well():
    boxes = [Box(*sides, quantity=30_000) for sides in [(30, 20, 15), (41, 33, 20), (12, 50, 27)]]
    assert solve(Problem(boxes, "587x233x220"), effort=2).details["utilisation"] > 0.9


def test_the_exchange_saves_containers_over_filling_in_turn():
    problem = generate("class1", 100, 101)
    assert (
        solve(problem, "blocks", time_limit=1).objective
        < solve(problem, "blocks", time_limit=1e-3).objective
    )
