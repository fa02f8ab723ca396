"""Time to work in, and the cores to work on."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from sleighpack.runtime.clock import meter, now

_LOOK_SECONDS = 0.02


@functools.cache
def cores() -> int:
    """The cores that this process may use, by its affinity and by a container's quota."""
    import joblib

    return int(joblib.cpu_count())


class _Condition(threading.Event):
    def __init__(self, holds: Callable[[], bool]) -> None:
        super().__init__()
        self._holds = holds

    def is_set(self) -> bool:
        return super().is_set() or self._holds()


@dataclass(frozen=True)
class Budget:
    """A deadline, which an interrupt brings forward to the present.

    `left` is the time to it in seconds, and `spent` whether there is none.
    """

    deadline: float
    stops: tuple[threading.Event, ...] = field(default_factory=lambda: (threading.Event(),))

    @classmethod
    def of(cls, seconds: float) -> "Budget":
        """A budget that ends so many seconds from now."""
        return cls(now() + seconds)

    @property
    def interrupted(self) -> bool:
        """Whether it was ended before its time."""
        return any(stop.is_set() for stop in self.stops)

    @property
    def left(self) -> float:
        """The seconds that are left."""
        return 0.0 if self.interrupted else max(self.deadline - now(), 0.0)

    @property
    def spent(self) -> bool:
        """Whether no time is left."""
        return self.left <= 0

    def interrupt(self) -> None:
        """End this budget and those taken from it."""
        self.stops[-1].set()

    def within(self, seconds: float) -> "Budget":
        """A part of this budget, of at most so many seconds, that can be interrupted on its own."""
        return Budget(min(self.deadline, now() + seconds), (*self.stops, threading.Event()))

    def share(self, fraction: float) -> "Budget":
        """A part of this budget, with a share of the time that is left."""
        return self.within(self.left * fraction)

    def calling_on_interrupt(self, stop: Callable[[], object]) -> AbstractContextManager[None]:
        """Reach into a solver that does not look at the budget by itself."""
        return _watching(lambda: self.interrupted, stop)

    def calling_when_spent(self, stop: Callable[[], object]) -> AbstractContextManager[None]:
        """Reach into a kernel that may run long. On a meter, only an interrupt does."""
        return (
            _watching(lambda: self.spent, stop) if not meter() else self.calling_on_interrupt(stop)
        )

    def until(self, condition: Callable[[], bool]) -> "Budget":
        """The same time, which also ends as soon as a condition holds."""
        return Budget(self.deadline, (*self.stops, _Condition(condition)))


UNLIMITED = Budget(math.inf)


@contextmanager
def _watching(condition: Callable[[], bool], act: Callable[[], object]) -> Iterator[None]:
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_LOOK_SECONDS):
            if condition():
                act()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
