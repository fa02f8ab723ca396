"""Two quick tests of a box on others, which the check and the search share.

Where it bears: a point is held if some support lies in each of the four quadrants around it. So the
farthest support in each quadrant around a box's centre spans a rectangle of its top on which it
bears any load, whatever the weights and in any order of loading.

How it leans: the boxes that carry a box, down to the floor, are its cone. Its lean is the greatest
height over a level, for the cone's width at that level. A free column leans most, and a box that
hangs over counts as narrower.
"""

from sleighpack.runtime.arrays import Floats
from sleighpack.runtime.jit import inline

#: A cone is known at so many levels.
LEVELS = 10
#: A contact ties two boxes if it has this share of the upper one's sides.
TIE = 0.15
Rectangle = tuple[float, float, float, float]


@inline
def reach_out(quadrants: Floats, x: float, y: float, support: Rectangle) -> None:
    """Note a support. Each row has a quadrant's distances along x and y, and their product."""
    if support[0] <= support[2] and support[1] <= support[3]:
        for k in range(4):
            along = support[2] - x if k & 1 else x - support[0]
            across = support[3] - y if k & 2 else y - support[1]
            if along >= 0 and across >= 0 and along * across > quadrants[k, 2]:
                quadrants[k, 0], quadrants[k, 1], quadrants[k, 2] = along, across, along * across


@inline
def spanned(quadrants: Floats, x: float, y: float) -> Rectangle:
    """The rectangle that bears. It lacks the centre if a quadrant is still at -1."""
    left, right = min(quadrants[0, 0], quadrants[2, 0]), min(quadrants[1, 0], quadrants[3, 0])
    near, far = min(quadrants[0, 1], quadrants[1, 1]), min(quadrants[2, 1], quadrants[3, 1])
    return x - left, y - near, x + right, y + far


@inline
def common(a: Rectangle, b: Rectangle) -> Rectangle:
    """What two rectangles share. If that is nothing, it ends before it starts."""
    return max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])


@inline
def begin_cone(cone: Floats) -> None:
    """Make a cone empty at every level."""
    for level in range(LEVELS):
        cone[level, 0] = cone[level, 1] = 1e18
        cone[level, 2] = cone[level, 3] = -1e18


@inline
def top_cone(cone: Floats, base: Rectangle, carried: Rectangle, z: float, pitch: float) -> None:
    """From its base up, a box's cone is its `carried` part, less what offsets its overhang."""
    along = (carried[0] + carried[2]) - (base[0] + base[2])
    across = (carried[1] + carried[3]) - (base[1] + base[3])
    for level in range(LEVELS):
        if level * pitch >= z:
            cone[level, 0], cone[level, 2] = carried[0] + max(along, 0), carried[2] + min(along, 0)
            cone[level, 1], cone[level, 3] = (
                carried[1] + max(across, 0),
                carried[3] + min(across, 0),
            )


@inline
def join_cone(cone: Floats, lower: Floats, z: float, pitch: float) -> None:
    """Widen a cone, below a height, by that of a box which carries it."""
    for level in range(LEVELS):
        if level * pitch < z:
            for k in range(2):
                cone[level, k] = min(cone[level, k], lower[level, k])
                cone[level, k + 2] = max(cone[level, k + 2], lower[level, k + 2])


@inline
def ties(base: Rectangle, contact: Rectangle) -> bool:
    """Whether a contact is large enough to tie two boxes together."""
    along = contact[2] - contact[0] >= TIE * (base[2] - base[0])
    return along and contact[3] - contact[1] >= TIE * (base[3] - base[1])


@inline
def lean_of(cone: Floats, top: float, below: float, pitch: float) -> float:
    """Only the levels `below` some height count."""
    lean = 0.0
    for level in range(LEVELS):
        if level * pitch < below:
            width = min(cone[level, 2] - cone[level, 0], cone[level, 3] - cone[level, 1])
            lean = max(lean, (top - level * pitch) / width if width > 0 else 99.0)
    return lean
