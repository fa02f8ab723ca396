"""The position-indexed formulation (Beasley, 1985), on normal patterns where the rules allow them.

A binary says that a box stands in a container at a corner, in a turn. Each corner that any box may
take is covered at most once. The boxes' usual variables are sums of these binaries, so rules and
objectives hold as they do in the relative formulation.
"""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from sleighpack.core.reductions import SUMS
from sleighpack.models.bounds.kinds import reachable
from sleighpack.models.exact.builder import BoxVariables, Builder
from sleighpack.models.exact.instance import Instance
from sleighpack.rules.catalogue import allowed
from sleighpack.runtime.arrays import Ints

_MOST_COVERED = 3_000_000


def _places(model: Builder, box: BoxVariables, axis: int) -> Ints:
    """The sums of other boxes' sides; or, if a rule or an objective may need more, every step."""
    others = [
        [t[axis] for t in (list(other.turns) * 6)[:6]] for other in model.boxes if other is not box
    ]
    may_push = SUMS[axis] in allowed(model.problem) and not (
        axis == 2 and model.problem.goal.keeps_order
    )
    lengths, ones = np.array(others, np.int64).reshape(-1, 6), np.ones(len(others), np.int64)
    if may_push and (sums := reachable(lengths, ones, box.most[axis])) is not None:
        return np.flatnonzero(np.array(list(f"{sums:b}"[::-1])) == "1")
    model.LIMITS.hold("places along an axis, on a grid,", box.most[axis], _MOST_COVERED)
    return np.arange(box.most[axis] + 1)


def no_cell_twice(model: Builder, data: Instance) -> None:
    """Give each box a binary for each place, and let no two boxes cover one point."""
    boxes = [box for box in model.boxes if box.free]
    places = [[_places(model, box, axis) for axis in range(3)] for box in boxes]
    lines = [
        np.unique(np.concatenate([[0], *(box_places[a] for box_places in places)])).astype(int)
        for a in range(3)
    ]
    #: For each box, container and turn: along each axis, the starts and the lines that they cover.
    options, size = [], 0
    for (box, along_axes), slot in itertools.product(
        zip(boxes, places, strict=True), range(len(model.slots))
    ):
        for t, turn in enumerate(box.turns if slot in box.slots else ()):
            room, spans = data.rooms[model.slots[slot]], []
            for axis, line in enumerate(lines):
                starts = along_axes[axis][along_axes[axis] + turn[axis] <= room[axis]]
                ends = (np.searchsorted(line, starts + more).tolist() for more in (0, turn[axis]))
                spans.append(list(zip(starts.tolist(), map(range, *ends), strict=True)))
            size += int(
                np.prod([sum(len(span) for _, span in along) for along in spans], dtype=float)
            )
            model.LIMITS.hold("covered cells, on a grid,", size, _MOST_COVERED)
            options.append((box, slot, t, spans))
    covering: dict[tuple[int, ...], list[Any]] = defaultdict(list)
    sums: dict[tuple[BoxVariables, str, int], list[Any]] = defaultdict(list)
    for box, slot, t, spans in options:
        for corner in itertools.product(*spans):
            sums[box, "inside", slot].append(binary := model.integer(0, 1))
            sums[box, "turned", t].append(binary)
            for axis, (start, _) in enumerate(corner):
                sums[box, "start", axis] += [start * binary] * (start > 0)
            for cell in itertools.product([slot], *(span for _, span in corner)):
                covering[cell].append(binary)
    for (slot, *_), binaries in covering.items():
        if len(binaries) > 1:
            model.add(model._total(binaries) <= (model.used[slot] if model.used else 1))
    for box in boxes:
        for slot in box.slots:
            model.add(model._total(sums[box, "inside", slot]) == box.inside[slot])
        for t, turned in enumerate(box.turned):
            model.add(model._total(sums[box, "turned", t]) <= turned)
        for axis, start in enumerate(box.start):
            place = model._total(sums[box, "start", axis])
            model.add(start >= place)
            model.add(start <= place + box.most[axis] * (1 - box.packed))
