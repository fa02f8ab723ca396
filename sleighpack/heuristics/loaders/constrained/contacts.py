"""May this grid of boxes stand here? The geometric rules, on a list of the grids that do.

The graph only grows, and a state holds no more than its counts. So a state and all that are made
from it share one graph, and a trial is undone by forgetting it. A column of like boxes passes
its load straight down, so loads are kept by column.
"""

from typing import Any

import numpy as np

from sleighpack.rules.bearing import LEVELS
from sleighpack.rules.terms import may_rest
from sleighpack.rules.tipping import Props, new_props
from sleighpack.runtime.arrays import Floats, Ints, record_type
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import inline

#: A placed grid: the boxes' true extent and footprint, without their clearance. All the top of one
#: that `is_solid` bears. `layers` is work space.
PLACED = record_type(
    "x0 y0 z0 x1 y1 z1 side_x side_y pitch_x pitch_y nx ny nz kind first_column",
    "layers",
    "is_solid bars_reach",
)
COLUMN = record_type("first_contact", "weight limit added")
CONTACT = record_type("lower", "share")
#: The room for contacts, for each column.
_CONTACTS = 6


class ContactGraph(Bundle):
    """The placed grids and their columns, with what rests on what."""

    traits: np.ndarray
    grids: np.ndarray
    #: One more than there are, for the end of the last one's contacts.
    columns: np.ndarray
    contacts: np.ndarray
    #: The grids under the one that is being judged.
    under: Ints
    #: For each column, where it bears and its cone, as `rules/bearing.py` has them; and work space.
    bears: Floats
    cones: Floats
    quadrants: Floats
    #: On a pallet, what each column rests on.
    props: Props


def new_graph(traits: np.ndarray, grids: int, columns: int, has_cones: bool) -> ContactGraph:
    """Allocate a graph for so many grids and columns."""
    contacts = np.zeros(_CONTACTS * columns + 64, CONTACT)
    return ContactGraph(
        traits,
        np.zeros(grids, PLACED),
        np.zeros(columns + 1, COLUMN),
        contacts,
        np.zeros(grids, np.int64),
        np.zeros((columns + 1, 4)),
        np.zeros((columns + 1 if has_cones else 0, LEVELS, 4)),
        np.zeros((4, 3)),
        new_props(columns + 1 if has_cones else 0),
    )


@inline
def find_under(graph: ContactGraph, setup: Any, row: int) -> int:
    """List the grids that grid `row` rests on. Returns how many, or -1 if it breaks a rule."""
    new, count, sound, gap = graph.grids[row], 0, True, setup.gap
    has_stops, has_door = setup.has_stops, setup.has_door
    limits_load = setup.limits_load or setup.limits_layers
    trait = graph.traits[new.kind]
    for k in range(row):
        old = graph.grids[k]
        if (old.y0 >= new.y1) | (new.y0 >= old.y1):
            continue
        other, in_x = graph.traits[old.kind], (old.x0 < new.x1) & (new.x0 < old.x1)
        if old.bars_reach:
            is_behind = (old.z0 < new.z1) & (new.z0 < old.z1) & (old.x0 >= new.x1)
            sound &= not ((in_x & (old.z0 >= new.z1)) | (is_behind & has_door))
        if has_stops:
            in_z = (old.z0 < new.z1) & (new.z0 < old.z1)
            in_its_way = (in_x & (new.z0 >= old.z1)) | (in_z & (new.x0 >= old.x1))
            behind_it = (in_x & (old.z0 >= new.z1)) | (in_z & (old.x0 >= new.x1))
            if (in_its_way & (trait.stop > other.stop)) | (behind_it & (other.stop > trait.stop)):
                sound = False
        if in_x and 0 <= new.z0 - old.z1 <= gap:
            sound &= may_rest(trait, other)
            graph.under[count] = k
            count += 1
        elif (
            in_x and 0 <= old.z0 - new.z1 <= gap
        ):  # Taking a share of its load would upset the books.
            sound &= not limits_load and may_rest(other, trait)
        if not sound:
            return -1
    return count


@inline
def list_under(graph: ContactGraph, row: int, gap: int) -> int:
    """The same for something fixed, which breaks no rule."""
    new, count = graph.grids[row], 0
    for k in range(row):
        old = graph.grids[k]
        if old.x0 < new.x1 and new.x0 < old.x1 and old.y0 < new.y1 and new.y0 < old.y1:
            if 0 <= new.z0 - old.z1 <= gap:
                graph.under[count] = k
                count += 1
    return count


