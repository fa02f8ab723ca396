"""Ctrl-C ends a budget instead of the program."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from sleighpack.runtime.budget import Budget

R = TypeVar("R")
_log = logging.getLogger("sleighpack")
_outer: ContextVar[Budget | None] = ContextVar("outer", default=None)


@contextmanager
def solving_within(budget: Budget) -> Iterator[None]:
    """An interrupt of this budget also ends the budgets that `new_budget` makes meanwhile."""
    token = _outer.set(budget)
    try:
        yield
    finally:
        _outer.reset(token)


def new_budget(seconds: float) -> Budget:
    """A budget of so many seconds, within that of an enclosing run if there is one."""
    outer = _outer.get()
    return outer.within(seconds) if outer else Budget.of(seconds)


@contextmanager
def catching_signals(budget: Budget, *further: signal.Signals) -> Iterator[None]:
    """The first Ctrl-C interrupts the budget, and a second raises KeyboardInterrupt.

    Other signals belong to the host program; only the command line names `further` ones.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, _: object) -> None:
        if not budget.interrupted:
            budget.interrupt()
            _log.warning("Interrupted: finishing at low effort. Ctrl-C again gives up.")
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    # A handler that was set outside Python could not be put back.
    numbers = [n for n in (signal.SIGINT, *further) if signal.getsignal(n) is not None]
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def in_background(work: Callable[[], R]) -> R:
    """Python handles signals only in the main thread, and never inside a kernel or a solver."""
    future: Future[R] = Future()

    def target() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=target, daemon=True).start()
    while not wait([future], timeout=0.05).done:
        continue
    return future.result()
