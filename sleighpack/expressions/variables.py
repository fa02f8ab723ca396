"""The attributes of single boxes in an exact model: their ranges, and their variables."""

from typing import Any

import numpy as np

from sleighpack.core.builder import Builder
from sleighpack.expressions import clauses
from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, TURNED
from sleighpack.runtime.arrays import Ints


def ranges_in(model: Builder, width: int) -> tuple[Ints, Ints]:
    """The least and the most of each attribute. A box that the model lacks is left out."""
    width = max(width, INSIDE + max((n for box in model.boxes for n in box.numbers), default=0) + 1)
    low, high = np.zeros((2, model.problem.count, width), np.int64)
    turns = clauses.turns_of(model.problem)
    for box in model.boxes:
        if not (numbers := box.numbers):
            continue
        least, most = low[box.single], high[box.single]
        least[:TURNED] = *box.least, *np.min(box.turns, axis=0), 1, min(numbers)
        most[:TURNED] = *box.most, *np.max(box.turns, axis=0), 1, max(numbers)
        allowed = [TURNED + t for t, turn in enumerate(turns[box.row]) if turn in box.turns]
        for binaries in (allowed, [INSIDE + number for number in numbers]):
            most[binaries], least[binaries] = 1, len(binaries) == 1
        if box.optional:
            least[:] = 0
    return low, high


def variable_of(model: Builder, box: Any, attribute: int) -> Any:
    """An attribute of a box as a model's variable, with its greatest value."""
    if attribute >= INSIDE:
        numbers = list(model.numbers)
        return box.inside[numbers.index(attribute - INSIDE)] if attribute - INSIDE in numbers else 0
    if attribute in (PACKED, CONTAINER):
        return box.packed if attribute == PACKED else box.container
    if attribute >= TURNED:
        turn = clauses.turns_of(model.problem)[box.row][attribute - TURNED]
        variable, most = box.turned[box.turns.index(turn)], 1
    else:
        variable, most = (*box.start, *box.size)[attribute], max(box.reach)
    return model.product(box.packed, 1, variable, most) if box.optional else variable
