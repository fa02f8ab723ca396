"""Real goods keep the rules of physics with no option, in the check, the search and the models."""

import itertools
import json
import math
import random

import numpy as np
import pytest

import sleighpack
from sleighpack import Box, Container, Packing, Problem, UnsupportedError, check, read, solve
from sleighpack.models import CpSatModel
from sleighpack.rules import tilt
from sleighpack.rules.checking import is_valid
from sleighpack.rules.preferences import loose_share
from sleighpack.rules.stowage import Stowage

CRATE = Box(1000, 1000, 500, id="crate", weight=900, rotation="upright")
FOAM = Box(1000, 1000, 500, id="foam", weight=10, rotation="upright")
CRATE_ON_FOAM = Packing([1, 0], [[2450, 675, 0], [2450, 675, 500]], [[1000, 1000, 500]] * 2)


def tiles(count):
    return [Box(1200, 800, 1000, quantity=count, weight=1400, rotation="upright", stackable=False)]


def checks_of(result, number=0):
    return {(own["name"], own["measure"]): own for own in result.details["loads"][number]["checks"]}


def statuses(result):
    return {own["name"]: own["status"] for own in checks_of(result).values()}


@pytest.mark.parametrize(
    ("box", "container", "is_on"),
    [
        (Box(1, 1, 1), "9x9x9", False),
        (Box(1, 1, 1), "9x9x9,weight=5", False),
        (Box(1, 1, 1, weight=2), "9x9x9", True),
        *(
            (Box(1, 1, 1), own, True)
            for own in ("9x9x9cm", "20ft", "9x9x9,pallet", "9x9x9,door=8x8")
        ),
    ],
)
def test_physics_is_on_for_real_goods(box, container, is_on):
    assert Problem([box], container).physics is is_on
    assert not Problem([box], container, physics=False).physics


def test_heavy_may_not_rest_on_light_unless_its_load_is_stated_or_it_is_a_parcel():
    assert "is far lighter" in check(Problem([CRATE, FOAM], "20ft"), CRATE_ON_FOAM).faults[0]
    strong = Box(1000, 1000, 500, weight=10, max_load=1000)
    assert check(Problem([CRATE, strong], "20ft"), CRATE_ON_FOAM)
    stacked = Packing([1, 0], [[0, 0, 0], [0, 0, 500]], [[1000, 1000, 500]] * 2)
    assert check(Problem([CRATE, FOAM], "1200x1200x1200mm"), stacked)
    assert not check(Problem([CRATE, FOAM], "1200x1200x1201mm"), stacked)


@pytest.mark.parametrize(
    ("weight", "height", "holds"), [(30, 10, False), (29, 10, True), (30, 16, True)]
)
def test_heavy_is_three_times_the_weight_and_twice_the_density(weight, height, holds):
    boxes = [Box(10, 10, 10, weight=10), Box(10, 10, height, weight=weight)]
    packing = Packing([0, 1], [[0, 0, 0], [0, 0, 10]], [[10, 10, 10], [10, 10, height]])
    assert bool(check(Problem(boxes, "200x10x30cm"), packing)) == holds


@pytest.mark.parametrize(("weight", "holds"), [(700, True), (800, False)])
def test_a_sea_container_counts_its_tare_towards_the_balance(weight, holds):
    """At the far wall the box is 41.5% off, so 10% allows 730 kg beside a tare of 2,300."""
    packing = Packing([0], [[0, 675, 0]], [[1000, 1000, 500]])
    assert bool(check(Problem([Box(1000, 1000, 500, weight=weight)], "20ft"), packing)) == holds


@pytest.mark.parametrize(
    ("container", "x", "fault"),
    [
        ("trailer", 0, "overloads its front axle"),
        ("trailer", 7000, "too little weight on the drive axle"),
        ("trailer", 6000, None),
        ("trailer,axles=1000:20000/6000:40000", 7000, None),
        ("trailer,axles=1000:20000/6000:40000", 12000, "lifts its front axle"),
    ],
)
def test_a_trailer_keeps_its_axles(container, x, fault):
    problem = Problem([Box(1000, 1000, 500, weight=9000)], container)
    faults = check(problem, Packing([0], [[x, 740, 0]], [[1000, 1000, 500]])).faults
    assert (fault in faults[0]) if fault else not faults


def test_stated_axles_hold_after_each_stop():
    boxes = [Box(100, 100, 100, weight=1000, stop=stop) for stop in (2, 1)]
    (load,) = solve(Problem(boxes, "400x100x100,axles=100:800/200:2000"), effort=2).details["loads"]
    assert load["legs"][0]["axle_loads"][0] <= 800


