"""Long work: it runs in the pool, and each change to it goes to the store."""

import logging
import sqlite3
import time
from typing import Any

from sleighpack.service.pool import Pool
from sleighpack.service.store import Store
from sleighpack.service.tasks import Answer, Failure, Task

#: A job that was running at so many kills of the service may be their cause, and is given up.
_MOST_KILLS = 3
_LOST = Failure("it was lost: the service was killed again and again while it ran", 500)
_TIDY_SECONDS = 60


class Jobs:
    """A job is also held in memory until its end is stored."""

    def __init__(self, pool: Pool, store: Store) -> None:
        self._pool, self._store, self._live, self._tidied = pool, store, dict[str, Task](), -1e9
        for task, kills in store.take_over():
            task.on_change, self._live[task.id] = self._save, task
            if task.is_cancelled or kills >= _MOST_KILLS:
                task.end(None if task.is_cancelled else _LOST)
            else:
                pool.submit(task)

    def _save(self, task: Task) -> None:
        has_ended = task.has_ended
        try:
            self._store.save(task)
        except sqlite3.Error as error:
            logging.getLogger("sleighpack").warning("A job could not be stored: %s", error)
        else:
            if has_ended:
                self._live.pop(task.id, None)

    def _tidy(self) -> None:
        if time.monotonic() - self._tidied > _TIDY_SECONDS:
            self._tidied = time.monotonic()
            self._store.tidy(self._pool.limits)

    def start(self, task: Task) -> None:
        """Store a job, and queue it. Raises FullError if too many wait."""
        self._pool.hold_room_for(task)
        self._store.add(task)
        task.on_change, self._live[task.id] = self._save, task
        self._pool.submit(task)

    def cancel(self, id: str) -> None:
        """End a job, which keeps its best plan."""
        if (task := self._live.get(id)) and not task.has_ended:
            self._pool.cancel(task)
            self._save(task)

    def described(self, id: str) -> dict[str, Any] | None:
        """A job's state, its best result and its error; None if there is no such job."""
        self._tidy()
        if (task := self._live.get(id)) is None:
            return self._store.job(id)
        state, failure = task.state, task.failure
        return {
            "id": id,
            "state": state,
            "best": task.answer.summary,
            "error": failure and failure.cause,
        }

    def plan(self, id: str) -> Answer:
        """A job's best plan so far."""
        return task.answer if (task := self._live.get(id)) else self._store.plan(id)
