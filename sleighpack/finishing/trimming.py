"""Bring a load's weight to where it belongs as a crew would, and not by an island in the middle.

The load begins at the far wall. Narrow rows go along the middle of the floor, and if the weight is
still too far forward, as few rows as will do move towards the door.
"""

import math

import numpy as np

from sleighpack.core.container import SEA
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders.loads import Load
from sleighpack.rules.balance import WISHED
from sleighpack.rules.terms import Terms
from sleighpack.runtime.arrays import Floats, Ints

#: Rows stay at their wall unless the weight is further than this share of the width off centre.
_LOPSIDED = 0.03


def least_centre(problem: Problem, terms: Terms, k: int, weight: float, is_wished: bool) -> float:
    """How far from the far wall some weight's centre must be; if `is_wished`, to be central too."""
    container, length = problem.containers[k], float(problem.rooms[k, 0])
    places = [
        float(moment.pivot - moment.limit / weight)
        for moment in terms.moments_in(k)
        if moment.axis == 0 and moment.sign < 0 and moment.after == -math.inf
    ]
    if is_wished:
        places.append(length / 2 - 0.98 * WISHED * length * (weight + container.tare) / weight)
    return max(places, default=0.0)


def _rows_across(table: Ints) -> Ints:
    """Number the rows from the far wall on. No box reaches from one row into the next."""
    order = np.argsort(table[:, 1], kind="stable")
    starts, ends = table[order, 1], np.maximum.accumulate((table[:, 1] + table[:, 4])[order])
    rows = np.empty(len(table), np.int64)
    rows[order] = np.cumsum(np.r_[False, starts[1:] >= ends[:-1]])
    return rows


def _centre(table: Ints, weights: Floats, axis: int) -> float:
    return float(np.average(table[:, 1 + axis] + table[:, 4 + axis] / 2, weights=weights))


def _centre_rows(table: Ints, weights: Floats, rows: Ints, width: int) -> None:
    """Move each row across, as far as it can go towards having its weight in the middle."""
    near, far = np.full(rows.max() + 1, width), np.zeros(rows.max() + 1, np.int64)
    np.minimum.at(near, rows, table[:, 2])
    np.maximum.at(far, rows, table[:, 2] + table[:, 5])
    masses = weights + 1e-9 * weights.max()
    centres = np.bincount(rows, masses * (table[:, 2] + table[:, 5] / 2)) / np.bincount(
        rows, masses
    )
    table[:, 2] += np.clip(np.rint(width / 2 - centres).astype(np.int64), -near, width - far)[rows]


def trimmed(problem: Problem, terms: Terms, load: Load) -> Load:
    """The same boxes in the same rows. Whether they still keep every rule is not judged here."""
    k, table = load.container_type, load.table.copy()
    weights, (length, width, _) = problem.boxes.weight[table[:, 0]], problem.rooms[k].tolist()
    if not (total := float(weights.sum())):
        return load
    table[:, 1] -= table[:, 1].min()
    rows = _rows_across(table)
    if abs(_centre(table, weights, 1) / width - 0.5) > _LOPSIDED:
        _centre_rows(table, weights, rows, width)
    least = least_centre(problem, terms, k, total, problem.containers[k].kind == SEA)
    spare = length - int((table[:, 1] + table[:, 4]).max())
    if (lacking := (least - _centre(table, weights, 0)) * total) > 0:
        from_each_row = np.cumsum(np.bincount(rows, weights)[::-1])[::-1]
        first = max(int((from_each_row * spare >= lacking).sum()) - 1, 0)
        table[rows >= first, 1] += min(math.ceil(lacking / from_each_row[first]), spare)
    return Load(k, table)
