"""Choose among operators by what they have gained for their time, and keep their accounts."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass
from typing import Generic, TypeVar

from sleighpack.runtime.clock import now

Operator = TypeVar("Operator", bound=Callable[..., object])


@dataclass
class Tally:
    """An operator's account: its calls, those that gained, their time, and the summed gain."""

    calls: int = 0
    successes: int = 0
    seconds: float = 0.0
    gain: float = 0.0

    def succeed(self, gain: float) -> None:
        """Count a call that gained."""
        self.successes += 1
        self.gain += gain


Tallies = dict[str, Tally]


@contextmanager
def counting(tallies: Tallies, name: str) -> Iterator[Tally]:
    """Count a call of an operator, and its time."""
    tally, began = tallies.setdefault(name, Tally()), now()
    tally.calls += 1
    yield tally
    tally.seconds += now() - began


def _rate(tallies: Mapping[str, Tally], name: str, by_calls: bool) -> float:
    """Gain per second, counting one success more than there were, so that none starves."""
    every, tally = tallies.values(), tallies[name]
    usual = (sum(t.gain for t in every) or 1) / max(sum(t.successes for t in every), 1)
    return (tally.gain + usual) / ((tally.calls if by_calls else tally.seconds) + 1e-9)


def by_gain_per_second(tallies: Mapping[str, Tally], rng: object) -> str:
    """The default selection. An operator that has not been called comes first."""
    return max(tallies, key=lambda name: _rate(tallies, name, False))


class Selector(Generic[Operator]):
    """A repeatable selector counts calls where another counts seconds."""

    def __init__(
        self, operators: Mapping[str, Operator], tallies: Tallies, repeatable: bool
    ) -> None:
        self.operators, self.tallies, self.repeatable = operators, tallies, repeatable
        for name in operators:
            tallies.setdefault(name, Tally())

    def ranked(self) -> list[str]:
        """The operators' names, the most promising first."""
        return sorted(self.operators, key=lambda name: -_rate(self.tallies, name, self.repeatable))

    def calling(self, name: str) -> AbstractContextManager[Tally]:
        """Count and time a call of an operator."""
        return counting(self.tallies, name)


def report(*accounts: Tallies) -> dict[str, dict[str, float]]:
    """Add up the tallies of several workers, by operator."""
    summed: dict[str, dict[str, float]] = {}
    for tallies in accounts:
        for name, tally in tallies.copy().items():
            so_far = summed.get(name, {})
            summed[name] = {k: round(v + so_far.get(k, 0), 3) for k, v in asdict(tally).items()}
    return summed
