"""Ruin and recreate under objectives: take a few boxes out, and put each where it does most good.

The objectives are kept up to date move by move. The kernel keeps the rules that one box can break
with one other; the caller checks the rest.
"""

from typing import Any

import numpy as np

from sleighpack.expressions.clauses import CONTAINER, INSIDE, PACKED, SIZE, TURNED
from sleighpack.expressions.evaluation import Tally, move_box
from sleighpack.expressions.formula import Program
from sleighpack.rules.terms import RESTING, may_rest
from sleighpack.runtime.arrays import Floats, Ints, record_type
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline
from sleighpack.runtime.randomness import draw

#: A single box or an obstacle. `place` is its container, or OUT. `twin` leads round its like-sized.
THING = record_type(
    "x y z length width height place turns twin gap",
    "stop worth chance",
    "floor_only is_fixed is_bound is_required",
    RESTING,
)
#: The fields of a thing that make a row of a packing.
SPOT = "x", "y", "z", "length", "width", "height", "place"
PLACE = record_type("length width height number boxes", "spare cost")
#: The cost is `paid`, plus the product of the reaches along the open axes.
RULES = record_type("open_x open_y open_z", "support paid", "may_leave_out may_change_cost")
OUT = -1
#: The most boxes that are taken out at once, and the further spots that are tried for each.
_MOST_TAKEN = 10
_SPOTS = 24
#: A box that loses some ground stays, and a new one may stand, on this share of its base.
_STEADY = 0.5
#: The shares of the moves that exchange two boxes of one size, and that take a second box out.
_EXCHANGES = 0.2
_PAIRS = 0.7


class Board(Bundle):
    """The boxes, containers and rules of a packing that is being changed, with work space."""

    things: np.ndarray
    places: np.ndarray
    rules: np.ndarray
    sizes: Ints
    #: What a step of each root weighs in the choice of a spot, and its value before a move.
    weights: Floats
    before: Ints
    #: The boxes that are out, what they were, and work space.
    taken: Ints
    saved: np.ndarray
    values: Ints


def new_board(
    things: np.ndarray, places: np.ndarray, rules: np.ndarray, sizes: Ints, weights: Floats
) -> Board:
    """Make a board, and allocate its work space."""
    before, taken, values = (np.zeros(n, np.int64) for n in (len(weights), _MOST_TAKEN + 1, INSIDE))
    return Board(
        things, places, rules, sizes, weights, before, taken, np.zeros(len(taken), THING), values
    )


@inline
def _shared(a: Any, b: Any) -> int:
    along = min(a.x + a.length, b.x + b.length) - max(a.x, b.x)
    return int(max(along, 0) * max(min(a.y + a.width, b.y + b.width) - max(a.y, b.y), 0))


@helper
def _cost(board: Board) -> int:
    rules, x, y, z = board.rules[0], 0, 0, 0
    if rules.open_x + rules.open_z == 0:
        return int(np.rint(rules.paid))
    for thing in board.things[: len(board.sizes)]:
        if thing.place != OUT:
            x, y, z = (
                max(x, thing.x + thing.length),
                max(y, thing.y + thing.width),
                max(z, thing.z + thing.height),
            )
    return int(x**rules.open_x * y**rules.open_y * z**rules.open_z)


@inline
def _count(board: Board, box: int, sign: int) -> None:
    """Enter a box in its container's books, or with a sign of -1 take it out of them."""
    thing = board.things[box]
    if thing.place != OUT:
        place = board.places[thing.place]
        board.rules[0].paid += sign * (place.cost * (place.boxes == (sign < 0)) - thing.worth)
        place.boxes, place.spare = place.boxes + sign, place.spare - sign * thing.weight


@helper
def _score(board: Board, program: Program, tally: Tally, box: int) -> float:
    """Tell the objectives where a box is now, and weigh them."""
    thing, values = board.things[box], board.values
    values[:] = 0
    if thing.place != OUT:
        values[0], values[1], values[2] = thing.x, thing.y, thing.z
        values[SIZE], values[SIZE + 1], values[SIZE + 2] = thing.length, thing.width, thing.height
        values[PACKED], values[CONTAINER] = 1, board.places[thing.place].number
        for t in range(thing.turns):
            size = board.sizes[box, t]
            values[TURNED + t] = (size[0] == thing.length) & (size[1] == thing.width)
    move_box(
        program,
        tally,
        box,
        values,
        _cost(board) if board.rules[0].may_change_cost else tally.nodes[0],
    )
    total, first = 0.0, len(tally.nodes) - len(board.weights)
    for k in range(len(board.weights)):
        total += board.weights[k] * (tally.nodes[first + k] - board.before[k])
    return total


