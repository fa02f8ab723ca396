"""Does this grid of boxes stand here? The quick tests of `rules/bearing.py`, column by column."""

from typing import Any

from sleighpack.heuristics.loaders.constrained.contacts import ContactGraph
from sleighpack.rules import tipping
from sleighpack.rules.bearing import (
    Rectangle,
    begin_cone,
    common,
    join_cone,
    lean_of,
    reach_out,
    spanned,
    ties,
    top_cone,
)
from sleighpack.runtime.jit import helper, inline

#: A box's supports reach past its centre by at least this share of its sides; by no more than this
#: share is asked where it must stand a tilt.
_MARGIN, _WIDEST_MARGIN = 0.02, 0.3


@inline
def _base_of(grid: Any, i: int, j: int) -> Rectangle:
    x, y = grid.x0 + i * grid.pitch_x, grid.y0 + j * grid.pitch_y
    return float(x), float(y), float(x + grid.side_x), float(y + grid.side_y)


@inline
def _lean_on(
    graph: ContactGraph, setup: Any, old: Any, new: Any, column: int, base: Rectangle
) -> None:
    """Note each column of a lower grid that a base rests on."""
    x, y = (base[0] + base[2]) / 2, (base[1] + base[3]) / 2
    if old.is_solid and not (setup.most_lean or setup.tilt):
        whole = float(old.x0), float(old.y0), float(old.x1), float(old.y1)
        reach_out(graph.quadrants, x, y, common(base, whole))
        return
    x0, y0, x1, y1 = (
        int(base[0]) - old.x0,
        int(base[1]) - old.y0,
        int(base[2]) - old.x0,
        int(base[3]) - old.y0,
    )
    for i in range(max(x0, 0) // old.pitch_x, min((x1 - 1) // old.pitch_x + 1, old.nx)):
        for j in range(max(y0, 0) // old.pitch_y, min((y1 - 1) // old.pitch_y + 1, old.ny)):
            lower = old.first_column + i * old.ny + j
            if setup.tilt:
                whole = common(base, _base_of(old, i, j))
                if whole[0] < whole[2] and whole[1] < whole[3]:
                    tipping.add_support(graph.props, column, lower, whole)
            bears = graph.bears[lower]
            contact = common(base, (bears[0], bears[1], bears[2], bears[3]))
            if contact[0] < contact[2] and contact[1] < contact[3]:
                reach_out(graph.quadrants, x, y, contact)
                if setup.most_lean and ties(base, contact):
                    join_cone(graph.cones[column], graph.cones[lower], new.z0, setup.level)


@inline
def _begin_props(
    graph: ContactGraph, setup: Any, new: Any, column: int, base: Rectangle, is_fixed: bool
) -> None:
    """A box that tips alone in every turn frees its pallet of the rule, and counts as flat."""
    trait = graph.traits[new.kind]
    height = 0.0 if trait.tips_alone else float(new.z1 - new.z0)
    tipping.begin_box(graph.props, column, base, float(new.z0), height, trait.mass * new.nz)
    if is_fixed:
        graph.props.lower[column, 0] = tipping.ANCHORED
    elif new.z0 <= setup.gap:
        deck = setup.deck, setup.deck, setup.deck_x, setup.deck_y
        tipping.add_support(graph.props, column, tipping.FLOOR, common(base, deck))


@helper
def stands(graph: ContactGraph, setups: Any, row: int, under: int, is_fixed: bool) -> bool:
    """Enter where a grid's columns bear, and say whether each stands and leans little enough."""
    setup, new = setups[0], graph.grids[row]
    new.is_solid, height = new.side_x == new.pitch_x, (new.z1 - new.z0) / new.nz
    deck = setup.deck, setup.deck, setup.deck_x, setup.deck_y
    tilt = (new.z1 - new.z0) / 2 / setup.most_lean if setup.most_lean else 0.0
    along = min(max(tilt, _MARGIN * new.side_x), _WIDEST_MARGIN * new.side_x)
    across = min(max(tilt, _MARGIN * new.side_y), _WIDEST_MARGIN * new.side_y)
    for k in range(new.nx * new.ny):
        column, base = new.first_column + k, _base_of(new, k // new.ny, k % new.ny)
        carried, x, y = base, (base[0] + base[2]) / 2, (base[1] + base[3]) / 2
        if setup.most_lean:
            begin_cone(graph.cones[column])
        if setup.tilt:
            _begin_props(graph, setup, new, column, base, is_fixed)
        if new.z0 > setup.gap and not is_fixed:
            graph.quadrants[:] = -1.0
            for m in range(under):
                _lean_on(graph, setup, graph.grids[graph.under[m]], new, column, base)
            carried = spanned(graph.quadrants, x, y)
        elif not is_fixed:
            carried = common(base, deck)
        if (
            min(x - carried[0], carried[2] - x) < along
            or min(y - carried[1], carried[3] - y) < across
        ):
            return False
        if setup.most_lean:
            cone, z = graph.cones[column], new.z0 * (new.z0 > setup.gap and not is_fixed)
            top_cone(cone, base, carried, z, setup.level)
            lean = lean_of(cone, new.z1, new.z1 - height, setup.level)
            if lean > setup.most_lean and not is_fixed:
                return False
        bears = graph.bears[column]
        bears[0], bears[1], bears[2], bears[3] = carried
        new.is_solid &= carried == base
    return True


@inline
def is_on_the_deck(graph: ContactGraph, setup: Any, row: int) -> bool:
    """Whether the boxes at a grid's corners, which stick out furthest, rest enough."""
    new, deck = graph.grids[row], (setup.deck, setup.deck, setup.deck_x, setup.deck_y)
    for k in range(4):
        x0, y0, x1, y1 = common(
            _base_of(new, (new.nx - 1) * (k & 1), (new.ny - 1) * (k >> 1)), deck
        )
        if (
            x0 >= x1
            or y0 >= y1
            or (x1 - x0) * (y1 - y0) / (new.side_x * new.side_y) < setup.support
        ):
            return False
    return True


@helper
def keeps_layers(graph: ContactGraph, row: int, gap: int) -> bool:
    """Whether no stack down from a grid holds too many copies of its kind."""
    new = graph.grids[row]
    for k in range(row):
        graph.grids[k].layers = 0
    new.layers = new.nz
    for k in range(row, -1, -1):
        upper = graph.grids[k]
        if upper.layers > graph.traits[new.kind].most_layers:
            return False
        for lower in graph.grids[: k * (upper.layers > 0)]:
            over = (
                (lower.x0 < upper.x1)
                & (upper.x0 < lower.x1)
                & (lower.y0 < upper.y1)
                & (upper.y0 < lower.y1)
            )
            if over and 0 <= upper.z0 - lower.z1 <= gap:
                lower.layers = max(lower.layers, upper.layers + lower.nz * (lower.kind == new.kind))
    return True
