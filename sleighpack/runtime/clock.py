"""Two clocks: the wall's, which stands still while numba compiles, and one that counts work."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_log = logging.getLogger("sleighpack")
#: A shorter wait needs no explanation.
_QUIET_SECONDS = 3.0
#: A long wait is reported on after each so many seconds.
_REPORT_SECONDS = 8.0
_A_LOOK = 2e-5


class _Compilations(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so these calls nest and never interleave."""

    def __init__(self) -> None:
        self.depth = self.functions = 0
        self.waits_for_loading = False
        #: The seconds compiled at which the user is next told of the wait.
        self.next_report = _QUIET_SECONDS
        #: The seconds compiled so far, and when the compilation under way began.
        self.state: tuple[float, float | None] = (0.0, None)

    def on_start(self, _: Any) -> None:
        if (waited := time.monotonic() - wall()) > self.next_report:
            self.next_report = waited + _REPORT_SECONDS
            _log.info("Compiling kernels, once: %d so far. The time limit waits.", self.functions)
        self.functions += 1
        self.begin()

    def begin(self) -> None:
        if self.depth == 0:
            self.state = (self.state[0], time.monotonic())
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        spent, began = self.state
        if self.depth == 0 and began is not None:
            self.state = (spent + time.monotonic() - began, None)


_compilations = _Compilations()
event.register("numba:compile", _compilations)


@contextmanager
def paused() -> Iterator[None]:
    """For a wait while other processes compile."""
    with global_compiler_lock:
        _compilations.begin()
        try:
            yield
        finally:
            _compilations.on_end(None)
            _compilations.next_report = time.monotonic() - wall() + _REPORT_SECONDS


def wait_for_loading() -> None:
    """From now on, the wall's clock also stands still while a compiled kernel is loaded."""
    _compilations.waits_for_loading = True


@contextmanager
def loading() -> Iterator[None]:
    """For the loading of a kernel, which numba does under its lock."""
    if waits := _compilations.waits_for_loading:
        _compilations.begin()
    try:
        yield
    finally:
        if waits:
            _compilations.on_end(None)


def is_paused() -> bool:
    """Whether the wall's clock stands still for the compiler."""
    return _compilations.state[1] is not None


def wall() -> float:
    """The seconds of the wall's clock, without those spent compiling."""
    spent, began = _compilations.state
    return (time.monotonic() if began is None else began) - spent


@dataclass(eq=False)
class Meter:
    """Work, counted in the seconds that it takes on a usual core. It makes a run repeatable."""

    seconds: float = 0.0


class _Thread(threading.local):
    meter: Meter | None = None


_thread = _Thread()


@contextmanager
def metering(new_meter: Meter | None) -> Iterator[None]:
    """Make `now` read a meter in this thread; with None, the wall."""
    before, _thread.meter = _thread.meter, new_meter
    try:
        yield
    finally:
        _thread.meter = before


def meter() -> Meter | None:
    """The meter that counts this thread's work, if there is one."""
    return _thread.meter


def spend(seconds: float) -> None:
    """Count some work, if work is being counted."""
    if _thread.meter is not None:
        _thread.meter.seconds += seconds


def now() -> float:
    """The time by which searches go. Looking at a meter is work too, so that every loop ends."""
    if (current := _thread.meter) is None:
        return wall()
    current.seconds += _A_LOOK
    return current.seconds
