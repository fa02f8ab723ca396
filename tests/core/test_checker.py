from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sleighpack import Box, Container, Packing, Problem, check
from sleighpack.core import geometry
from sleighpack.core.geometry import drop_in_order, settle
from tests.oracles import cells, penalty

triples = lambda low, high: st.tuples(*[st.integers(low, high)] * 3)  # noqa: E731
placed = st.lists(st.tuples(triples(0, 6), triples(1, 3)), min_size=1, max_size=6)


@given(placed)
def test_verdict_and_score_match_a_voxel_checker(boxes):
    corners, sizes = zip(*boxes, strict=True)
    voxels = [cell for box in boxes for cell in cells(*box)]
    valid = len(set(voxels)) == len(voxels) and all(x < 8 and y < 8 for x, y, _ in voxels)
    verdict = check(
        Problem(np.array(sizes), (8, 8), "sleigh"), Packing(range(len(boxes)), corners, sizes)
    )
    tops = [corner[2] + size[2] for corner, size in boxes]
    assert verdict.valid == valid
    assert verdict.objective == (2 * max(tops) + penalty(tops) if valid else None)


@given(placed, st.booleans())
def test_dropping_leaves_no_overlap(boxes, in_order):
    corner, size = (np.array(part) for part in zip(*boxes, strict=True))
    corner[:, 2] = 4 * np.arange(len(boxes))
    drop_in_order(corner, size) if in_order else settle(corner, size, np.zeros(len(size), int))
    voxels = [cell for box in zip(corner, size, strict=True) for cell in cells(*box)]
    assert len(set(voxels)) == len(voxels) and corner[0, 2] == 0
    assert not in_order or (np.diff(corner[:, 2]) >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_sweeps_in_batches_agree_with_comparing_all_pairs(seed, monkeypatch):
    monkeypatch.setattr(geometry, "_BATCH", 3)
    rng = np.random.default_rng(seed)
    corner, size = rng.integers(0, 12, (300, 3)), rng.integers(1, 7, (300, 3))
    one = np.zeros(len(size), int)
    starts_before_end = corner[:, None, :2] < (corner + size)[None, :, :2]
    over = np.tril((starts_before_end & starts_before_end.swapaxes(0, 1)).all(axis=2), -1)
    drop_in_order(corner, size)
    z, top = corner[:, 2], corner[:, 2] + size[:, 2]
    assert np.array_equal(z, np.maximum((over * top).max(axis=1), [0, *z[:-1]]))
    lower, upper, _ = geometry.contacts(corner, size, one)
    touching = np.argwhere(over & (z[:, None] == top)).tolist()
    assert sorted(np.column_stack([upper, lower]).tolist()) == touching
    assert len(geometry.overlaps(corner, size, one)) == 0
    for box, _ in touching[::10]:
        sunk = corner.copy()
        sunk[box, 2] -= 1
        assert box in geometry.overlaps(sunk, size, one)


TOWER = Packing([0, 1], [[0, 0, 0], [1, 0, 2]], [[2, 2, 2], [2, 2, 3]])


@pytest.mark.parametrize(
    ("lower", "change", "options", "fault"),
    [
        ({}, {"box": [0, 0]}, {}, "box b is missing"),
        ({}, {"box": [0, 2]}, {}, "there is no box row 2"),
        ({}, {"size": [[2, 2, 2], [2, 3, 3]]}, {}, "box b is 2x2x3, but is placed as 2x3x3"),
        ({}, {"size": [[2, 2, 2], [2, 3, 2]]}, {"rotation": "upright"}, "b may not stand as 2x3x2"),
        ({}, {"corner": [[0, 0, 0], [1, 1, 1]]}, {}, "box a and box b overlap"),
        ({}, {"corner": [[-1, 0, 0], [1, 0, 2]]}, {}, "box a reaches outside"),
        ({}, {"container": [0, 1], "container_type": [0, 0]}, {}, "2 containers of 9x9x9 are used"),
        ({}, {}, {"support": 0.6}, "box b rests on 50.0%"),
        ({"stackable": False}, {}, {}, "box b stands on box a"),
        ({"max_load": 4}, {}, {}, "box a carries a weight of 5"),
        ({"weight": 6}, {}, {}, "holds a weight of 11"),
    ],
)
def test_each_fault_names_its_boxes(lower, change, options, fault):
    def problem(traits, **rules):
        boxes = [Box(2, 2, 2, id="a", **traits), Box(2, 2, 3, id="b", weight=5)]
        return Problem(boxes, Container(9, 9, 9, count=1, max_weight=10), **rules)

    assert check(problem({}, support=0.5), TOWER).objective == 1
    assert fault in "; ".join(check(problem(lower, **options), replace(TOWER, **change)).faults)
