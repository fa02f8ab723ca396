"""Work on a Dask cluster, and say so when it must be done here instead."""

import concurrent.futures
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from sleighpack.core.errors import InputError, optional_module
from sleighpack.core.notes import Notes
from sleighpack.runtime.budget import Budget

R = TypeVar("R")
_CONNECT_SECONDS = 10
#: How often a wait looks at the budget and at the cluster's health.
_LOOK_SECONDS = 0.25
#: A scheduler that is asked about its workers gets this long to answer.
_ANSWER_SECONDS = 2


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, closed afterwards. A client, or None, is passed through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    distributed = optional_module("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    try:
        yield client
    finally:
        with suppress(Exception):  # A dead scheduler must not cost the result.
            client.close(timeout=_ANSWER_SECONDS)


def threads_of(client: Any, notes: Notes) -> int | None:
    """The cluster's threads; None if it can no longer be reached."""
    try:
        threads = sum(client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
    except Exception as error:
        _tell_failure(notes, type(error).__name__)
        return None
    if not threads:
        raise InputError("the Dask cluster has no workers")
    return int(threads)


def _tell_failure(notes: Notes, cause: str) -> None:
    notes.tell(f"The cluster failed ({cause}); its work is done on this machine.")


def _trouble(client: Any) -> str | None:
    if client.status != "running":
        return "its scheduler is gone"
    with suppress(TimeoutError):  # A busy link is no failure.
        if not client.nthreads(callback_timeout=_ANSWER_SECONDS):
            return "it has no workers left"
    return None


def remotely(
    client: Any, budget: Budget, notes: Notes, work: Callable[..., R], *given: Any
) -> R | None:
    """The result; None if the budget ends or the cluster fails first.

    The task of a lost worker goes to another by itself. Dask's executor downloads the result in
    one piece, however long that takes, where a timed `result` would start it again and again.
    """
    cause = None if client.status == "running" else _trouble(client)
    try:
        if cause is None:
            future = client.get_executor(pure=False).submit(work, *given)
            while not (budget.spent or cause or future.done()):
                if not concurrent.futures.wait([future], _LOOK_SECONDS).done:
                    cause = _trouble(client)
            if future.done():
                return future.result()  # type: ignore[no-any-return]
            future.cancel()
    except Exception as error:  # Whatever the task itself raised, it will raise again here.
        cause = f"{type(error).__name__}: {error}"[:200]
    if not budget.interrupted:
        _tell_failure(notes, cause or "it did not answer in time")
    return None