def column(count, side=200, height=200):
    boxes = [Box(side, side, height, quantity=count, weight=5)]
    corners = [[0, 0, height * k] for k in range(count)]
    return Problem(boxes, "euro-pallet"), Packing(
        [0] * count, corners, [[side, side, height]] * count
    )


def test_a_column_tips_where_its_height_says_unless_a_box_would_alone():
    assert check(*column(5))
    assert f"{math.degrees(math.atan(1 / 6)):.1f}°" in check(*column(6)).faults[0]
    assert check(*column(2, 100, 600))


@pytest.mark.parametrize("seed", range(6))
def test_what_passes_the_quick_test_of_tilt_passes_the_linear_program(seed):
    rng = random.Random(seed)
    sides = [[rng.randrange(150, 450, 50) for _ in "xyz"] for _ in range(5)]
    boxes = [Box(*own, quantity=12, weight=rng.randint(1, 9)) for own in sides]
    problem = Problem(boxes, "euro-pallet", "load", stable=True, physics=False, prefer=[])
    pallet = tilt._Pallet(Stowage(problem, solve(problem, effort=1, workers=1).packing), 0)
    exact = min(tilt._steepest(*pallet._program(), direction) for direction in range(4))
    assert 0 < min(pallet.sure_slope(), tilt.SLOPE) <= exact + 1e-6


def best_by_brute_force(problem):
    """The most boxes in any packing that the check accepts, in a container one step wide."""
    (length, _, height), sides = problem.rooms[0].tolist(), problem.boxes.sides
    fixed = {int(problem.fixed.box[0]): problem.fixed.corner[0].tolist()} if problem.fixed else {}
    spots = [
        [fixed[row]]
        if row in fixed
        else [None, *([x, 0, z] for x in range(length - dx + 1) for z in range(height - dz + 1))]
        for row, (dx, _, dz) in enumerate(sides.tolist())
    ]
    for choice in sorted(itertools.product(*spots), key=lambda own: own.count(None)):
        rows = [row for row, spot in enumerate(choice) if spot]
        if is_valid(problem, Packing(rows, [choice[row] for row in rows], sides[rows])):
            return len(rows)
    return None


@pytest.mark.parametrize("seed", range(24))
def test_every_method_proves_what_brute_force_finds(seed):
    rng = random.Random(seed)
    boxes = [
        Box(rng.randint(1, 3), 1, rng.randint(1, 2), id=k, weight=rng.choice([1, 2, 9, 30]))
        for k in range(3)
    ]
    extras = [{}, {"kind": "sea"}, {"axles": [(1, 40), (2, 40)], "tare": 4}, {"pallet": True}]
    container = Container(3, 1, 4, unit="m", **extras[seed % 4])
    sides = dict(
        zip(("length", "width", "height"), (boxes[0].length, 1, boxes[0].height), strict=True)
    )
    fixed = [{"id": 0, "x": 3 - boxes[0].length, "y": 0, "z": 0} | sides] if seed % 8 == 4 else None
    problem = Problem(boxes, container, "load", rotation="none", maximise="count", fixed=fixed)
    best = best_by_brute_force(problem)
    for method in ("auto", "cpsat", "milp"):
        options = None if method == "auto" else {"heuristics": False}
        result = solve(problem, method, options=options, effort=40, workers=1)
        on_whole_steps = result.packing.scale == 1
        assert result.status == "optimal"
        assert result.objective == best if on_whole_steps else result.objective >= best


def test_a_trailer_is_loaded_in_closed_rows_from_the_headboard():
    result = solve(problem := Problem(tiles(15), "trailer"), effort=8, workers=1)
    assert set(statuses(result).values()) == {"holds"}
    assert 6183 <= result.details["loads"][0]["centre_of_gravity"][0] <= 7300
    assert loose_share(Stowage(problem.rescaled(result.packing.scale), result.packing)) < 0.2


def test_a_short_list_in_a_sea_container_is_central_and_on_the_floor():
    result = solve(Problem(tiles(8), "40ft"), effort=4, workers=1)
    assert checks_of(result)["balance", "share of the length off centre"]["figure"] <= 0.05
    assert min(row.x for row in result.placements) == 0


