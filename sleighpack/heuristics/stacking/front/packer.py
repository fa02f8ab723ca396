"""The front design: a beam over the bulky boxes, with the others tucked into its voids."""

from dataclasses import replace

import numpy as np

from sleighpack.core.geometry import drop_in_order
from sleighpack.heuristics.stacking.front.beam import BATCH, Beam, scale_for, state_bytes
from sleighpack.heuristics.stacking.front.network import load_guide
from sleighpack.heuristics.stacking.front.step import CELL, breadth_of
from sleighpack.heuristics.stacking.job import EXACT_FROM_EFFORT, Job, Pace, Stuck
from sleighpack.heuristics.stacking.scene import Stack, new_stack
from sleighpack.heuristics.stacking.shapes import NEVER, any_turn, flatness, lying
from sleighpack.heuristics.stacking.tuck import tuck
from sleighpack.runtime.arrays import Floats, Ints, Singles, volumes_of
from sleighpack.runtime.clock import now
from sleighpack.runtime.costs import seconds_for

#: Boxes are tucked up to this hardness, as a share of the mean by volume.
_TUCKED = 0.29
#: A repair allows more, but less so after a wide beam, which leaves fewer voids.
_WIDTHS = (8, 64, 300, 1500)
_TUCKED_WITH_REPAIR = (0.35, 0.31, 0.28, 0.26)
#: Under a time limit, the limit of hardness is taken from so many boxes.
_SAMPLE = 50_000
#: The voids take at most this share of the volume.
_MOST_TUCKED = 0.04
#: The hardest are tucked first, in classes that end at these shares of the limit.
_CLASSES = (0.94, 0.86, 0.76, 0.6, 0.35, 0.0)
#: When the time allows only a beam below this width, there are fewer.
_NARROW = 24
_FEW_CLASSES: tuple[float, ...] = (0.8, 0.5, 0.0)
#: Below this width a second state gains more than all else, so the tucking gets the least.
_SCANT = 6
_FEWEST_CLASSES = (0.65, 0.0)
#: The most of the time that is kept back for repairs, and the same for a scant beam.
_REPAIR_SHARE, _SCANT_REPAIR_SHARE = 0.1, 0.015
#: A second of quick repairs gains several times what one of search does, so this further share is
#: kept back in case they turn out slow. They may also run over by twice as much, up to these
#: seconds, which the reserves for the rest of a run usually absorb.
_SPARE = 0.025
_MOST_OVER = 0.5
#: An overdue job still tucks, and for this many seconds more: its search is lost without that.
_LAST_GRACE = 0.5
#: The memory of one beam.
_MOST_BYTES = 400e6
#: No machine takes less than a microsecond for a state, nor for each so many of its bytes.
_BYTES_A_MICROSECOND = 16_000
#: The last boxes, which fill this many units of height, aim at a flat end of this density.
_END_GAME = 1.5
_END_DENSITY = 0.8


def hardness(sides: Floats) -> Floats:
    """How hard a box is to tuck: voids are thin, so its thinnest side counts most."""
    a, b, c = np.log(sides).T
    least, most = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return np.asarray(np.exp(0.5 * least + 0.3 * (a + b + c - least - most) + 0.2 * most))


def _limit_at(hard: Floats, volume: Floats, share: float) -> float:
    order = np.argsort(hard, kind="stable")
    fitting = np.searchsorted(np.cumsum(volume[order]), _MOST_TUCKED * volume.sum())
    return float(min(share * np.average(hard, weights=volume), hard[order[fitting]]))


def search(job: Job, shapes: Singles, seconds_after: float) -> tuple[Ints, Ints]:
    """Stack the bulky boxes with a beam that is as wide as the time allows."""
    scale = scale_for(shapes, job.base)
    widest = max(int(_MOST_BYTES / state_bytes(scale)), 1)
    quickest = 1e-6 * max(state_bytes(scale) / _BYTES_A_MICROSECOND, 1)
    widest = min(widest, job.effort or int(job.budget.left / quickest / len(shapes)) + 1)
    beam = Beam(shapes, scale, load_guide(), widest)
    to_come = np.cumsum(volumes_of(any_turn(shapes))[::-1])[::-1] / (job.base[0] * job.base[1])
    pace = Pace(job.budget.within(job.budget.left - seconds_after), job.effort, widest)
    ceiling, boxes, cell = np.inf, 0, CELL
    while beam.done < len(shapes) and not job.overdue:
        width = pace.next(boxes, len(shapes) - beam.done)
        ending = to_come[beam.done] < 3 * _END_GAME * scale.unit
        boxes = BATCH // 16 if ending or len(shapes) < 16 * BATCH else BATCH
        if ceiling == np.inf and to_come[beam.done] < _END_GAME * scale.unit:
            states, best = beam.states, beam.best
            above = states.fill[best] * scale.unit + to_come[beam.done]
            ceiling = float(states.level[best] + above / _END_DENSITY)
        beam.advance(boxes, breadth_of(width, cell, ceiling))
        # A small base has too few cells to tell a beam's states apart.
        cell = (
            max(cell / 2, float(scale.per_unit)) if beam.size < width / 2 else min(cell * 1.1, CELL)
        )
        job.progress(beam.done / len(shapes))
    return beam.finish()


