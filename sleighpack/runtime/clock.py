"""A clock that stands still while numba compiles, since time limits do not count that."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_log = logging.getLogger("sleighpack")
#: A shorter wait needs no explanation.
_QUIET_SECONDS = 3.0


class _Compilations(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so these calls nest and never interleave."""

    def __init__(self) -> None:
        self.depth = 0
        self.announced = False
        #: The seconds compiled so far, and when the compilation under way began.
        self.state: tuple[float, float | None] = (0.0, None)

    def on_start(self, _: Any) -> None:
        if not self.announced and time.monotonic() - now() > _QUIET_SECONDS:
            self.announced = True
            _log.info("Compiling kernels: up to a minute, once. The time limit waits.")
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
        _compilations.announced = True
        _compilations.on_start(None)
        try:
            yield
        finally:
            _compilations.on_end(None)


def is_paused() -> bool:
    return _compilations.state[1] is not None


def now() -> float:
    spent, began = _compilations.state
    return (time.monotonic() if began is None else began) - spent