@helper
def _resting(board: Board, box: int) -> float:
    """The share of a box's base that rests; -1 if it overlaps something or breaks a rule."""
    a, area, place = board.things[box], 0, board.places[board.things[box].place]
    if a.z + a.height > place.height or (a.floor_only and a.z > 0):
        return -1.0
    for other in range(len(board.things)):
        b = board.things[other]
        in_y = max(a.y - b.y - b.width, b.y - a.y - a.width)
        if (b.place != a.place) | (in_y >= max(a.gap, b.gap)) | (other == box):
            continue
        in_x = max(a.x - b.x - b.length, b.x - a.x - a.length)
        in_z = max(a.z - b.z - b.height, b.z - a.z - a.height)
        if in_z < 0 and in_x < max(a.gap, b.gap):
            return -1.0
        is_ahead = a.z > b.z if in_x < 0 else a.x > b.x
        if in_y < 0 and min(in_x, in_z) < 0 and (a.stop > b.stop if is_ahead else b.stop > a.stop):
            return -1.0
        if in_z == 0 and in_x < 0 and in_y < 0:
            lower, upper = (b, a) if is_ahead else (a, b)
            if not may_rest(upper, lower):
                return -1.0
            area += _shared(a, b) * is_ahead
    return 1.0 if a.z == 0 else float(area / (a.length * a.width))


@inline
def _take(board: Board, box: int, count: int) -> int:
    board.taken[count], board.saved[count] = box, board.things[box]
    _count(board, box, -1)
    board.things[box].place = OUT
    return count + 1


@helper
def _ruin(board: Board, box: int, count: int) -> int:
    """Take a box out with all that then lacks ground. Past _MOST_TAKEN, that has failed."""
    done, count, least = count, _take(board, box, count), max(board.rules[0].support, _STEADY)
    while done < count <= _MOST_TAKEN:
        gone = board.saved[done]
        for other in range(len(board.sizes)):
            thing = board.things[other]
            if (
                thing.place == gone.place != OUT
                and thing.z == gone.z + gone.height
                and _shared(thing, gone)
            ):
                if count <= _MOST_TAKEN and not thing.is_fixed and _resting(board, other) < least:
                    count = _take(board, other, count)
        done += 1
    return count


@inline
def _move_to(board: Board, box: int, anchor: Any, is_beside: bool, rng: Ints) -> bool:
    """Put a box into a corner of where another is or was, or beside that and let it drop."""
    thing, place = board.things[box], board.places[anchor.place]
    xs = (
        anchor.x,
        anchor.x + anchor.length - thing.length,
        anchor.x - thing.length - thing.gap,
        anchor.x + anchor.length + thing.gap,
        0,
        place.length,
    )
    ys = (
        anchor.y,
        anchor.y + anchor.width - thing.width,
        anchor.y - thing.width - thing.gap,
        anchor.y + anchor.width + thing.gap,
        0,
        place.width,
    )
    ways = len(xs) if is_beside else 2
    thing.x = max(min(xs[int(ways * draw(rng))], place.length - thing.length), 0)
    thing.y = max(min(ys[int(ways * draw(rng))], place.width - thing.width), 0)
    thing.place, thing.z = anchor.place, 0
    level = place.height if is_beside else anchor.z + 1
    for other in range(len(board.things)):
        b = board.things[other]
        if (b.place == thing.place) & (b.z < level) & (other != box) and _shared(thing, b):
            thing.z = max(thing.z, b.z + b.height)
    return bool(thing.length <= place.length and thing.width <= place.width)


