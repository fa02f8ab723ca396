"""Linear expressions and conditions that only remember how they were built."""

from decimal import Decimal
from numbers import Real
from typing import Any, NoReturn

import numpy as np

#: Σ factor × variable ≤ bound, or < if it is strict: variables, factors, bound, strict.
Inequality = tuple[tuple[int, ...], tuple[float, ...], float, bool]


#: A sum of more terms is not copied with each further one.
_LONG = 32


class NotLinearError(TypeError):
    """A rule did with a variable what only a number can do."""


def _number(value: Any) -> float:
    if type(value) is int or type(value) is float:
        return value
    if isinstance(value, Real | Decimal | np.bool_):
        return float(value)
    what = "another variable" if isinstance(value, Linear) else repr(value)
    raise NotLinearError(f"a variable cannot be combined so with {what}; a rule must be linear")


def _no_value(*_: object) -> NoReturn:
    raise NotLinearError(
        "a variable has no value yet, so if, and, or, not, abs, min, max and a < b < c cannot "
        "take one; list the cases in model.add_any, or use maximum, minimum, absolute or holds"
    )


class Condition:
    """It holds if all the inequalities of one of its `options` do."""

    __slots__ = ("options",)
    __bool__ = _no_value

    def __init__(self, *options: tuple[Inequality, ...]) -> None:
        self.options = options


class Linear:
    """A sum of attributes times factors, plus a constant."""

    __slots__ = ("constant", "factors", "variables")
    #: So that a numpy number leaves the arithmetic to this class.
    __array_ufunc__ = None
    __bool__ = __abs__ = __int__ = __float__ = __index__ = _no_value

    def __init__(
        self, variables: tuple[int, ...], factors: tuple[float, ...] = (1,), constant: float = 0
    ) -> None:
        self.variables, self.factors, self.constant = variables, factors, constant

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            if type(self) is _Sum or len(self.variables) > _LONG:
                return _Sum(self, other)
            variables, factors = self.variables + other.variables, self.factors + other.factors
            return Linear(variables, factors, self.constant + other.constant)
        if type(self) is _Sum:
            return _Sum(self, Linear((), (), _number(other)))
        return Linear(self.variables, self.factors, self.constant + _number(other))

    def __mul__(self, other: Any) -> "Linear":
        factor = _number(other)
        factors = tuple([factor * key for key in self.factors])
        return Linear(self.variables, factors, factor * self.constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + (other * -1 if isinstance(other, Linear) else -_number(other))

    def __rsub__(self, other: Any) -> "Linear":
        return (self * -1).__add__(other)

    def __truediv__(self, other: Any) -> "Linear":
        return self * (1 / _number(other))

    def _below_zero(self, strict: bool = False) -> Inequality:
        return self.variables, self.factors, -self.constant, strict

    def __le__(self, other: Any) -> Condition:
        return Condition(((self - other)._below_zero(),))

    def __ge__(self, other: Any) -> Condition:
        return Condition(((self * -1 + other)._below_zero(),))

    def __lt__(self, other: Any) -> Condition:
        return Condition(((self - other)._below_zero(True),))

    def __gt__(self, other: Any) -> Condition:
        return Condition(((self * -1 + other)._below_zero(True),))

    def __eq__(self, other: Any) -> Condition:  # type: ignore[override]
        difference = self - other
        return Condition((difference._below_zero(), (-difference)._below_zero()))

    def __ne__(self, other: Any) -> Condition:  # type: ignore[override]
        difference = self - other
        return Condition((difference._below_zero(True),), ((-difference)._below_zero(True),))


class _Sum(Linear):
    """A long sum, whose terms are gathered only when they are asked for."""

    __slots__ = ("_first", "_last")

    def __init__(self, first: Linear, last: Linear) -> None:
        self._first, self._last, self.constant = first, last, first.constant + last.constant

    def __getattr__(self, name: str) -> Any:
        if name not in ("variables", "factors"):
            raise AttributeError(name)
        parts, node = list[Linear](), self
        while type(node._first) is _Sum:
            parts.append(node._last)
            node = node._first
        parts += [node._last, node._first]
        self.variables = tuple(v for part in reversed(parts) for v in part.variables)
        self.factors = tuple(f for part in reversed(parts) for f in part.factors)
        return getattr(self, name)
