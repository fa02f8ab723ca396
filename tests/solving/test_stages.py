"""The plan can be read, steered and repeated, and it has no cliffs."""

import functools
import json
import logging
import random
import threading
from pathlib import Path

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, Container, InputError, check, generate, solve, stages
from sleighpack.heuristics.loaders.walls.builder import Walls
from sleighpack.rules.rule import Rule
from sleighpack.runtime.budget import Budget
from tests.rule_oracle import random_case

Problem = functools.partial(sleighpack.Problem, physics=False)


def unlike(count, seed=0, **traits):
    rng = random.Random(seed)
    return [
        Box(
            *(rng.randint(150, 700) for _ in "xyz"),
            weight=rng.randint(1, 30),
            **{name: rng.choice(own) for name, own in traits.items()},
        )
        for _ in range(count)
    ]


def articles(kinds, copies, seed=0):
    sides = np.random.default_rng(seed).integers(200, 800, (kinds, 3)).tolist()
    return [Box(*own, quantity=copies, rotation="upright") for own in sides]


FLEET = ["20ft,cost=1400", "40ft,cost=2300", "40hc,cost=2500"]
PROBLEMS = {
    "load": Problem(articles(10, 15), "2400x2300x2000", "load"),
    "few": generate("class5", 40, 1, goal="load", rotation="any"),
    "bins": generate("class1", 100, 101),
    "copies": Problem([Box(7, 4, 3, quantity=30), Box(4, 5, 7, quantity=30)], (11, 10, 9)),
    "types": Problem(articles(25, 34), FLEET),
    "stops": Problem(unlike(120, stop=[1, 2, 3]), "1500x1200x1200", support=0.75),
    "fleet": Problem(unlike(60), Container(1200, 1200, 1000, count=2), "load"),
    "height": Problem(unlike(60), "1200x800"),
    "length": Problem(unlike(60), "40ft", "length"),
    "carton": Problem(unlike(60), None, "carton"),
    "tiny": Problem(unlike(9), "1200x800", support=0.6),
    "partial": Problem(unlike(40), "1200x1200x1000,count=1", partial=True),
    "sleigh": generate("santa", 500),
    "goods": Problem(unlike(150), "20ft", physics=True),
    "pallets": Problem(unlike(40), "euro-pallet", physics=True),
}
each = pytest.mark.parametrize("name", PROBLEMS)


def test_the_sequences_of_the_usual_families_are_pinned(monkeypatch):
    monkeypatch.setattr("sleighpack.solving.features.is_compiled", lambda _: True)
    pinned = json.loads(Path(__file__).with_name("stages.json").read_text())
    assert pinned == {name: stages(problem) for name, problem in PROBLEMS.items()}


@each
def test_a_result_says_which_stages_ran_and_which_gave_it(name):
    result = solve(problem := PROBLEMS[name], effort=2, workers=1)
    ran = {stage.name: stage for stage in result.stages}
    assert set(ran) <= set(stages(problem)) and result.found_by in ran
    if not problem.partial:
        assert ran[result.found_by].objective == result.objective
        assert ran[result.bounded_by].bound == result.bound


@each
@pytest.mark.parametrize("workers", [1, 2])
def test_an_effort_repeats_however_busy_the_machine_is(name, workers):
    first, done = solve(PROBLEMS[name], effort=2, workers=workers), threading.Event()

    def disturb():
        while not done.wait(0.002):
            sum(range(20_000))

    threading.Thread(target=disturb, daemon=True).start()
    second = solve(PROBLEMS[name], effort=2, workers=workers)
    done.set()
    assert (first.placements, first.bound) == (second.placements, second.bound)


def test_a_stage_can_be_skipped_and_each_is_logged(cli, caplog):
    with caplog.at_level(logging.DEBUG, "sleighpack"):
        result = solve(PROBLEMS["few"], effort=1, skip=["annealing"])
    assert "block search" in result.found_by and "block search: " in caplog.text
    assert not any("annealing" in stage.name for stage in result.stages)
    with pytest.raises(InputError, match="did you mean 'annealing'"):
        solve(PROBLEMS["few"], skip=["anealing"])
    sleighpack.write(PROBLEMS["bins"], "in.txt")
    _, out, err = cli("solve", "in.txt", "--effort", 1, "--skip", "bounds", "--verbose", "--json")
    assert "greedy filling: " in err and "bounds" not in str(json.loads(out)["stages"])


def test_a_rule_that_the_search_was_not_taught_is_told():
    class Untaught(Rule):
        name = "untaught"

    assert "do not know the rule untaught" in next(Untaught(PROBLEMS["few"]).cautions())


def test_walls_keep_the_rules_of_a_random_case():
    """Walls promise no packing, but most cases get one, and each of those must be sound."""
    packed = 0
    for case in map(random_case, range(150)):
        if (packing := Walls(case.problem).packing(Budget.of(60))) is not None:
            result = sleighpack.Result(case.problem, "feasible", packing, None, None, 0, "walls")
            assert case.is_sound(case.things_of(result.placements)), case
            packed += 1
    assert packed >= 60


RULES = {
    "stop": [1, 2, 3, None], "fragile": [True, False, False], "stackable": [True] * 9 + [False],
    "max_load": [40, 300], "floor_only": [False] * 30 + [True], "apart": ["a", "b", None],
    "together": [*range(150), None], "clearance": [0, 10],
}  # fmt: skip


