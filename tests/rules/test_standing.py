"""Statics, and what a dock asks for: in the check, the search and the models."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sleighpack
from sleighpack import Box, Container, InputError, InputWarning, Problem, check, solve
from sleighpack.finishing.restowing import Restowing
from sleighpack.models import CpSatModel, MilpModel
from sleighpack.rules.preferences import lean
from tests.solving.test_stages import articles, unlike

SIDES = "length", "width", "height"


def judged(rows, container=(40, 9, 40), traits=None, **options):
    """Each row is x, z, length and weight, of a box that is 1 wide and 1 high."""
    boxes = [
        Box(length, 1, 1, weight=weight, **(traits or {}).get(k, {}))
        for k, (*_, length, weight) in enumerate(rows)
    ]
    placed = [
        {"id": k + 1, "x": x, "y": 0, "z": z, "length": length, "width": 1, "height": 1}
        for k, (x, z, length, _) in enumerate(rows)
    ]
    return check(Problem(boxes, container, physics=False, **options), placed)


@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(1, 9)), min_size=2, max_size=7))
def test_a_single_stack_stands_if_each_part_has_its_centre_over_its_ground(steps):
    starts = list(itertools.accumulate((shift for shift, _ in steps), initial=16))[1:]
    rows = [(x, z, 6, weight) for z, (x, (_, weight)) in enumerate(zip(starts, steps, strict=True))]

    def holds(part):
        centre = sum((x + 3) * weight for x, *_, weight in part[1:]) / sum(
            row[3] for row in part[1:]
        )
        return (
            max(part[0][0], part[1][0]) - 1e-9 <= centre <= min(part[0][0], part[1][0]) + 6 + 1e-9
        )

    def stands(count):
        return all(holds(rows[k:count]) for k in range(count - 1))

    verdict = judged(rows)
    assert (verdict.figures["falling"] == 0) == stands(len(rows)) == (not verdict.warnings)
    assert judged(rows, stable=True).valid == all(map(stands, range(2, len(rows) + 1)))


@pytest.mark.parametrize(("weight", "falls"), [(10, False), (11, True)])
def test_a_large_load_is_judged_like_a_small_one_or_not_at_all(weight, falls, monkeypatch):
    seesaw = [(4, 0, 2, 1), (0, 1, 10, 15), (7, 2, 1, weight)]
    steady = [(4, 0, 2, 1), (0, 1, 10, 15), (7, 2, 1, 9)]
    rows = seesaw + [(x + 10 * k, *rest) for k in range(1, 250) for x, *rest in steady]
    few, many = (judged(own, (2500, 9, 40)).figures["falling"] for own in (seesaw, rows))
    assert bool(few) == bool(many) == falls and many <= 2
    monkeypatch.setattr("sleighpack.rules.statics._MOST_CONTACTS", 100)
    warning = judged(rows, (2500, 9, 40)).warnings[0]
    assert warning.startswith("At least" if falls else "Whether boxes fall could not be judged")


def test_a_bridge_stands_and_a_box_in_the_air_is_valid_with_a_warning():
    assert judged([(0, 0, 1, 1), (9, 0, 1, 1), (0, 1, 10, 1)], stable=True)
    verdict = judged([(0, 0, 4, 1), (0, 3, 4, 1)])
    assert verdict and verdict.figures["falling"] == 1 and "--stable" in verdict.warnings[0]
    assert judged([(0, 0, 4, 1), (0, 3, 4, 1)], stable=True, support=1, tolerance=2)
    assert not judged([(0, 0, 4, 1), (0, 3, 4, 1)], traits={0: {"stackable": False}}, tolerance=2)


def test_a_counterweight_must_not_leave_first():
    seesaw = [(10, 0, 2, 1), (6, 1, 10, 1), (10, 2, 2, 50), (13, 2, 3, 5)]
    assert judged(seesaw, "40x9x40,pallet", stable=True)
    stops = {k: {"stop": 1 if k == 2 else 2} for k in range(4)}
    verdict = judged(seesaw, "40x9x40,pallet", stops, stable=True)
    assert "would fall once stop 1 has left" in verdict.faults[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_models_prove_what_trying_every_packing_gives(seed):
    rng = random.Random(seed)
    boxes = [
        Box(rng.randint(1, 4), 1, rng.randint(1, 2), weight=rng.randint(1, 9), rotation="none")
        for _ in "abc"
    ]
    room = [Container(5, 1), Container(3, 1, overhang=1), Container(7, 3, padding=1)][seed % 3]
    problem = Problem(boxes, room, stable=True, tolerance=seed // 6, support=0.5 * (seed % 2))
    width = int(problem.rooms[0, 1]) // 2
    spots = [[(x, width, z) for x in range(6 - box.length) for z in range(4)] for box in boxes]
    every = sorted(
        itertools.product(*spots),
        key=lambda own: max(c[2] + b.height for c, b in zip(own, boxes, strict=True)),
    )
    verdicts = (
        check(problem, sleighpack.Packing(range(3), own, problem.boxes.sides)) for own in every
    )
    best = next((own.objective for own in verdicts if own), None)
    for result in (
        CpSatModel(problem).solve(60, workers=1),
        MilpModel(problem, "reduced").solve(60),
        solve(problem, effort=20),
    ):
        assert result.status == "optimal" and (best is None or result.objective == best)


@pytest.mark.parametrize("goal", ["load", "bins", "length", "height"])
@pytest.mark.parametrize("options", ["padding=35", "overhang=40"])
def test_the_search_keeps_a_docks_rules_together(goal, options):
    boxes = [
        *unlike(25, max_layers=[None, 1]),
        Box(400, 300, 200, quantity=30, max_layers=3, weight=5),
    ]
    sides = {"height": "1200x1000", "length": "9000x1200x1300"}.get(goal, "1200x1000x1300")
    problem = Problem(boxes, f"{sides},{options}", goal, stable=True, tolerance=8, physics=False)
    result = solve(problem, effort=3, workers=1)
    rows, inset = [row._asdict() for row in result.placements], problem.containers[0].inset
    assert check(problem, rows) and result.details["falling"] == 0
    assert min(min(row["x"], row["y"]) for row in rows) >= inset
    assert not check(problem, [row | {"y": row["y"] - 100} for row in rows])


def test_only_the_deck_carries_a_box_that_sticks_out():
    pallet = Container(10, 9, 9, overhang=3)
    assert judged([(-1, 0, 4, 1)], pallet, support=0.75) and not judged(
        [(-2, 0, 4, 1)], pallet, support=0.75
    )
    assert judged([(-3, 0, 4, 1)], pallet).figures["falling"] == 1


def test_a_box_must_pass_the_door_in_some_turn():
    upright, free = (Box(1000, 1000, 2370, rotation=own) for own in ("upright", "any"))
    assert "does not pass the door" in solve(Problem([upright], "20ft")).details["reason"]
    assert solve(Problem([free], "20ft")).status == "optimal"
    assert solve(Problem([upright], ["20ft", "40hc,cost=2"])).objective == 2
    row = {"id": 1, "x": 0, "y": 0, "z": 0, "length": 1000, "width": 1000, "height": 2370}
    assert "door" in check(Problem([upright], "20ft"), [row]).faults[0]


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_each_leg_is_reported_and_can_be_enforced(method):
    boxes, truck = [Box(2, 2, 2, weight=10, stop=stop) for stop in (1, 2)], "10x2x2,axles=2:9/6:30"
    rows = [
        {"id": k, "x": x, "y": 0, "z": 0, **dict.fromkeys(SIDES, 2)} for k, x in ((1, 8), (2, 0))
    ]
    assert (
        "front axle once stop 1 has left"
        in check(Problem(boxes, truck, physics=False), rows).warnings[0]
    )
    problem = Problem(boxes, truck, "length", every_leg=True, physics=False)
    assert not check(problem, rows)
    (load,) = (result := solve(problem, method, effort=8)).details["loads"]
    assert result.objective == 6.5 and load["legs"][0]["axle_loads"] in ([7.5, 2.5], [6.25, 3.75])


def test_a_shipment_stands_low_with_few_splits_unless_that_is_turned_off():
    boxes = articles(12, 60)
    plain, result = (
        solve(Problem(boxes, "40ft", prefer=own), effort=8, workers=1) for own in ([], None)
    )
    splits = len({(row.id, row.container) for row in result.placements}) - 12
    assert result.objective == plain.objective > splits and result.details["falling"] == 0
    assert result.found_by == "restowing" and "restowing" not in [own.name for own in plain.stages]


def test_a_small_order_is_mended_in_a_few_tries_and_tidied_only_if_asked(monkeypatch):
    tries, built, mended = [], Restowing._built, 0
    monkeypatch.setattr(Restowing, "_built", lambda *given: tries.append(1) or built(*given))
    for seed in range(110):
        rng = random.Random(seed)
        boxes = [Box(*(rng.randint(20, 60) for _ in range(3)), quantity=2) for _ in range(4)]
        problem = Problem(boxes, (100, 100, 100), "bins")
        plain = solve(problem, effort=4, workers=1, skip="restowing")
        if plain.found_by == plain.bounded_by and plain.details["falling"]:
            tries.clear()
            result = solve(problem, effort=4, workers=1)
            assert result.objective == plain.objective
            if not result.details["falling"]:
                mended, few, last = mended + 1, len(tries), boxes
    assert mended >= 2
    tries.clear()
    solve(Problem(last, (100, 100, 100), "bins", prefer=["stands", "low"]), effort=4, workers=1)
    assert 2 * few < len(tries)


def test_thousands_of_small_cases_stand_if_their_pallets_have_room():
    sides = np.random.default_rng(0).integers(40, 121, (40, 3)).tolist()
    boxes = [Box(*own, quantity=100, rotation="upright") for own in sides]
    plain, result = (
        solve(Problem(boxes, "euro-pallet,height=1600", **how), effort=1, workers=1)
        for how in ({"physics": False, "prefer": []}, {"physics": False})
    )
    assert plain.objective == result.objective and plain.details["falling"] != 0
    assert result.details["falling"] == 0


def test_a_part_load_is_closed_from_the_far_wall_and_short_if_asked():
    boxes = [Box(600, 470, 400, quantity=60, rotation="upright")]
    low, short = (
        solve(Problem(boxes, "20ft", prefer=[own]), effort=6, workers=1) for own in ("low", "short")
    )
    assert low.details["loads"][0]["extent"][2] == 800 and short.preferences["short"].value <= 1800


def test_one_article_fills_a_pallet_in_layers_that_lock():
    rows = [{"length": 300, "width": 200, "height": 200, "rotation": "upright"}]
    result = solve(sleighpack.read(rows, "euro-pallet,height=1400"), effort=8)
    layers = [{row[2:4] for row in result.placements if row.z == z} for z in (0, 200)]
    assert (result.details["cases_a_layer"], result.details["layers"]) == (16, 7)
    assert layers[0] != layers[1] and not result.left_out
    (pallet,) = result.as_boxes()
    assert (pallet.length, pallet.height, pallet.weight) == (1200, 1544, 0)  # No case has a weight.


def test_a_column_leans_by_its_height_and_more_if_a_box_in_it_hangs_over():
    size = np.array([[10, 10, 10]] * 3)
    column, stairs = ([[0, 0, 0], [shift, 0, 10], [shift, 0, 20]] for shift in (0, 3))
    assert lean(np.array(column), size, 0) == pytest.approx(0.75 * 3 + 0.25 * (0 + 2 + 3) / 3)
    tall = np.array([[10, 10, 10], [10, 10, 10], [10, 10, 30]])
    assert lean(np.array(stairs), tall, 0) > 1.2 * lean(np.array(column), tall, 0)


def test_mixed_cases_lean_less_on_as_many_pallets():
    rng = random.Random(3)
    sides = [(rng.randrange(200, 420, 10), rng.randrange(150, 300, 10), 200) for _ in range(8)]
    boxes = [Box(*own, quantity=20, weight=rng.randint(2, 9), rotation="upright") for own in sides]
    leans = []
    for prefer in ([], None):
        problem = Problem(boxes, "euro-pallet,height=1400", stable=True, prefer=prefer)
        packing = (result := solve(problem, effort=8, workers=1)).packing
        assert result.objective == 2 and check(problem, result).figures["falling"] == 0
        loads = (packing.container == k for k in range(2))
        leans.append(max(lean(packing.corner[own], packing.size[own], 0) for own in loads))
    assert leans[1] < 0.8 * leans[0]


def test_tables_give_drums_layers_and_a_containers_margins(tmp_path, cli):
    (tmp_path / "a.csv").write_text(
        "id,Length (cm),Width (cm),Height (cm),Diameter (mm),Max layers\n"
        "drum,,,89,590,2\nroll,120,,,400,\nbox,60,40,30,,\n"
    )
    boxes = sleighpack.read("a.csv", "20ft").boxes
    assert boxes.sides.tolist() == [[590, 590, 890], [400, 400, 1200], [600, 400, 300]]
    assert boxes.drum.tolist() == [True, True, False] and boxes.max_layers[0] == 2
    (tmp_path / "c.csv").write_text(
        "name,length (cm),width (cm),height (cm),door width (cm),door height (cm),padding (cm)\n"
        "van,300,150,150,140,100,2\n"
    )
    status, out, _ = cli("solve", "a.csv", "--containers", "c.csv", "--partial", "-o", "-")
    assert status == 0 and "roll" not in out and "drum,1,2,2,0," in out
    with pytest.warns(InputWarning, match="have sides"):
        sleighpack.read([{"length": 4, "width": 3, "height": 2, "diameter": 9}], "9x9x9")
    with pytest.raises(InputError, match="length or diameter is 'about 9', which is not a number"):
        sleighpack.read([{"length": "", "width": "", "height": 2, "diameter": "about 9"}], "9x9x9")
    with pytest.raises(InputError, match="leaves no room"):
        Container(4, 4, 4, padding=2)


def test_two_axles_bear_no_more_than_their_sum():
    boxes, van = [Box(10, 10, 10, quantity=70, weight=10)], "400x100x100,axles=0:150/400:200"
    assert sleighpack.bounds(Problem(boxes, van, "bins"))["axles"] == 2
    assert sleighpack.bound(Problem(boxes, van, "length")) is None
    result = sleighpack.solve(Problem(boxes, van, "length"))
    assert result.status == "infeasible" and "axles" in result.details["reason"]
