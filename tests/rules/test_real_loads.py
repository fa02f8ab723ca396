"""The rules of a load as users meet them: columns, files, questions and explanations."""

import json
from collections import Counter
from pathlib import Path

import pytest

import sleighpack
from sleighpack import Box, Container, InputError, Packing, Problem, check, read, solve
from tests.oracles import random_boxes

STACKED = Packing([0, 1], [[0, 0, 0], [0, 0, 2]], [[2, 2, 2]] * 2)
IN_A_ROW = Packing([0, 1], [[0, 0, 0], [2, 0, 0]], [[2, 2, 2]] * 2)


@pytest.mark.parametrize(
    ("first", "second", "container", "packing", "fault"),
    [
        ({"stop": 1}, {"stop": 2}, "", IN_A_ROW, "for stop 1, is blocked by box 2"),
        ({"stop": 1}, {}, "", STACKED, "is blocked by box 2"),
        ({"fragile": True}, {}, "", STACKED, "which is fragile"),
        ({}, {"floor_only": True}, "", STACKED, "box 2 is off the floor"),
        ({"apart": "food"}, {"apart": "acid"}, "", STACKED, "must travel apart"),
        ({"clearance": 1}, {}, "", IN_A_ROW, "less than 1 apart"),
        ({"weight": 5}, {}, ",balance=0.1", IN_A_ROW, "off balance along its length"),
        ({"weight": 9}, {}, ",axles=0:5/8:9", IN_A_ROW, "overloads its front axle"),
    ],
)
def test_each_breach_is_named(first, second, container, packing, fault):
    """The same packing passes without the rule."""
    boxes = [Box(2, 2, 2, **own) for own in (first, second)]
    assert fault in check(Problem(boxes, f"8x2x4{container}"), packing).faults[0]
    assert check(Problem([Box(2, 2, 2)] * 2, "8x2x4"), packing)


def test_rules_are_read_under_the_headers_that_people_use(tmp_path):
    """A vague header stays a spare column, and one that looks like a rule must be settled."""
    (path := tmp_path / "in.csv").write_text(
        "sku,l,w,h,Drop,Zerbrechlich,Floor only,Segregation group,Mandatory,group,floor\n"
        "a,1,1,1,2,ja,yes,acid,x,7,3\nb,1,1,1,,,,,,7,1\n"
    )
    with pytest.raises(InputError, match="'floor'"):
        read(path, "9x9x9", "load")
    problem = read(path, "9x9x9", "load", ignore=["floor"])
    assert set(problem.rules) == {"stop", "fragile", "floor_only", "apart", "must_load"}
    assert problem.reading.unused == ("group", "floor")


def test_json_states_rules_containers_and_what_is_fixed(tmp_path):
    """The obstacle pushes the one box to the door."""
    wall = {"x": 0, "y": 0, "z": 0, "length": 2, "width": 2, "height": 2}
    van = {"length": 4, "width": 2, "height": 2, "name": "van", "tare": 100}
    box = {"id": "a", "length": 2, "width": 2, "height": 2, "weight": 5, "fragile": True}
    document = {"boxes": [box], "containers": [van], "fixed": [wall]}
    (tmp_path / "in.json").write_text(json.dumps(document))
    result = solve(read(tmp_path / "in.json"))
    (load,) = result.details["loads"]
    assert (result.placements[0].x, load["name"], load["gross_weight"]) == (2, "van", 105)


def test_an_earlier_packing_stays_where_it_is(cli):
    """A file that `solve` wrote serves as --fixed for a longer list."""
    Path("a.csv").write_text("id,length,width,height,qty\na,3,2,2,2\n")
    Path("b.csv").write_text("id,length,width,height,qty\na,3,2,2,2\nb,1,1,1,9\n")
    assert cli("solve", "a.csv", "--container=7x3x3", "-o", "first.csv")[0] == 0
    assert cli("solve", "b.csv", "--container=7x3x3", "--fixed=first.csv", "-o", "all.csv")[0] == 0
    first, every = (set(Path(name).read_text().splitlines()) for name in ("first.csv", "all.csv"))
    assert first < every and len(every) == 12


def test_a_fixed_row_outside_its_container_is_refused_by_its_line(tmp_path):
    """Nothing is solved around a mistake."""
    (tmp_path / "fixed.csv").write_text("x,y,z,length,width,height\n0,0,0,1,1,1\n8,0,0,2,1,1\n")
    with pytest.raises(InputError, match="line 3: it reaches outside"):
        Problem([Box(1, 1, 1)], "9x9x9", fixed=tmp_path / "fixed.csv")


