"""Boxes as the stacking kernels see them: `shapes[box, turn]` holds the sides along x, y and z."""

import numpy as np

from sleighpack.core.rotation import TURNS, allowed_turns
from sleighpack.runtime.arrays import Bytes, Floats, Ints, Singles

#: A side that no space can hold: it marks an orientation that is not allowed.
NEVER = np.float32(1e9)
#: Sums of a few lengths up to this are exact in single floats.
_FINEST = 2**22


def grain(sides: Ints, base: tuple[int, int]) -> int:
    """The length of one step of the kernels' grid: 1, unless the sides are millions long."""
    longest = max(*base, int(sides.max(initial=1)))
    common = int(np.gcd.reduce(sides, axis=None)) if longest > _FINEST else 1
    return max(common if longest <= common * _FINEST else -(-longest // _FINEST), 1)


def shapes_of(sides: Ints, turns: Bytes, base: tuple[int, int], step: int = 1) -> Singles:
    """Sides in whole steps, as `base` is, rounded up.

    A turn that is not allowed has sides of NEVER.
    """
    shapes = np.ascontiguousarray(
        (-(-sides // step) if step > 1 else sides).astype(np.float32)[:, TURNS]
    )
    if step > 1:
        # A box that spans the base still does, though the base is rounded down.
        np.minimum(shapes, np.array([*base, NEVER], np.float32), out=shapes)
    shapes[~allowed_turns(turns)] = NEVER
    return shapes


def true_sizes(size: Ints, shapes: Singles, sides: Ints) -> Ints:
    """Undo the rounding of placed sides."""
    turn = (shapes == size[:, None, :]).all(axis=2).argmax(axis=1)
    return np.take_along_axis(sides, TURNS[turn], axis=1)


def any_turn(shapes: Singles) -> Floats:
    """The sides of each box in its first allowed turn."""
    sides = shapes[:, 0].astype(float)
    rest = np.flatnonzero(sides[:, 0] >= NEVER)
    sides[rest] = shapes[rest, (shapes[rest, :, 0] < NEVER).argmax(axis=1)]
    return sides


def unit_of(volumes: Floats) -> float:
    """The side of a cube as large as the box that a random grain of volume lies in."""
    return float(np.average(np.cbrt(volumes), weights=volumes))


def flatness(shapes: Singles) -> int:
    """By how much the heights of lying boxes must be multiplied to make them about cubes."""
    sides = any_turn(lying(shapes))
    volumes = sides.prod(axis=1)
    across = np.sqrt(sides[:, 0] * sides[:, 1]) @ volumes
    return int(min(across / (sides[:, 2] @ volumes), _FINEST / sides[:, 2].max()))


def lying(shapes: Singles) -> Singles:
    """Only the lowest turns of each box."""
    lowest = shapes[..., 2] == shapes[..., 2].min(axis=1, keepdims=True)
    return np.where(lowest[..., None], shapes, np.float32(NEVER))
