"""Cut rectangles and L-shapes into two of these, again and again (Lins, Lins and Morabito, 2003).

That reaches every pattern of five-block partitions, and more. A shape is (X, Y, x, y): the
rectangle X × Y, less what lies beyond (x, y). Its lengths are rounded down to sums of the box's
sides.
"""

from typing import Any

import numpy as np

from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.bundles import Bundle
from sleighpack.runtime.jit import helper, hot, inline

Shape = tuple[int, int, int, int]
Triple = tuple[int, int, int]
#: The ways to cut an L, and after them the two ways to cut a rectangle.
L_CUTS = 7
#: The most boxes found and possible, and a number that cuts of some depth failed to give.
ENTRY = np.dtype([(name, np.int16) for name in ("found", "most", "failed", "depth")])
#: Whether cuts of a depth give a shape so many boxes; and the cut that is being looked at.
QUESTION = np.dtype([(name, np.int64) for name in "big_x big_y x y count depth cut a b c".split()])
_NO, _YES, _OPEN = range(3)


class Shapes(Bundle):
    """The tables of one pallet's search: its raster points, and the best count of each shape."""

    long: int
    short: int
    #: The sums of sides in order, and for each length the place of the longest sum within it.
    sums: Ints
    place: Ints
    #: The number of pairs of lengths along y.
    across: int
    #: An ENTRY for each shape, with `failed` at 0 until it is filled in.
    table: np.ndarray
    questions: np.ndarray
    #: The most boxes that straight cuts give each rectangle, by the places of its sides.
    straight: np.ndarray
    colours: Ints
    #: The cuts that the search may still look at.
    work: Ints


@inline
def rounded(shapes: Shapes, shape: Shape) -> Shape:
    """A shape shrunk to the raster points, in its usual orientation."""
    sums, place = shapes.sums, shapes.place
    big_x, big_y = sums[place[shape[0]]], sums[place[shape[1]]]
    x, y = sums[place[shape[2]]], sums[place[shape[3]]]
    big_x, big_y = (big_x if y else x), (big_y if x else y)
    return (big_x, big_y, big_x, big_y) if x == big_x or y == big_y else (big_x, big_y, x, y)


@inline
def _scarcest(shapes: Shapes, shape: Shape, bar: int, sign: int) -> int:
    """Colour the diagonals in turn. A bar covers each colour once, so the scarcest limits them."""
    counts, whole = shapes.colours, 0
    counts[:bar] = 0
    for y0, length, width in ((0, shape[0], shape[3]), (shape[3], shape[2], shape[1] - shape[3])):
        r, s = length % bar, width % bar
        whole += (length * width - r * s) // bar
        first = (y0 if sign > 0 else bar * bar - (y0 + s - 1) % bar) % bar
        for k in range(r + s - 1):
            counts[(first + k) % bar] += min(k + 1, r, s, r + s - 1 - k)
    least = counts[0]
    for k in range(bar):
        least = min(least, counts[k])
    return int((whole + least) * bar)


@helper
def _fill_in(shapes: Shapes, shape: Shape, row: int) -> None:
    big_x, big_y, x, y = shape
    entry, place, straight = shapes.table[row], shapes.place, shapes.straight
    area = big_x * big_y
    for bar in (shapes.long, shapes.short):
        area = min(area, _scarcest(shapes, shape, bar, 1), _scarcest(shapes, shape, bar, -1))
    entry.most = area // (shapes.long * shapes.short)
    entry.failed = entry.most + 1
    entry.found = max(
        straight[place[big_x], place[y]] + straight[place[x], place[big_y - y]],
        straight[place[x], place[big_y]] + straight[place[big_x - x], place[y]],
    )