@helper
def _recreate(board: Board, program: Program, tally: Tally, k: int, count: int, rng: Ints) -> bool:
    """Put the k-th box that is out into the best of some spots."""
    box, old, rules = board.taken[k], board.saved[k], board.rules[0]
    thing, best, least = board.things[box], (0, 0, 0, OUT, 0), np.inf
    if rules.may_leave_out and not thing.is_required:
        least = _score(board, program, tally, box)
    for trial in range(3 * count * thing.turns + _SPOTS):
        turn, is_beside = trial % thing.turns, trial >= 3 * count * thing.turns
        anchor = (
            board.things[int(len(board.things) * draw(rng))]
            if is_beside
            else board.saved[trial // thing.turns % count]
        )
        if (
            anchor.place == OUT
            or (thing.is_bound and anchor.place != old.place)
            or board.places[anchor.place].spare < thing.weight
        ):
            continue
        thing.length, thing.width, thing.height = board.sizes[box, turn]
        if _move_to(board, box, anchor, is_beside, rng) and _resting(board, box) >= max(
            rules.support, _STEADY
        ):
            _count(board, box, 1)
            # Of equal spots the lower is better, since it leaves more room.
            height = (thing.z + thing.height) / board.places[thing.place].height
            score = _score(board, program, tally, box) + 1e-9 * (height + draw(rng))
            _count(board, box, -1)
            if score < least:
                best, least = (thing.x, thing.y, thing.z, thing.place, turn), score
        thing.place = OUT
    thing.x, thing.y, thing.z, thing.place, turn = best
    thing.length, thing.width, thing.height = board.sizes[box, turn]
    _count(board, box, 1)
    _score(board, program, tally, box)
    return least < np.inf


@inline
def _exchange(board: Board, program: Program, tally: Tally, a: int, b: int) -> bool:
    """Let two boxes that are out, and have the same turns, change places."""
    for k, box in enumerate((a, b)):
        thing, spot = board.things[box], board.saved[1 - k]
        thing.x, thing.y, thing.z, thing.place = spot.x, spot.y, spot.z, spot.place
        thing.length, thing.width, thing.height = spot.length, spot.width, spot.height
        _count(board, box, 1)
        _score(board, program, tally, box)
    is_sound = True
    for k, box in enumerate((a, b)):
        thing = board.things[box]
        is_sound &= thing.place != OUT and not (
            thing.is_bound and thing.place != board.saved[k].place
        )
        is_sound = is_sound and board.places[thing.place].spare >= 0 and _resting(board, box) >= 0
    return is_sound


@inline
def _drawn(board: Board, rng: Ints) -> int:
    """Draw a box that can move, by its chance."""
    while True:
        box = int(len(board.sizes) * draw(rng))
        if draw(rng) < board.things[box].chance:
            return box


@inline
def _change(board: Board, tally: Tally) -> int:
    """The sign of the change in the first objective that has changed."""
    first = len(tally.nodes) - len(board.before)
    for k in range(len(board.before)):
        if tally.nodes[first + k] != board.before[k]:
            return 1 if tally.nodes[first + k] > board.before[k] else -1
    return 0


@hot
def relocate(
    board: Board, program: Program, tally: Tally, moves: int, most_kept: int, rng: Ints
) -> int:
    """Try moves, and keep up to so many of those that are no worse. Returns how many gained."""
    gains = kept = 0
    while moves > 0 and kept < most_kept:
        moves -= 1
        for k in range(len(board.before)):
            board.before[k] = tally.nodes[len(tally.nodes) - len(board.before) + k]
        box = other = _drawn(board, rng)
        for _ in range(1 + int(8 * draw(rng) ** 2 * len(board.sizes) ** 0.5)):
            other = board.things[other].twin
        if other != box and draw(rng) < _EXCHANGES:
            count = _take(board, other, _take(board, box, 0))
            is_whole = _exchange(board, program, tally, box, other)
        else:
            count, other = _ruin(board, box, 0), int(len(board.sizes) * draw(rng))
            is_free = board.things[other].place != OUT and not board.things[other].is_fixed
            if count < _MOST_TAKEN and is_free and draw(rng) < _PAIRS:
                count = _ruin(board, other, count)
            is_whole, first = count <= _MOST_TAKEN, int(count * draw(rng) ** 3)
            for k in range(count):
                is_whole = is_whole and _recreate(
                    board, program, tally, (first + k) % count, count, rng
                )
        change = _change(board, tally)
        if is_whole and change <= 0:
            gains, kept = gains - change, kept + 1
            continue
        for k in range(count):
            _count(board, board.taken[k], -1)
            board.things[board.taken[k]] = board.saved[k]
            _count(board, board.taken[k], 1)
        for k in range(count):
            _score(board, program, tally, board.taken[k])
    return gains


@hot
def find_slopes(
    program: Program, tally: Tally, room: Ints, root: int, slopes: Floats, values: Ints
) -> None:
    """How much a root rises for each box as it goes from one end of each axis to the other."""
    for box in range(len(slopes)):
        for k in range(INSIDE):
            values[k] = tally.boxes[box, k]
        for axis in range(3 * values[PACKED]):
            place = values[axis]
            for sign in (-1, 1):
                values[axis] = room[axis] - values[SIZE + axis] if sign > 0 else 0
                move_box(program, tally, box, values, tally.nodes[0])
                slopes[box, axis] += sign * tally.nodes[root]
            values[axis] = place
            move_box(program, tally, box, values, tally.nodes[0])
