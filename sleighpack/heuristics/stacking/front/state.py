"""The states of the beam, and how a box is added to one.

All boxes so far stand at or below a state's `level`, in id order, so only those that stick out
above it (the live boxes) matter. Each has an envelope (see `pushing.py`) and sixteen traits.
"""

import numpy as np

from sleighpack.heuristics.stacking.front.pushing import (
    core_of,
    envelope_for,
    keep_envelopes_off,
    keep_spaces_off,
    pushed_off,
)
from sleighpack.heuristics.stacking.front.spaces import (
    Rect,
    Rects,
    aligned_zeros,
    append,
    below,
    cut_spaces,
    meets,
    new_rects,
    rect_at,
    rects_from,
    row,
    store_rects,
)
from sleighpack.heuristics.stacking.front.traits import Scale, charge_contacts
from sleighpack.runtime.arrays import Floats, Ints, Singles
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import inline
from sleighpack.runtime.simd import LANES, Lanes, bits, load, lowest_bit, splat, store

#: A box's number is kept in a single float, as its remainder by this.
NUMBERS = 1 << 24


class States(Bundle):
    """One generation of the beam; the first index of each array is the state."""

    spaces: Rects
    space_count: Ints
    live: Rects
    #: In place of a height, each has the number of its box.
    envelopes: Rects
    live_count: Ints
    traits: Singles
    level: Ints
    #: The top of the highest box, above the level.
    peak: Singles
    #: The volume above the level, as a mean height in units.
    fill: Singles
    #: The height that the state is expected to cost, in units. Lower is better.
    value: Floats
    #: A hash of roughly where the last few boxes went.
    signature: Ints


def new_states(width: int, live: int, spaces: int) -> States:
    """Allocate the states of a beam."""
    return States(
        spaces=new_rects(width, spaces),
        space_count=np.zeros(width, np.int64),
        live=new_rects(width, live),
        envelopes=new_rects(width, live),
        live_count=np.zeros(width, np.int64),
        traits=aligned_zeros(width, live, LANES),
        level=np.zeros(width, np.int64),
        peak=np.zeros(width, np.float32),
        fill=np.zeros(width, np.float32),
        value=np.zeros(width),
        signature=np.zeros(width, np.int64),
    )


@inline
def _carry_live(old: States, parent: int, rise: Lanes, most: int, new: States, child: int) -> int:
    """Copy the boxes that still stick out."""
    source, target = row(old.live, parent), row(new.live, child)
    size, kept = min(old.live_count[parent], most), 0
    for k in range(0, size, LANES):
        b = rects_from(source, k)
        alive = below(k, size) & (b.z > rise)
        waiting, place = bits(alive), kept
        append(row(new.envelopes, child), kept, rects_from(row(old.envelopes, parent), k), alive)
        kept = append(target, kept, Rect(b.x0, b.y0, b.x1, b.y1, b.z - rise), alive)
        while waiting:
            traits = load(old.traits[parent], (k + lowest_bit(waiting)) * LANES)
            store(new.traits[child], place * LANES, traits)
            waiting &= waiting - 1
            place += 1
    return kept


@inline
def _make_room(new: States, child: int, size: int, box: Rect, scale: Scale, cores: Rects) -> Lanes:
    """Note the `cores` as they are, and push aside what the box overlaps.

    Returns 0, or the top of a box that has to end first: it cannot give way, or the list is full.
    """
    live, envelopes, traits = row(new.live, child), row(new.envelopes, child), new.traits[child]
    if size >= len(live.z) - LANES:
        return min(live.z[:size])
    for k in range(0, size, LANES):
        store_rects(cores, k, core_of(rects_from(live, k), rects_from(envelopes, k)))
    for k in range(0, size, LANES):
        waiting = bits(meets(rects_from(live, k), box) & below(k, size))
        while waiting:
            j = k + lowest_bit(waiting)
            waiting &= waiting - 1
            other, gives_way = pushed_off(rect_at(live, j), rect_at(envelopes, j), box)
            if not gives_way:
                return other.z
            charge_contacts(live, traits, size, j, -1, scale)
            live.x0[j], live.y0[j], live.x1[j], live.y1[j], _ = other
            charge_contacts(live, traits, size, j, 1, scale)
            keep_envelopes_off(live, envelopes, size, other)
    return np.float32(0)


@inline
def add_live(
    old: States,
    parent: int,
    rise: Lanes,
    box: Rect,
    number: int,
    scale: Scale,
    cores: Rects,
    new: States,
    child: int,
) -> Lanes:
    """Write the child's level and live boxes. Returns the rise, which a blocked push adds to."""
    # Where nothing is pushed, the spaces alone keep boxes apart, so a full list may lose one.
    most = new.live.z.shape[1] - LANES - (scale.play == 0)
    while True:
        size = _carry_live(old, parent, rise, most, new, child)
        further = _make_room(new, child, size, box, scale, cores)
        if further == 0:
            break
        rise += further
    live, envelopes = row(new.live, child), row(new.envelopes, child)
    keep_envelopes_off(live, envelopes, size, box)
    e = envelope_for(box, live, size, scale)
    envelopes.x0[size], envelopes.y0[size], envelopes.x1[size], envelopes.y1[size], _ = e
    envelopes.z[size] = number % NUMBERS
    live.x0[size], live.y0[size], live.x1[size], live.y1[size], live.z[size] = box
    store(new.traits[child], size * LANES, splat(0))
    charge_contacts(live, new.traits[child], size, size, 1, scale)
    new.live_count[child] = size + 1
    new.level[child] = old.level[parent] + int(rise)
    new.peak[child] = max(old.peak[parent] - rise, box.z)
    return rise


@inline
def add_box(
    old: States,
    parent: int,
    rise: Lanes,
    box: Rect,
    number: int,
    scale: Scale,
    work: Rects,
    new: States,
    child: int,
) -> None:
    """Write to `child` the parent with its level raised by `rise` and `box` standing on that."""
    cores = row(work, 3)
    rise = add_live(old, parent, rise, box, number, scale, cores, new, child)
    live, envelopes, spaces = (
        row(new.live, child),
        row(new.envelopes, child),
        row(new.spaces, child),
    )
    last = new.live_count[child] - 1
    core = core_of(box, rect_at(envelopes, last))
    size = cut_spaces(
        row(old.spaces, parent), old.space_count[parent], rise, core, scale.narrowest, work, spaces
    )
    new.space_count[child] = size
    keep_spaces_off(spaces, size, live, envelopes, cores, last)
