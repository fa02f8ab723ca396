"""Exact lengths. Decimal sides are held as whole numbers of 1 / scale, which divides 10⁶."""

import functools
import math
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.core.units import as_fraction
from sleighpack.runtime.arrays import Ints, volumes_of

Number = int | float | Decimal

MAX_BOXES = 50_000_000
#: The longest side, counted in the smallest decimal place that any side uses.
MAX_SIDE = 1_000_000_000
MAX_PLACES = 6
#: A float that is off by no more than this share carries the noise of some arithmetic.
_NOISE = Fraction(1, 10**13)
#: Up to so many boxes, Python adds volumes sooner than numpy.
_FEW = 30


def as_decimal(value: object, what: str) -> Decimal:
    """A float counts as the shortest decimal that gives it: 0.1 is one tenth."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        part = as_fraction(str(value)[:100])
        number = Decimal(part.numerator) / part.denominator if part else Decimal("nan")
    if not number.is_finite():
        raise InputError(f"{what} is {value!r}, which is not a number")
    return number


def places(number: Decimal) -> int:
    """The decimal places of a number, without trailing zeros."""
    _, digits, exponent = number.as_tuple()
    zeros = len(digits) - len(bytes(digits).rstrip(b"\0"))
    return max(-int(exponent) - zeros, 0) if number else 0


def length_fault(number: Decimal | Fraction) -> str | None:
    """Why this cannot be a side, or None if it can."""
    if number <= 0:
        return "must be greater than 0"
    if number > MAX_SIDE:
        return f"is past the limit of {MAX_SIDE:,}"
    return None


def on_grid(number: Decimal | Fraction | int, up: bool) -> tuple[Decimal, bool]:
    """A number with few enough decimal places, and whether that took more than snapping noise."""
    if isinstance(number, Decimal) and places(number) <= MAX_PLACES:
        return number, False
    steps = Fraction(number) * 10**MAX_PLACES
    nearest = round(steps)
    rounded = abs(steps - nearest) > _NOISE * max(abs(steps), 10**MAX_PLACES) or (
        not nearest and up and steps > 0
    )
    whole = (math.ceil(steps) if up else math.floor(steps)) if rounded else nearest
    return Decimal(in_units(whole, 10**MAX_PLACES)), rounded


def common_scale(numbers: Iterable[Decimal]) -> int:
    """The least power of ten that makes all these numbers whole."""
    return int(10 ** max(map(places, numbers), default=0))


def in_units(count: int, scale: int) -> int | Decimal:
    """A whole number of 1 / scale, exactly, as the user would write it."""
    if count % scale == 0:
        return int(count) // scale
    digits = next(k for k in range(scale.bit_length() + 1) if 10**k % scale == 0)
    return Decimal(f"{int(count) * 10**digits // scale}e-{digits}").normalize()


def plain(value: Fraction | int | float) -> int | float:
    """An objective or a bound: an int where it is whole."""
    return int(value) if math.isfinite(value) and value == int(value) else float(value)


def exact_volume(sides: Ints, counts: Ints | None = None) -> int:
    """The summed volume of boxes, which may be past the range of 64 bits."""
    if counts is None:
        if len(sides) <= _FEW:
            return sum(map(math.prod, sides.tolist()))
        counts = np.ones(len(sides), np.int64)
    at_most = float(sides.max(initial=0)) ** 3 * counts.sum(dtype=float)
    if at_most < 2**62 or (volumes_of(sides) * counts).sum() < 2**62:
        return int((sides[:, 0] * sides[:, 1] * sides[:, 2] * counts).sum())
    return int((sides.astype(object).prod(axis=1) * counts.astype(object)).sum())


@functools.lru_cache(4096)
def exact(value: float) -> Fraction:
    """A float as the decimal that it stands for."""
    return Fraction(repr(float(value)))


def common_unit(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which all the values are whole multiples; 1 if all are 0."""
    distinct = set(values)
    numerator = math.gcd(*(value.numerator for value in distinct)) or 1
    return Fraction(numerator, math.lcm(*(value.denominator for value in distinct)))


def exact_sum(values: Iterable[float], counts: Iterable[int]) -> Fraction:
    """Σ value × count, with each float read as the decimal that it stands for."""
    pairs = zip(values, counts, strict=True)
    return sum((exact(v) * int(n) for v, n in pairs if n), Fraction(0))
