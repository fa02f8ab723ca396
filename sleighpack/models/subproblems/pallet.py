"""Does a pallet take so many boxes? Set packing over every place that one can have, in CP-SAT."""

import numpy as np
from ortools.sat.python import cp_model

from sleighpack.heuristics.loaders.patterns.pallet import Pallet, sums_up_to
from sleighpack.models.solvers import run_cpsat
from sleighpack.running.run import Run
from sleighpack.runtime.arrays import Ints

#: No model is built with more places than this.
_MOST_PLACES = 4000


def _starts(side: int, pallet: Pallet) -> Ints:
    """Raster points: a box may be pushed to the far wall's sums, and then to the near wall's."""
    sums = sums_up_to(side, pallet.long, pallet.short)
    return np.unique(sums[np.searchsorted(sums, side - sums, "right") - 1])


def pattern_of(pallet: Pallet, count: int, run: Run) -> tuple[Ints | None, bool]:
    """Rows of x, y, length and width, or None; and whether it is proved that there is none."""
    xs, ys = _starts(pallet.length, pallet), _starts(pallet.width, pallet)
    places = np.array(
        [
            (x, y, u, v)
            for u, v in (pallet[2:], pallet[:1:-1])
            for x in xs[xs + u <= pallet.length]
            for y in ys[ys + v <= pallet.width]
        ]
    )
    if not 0 < len(places) <= _MOST_PLACES:
        return None, False
    model = cp_model.CpModel()
    taken = np.array([model.new_bool_var("") for _ in places])
    in_x, in_y = (
        (places[:, k] <= points[:, None]) & (points[:, None] < places[:, k] + places[:, k + 2])
        for k, points in enumerate((xs, ys))
    )
    for along in in_x:
        for across in in_y:
            model.add_at_most_one(taken[along & across].tolist())
    model.add(sum(taken) >= count)
    solver, answer = run_cpsat(model, run.budget, run.workers, run.seed, linearization_level=2)
    if not answer.found:
        return None, answer.proved
    return places[[solver.boolean_value(pick) for pick in taken]], False