@inline
def _shared(low: int, high: int, start: int, end: int, side: int, pitch: int) -> int:
    """The length that an interval shares with a row of boxes from `start` to `end`."""
    low, high = max(low, start) - start, min(high, end) - start
    if high <= low or side == pitch:
        return max(high - low, 0)
    return (high // pitch - low // pitch) * side + min(high % pitch, side) - min(low % pitch, side)


@inline
def _resting(graph: ContactGraph, under: int, x0: int, y0: int, x1: int, y1: int) -> int:
    area = 0
    for k in range(under):
        old = graph.grids[graph.under[k]]
        along = _shared(x0, x1, old.x0, old.x1, old.side_x, old.pitch_x)
        area += along * _shared(y0, y1, old.y0, old.y1, old.side_y, old.pitch_y)
    return area


@inline
def is_supported(graph: ContactGraph, row: int, under: int, support: float) -> bool:
    """Whether each of the lowest boxes rests on something, and on that share of its base."""
    new = graph.grids[row]
    whole, base = _resting(graph, under, new.x0, new.y0, new.x1, new.y1), new.side_x * new.side_y
    if whole == (new.x1 - new.x0) * (new.y1 - new.y0):
        return True
    if whole == 0 or whole / (base * new.nx * new.ny) < support * (1 - 1e-12):
        return False
    for i in range(new.nx):
        for j in range(new.ny):
            x, y = new.x0 + i * new.pitch_x, new.y0 + j * new.pitch_y
            area = _resting(graph, under, x, y, x + new.side_x, y + new.side_y)
            if area == 0 or area / base < support:
                return False
    return True


@inline
def _add_contacts(
    graph: ContactGraph, old: Any, x0: int, y0: int, x1: int, y1: int, end: int
) -> int:
    """Note the area that a base shares with each column of a grid. -1 if there is no room."""
    for i in range(
        max(x0 - old.x0, 0) // old.pitch_x, min((x1 - old.x0 - 1) // old.pitch_x + 1, old.nx)
    ):
        x = old.x0 + i * old.pitch_x
        for j in range(
            max(y0 - old.y0, 0) // old.pitch_y, min((y1 - old.y0 - 1) // old.pitch_y + 1, old.ny)
        ):
            y = old.y0 + j * old.pitch_y
            along, across = (
                min(x1, x + old.side_x) - max(x0, x),
                min(y1, y + old.side_y) - max(y0, y),
            )
            if along > 0 and across > 0:
                if end == len(graph.contacts):
                    return -1
                graph.contacts[end].lower = old.first_column + i * old.ny + j
                graph.contacts[end].share = along * across
                end += 1
    return end


@inline
def add_columns(graph: ContactGraph, row: int, under: int) -> bool:
    """Enter a grid's columns, and the share of its load that each passes to each one below."""
    new = graph.grids[row]
    trait = graph.traits[new.kind]
    for k in range(new.nx * new.ny):
        column = graph.columns[new.first_column + k]
        column.weight, column.limit = (
            new.nz * trait.weight,
            trait.max_load - (new.nz - 1) * trait.weight,
        )
        x, y, end = (
            new.x0 + k // new.ny * new.pitch_x,
            new.y0 + k % new.ny * new.pitch_y,
            column.first_contact,
        )
        for m in range(under):
            old = graph.grids[graph.under[m]]
            end = _add_contacts(graph, old, x, y, x + new.side_x, y + new.side_y, end)
            if end < 0:
                return False
        area = 0.0
        for m in range(column.first_contact, end):
            area += graph.contacts[m].share
        for m in range(column.first_contact, end):
            graph.contacts[m].share /= area
        graph.columns[new.first_column + k + 1].first_contact = end
    return True


@inline
def bears(graph: ContactGraph, carried: Floats, old: int, end: int, commit: bool) -> bool:
    """Pass down the weight of the columns from `old` on, and see that all can carry it."""
    columns = graph.columns
    for k in range(end):
        columns[k].added = 0.0
    for k in range(end - 1, -1, -1):
        column = columns[k]
        passed = column.added + (column.weight if k >= old else 0.0)
        load = column.added + (carried[k] if k < old else 0.0)
        if commit:
            carried[k] = load
        elif passed > 0 and load > column.limit:
            return False
        if passed > 0:
            for m in range(column.first_contact, columns[k + 1].first_contact):
                columns[graph.contacts[m].lower].added += passed * graph.contacts[m].share
    return True