def limit_for(job: Job, hard: Floats) -> tuple[float, float]:
    """The hardness from which a box is bulky, and the width of the beam that there is time for."""
    volume = volumes_of(any_turn(job.shapes))
    sample = slice(None, None, 1 if job.effort else len(hard) // _SAMPLE + 1)
    limit = _limit_at(hard[sample], volume[sample], _TUCKED)
    bulky = int(np.count_nonzero(hard >= limit))
    width = job.effort or job.budget.left / seconds_for("beam state", bulky)
    if job.repair:
        share = float(np.interp(width, _WIDTHS, _TUCKED_WITH_REPAIR))
        limit = _limit_at(hard[sample], volume[sample], share)
    return limit, width


def pack_front(job: Job) -> Stack:
    """Stack the boxes in order. An overdue job leaves the last ones unplaced."""
    hard = hardness(any_turn(job.shapes))
    limit, width = limit_for(job, hard)
    bulky = np.flatnonzero(hard >= limit)
    stack = new_stack(job.shapes, job.base)
    classes, share = _CLASSES if job.effort or width >= _NARROW else _FEW_CLASSES, _REPAIR_SHARE
    if width < _SCANT and not job.effort:
        classes, share = _FEWEST_CLASSES, _SCANT_REPAIR_SHARE
    tucking = seconds_for("tuck", len(hard) - len(bulky))
    tucking += seconds_for("tuck class", len(hard) * len(classes) if len(bulky) < len(hard) else 0)
    repairs = len(hard) - len(bulky) if job.repair else 0
    repairing = min(share * job.budget.left, seconds_for("repair", repairs))
    spare = min(_SPARE * job.budget.left, repairing)
    last = job.budget.deadline + min(2 * spare, _MOST_OVER)
    corner, size = search(job, job.shapes[bulky], tucking + repairing + spare)
    stack.corner[bulky[: len(size)]], stack.size[bulky[: len(size)]] = corner, size

    def to_come(box: int) -> float:
        """The share of the tucking that is left; each class takes about as long as another."""
        return 1 - (done + box / len(hard)) / len(classes)

    def hurried(box: int) -> bool:
        """Solvers only get the time by which the tucking is ahead of its schedule."""
        if job.effort is not None:
            return job.effort < EXACT_FROM_EFFORT or job.budget.interrupted
        return width < _NARROW or job.budget.left <= (tucking + repairing) * to_come(box)

    def repair(stuck: Stuck) -> bool:
        """Lifts take over once the time left is needed for tucking alone."""
        left = 0 if job.budget.interrupted else last - now()
        late = job.effort is None and left < tucking * to_come(stuck.box)
        return job.repair is not None and not (late or job.overdue) and job.repair(stuck)

    stop = len(hard) if len(size) == len(bulky) else bulky[len(size)]
    for done in range(len(classes)):
        tuck(
            stack,
            np.flatnonzero(((hard >= classes[done] * limit) & (stack.size[:, 2] == 0))[:stop]),
            job.repair and repair,
            hurried,
            lambda: now() > job.cutoff + _LAST_GRACE + tucking,
        )
    if stack.size[:stop].all():
        drop_in_order(stack.corner[:stop], stack.size[:stop])
    return stack


def pack_lying_front(job: Job) -> Stack:
    """Flat boxes lie down, and are packed as if they were as high as they are wide."""
    shapes = lying(job.shapes)
    factor = max(flatness(job.shapes), 1)
    shapes[..., 2] = np.minimum(shapes[..., 2] * factor, NEVER)
    stack = pack_front(replace(job, shapes=shapes))
    stack.size[:, 2] //= factor
    placed = int(np.append(stack.size[:, 2], 0).argmin())
    drop_in_order(stack.corner[:placed], stack.size[:placed])
    return stack._replace(shapes=job.shapes)