def test_partial_support_finds_a_packing_that_must_overhang():
    """The plank may only lie on the post, which carries three quarters of it."""
    boxes = [Box(3, 1, 2, floor_only=True), Box(4, 1, 1), Box(1, 1, 1, floor_only=True)]
    for support, packed in ((0.75, 3), (1, 2)):
        problem = Problem(boxes, "4x1x3", "load", rotation="none", support=support)
        assert len(solve(problem, "blocks", effort=1).packing) == packed


def test_the_smallest_carton_of_eight_boxes_has_no_waste():
    """No container needs to be given."""
    result = solve(Problem([Box(30, 28, 11, quantity=8)], goal="carton"))
    assert (result.status, result.objective) == ("optimal", 73_920)


def test_weight_is_spread_evenly_where_that_costs_nothing():
    """The limit would allow 31, 31 and 22."""
    result = solve(Problem([Box(8, 7, 7, quantity=84, weight=36)], "42x42x42,weight=1120"))
    assert Counter(row.container for row in result.placements) == {1: 28, 2: 28, 3: 28}


def test_boxes_get_full_support_where_that_costs_nothing():
    """No rule asks for it."""
    result = solve(Problem(random_boxes(3, 25, 20), "50x50x40"))
    assert result.objective == 1 and result.details["least_support"] == 1


def test_boxes_that_can_carry_nothing_are_proved_not_to_fit():
    """The reason names the rule, and the containers that lack."""
    boxes = [Box(1, 1, 1, id="egg", quantity=5, weight=5, max_load=1)]
    result = solve(Problem(boxes, "2x2x5,count=1"))
    assert result.status == "infeasible" and result.details["more_containers"] == 1
    assert result.details["conflict"] == {"rules": ["max_load"], "boxes": ["egg"]}


def test_a_conflict_leaves_out_what_has_no_part_in_it():
    """Of three boxes and three rules, two of each are to blame."""
    boxes = [
        Box(1, 1, 1, id="a", together="x", apart="food"),
        Box(1, 1, 1, id="b", together="x", apart="acid"),
        Box(1, 1, 1, id="c", fragile=True),
    ]
    conflict = solve(Problem(boxes, "9x9x9")).details["conflict"]
    assert conflict == {"rules": ["together", "apart"], "boxes": ["a", "b"]}


def test_a_box_that_fits_nowhere_gets_a_hint_and_partial_lists_it():
    """Without `partial`, nothing is packed."""
    boxes = [Box(250, 250, 2, id="sheet", quantity=3), Box(250, 250, 800, id="post")]
    whole, part = (solve(Problem(boxes, "280x280x80", partial=own)) for own in (False, True))
    assert whole.status == "infeasible" and "--partial" in whole.details["reason"]
    assert (part.status, part.objective, part.left_out) == (
        "optimal",
        1,
        [("post", 1, "too large")],
    )


@pytest.mark.parametrize("goal", ["load", "bins", "height", "length"])
def test_many_boxes_keep_all_rules_at_once(goal):
    """Far past what the models take, so the kernels must do it."""
    traits = {"stop": [1, 2, 3], "fragile": [False] * 6 + [True], "weight": [1, 4]}
    boxes = random_boxes(2, 250, 20, max_load=[60, 500], **traits)
    room = {"height": (130, 130), "length": (3000, 60, 60)}.get(goal, (70, 50, 50))
    problem = Problem(boxes, Container(*room, balance=0.15), goal, support=0.75)
    result = solve(problem, effort=8)
    assert check(problem, result) and result.details["least_support"] >= 0.75
    assert len(result.packing) > 50


def test_a_method_that_cannot_keep_a_rule_refuses_it():
    """By the rule's name."""
    with pytest.raises(sleighpack.UnsupportedError, match="dblf cannot keep the rule stop"):
        solve(Problem([Box(1, 1, 1, stop=1)], "9x9x9"), "dblf")


def test_a_group_that_no_container_takes_is_named():
    boxes = [Box(10, 10, 10, id=k) for k in range(40)]
    boxes += [Box(60, 60, 60, id=k, together="pair") for k in (70, 71)]
    result = solve(Problem(boxes, "100x100x100", "bins"), effort=20)
    assert result.status == "infeasible"
    assert result.details["conflict"] == {"rules": ["together"], "boxes": [70, 71]}


def test_boxes_for_the_floor_need_their_least_bases():
    boxes = [Box(4, 5, 9, quantity=11, floor_only=True), Box(1, 1, 1, quantity=50)]
    assert sleighpack.bounds(Problem(boxes, (10, 10, 90)))["floor"] == 3
    assert solve(Problem(boxes, "10x20"), effort=1).status == "infeasible"
    assert solve(Problem(boxes, "12x20"), effort=1).packing
