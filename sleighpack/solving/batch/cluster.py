"""Work on a Dask cluster, and say so when it must be done here instead."""

import concurrent.futures
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from sleighpack.core.errors import InputError, optional_module
from sleighpack.running.notes import Notes
from sleighpack.runtime import fingerprint
from sleighpack.runtime.budget import Budget

R = TypeVar("R")
_CONNECT_SECONDS = 10
#: How often a wait looks at the budget and at the cluster's health.
_LOOK_SECONDS = 0.25
#: A scheduler that is asked about its workers gets this long to answer.
_ANSWER_SECONDS = 2
#: A cluster without workers gets so long to start one, and no more than this share of the time.
_GROWING_SECONDS, _GROWING_SHARE = 30, 0.25
_LOST = "lost"
OTHER_VERSION = (
    "A worker of the cluster runs another version of sleighpack. Its packings were checked and "
    "are kept, but not its proofs."
)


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
    # Dask logs a lost scheduler with tracebacks. The run tells of it in a line.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield client
    finally:
        with suppress(Exception):  # A dead scheduler must not cost the result.
            client.close(timeout=_ANSWER_SECONDS)
        log.setLevel(level)


def threads_of(client: Any, budget: Budget, notes: Notes) -> list[str]:
    """The address of the worker of each thread; none if the cluster is not there to be used."""
    try:
        if not (threads := client.nthreads(callback_timeout=_CONNECT_SECONDS)):
            # A cluster that adapts starts a worker only once there is a task for it.
            waiting = budget.within(min(_GROWING_SECONDS, _GROWING_SHARE * budget.left))
            task = client.get_executor(pure=False).submit(int)
            while not (waiting.spent or concurrent.futures.wait([task], _LOOK_SECONDS).done):
                continue
            task.cancel()
            threads = client.nthreads(callback_timeout=_CONNECT_SECONDS)
    except Exception as error:
        _tell_failure(notes, type(error).__name__)
        return []
    if not threads:
        _tell_failure(notes, "it has no workers")
    return [address for address, count in threads.items() for _ in range(count)]


def version() -> tuple[str, str]:
    """What two machines must have in common, for one to take the other's proofs."""
    import sleighpack

    return sleighpack.__version__, fingerprint.of_package()


def with_version(work: Callable[..., R], *given: Any) -> tuple[R, tuple[str, str]]:
    """Do some work on a worker, and say which code did it."""
    return work(*given), version()


def _tell_failure(notes: Notes, cause: str) -> None:
    notes.tell(f"The cluster failed ({cause}); its work is done on this machine.")


def _trouble(client: Any, worker: str | None) -> str | None:
    if client.status != "running":
        return "its scheduler is gone"
    with suppress(TimeoutError):  # A busy link is no failure.
        if not (workers := client.nthreads(callback_timeout=_ANSWER_SECONDS)):
            return "it has no workers left"
        if worker and worker not in workers:
            return _LOST
    return None


def remotely(
    client: Any,
    budget: Budget,
    notes: Notes,
    work: Callable[..., R],
    *given: Any,
    worker: str | None = None,
) -> R | None:
    """The result; None if the budget ends or the cluster fails first.

    Dask gives the task of a lost worker to another, which starts it with all of its time again. So
    a task with a deadline is bound to one `worker`. Dask's executor downloads the result in one
    piece, however long that takes, where a timed `result` would start it again and again.
    """
    cause = None if client.status == "running" else _trouble(client, worker)
    try:
        if cause is None:
            executor = client.get_executor(pure=False, workers=worker and [worker])
            future = executor.submit(work, *given)
            while not (budget.spent or cause or future.done()):
                if not concurrent.futures.wait([future], _LOOK_SECONDS).done:
                    cause = _trouble(client, worker)
            if future.done():
                return future.result()  # type: ignore[no-any-return]
            future.cancel()
    except Exception as error:  # Whatever the task itself raised, it will raise again here.
        cause = f"{type(error).__name__}: {error}"[:200]
    if cause == _LOST:
        notes.tell("A worker of the cluster was lost; its share is done on this machine.")
    elif not budget.interrupted:
        _tell_failure(notes, cause or "it did not answer in time")
    return None
