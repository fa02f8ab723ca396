"""What a method is given besides the problem, and what it gives back."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from sleighpack.core.clock import now
from sleighpack.core.packing import Packing

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """A deadline on `clock.now`, which an interrupt brings forward to the present."""

    deadline: float
    stops: tuple[threading.Event, ...] = field(default_factory=lambda: (threading.Event(),))

    @classmethod
    def of(cls, seconds: float) -> "Budget":
        return cls(now() + seconds)

    @property
    def interrupted(self) -> bool:
        return any(stop.is_set() for stop in self.stops)

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(self.deadline - now(), 0.0)

    @property
    def spent(self) -> bool:
        return self.left <= 0

    def interrupt(self) -> None:
        """End this budget and those taken from it."""
        self.stops[-1].set()

    def within(self, seconds: float) -> "Budget":
        return Budget(min(self.deadline, now() + seconds), (*self.stops, threading.Event()))

    def share(self, fraction: float) -> "Budget":
        return self.within(self.left * fraction)

    @contextmanager
    def calling_on_interrupt(self, stop: Callable[[], object]) -> Iterator[None]:
        """Reach into a solver that does not look at the budget by itself."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.02):
                if self.interrupted:
                    stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()


@dataclass(frozen=True)
class Run:
    budget: Budget
    workers: int = 1
    seed: int = 0
    #: A fixed beam width, in place of one that follows the clock.
    effort: int | None = None
    #: Whether the hybrid calls its exact repairs.
    repair: bool = True
    #: A proven bound: a method may stop when it meets it.
    bound: Fraction | None = None
    #: A valid packing to improve on.
    start: Packing | None = None
    stretches: int | None = None
    checkpoint: Path | None = None
    #: A Dask client.
    client: Any = None
    #: Told what share of the work is done, by methods that know.
    progress: Callable[[float], None] = lambda _: None

    def share(self, fraction: float) -> "Run":
        return replace(self, budget=self.budget.share(fraction))

    def map(self, work: Callable[[T], R], jobs: Iterable[T]) -> list[R]:
        """Do jobs on the workers' threads; kernels and solvers release the GIL."""
        if self.workers == 1:
            return [work(job) for job in jobs]
        with ThreadPoolExecutor(self.workers) as threads:
            return list(threads.map(work, jobs))


@dataclass(frozen=True)
class Outcome:
    """A method's packing, if any, and what it proved about the whole problem."""

    packing: Packing | None = None
    bound: Fraction | None = None
    infeasible: bool = False
    details: dict[str, Any] = field(default_factory=dict)