@inline
def row_of(shapes: Shapes, shape: Shape) -> int:
    """Where a shape stands in the table."""
    shape, place = rounded(shapes, shape), shapes.place
    i, j = place[shape[0]], place[shape[1]]
    row = (i * (i + 1) // 2 + place[shape[2]]) * shapes.across + j * (j + 1) // 2 + place[shape[3]]
    if not shapes.table[row].failed:
        _fill_in(shapes, shape, row)
    return int(row)


@inline
def _parts(shape: Shape, cut: int, a: int, b: int, c: int) -> tuple[Shape, Shape]:
    """The two shapes of a cut that bends at (a, b); in a rectangle, it bends again at c."""
    big_x, big_y, x, y = shape
    if cut == 0:
        return (x, big_y - b, a, big_y - y), (big_x, y, big_x - a, b)
    if cut == 1:
        return (big_x, big_y, a, b), (big_x - a, big_y - b, x - a, y - b)
    if cut == 2:
        return (x, big_y, a, big_y - b), (big_x - a, y, big_x - x, b)
    if cut == 3:
        return (x, big_y - y, x - a, big_y - b), (big_x, b, a, y)
    if cut == 4:
        return (x, big_y, a, big_y - b), (big_x - a, b, x - a, y)
    if cut == 5:
        return (a, big_y, x, b), (big_x - x, y, big_x - a, y - b)
    if cut == 6:
        return (a, big_y - b, x, y - b), (big_x, y, big_x - a, b)
    if cut == 7:
        return (c, big_y, a, big_y - b), (big_x - a, big_y, big_x - c, b)
    return (big_x, big_y - b, a, big_y - c), (big_x, c, big_x - a, b)


@inline
def _area(shape: Shape) -> int:
    return shape[0] * shape[3] + shape[2] * (shape[1] - shape[3])


@inline
def _is_known(entry: Any, count: int, depth: int) -> bool:
    """Whether it is settled if cuts of this depth give a shape so many boxes."""
    failed = count >= entry.failed and depth <= entry.depth
    return bool(count <= entry.found or count > entry.most or depth == 0 or failed)


@inline
def _ask(question: Any, shape: Shape, count: int, depth: int) -> None:
    question.big_x, question.big_y, question.x, question.y = shape
    question.count, question.depth = count, depth
    question.cut = L_CUTS if shape[0] == shape[2] else 0
    question.a = question.b = question.c = 0


@inline
def _weigh(shapes: Shapes, question: Any, shape: Shape, bends: Triple, child: Any) -> int:
    """Whether one cut answers a question, or else which question about a part comes first."""
    first, second = _parts(shape, question.cut, bends[0], bends[1], bends[2])
    first, second = rounded(shapes, first), rounded(shapes, second)
    if _area(first) > _area(second):
        first, second = second, first
    small, large, box = _area(first), _area(second), shapes.long * shapes.short
    if small + large < question.count * box or large >= _area(shape):
        return _NO
    one, two = shapes.table[row_of(shapes, first)], shapes.table[row_of(shapes, second)]
    if one.found + two.found >= question.count:
        return _YES
    for share in range(one.most, max(question.count - two.most, one.found) - 1, -1):
        if not _is_known(one, share, question.depth - 1):
            _ask(child, first, share, question.depth - 1)
            return _OPEN
        if share <= one.found and not _is_known(two, question.count - share, question.depth - 1):
            _ask(child, second, question.count - share, question.depth - 1)
            return _OPEN
    return _NO


@helper
def _go_on(shapes: Shapes, question: Any, child: Any) -> int:
    """Try a question's cuts from where it stopped, until one gives more than a no."""
    sums, place, shape = (
        shapes.sums,
        shapes.place,
        (question.big_x, question.big_y, question.x, question.y),
    )
    big_x, big_y, x, y = (
        place[question.big_x],
        place[question.big_y],
        place[question.x],
        place[question.y],
    )
    while question.cut < L_CUTS + 2 * (x == big_x):
        a0, a1 = (x, big_x) if 5 <= question.cut <= 6 else (0, x)
        b0, b1 = (y, big_y) if 3 <= question.cut <= 4 else (0, y)
        for a in range(max(question.a, a0), a1 + 1):
            for b in range(max(question.b, b0), b1 + 1):
                c0, c1 = (
                    (0, 0)
                    if question.cut < L_CUTS
                    else (a, x)
                    if question.cut == L_CUTS
                    else (b, y)
                )
                shapes.work[0] -= c1 + 1 - c0
                for c in range(max(question.c, c0), c1 + 1):
                    answer = _weigh(shapes, question, shape, (sums[a], sums[b], sums[c]), child)
                    if answer != _NO:
                        question.a, question.b, question.c = a, b, c
                        return answer
                question.c = 0
            question.b = 0
        question.cut, question.a = question.cut + 1, 0
    return _NO


@hot
def reaches(shapes: Shapes, shape: Shape, count: int, depth: int) -> bool:
    """Whether cuts of this depth give a shape so many boxes, as far as the work allows."""
    questions, level = shapes.questions, 0
    _ask(questions[0], shape, count, depth)
    while level >= 0 and shapes.work[0] > 0:
        question = questions[level]
        entry = shapes.table[
            row_of(shapes, (question.big_x, question.big_y, question.x, question.y))
        ]
        answer = _go_on(shapes, question, questions[level + 1])
        if answer == _YES:
            entry.found = max(entry.found, question.count)
        elif answer == _NO:
            entry.failed, entry.depth = question.count, question.depth
        level += 1 if answer == _OPEN else -1
    return bool(shapes.table[row_of(shapes, shape)].found >= count)


@hot
def best_cut(shapes: Shapes, shape: Shape) -> tuple[tuple[Shape, Shape], Triple, int]:
    """The parts, the number and the bend of a cut that gives a shape its boxes, and how many."""
    question, sums = shapes.questions[0], shapes.sums
    _ask(question, shape, shapes.table[row_of(shapes, shape)].found, 1)
    _go_on(shapes, question, shapes.questions[1])
    first, second = _parts(
        shape, question.cut, sums[question.a], sums[question.b], sums[question.c]
    )
    cut = question.cut, sums[question.a], sums[question.b]
    return (rounded(shapes, first), rounded(shapes, second)), cut, question.count


@hot
def cut_straight(shapes: Shapes) -> None:
    """Fill in `straight`."""
    sums, place, best = shapes.sums, shapes.place, shapes.straight
    for i in range(best.shape[0]):
        for j in range(best.shape[1]):
            x, y = sums[i], sums[j]
            most = int(min(x, y) >= shapes.short and max(x, y) >= shapes.long)
            for k in range(1, place[x // 2] + 1):
                most = max(most, best[k, j] + best[place[x - sums[k]], j])
            for k in range(1, place[y // 2] + 1):
                most = max(most, best[i, k] + best[i, place[y - sums[k]]])
            best[i, j] = most
