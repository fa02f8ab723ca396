"""Checks of a method's own options."""

from collections.abc import Collection

from sleighpack.core.errors import InputError


def shares(**given: object) -> None:
    """Raise unless each option is a number from 0 to 1."""
    for name, value in given.items():
        if not isinstance(value, int | float) or not 0 <= value <= 1:
            raise InputError(f"the option {name} is {value!r}; it must be a share from 0 to 1")


def counts(least: int, **given: object) -> None:
    """Raise unless each option is a whole number from `least` to 10,000."""
    for name, value in given.items():
        if not isinstance(value, int) or not least <= value <= 10_000:
            raise InputError(
                f"the option {name} is {value!r}; it must be whole, from {least} to 10,000"
            )


def names(name: str, value: object, known: Collection[str]) -> list[str]:
    """Several may be joined by +."""
    chosen = str(value).split("+")
    if not set(chosen) <= set(known):
        raise InputError(f"the option {name} is {value!r}; it takes {', '.join(known)}")
    return chosen
