import numpy as np
import pytest

from sleighpack import Box, Problem, generate, solve
from sleighpack.heuristics.stacking.orders import order_of
from sleighpack.heuristics.stacking.scene import new_stack
from sleighpack.heuristics.stacking.tuck import tuck
from sleighpack.solving.registry import METHODS
from sleighpack.solving.stacking import stretches
from sleighpack.solving.stacking.task import pack_task
from tests.oracles import random_boxes

STACKERS = [name for name, method in METHODS.items() if method.goals == ("sleigh", "height")]
designs = pytest.mark.parametrize("method", ["layers", "front", "hybrid"])


def uniform(n, low, high):
    return np.random.default_rng(0).integers(low, high, (n, 3), endpoint=True)


@designs
def test_the_twin_packs_densely_in_order_and_better_with_effort(method):
    problem = generate("santa", 8000, 3)
    quick, slow = (solve(problem, method, effort=effort).details for effort in (1, 16))
    assert quick["order_penalty"] == slow["order_penalty"] == 0
    assert 0.79 < quick["density"] < slow["density"] > (0.83 if method == "layers" else 0.855)


@pytest.mark.parametrize("method", [*STACKERS, "hybrid"])
@pytest.mark.parametrize("goal", ["sleigh", "height"])
@pytest.mark.parametrize("seed", range(5))
def test_every_method_keeps_rotations_on_any_base(method, goal, seed):
    longest = [3, 20, 60, 5 * 10**8, 12][seed]
    boxes = random_boxes(
        seed,
        [1, 40, 300, 30, 2][seed],
        longest,
        quantity=[1, 3],
        rotation=["any", "upright", "none"],
    )
    problem = Problem(boxes, (longest + seed, longest * [1, 3, 5, 2, 50][seed]), goal)
    assert solve(problem, method, time_limit=0.3).details["packed"] == problem.count


@pytest.mark.parametrize(
    ("sides", "base", "least"),
    [
        (np.tile([13, 7, 5], (5000, 1)), (100, 100), 0.85),
        (uniform(5000, [50, 50, 1], [300, 300, 5]), (1000, 1000), 0.75),
        (uniform(1000, [900, 900, 10], 1000) // [1, 1, 10], (1000, 1000), 0.85),
        (uniform(30_000, 2, 10), (200, 200), 0.75),
    ],
    ids=["identical", "flat", "as large as the base", "tiny"],
)
def test_odd_inputs_pack_well(sides, base, least):
    assert solve(Problem(sides, base, "sleigh"), effort=4).details["density"] > least


def test_flat_boxes_pack_better_on_a_lying_front_than_in_layers():
    problem = Problem(uniform(5000, [50, 50, 1], [300, 300, 5]), (1000, 1000), "sleigh")
    chosen, layered = (solve(problem, method, effort=4) for method in ("auto", "layers"))
    assert chosen.details["stretches"] == {"lying front": 1}
    assert chosen.objective < layered.objective


def test_a_box_is_tucked_into_play_that_lies_above_it():
    """The last box is in the third's way, but may rise beside the tall first one at no cost."""
    sides = [(5, 10, 30), (5, 10, 10), (5, 10, 10), (5, 10, 10)]
    problem = Problem(np.array(sides), (10, 10), "sleigh", rotation="none")
    stack = new_stack(order_of(problem, problem.items()).shapes(), (10, 10))
    for box, corner in ((0, (0, 0, 0)), (1, (5, 0, 0)), (3, (5, 0, 10))):
        stack.corner[box], stack.size[box] = corner, sides[box]
    asked = []
    tuck(stack, np.array([2]), asked.append)
    assert stack.corner[:, 2].tolist() == [0, 0, 10, 20] and not asked


def test_scale_does_not_matter():
    sides = generate("santa", 6000).boxes.sides
    one, other = (solve(Problem(k * sides, (1000 * k,) * 2, "sleigh"), effort=8) for k in (1, 37))
    assert one.details["density"] == pytest.approx(other.details["density"], abs=0.015)


def test_a_free_order_stacks_densely_at_scale():
    assert solve(generate("santa", 200_000, goal="height"), effort=1).details["density"] > 0.9


def test_a_free_order_stacks_lower():
    free, ordered = (
        solve(generate("santa", 8000, goal=goal), effort=4) for goal in ("height", "sleigh")
    )
    assert free.details["height"] < 0.95 * ordered.details["height"]


def test_a_fixed_effort_gives_one_packing_on_any_number_of_workers():
    problem = generate("santa", 9000)
    one, three = (solve(problem, effort=64, stretches=4, workers=k).packing for k in (1, 3))
    assert np.array_equal(one.corner, three.corner) and np.array_equal(one.size, three.size)


def test_a_fixed_effort_is_lowered_for_boxes_that_add_little_height(monkeypatch):
    efforts = []

    def noting(task, *rest):
        efforts.append(task.effort)
        return pack_task(task, *rest)

    monkeypatch.setattr(stretches, "pack_task", noting)
    sides = np.concatenate([uniform(10_000, 65, 250), uniform(30_000, 2, 20)])
    solve(Problem(sides, (1000, 1000), "sleigh"), "layers", effort=8, workers=1)
    assert efforts == [8, 1]


def test_ids_with_gaps_keep_their_order_and_no_boxes_are_no_trouble():
    rows = solve(Problem([Box(5, 5, 5, id=k) for k in (70, 3, 900)], "5x5", "sleigh")).placements
    assert {row.id: row.z for row in rows} == {3: 10, 70: 5, 900: 0}
    assert solve(Problem([], "5x5", "sleigh")).summary()["objective"] == 0


def test_shelves_finish_what_there_is_no_time_for():
    assert solve(generate("santa", 300_000), "layers", time_limit=0.01).details["packed"] == 300_000
