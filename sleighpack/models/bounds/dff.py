"""Dual feasible functions: rescalings of an axis under which whatever fitted still fits.

With one for each axis, the rescaled volumes in a container sum to at most 1 (Fekete and Schepers,
2004). A box that can turn counts with its least rescaled volume.
"""

import numpy as np

from sleighpack.models.bounds.kinds import Kinds
from sleighpack.runtime.arrays import Floats, Ints
from sleighpack.runtime.budget import Budget

#: Thresholds by axis, and the products that a search of all triples may take.
_THRESHOLDS = 50
_EXHAUSTIVE = 2e9
#: The triples from which a local search starts.
_STARTS = 12


def rescalings(lengths: Ints, side: int) -> Floats:
    """Each function's value of each length, as a share of the side; the identity comes first."""
    x = lengths[None]
    shape = (-1,) + (1,) * lengths.ndim
    k = np.arange(1, 9).reshape(shape)
    steps = np.where(x * (k + 1) % side == 0, x / side, x * (k + 1) // side / k)
    cuts = np.unique(np.minimum(lengths, side - lengths + 1))
    cuts = cuts[(cuts >= 1) & (2 * cuts <= side)]
    e = cuts[:: len(cuts) * (1 + lengths.size // 3000) // _THRESHOLDS + 1].reshape(shape)
    trimmed = np.where(x > side - e, 1, np.where(x < e, 0, x / side))
    # Carlier, Clautiaux and Moukrim (2007): count how many lengths e each side stands for.
    counted = np.where(2 * x > side, 1 - (side - x) // e / (side // e), x // e / (side // e))
    return np.concatenate([x / side, steps, trimmed, np.where(2 * x == side, 0.5, counted)])


def shares(kinds: Kinds, budget: Budget, open_top: bool = False) -> Floats:
    """Rows of rescaled volumes by box, the largest totals first. An open top keeps true heights."""
    tables = [
        rescalings(kinds.sizes[..., axis], int(kinds.room[axis]))
        for axis in range(2 if open_top else 3)
    ]
    if open_top:
        tables.append(kinds.sizes[None, ..., 2].astype(float))
    count = kinds.quantity * kinds.fits
    starts = [(k, k, k) for k in range(4)]
    if (kinds.sizes == kinds.sizes[:, :1]).all():
        tables = [np.ascontiguousarray(table[..., :1]) for table in tables]
        f, g, h = (table[..., 0] for table in tables)
        if len(f) * len(g) * len(h) * len(count) < _EXHAUSTIVE and not budget.spent:
            totals = np.array([np.einsum("gn,hn->gh", row * count * g, h) for row in f])
            best = np.argpartition(-totals, _STARTS, axis=None)[:_STARTS]
            starts += list(zip(*np.unravel_index(best, totals.shape), strict=True))
    starts += [(k, k, k) for k in range(4, len(tables[0]), len(tables[0]) // _STARTS + 1)]
    found = {(0, 0, 0)}
    for start in starts:
        chosen = [min(int(k), len(table) - 1) for k, table in zip(start, tables, strict=True)]
        for axis in () if budget.spent else (0, 1, 2, 0, 1):
            others = tables[axis - 1][chosen[axis - 1]] * tables[axis - 2][chosen[axis - 2]]
            chosen[axis] = int(((tables[axis] * others).min(axis=2) * count).sum(axis=1).argmax())
        found.add((chosen[0], chosen[1], chosen[2]))
    rows = np.array(
        [(tables[0][a] * tables[1][b] * tables[2][c]).min(axis=1) for a, b, c in sorted(found)]
    )
    return np.asarray(rows[np.argsort(-(rows @ count), kind="stable")])