@pytest.mark.parametrize("goal", ["bins", "load", "length", "carton"])
@pytest.mark.parametrize("rule", [*RULES, "all"])
def test_walls_have_a_packing_under_each_rule(goal, rule):
    traits = dict(RULES) if rule == "all" else {rule: RULES[rule]}
    if goal in ("length", "carton") or rule == "all":
        traits.pop("apart", None)
    room = {"length": "200000x2350x2390", "carton": None}.get(goal, "4000x2350x2390,weight=3000")
    room = room + ",balance=0.05" if rule == "all" and room else room
    problem = Problem(unlike(600, **traits), room, goal, support=0.9)
    packing = Walls(problem).packing(Budget.of(60))
    assert check(problem, packing) and len(packing) > 20


@pytest.mark.parametrize(("stops", "support"), [(5, 0), (20, 0.75)])
def test_parcels_for_many_stops_take_one_container(stops, support):
    problem = Problem(unlike(300, stop=range(1, stops + 1)), "40ft", support=support)
    assert solve(problem, effort=1).objective == 1


@pytest.mark.parametrize(
    ("goal", "room", "figure"),
    [("length", "20000x1470x1500", "utilisation"), ("height", "5900x1470", "density")],
)
def test_a_route_with_few_boxes_a_stop_is_packed_closely(goal, room, figure):
    problem = Problem(unlike(100, stop=range(1, 21)), room, goal, prefer=[])
    assert solve(problem, effort=1, workers=1).details[figure] > 0.55


def test_a_route_with_few_boxes_a_stop_is_loaded_whole():
    problem = Problem(unlike(100, stop=range(1, 21)), "5900x1470x1500", "load", prefer=[])
    assert len(solve(problem, effort=1, workers=1).packing) == 100


def test_more_types_of_container_are_no_worse():
    alone = Problem(PROBLEMS["types"].boxes, FLEET[1])
    ours, theirs = (solve(own, effort=8, workers=1) for own in (PROBLEMS["types"], alone))
    assert ours.objective <= theirs.objective


def test_a_carton_is_as_full_as_a_stack():
    result = solve(Problem(unlike(500), None, "carton"), effort=4, workers=1)
    assert result.details["utilisation"] > 0.85


def test_a_carton_for_one_article_has_room_for_whole_rows():
    boxes = [Box(370, 230, 190, quantity=360, rotation="upright", max_load=500, weight=5)]
    result = solve(Problem(boxes, None, "carton"), effort=4, workers=1)
    assert result.details["utilisation"] > 0.95


@pytest.mark.parametrize("goal", ["load", "bins"])
def test_many_copies_of_many_small_articles_begin_with_walls(goal):
    sides = np.random.default_rng(0).integers(10, 31, (100, 3)).tolist()
    problem = Problem([Box(*own, quantity=200) for own in sides], "20ft", goal, prefer=[])
    result = solve(problem, effort=1, workers=1)
    assert (result.found_by, result.status) == ("walls", "optimal")


def test_the_first_walls_are_finished_when_the_time_is_up():
    problem = Problem(unlike(600, stop=[1, 2, 3]), "4000x2350x2390")
    late, timely = (Walls(problem).packing(Budget.of(seconds)) for seconds in (0, 60))
    assert check(problem, late).objective == check(problem, timely).objective


@pytest.mark.parametrize(("count", "support"), [(2000, 0.75), (100, 0.9)])
def test_a_supported_stack_of_unlike_boxes_is_found(count, support):
    assert solve(Problem(unlike(count), "1200x800", support=support), effort=1).packing


def test_a_reason_names_a_support_that_would_do():
    boxes = [Box(10, 7, 1), Box(7, 10, 1)]
    result = solve(Problem(boxes, "10x10", rotation="none", support=1), effort=4)
    assert "at a support of 0.6 there is a packing" in result.details["reason"]


def test_a_stage_that_is_gone_names_its_successor():
    with pytest.raises(InputError, match="its successor is shrinking"):
        solve(PROBLEMS["height"], skip=["strip search"])


def test_verbose_prints_the_plan_before_it_runs(cli):
    sleighpack.write(PROBLEMS["bins"], "in.txt")
    err = cli("solve", "in.txt", "--effort", 1, "--verbose")[2]
    assert err.index("ruin and recreate: up to") < err.index("post-processing: ")


def test_volume_proves_that_boxes_do_not_fit_beside_obstacles():
    corners = [{"x": x, "y": y, "z": 150} for x in (0, 290) for y in (0, 160)]
    cubes = [corner | dict.fromkeys(("length", "width", "height"), 10) for corner in corners]
    problem = Problem([Box(100, 85, 80, quantity=12)], "300x170x160,count=1", fixed=cubes)
    assert solve(problem, effort=1).status == "infeasible"


def test_short_and_length_both_count_from_the_padding():
    boxes, room = [Box(10, 10, 10, quantity=3)], "100x20x10,padding=5"
    short = solve(Problem(boxes, room, prefer=["short"]), effort=1).preferences["short"].value
    assert short == solve(Problem(boxes, room, "length"), effort=1).objective == 30


def test_bounds_come_before_the_kernels_of_container_choice(monkeypatch):
    monkeypatch.setattr("sleighpack.solving.stages.presolve._Choices.by_kernels", pytest.fail)
    result = solve(Problem([Box(6, 6, 6, quantity=4), Box(1, 1, 1, quantity=40)], "10x10x10"))
    assert (result.status, result.objective) == ("optimal", 4)
