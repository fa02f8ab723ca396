"""The six ways to turn a box. A set of turns is a mask with bit t for `TURNS[t]`."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.runtime.arrays import Bools, Bytes, Ints

#: Turn t lays the sides `TURNS[t]` of (length, width, height) along x, y and z.
TURNS = np.array(list(permutations(range(3))))
UNSTATED = 0
_EARLIER = np.tri(6, k=-1, dtype=bool)
#: So few boxes have all their turns compared at once.
_FEW = 100


def standing_on(may_be_vertical: Sequence[bool]) -> int:
    """The turns in which one of the flagged sides is vertical."""
    return sum(1 << t for t, turn in enumerate(TURNS) if may_be_vertical[turn[2]])


ROTATIONS = {"any": 0b111111, "upright": standing_on((False, False, True)), "none": 0b000001}


#: A rotation may also list the sides that may be vertical, by their first letters.
NAMED_TURNS = ROTATIONS | {
    letters: standing_on([side in letters for side in "lwh"])
    for letters in ("l", "w", "lw", "lh", "wh")
}
_SYNONYMS = {"all": "any", "free": "any", "lwh": "any", "fixed": "none", "h": "upright"}
_SYNONYMS |= dict.fromkeys(("this side up", "this way up", "keep upright"), "upright")
TURN_WORDS = NAMED_TURNS | {word: ROTATIONS[name] for word, name in _SYNONYMS.items()}


def turn_mask(rotation: str | Sequence[bool] | None) -> int:
    """Turn a word, or the sides that may be vertical, into a mask of turns."""
    if rotation is None:
        return UNSTATED
    if isinstance(rotation, str):
        if rotation.strip().lower() in TURN_WORDS:
            return TURN_WORDS[rotation.strip().lower()]
    elif len(rotation) == 3 and any(rotation):
        return standing_on(rotation)
    raise InputError(
        f"rotation is {rotation!r}; it must be any, upright, none, "
        "or the sides that may be vertical, as letters such as wh or as three flags"
    )


def allowed_turns(masks: Bytes) -> Bools:
    """The masks as a table, with a row a box and a column a turn."""
    return np.unpackbits(masks[:, None], axis=1, count=6, bitorder="little").astype(bool)


def fitting_turns(sides: Ints, masks: Bytes, room: Sequence[float]) -> Bytes:
    """The masks, less the turns that do not fit the room and those that repeat an earlier one."""
    if len(sides) <= _FEW:
        sizes = sides[:, TURNS]
        may = allowed_turns(masks) & (sizes <= np.asarray(room)).all(axis=2)
        repeats = (sizes[:, :, None] == sizes[:, None]).all(axis=3) & may[:, None] & _EARLIER
        return np.packbits(may & ~repeats.any(axis=2), axis=1, bitorder="little")[:, 0]
    fitting = np.zeros(len(sides), np.uint8)
    for t, (x, y, z) in enumerate(TURNS):
        fits = (sides[:, x] <= room[0]) & (sides[:, y] <= room[1]) & (sides[:, z] <= room[2])
        for earlier, (a, b, _) in enumerate(TURNS[:t]):
            same = (sides[:, x] == sides[:, a]) & (sides[:, y] == sides[:, b])
            fits &= ~same | (masks >> earlier & 1 == 0)
        fitting |= masks & (fits.astype(np.uint8) << t)
    return fitting


def orientations(sides: Sequence[int], mask: int) -> list[tuple[int, int, int]]:
    """The distinct sides along x, y and z that one box may take."""
    turned = (
        (int(sides[x]), int(sides[y]), int(sides[z]))
        for t, (x, y, z) in enumerate(TURNS)
        if mask >> t & 1
    )
    return list(dict.fromkeys(turned))
