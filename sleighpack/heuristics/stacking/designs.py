"""The designs that stack boxes in order, and the trial that chooses among them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front.packer import pack_front, pack_lying_front
from sleighpack.heuristics.stacking.job import Job
from sleighpack.heuristics.stacking.lanes import pack_lanes
from sleighpack.heuristics.stacking.layers.packer import pack_layers
from sleighpack.heuristics.stacking.scene import Stack
from sleighpack.heuristics.stacking.shapes import any_turn, flatness, lying, unit_of
from sleighpack.heuristics.stacking.shelves import pack_shelves
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import now

Design = Callable[[Job], Stack]

DESIGNS: dict[str, Design] = {
    "front": pack_front,
    "lying front": pack_lying_front,
    "layers": pack_layers,
    "lying layers": lambda job: pack_layers(replace(job, shapes=lying(job.shapes))),
    "lanes": pack_lanes,
    "shelves": pack_shelves,
}
#: The front's time for a box grows with the boxes that cover the base; it stops at this many.
_MOST_ON_FRONT = 250
#: A lying front is tried for boxes that are at least this many times as wide as they are high.
_FLAT = 3
#: A trial fills about this many units of height, with no more than so many boxes.
_TRIAL_UNITS = 24
TRIAL_BOXES = 12_000
#: Trials run at this effort; the least effort takes the share below of their time.
_TRIAL_EFFORT = 2
_LEAST_SHARE = 0.8
#: What the front gains over the layers in a real run, where it gets more effort than they do.
_FRONT_GROWTH = 1.04
#: Lanes are so quick that they are tried on this many times the boxes.
LANES_TRIAL = 8
#: Layers are not tried, nor compiled, after such a density: of the front on unlike boxes with at
#: least so many on the base, or of lanes; or after any trial, for so small a share of the volume.
_ENOUGH = {"front": 0.85, "lying front": 0.85, "lanes": 0.88}
_LEAST_ON_BASE = 20
_SLIGHT = 0.03


class Trial(NamedTuple):
    """How dense and how quick a design was on a sample."""

    design: str
    density: float
    seconds_per_box: float

    def space(self, seconds_per_box: float, lanes: "Trial") -> float:
        """The space for a unit of volume, if lanes take the boxes that there is no time for."""
        done = min(seconds_per_box / (self.seconds_per_box + 1e-12), 1)
        return done / self.density + (1 - done) / lanes.density


def _try(name: str, shapes: Singles, base: tuple[int, int], whole: bool) -> Trial:
    """Of a slice, only the height below the last box counts: its ragged top is not typical."""
    DESIGNS[name](Job(shapes[:2], base, Budget(np.inf), 1))  # Loading the kernels is not timed.
    began = now()
    stack = DESIGNS[name](
        Job(shapes, base, Budget(np.inf), 1 if name == "lanes" else _TRIAL_EFFORT)
    )
    low = stack.corner[:, 2]
    high = stack.corner[:, 2] + stack.size[:, 2]
    level = high.max() if whole or low[-1] == 0 else low[-1]
    below = stack.size[:, :2].prod(axis=1, dtype=float) @ (np.minimum(high, level) - low)
    density = below / base[0] / base[1] / level * (_FRONT_GROWTH if "front" in name else 1)
    return Trial(name, density, (now() - began) / len(shapes) * _LEAST_SHARE)


def suits_front(side: float, area: float, count: int) -> bool:
    """Whether few enough boxes cover the base for the front's beam."""
    return side > 0 and min(area / side**2, count / 4) <= _MOST_ON_FRONT


def trials(
    shapes: Singles, base: tuple[int, int], names: Sequence[str], whole: bool, share: float
) -> tuple[list[Trial], Trial]:
    """The designs that are worth trying, and lanes, on the first of some boxes.

    `whole` if no others follow these; they stand for a `share` of the volume of all.
    """
    sides = any_turn(shapes[:TRIAL_BOXES])
    volumes, area = sides.prod(axis=1), base[0] * base[1]
    unit = unit_of(volumes)
    count = int(np.searchsorted(np.cumsum(volumes), _TRIAL_UNITS * unit * area)) + 1
    lanes = _try(
        "lanes", shapes[: LANES_TRIAL * count], base, whole and LANES_TRIAL * count >= len(shapes)
    )
    count = min(max(count, 1000), TRIAL_BOXES, max(len(shapes) // LANES_TRIAL, 2000))
    flat = flatness(shapes[:count])
    fronts = {"front": unit, "lying front": unit * np.cbrt(flat) if flat >= _FLAT else 0}
    unlike = area / unit**2 >= _LEAST_ON_BASE and len(np.unique(volumes[:1000])) > 500
    whole, tried = whole and count >= len(shapes), list[Trial]()
    for name in names:
        if name in fronts:
            worth_it = suits_front(fronts[name], area, len(shapes))
        else:
            worth_it = not any(
                share < _SLIGHT
                or ((unlike or trial is lanes) and trial.density >= _ENOUGH[trial.design])
                for trial in tried
                if trial.design in _ENOUGH and not whole
            )
        if name == "lanes" or worth_it:
            tried.append(lanes if name == "lanes" else _try(name, shapes[:count], base, whole))
    return tried, lanes
