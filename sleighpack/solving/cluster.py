"""Work on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from sleighpack.core.errors import InputError, optional_module
from sleighpack.runtime.budget import Budget

R = TypeVar("R")
_CONNECT_SECONDS = 10
_log = logging.getLogger("sleighpack")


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
    with client:
        yield client


def threads_of(client: Any) -> int:
    if not (threads := sum(client.nthreads().values())):
        raise InputError("the Dask cluster has no workers")
    return int(threads)


def remotely(client: Any, budget: Budget, work: Callable[..., R], *given: Any) -> R | None:
    """The result; None if the budget ends or the cluster fails first.

    The task of a lost worker goes to another by itself.
    """
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        future = client.submit(work, *given, pure=False)
        while not budget.spent and (future.done() or client.nthreads()):
            try:
                return future.result(timeout=0.25)  # type: ignore[no-any-return]
            except TimeoutError:
                continue
        future.cancel()
    except (KilledWorker, CancelledError, OSError) as error:
        _log.warning("The cluster failed (%s); this part is done here.", error)
    return None
