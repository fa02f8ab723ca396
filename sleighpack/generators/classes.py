"""The box types and classes of Martello, Pisinger and Vigo (2000)."""

import math

from sleighpack.core.errors import InputError

Sides = list[int]
#: The container of classes 6 to 8, and their longest side.
_UNIFORM = {"class6": (10, 10), "class7": (40, 35), "class8": (100, 100)}


class Rand48:
    """The published generator's random numbers, which are those of C's lrand48."""

    def __init__(self, seed: int) -> None:
        self.state = seed << 16 | 0x330E

    def between(self, low: int, high: int) -> int:
        """The next random whole number between two limits, both included."""
        self.state = (0x5DEECE66D * self.state + 11) % 2**48
        return low + (self.state >> 17) % (high - low + 1)


def usual_container(kind: str) -> tuple[int, ...]:
    """The bin that the paper gives a class or a type."""
    return (_UNIFORM.get(kind, (100, 100))[0],) * 3


def _of_type(number: int, room: Sides, random: Rand48) -> Sides:
    """Types 1 to 3 are short along one axis; 4 is large and 5 small along all."""
    sides = []
    for axis, side in enumerate(room, 1):
        short = number in (axis, 5)
        low = 1 if short else side // 2 if number == 4 else 2 * side // 3
        sides.append(random.between(max(low, 1), max(side // 2, 1) if short else side))
    return sides


def _cut(room: Sides, pieces: int, random: Rand48) -> list[Sides]:
    """Cut a box into pieces: straight through, or five pieces in a pinwheel."""
    done, waiting = [], [(room, pieces)]
    while waiting:
        box, count = waiting.pop()
        axes = [axis for axis in range(3) if box[axis] > 1]
        wide = [axis for axis in axes if box[axis] > 2]
        if count == 1:
            done.append(box)
        elif count == 5 and len(wide) > 1:
            done += _pinwheel(box, wide[0], wide[1], random)
        else:
            axis = axes[random.between(0, len(axes) - 1)]
            first, second = list(box), list(box)
            first[axis] = random.between(1, box[axis] - 1)
            second[axis] -= first[axis]
            share = min(max(count // 2, count - math.prod(second)), math.prod(first))
            waiting += [(first, share), (second, count - share)]
    return done


def _pinwheel(box: Sides, u: int, v: int, random: Rand48) -> list[Sides]:
    a, c = random.between(1, box[u] - 2), random.between(1, box[v] - 2)
    b, d = random.between(a + 1, box[u] - 1), random.between(c + 1, box[v] - 1)
    faces = (b, c), (box[u] - b, d), (box[u] - a, box[v] - d), (a, box[v] - c), (b - a, d - c)
    return [[{u: du, v: dv}.get(axis, box[axis]) for axis in range(3)] for du, dv in faces]


def draw_boxes(kind: str, n: int, seed: int, room: Sides) -> list[Sides]:
    """The sides of the boxes of one instance."""
    random, number = Rand48(seed), int(kind[-1])
    if kind.startswith("type"):
        return [_of_type(number, room, random) for _ in range(n)]
    if kind in _UNIFORM:
        whole, longest = _UNIFORM[kind]
        return [[random.between(1, max(s * longest // whole, 1)) for s in room] for _ in range(n)]
    if kind == "class9":
        if not 3 <= n <= 3 * math.prod(room):
            raise InputError(
                f"class9 cuts three containers into 3 to {3 * math.prod(room):,} boxes"
            )
        return [box for k in range(3) for box in _cut(room, (n + k) // 3, random)]
    drawn = (random.between(1, 10) for _ in range(n))
    return [_of_type(t if t <= 5 else number, room, random) for t in drawn]
