"""The free room of a container, as maximal spaces: empty cuboids of which none holds another.

A row of `spaces` is x0, y0, z0, x1, y1, z1 and the number of the block that it stands on. Spaces
may be left out, which loses choices but never validity. Where boxes need support, every space has
all of its floor supported and reaches the ceiling.
"""

import numpy as np

from sleighpack.runtime import rows
from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import helper, inline

HIGH = 3
OWNER = 6
#: The bits of `rows.less` for the low corner of a row, and for its high one.
_LOWS, _HIGHS = 0b000111, 0b111000
ALL_FACES = _LOWS | _HIGHS
Triple = tuple[int, int, int]


def new_spaces(capacity: int) -> Ints:
    """Allocate a table of spaces."""
    return np.zeros((capacity, rows.COLUMNS), np.int64)


@inline
def empty_container(spaces: Ints, room: Ints) -> int:
    """Make the whole room the only space. Returns the number of spaces."""
    for axis in range(3):
        spaces[0, axis], spaces[0, HIGH + axis] = 0, room[axis]
    spaces[0, OWNER] = -1
    return 1


@inline
def extent(spaces: Ints, k: int) -> Triple:
    """The sides of a space."""
    return spaces[k, 3] - spaces[k, 0], spaces[k, 4] - spaces[k, 1], spaces[k, 5] - spaces[k, 2]


@inline
def copy_space(spaces: Ints, source: int, target: int) -> None:
    """Copy one row of the table over another."""
    rows.copy(spaces[source], spaces[target])


@inline
def anchor(spaces: Ints, k: int, size: Triple, room: Ints | Triple, supported: bool) -> Triple:
    """The corner of a box in that corner of a space which is nearest a corner of the container."""
    s = spaces[k]
    x = s[3] - size[0] if room[0] - s[3] < s[0] else s[0]
    y = s[4] - size[1] if room[1] - s[4] < s[1] else s[1]
    return x, y, s[5] - size[2] if room[2] - s[5] < s[2] and not supported else s[2]


@inline
def _inside(spaces: Ints, a: int, b: int) -> bool:
    return not (rows.less(spaces[a], spaces[b]) & _LOWS | rows.less(spaces[b], spaces[a]) & _HIGHS)


@inline
def beyond(cuboid: Ints, opposite: tuple[int, ...]) -> int:
    """A bit for each face of a cuboid that has another wholly beyond it, not touching.

    The other is given by its high corner and then its low one.
    """
    return int(rows.less(opposite, cuboid) & _LOWS | rows.less(cuboid, opposite) & _HIGHS)


@inline
def reached(cuboid: Ints, opposite: tuple[int, ...]) -> int:
    """A bit for each face of a cuboid that such another reaches past. All, if the two meet."""
    return int(rows.less(cuboid, opposite) & _LOWS | rows.less(opposite, cuboid) & _HIGHS)


@inline
def _add_pieces(spaces: Ints, kept: int, parts: Triple, face: int, at: int, least: int) -> int:
    """Add what the spaces that a box hit keep beyond one of its faces. Returns the new number.

    The pieces end `at` it, in their column `face`. Only a space that does so too can hold one.
    `parts` says where the spaces that touch the box begin and end, and where those it hit begin.
    """
    clear, touching, hit = parts
    first, end, opposite, sign = kept, kept, (face + HIGH) % 6, 1 if face >= HIGH else -1
    for k in range(hit, len(spaces)):
        if end < hit and sign * (at - spaces[k, opposite]) >= least:
            copy_space(spaces, k, end)
            spaces[end, face], end = at, end + 1
    near = clear
    for k in range(clear, touching if end > first else clear):
        if spaces[k, face] == at:
            rows.swap(spaces[k], spaces[near])
            near += 1
    for piece in range(first, end):
        covered = False
        for other in range(clear, near):
            covered |= _inside(spaces, piece, other)
        for other in range(first, kept):
            covered |= _inside(spaces, piece, other)
        for other in range(piece + 1, end):
            covered |= _inside(spaces, piece, other)
        copy_space(spaces, piece, kept)
        kept += not covered
    return kept


@helper
def cut(
    spaces: Ints, count: int, corner: Triple, size: Triple, least: Triple, supported: bool
) -> int:
    """Take a box out of the spaces, keeping pieces of at least `least`. Returns their number."""
    high = (corner[0] + size[0], corner[1] + size[1], corner[2] + size[2])
    clear, touching, hit = 0, count, len(spaces)
    while clear < touching:  # Those that are hit wait at the far end of the table.
        k = clear
        if beyond(spaces[k], high + corner):
            clear += 1
            continue
        touching -= 1
        rows.swap(spaces[k], spaces[touching])
        if reached(spaces[touching], high + corner) == ALL_FACES:
            count, hit = count - 1, hit - 1
            rows.swap(spaces[touching], spaces[count])
            copy_space(spaces, count, hit)
    parts = clear, count, hit
    for axis in range(2 if supported else 3):
        count = _add_pieces(spaces, count, parts, HIGH + axis, corner[axis], least[axis])
        count = _add_pieces(spaces, count, parts, axis, high[axis], least[axis])
    return count


@inline
def _join(spaces: Ints, a: int, b: int, axis: int, target: int) -> bool:
    """The space that runs through two at one level along an axis, if they touch."""
    u, v, first, second = axis, 1 - axis, spaces[a], spaces[b]
    if first[2] != second[2] or max(first[u], second[u]) > min(first[HIGH + u], second[HIGH + u]):
        return False
    copy_space(spaces, a, target)
    spaces[target, u] = min(first[u], second[u])
    spaces[target, HIGH + u] = max(first[HIGH + u], second[HIGH + u])
    spaces[target, v] = max(first[v], second[v])
    spaces[target, HIGH + v] = min(first[HIGH + v], second[HIGH + v])
    return bool(spaces[target, v] < spaces[target, HIGH + v])


@helper
def add_top(spaces: Ints, count: int, corner: Triple, size: Triple, owner: int, merge: bool) -> int:
    """Add the space over a top, from `corner` and of `size`.

    `merge` joins it to level neighbours.
    """
    if count + 1 >= len(spaces) or min(size) <= 0:
        return count
    for axis in range(3):
        spaces[count, axis] = corner[axis]
        spaces[count, HIGH + axis] = corner[axis] + size[axis]
    spaces[count, OWNER] = owner
    end = count + 1
    new = count
    while merge and new < end:
        for other in range(new):
            for axis in range(2):
                if end < len(spaces) and _join(spaces, new, other, axis, end):
                    covered = False
                    for k in range(end):
                        covered |= _inside(spaces, end, k)
                    end += not covered
        new += 1
    kept = 0
    for k in range(end):
        covered = False
        for later in range(max(k, count) + 1, end):
            covered |= _inside(spaces, k, later)
        copy_space(spaces, k, kept)
        kept += not covered
    return kept