def test_the_voids_are_empty_and_filling_them_stops_all_sliding():
    """The load is left as it was first packed, which has gaps."""
    rng = random.Random(1)
    boxes = [
        Box(*(rng.randrange(400, 900, 50) for _ in "xyz"), quantity=9, weight=50) for _ in range(5)
    ]
    result = solve(Problem(boxes, "20ft"), effort=1, workers=1, skip=["restowing"])
    voids = result.details["loads"][0]["voids"]
    low = np.array(
        [row[2:5] for row in result.placements] + [own["corner"] for own in voids], float
    )
    size = np.array([row[5:8] for row in result.placements] + [own["size"] for own in voids], float)
    meets = ((low[:45, None] < (low + size)[45:]) & (low[45:] < (low + size)[:45, None])).all(
        axis=2
    )
    assert voids and not meets.any() and (low + size <= (5896, 2350, 2393)).all()
    masses = np.arange(len(low)) < 45
    corner, size = (2 * low).astype(int), (2 * size).astype(int)
    assert sleighpack.rules.sliding.loose_mass(corner, size, masses.astype(float), 300) == 0


def test_rules_about_weight_are_not_judged_without_weights():
    result = solve(Problem([Box(900, 900, 900)], "40ft"), effort=1)
    assert statuses(result) == {"stable": "holds", "door": "holds"} | dict.fromkeys(
        ("max_weight", "balance", "heavy on light"), "not judged"
    )


def test_what_cannot_keep_physics_packs_the_geometry_and_says_what_fails():
    result = solve(problem := Problem(tiles(8)[:1], "40ft", physics=None), "cpsat", effort=4)
    assert check(problem, result)
    crates = [Box(1200, 800, 1000, quantity=8, weight=1400)]
    result = solve(problem := Problem(crates, "40ft"), "dblf")
    assert statuses(result)["balance"] == "fails" and "balance" in result.warnings[0]
    assert sleighpack.Decoder(problem)(range(8)) and not CpSatModel(problem).problem.physics
    with pytest.raises(UnsupportedError, match="cannot keep"):
        solve(Problem(crates, "40ft", physics=True), "dblf")


def test_the_price_of_physics_is_told_and_so_is_the_way_out():
    boxes = [Box(13, 10, 5, weight=1, floor_only=True), Box(13, 10, 5, weight=50)]
    result = solve(Problem(boxes, "13x10x10dm", rotation="none"), effort=8)
    assert result.objective == 2 and result.status == "optimal"
    assert result.details["without_physics"] == {"objective": 1, "rules": ["heavy on light"]}
    reason = solve(Problem(boxes, "13x10x10dm,count=1", rotation="none"), effort=8).details[
        "reason"
    ]
    assert "heavy on light" in reason and "--no-physics" in reason


def test_no_new_box_goes_behind_fixed_cargo():
    at_the_door = [
        {"id": "old", "x": 200, "y": 0, "z": 0, "length": 100, "width": 100, "height": 100}
    ]
    boxes = [Box(100, 100, 100, id=name) for name in ("old", "new")]
    for physics, containers in ((False, 1), (None, 2)):
        problem = Problem(boxes, "300x100x100cm", fixed=at_the_door, physics=physics)
        assert solve(problem, effort=4).objective == containers


def test_a_plan_of_a_release_without_physics_is_checked_as_it_was_made(cli, tmp_path):
    (tmp_path / "in.csv").write_text("id,length,width,height,weight\na,1000,1000,500,9000\n")
    given = "in.csv", "--container", "40ft"
    for name in ("plan.json", "plan.csv"):
        assert cli("solve", *given, "--no-physics", "-o", name)[0] == 0
        assert cli("check", given[0], name, *given[1:])[0] == 1
    plan = json.loads((tmp_path / "plan.json").read_text())
    del plan["problem"]["physics"]
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    text = (tmp_path / "plan.csv").read_text()
    (tmp_path / "plan.csv").write_text(text.replace(",physics", "").replace(",no", ""))
    assert cli("check", "plan.json")[0] == 0
    for name in ("plan.json", "plan.csv"):
        status, _, err = cli("check", given[0], name, *given[1:])
        assert status == 0 and "fails its rules: balance" in err
        assert cli("check", given[0], name, *given[1:], "--physics")[0] == 1


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", None])
def test_planning_again_moves_few_boxes(tmp_path, suffix):
    rng = random.Random(2)
    rows = [
        {"id": f"a{k}", "quantity": 8, "weight": 40, "rotation": "upright"}
        | {side: rng.randrange(450, 800, 10) for side in ("length", "width", "height")}
        for k in range(11)
    ]
    first = earlier = solve(read(rows[:-1], "20ft"), effort=2, workers=1)
    if suffix:
        sleighpack.write(first, earlier := tmp_path / f"plan{suffix}")
    second = solve(read(rows[1:], "20ft"), keep=earlier, effort=4, workers=1)
    stayed = len(set(first.placements) & set(second.placements))
    assert second.objective == 1 and second.details["moved"] == 72 - stayed < 15
    assert solve(first.problem, keep=earlier, effort=2).details["moved"] == 0
