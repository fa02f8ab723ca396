import numpy as np
import pytest

from sleighpack import Box, Packing, Problem, solve
from sleighpack.core import sequence


def faults(packing, rows):
    """How many boxes go in under an earlier one, and how many behind one."""
    low, high = packing.corner[rows], (packing.corner + packing.size)[rows]
    under = behind = 0
    for k in range(len(rows)):
        meet = (low[:k] < high[k]) & (low[k] < high[:k])
        past = (low[:k] >= high[k]) & (packing.container[rows[:k]] == packing.container[rows[k]])[
            :, None
        ]
        under += (meet[:, 0] & meet[:, 1] & past[:, 2]).any()
        behind += (meet[:, 1] & meet[:, 2] & past[:, 0]).any()
    return under, behind


@pytest.mark.parametrize("seed", range(3))
def test_rows_go_through_the_door(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    boxes = [Box(*rng.integers(25, 110, 3).tolist(), quantity=25) for _ in range(12)]
    packing = solve(Problem(boxes, "587x233x220", support=1), effort=1).packing
    assert faults(packing, np.arange(len(packing))) == (0, 0)
    monkeypatch.setattr(sequence, "_MOST_COMPARED", 0)
    rows = sequence.through_the_door(packing.corner, packing.size, packing.container, packing.box)
    under, behind = faults(packing, rows)
    assert sorted(rows) == list(range(len(packing))) and under == 0 and behind < 0.1 * len(rows)


def test_in_a_ring_every_box_still_follows_those_under_it():
    """Of many random loads, some have boxes that wait for each other."""
    rng, rings = np.random.default_rng(0), 0
    for _ in range(60):
        corner, size = rng.integers(0, 14, (400, 3)), rng.integers(1, 9, (400, 3))
        meet = ((corner[:, None] < corner + size) & (corner < (corner + size)[:, None])).all(axis=2)
        kept = []
        for box in range(400):
            kept += [] if meet[box, kept].any() else [box]
        packing = Packing(kept, corner[kept], size[kept])
        rows = sequence.through_the_door(
            packing.corner, packing.size, packing.container, packing.box
        )
        under, behind = faults(packing, rows)
        assert sorted(rows) == list(range(len(kept))) and under == 0
        rings += behind > 0
    assert rings
