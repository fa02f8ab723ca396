"""A load that becomes a box inherits what its contents demand, and can pass the second level."""

import pytest

from sleighpack import Box, InputError, Problem, check, solve
from sleighpack.solving.chaining import solve_in_two_levels


def both(boxes, inner, outer, **options):
    return solve_in_two_levels(Problem(boxes, inner, **options), outer, None, effort=2, workers=1)


@pytest.mark.parametrize(
    "demand", [{"stackable": False}, {"floor_only": True}, {"max_load": 19}, {"max_layers": 1}]
)
def test_a_load_carries_no_more_than_its_boxes_may(demand):
    boxes = [Box(50, 40, 40, quantity=3, weight=20, **demand)]
    assert both(boxes, "50x40x40", "50x40x120")[1].objective == 3


def test_goods_that_are_apart_stay_so():
    boxes = [Box(400, 300, 300, quantity=4, weight=10, apart=name) for name in ("acid", "food")]
    assert both(boxes, "euro-pallet", "trailer")[1].objective == 2


def test_a_pallet_serves_one_stop_and_any_goods_that_may_share_it():
    marks = {"stop": 1, "apart": "acid"}, {"stop": 1}, {"stop": 2}, {"stop": 2, "apart": "acid"}
    boxes = [Box(400, 300, 300, quantity=2, weight=10, **mark) for mark in marks]
    first, second = both(boxes, "euro-pallet", "trailer")
    assert (first.status, first.objective, second.objective) == ("optimal", 2, 1)
    mixed = solve(Problem(boxes, "euro-pallet"), effort=1)
    assert "are for two stops" in check(first.problem, mixed).faults[0]


def test_pallets_are_built_low_and_light_enough():
    boxes = [Box(600, 400, 440, quantity=20, weight=10)]
    first, second = both(boxes, "euro-pallet,height=2200", "20ft", rotation="upright")
    assert (first.objective, second.objective) == (2, 1)
    first, second = both(boxes, "euro-pallet", "3000x2000x2000mm,weight=110kg")
    assert first.objective == second.objective == 3


def test_a_first_level_that_cannot_pass_is_refused():
    with pytest.raises(InputError, match="9x9x9 goes into none"):
        both([Box(1, 1, 1)], "9x9x9", "8x20x20")
