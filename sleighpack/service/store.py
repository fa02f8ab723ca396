"""Jobs and their plans in SQLite, so that they outlive the service."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from sleighpack.core.errors import InputError
from sleighpack.service.schemas import Limits
from sleighpack.service.tasks import Answer, Task, Work

#: The version of the format, which is SQLite's `user_version`.
VERSION = 1
#: `owner` is the process that runs a job, and `kills` counts those that were killed while they did.
#: The large parts stand apart, since SQLite writes a whole row for any change to it.
_TABLES = f"""
CREATE TABLE IF NOT EXISTS jobs (
    id TEXT PRIMARY KEY, state TEXT NOT NULL, seconds REAL NOT NULL, best TEXT, error TEXT,
    is_cancelled INTEGER DEFAULT 0, owner TEXT, kills INTEGER DEFAULT 0,
    ended REAL, bytes INTEGER DEFAULT 0
);
CREATE TABLE IF NOT EXISTS requests (
    id TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, body BLOB
);
CREATE TABLE IF NOT EXISTS plans (
    id TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, body BLOB, columns BLOB
);
PRAGMA user_version = {VERSION};
"""
_PAST_A_LIMIT = """
DELETE FROM jobs WHERE id IN (
    SELECT id FROM (
        SELECT id, ended, count() OVER newer AS place, sum(bytes) OVER newer AS bytes
        FROM jobs WHERE ended NOT NULL WINDOW newer AS (ORDER BY ended DESC)
    ) WHERE ended < ? OR place > ? OR (place > 1 AND bytes > ?)
)
"""


def _identity(process: psutil.Process) -> str:
    """A process's id with its time of birth, since ids are used again."""
    return f"{process.pid} {process.create_time():.0f}"


def _is_alive(owner: str) -> bool:
    try:
        process = psutil.Process(int(owner.split()[0]))
        return _identity(process) == owner and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


class Store:
    """The file jobs.sqlite in a folder, which several services may share."""

    def __init__(self, folder: Path) -> None:
        self._lock, self._owner = threading.Lock(), _identity(psutil.Process())
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            (path := folder / "jobs.sqlite").touch(0o600)
            self._database = sqlite3.connect(path, timeout=60, check_same_thread=False)
            if (version := self._database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(f"{path}: its format is {version}; up to {VERSION} are read")
            self._database.executescript(
                f"PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON; {_TABLES}"
            )
        except (OSError, sqlite3.Error) as error:
            cause = f"jobs cannot be kept there ({error}); --data names another folder"
            raise InputError(f"{folder}: {cause}") from None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._database:
            yield self._database

    def add(self, task: Task) -> None:
        """Keep a new job and its request."""
        with self._transaction() as database:
            row = task.id, task.state, task.seconds, self._owner
            database.execute(
                "INSERT INTO jobs (id, state, seconds, owner) VALUES (?, ?, ?, ?)", row
            )
            database.execute("INSERT INTO requests VALUES (?, ?)", (task.id, task.body))

    def save(self, task: Task) -> None:
        """Keep a job's state and its best plan. Once it has ended, its request goes."""
        body, summary, columns = task.answer
        with self._transaction() as database:
            database.execute(
                "UPDATE jobs SET (state, best, error, is_cancelled, ended, bytes)"
                " = (?, ?, ?, ?, ?, ?) WHERE id = ?",
                (
                    task.state,
                    json.dumps(summary),
                    task.failure and task.failure.cause,
                    task.is_cancelled,
                    time.time() if task.has_ended else None,
                    len(body) + len(columns),
                    task.id,
                ),
            )
            database.execute("REPLACE INTO plans VALUES (?, ?, ?)", (task.id, body, columns))
            if task.has_ended:
                database.execute("DELETE FROM requests WHERE id = ?", (task.id,))

    def job(self, id: str) -> dict[str, Any] | None:
        """A job as `GET /jobs/ID` gives it."""
        with self._transaction() as database:
            query = "SELECT state, coalesce(best, 'null'), error FROM jobs WHERE id = ?"
            row = database.execute(query, (id,)).fetchone()
        return row and {"id": id, "state": row[0], "best": json.loads(row[1]), "error": row[2]}

    def plan(self, id: str) -> Answer:
        """A job's best plan, which may be empty."""
        with self._transaction() as database:
            query = "SELECT body, best, columns FROM plans JOIN jobs USING (id) WHERE id = ?"
            row = database.execute(query, (id,)).fetchone()
        return Answer(row[0], json.loads(row[1]), row[2]) if row else Answer()

    def take_over(self) -> list[tuple[Task, int]]:
        """The unfinished jobs of services that are gone, each with its count of kills."""
        with self._transaction() as database:
            database.execute("BEGIN IMMEDIATE")
            rows = database.execute(
                "SELECT id, owner, seconds, is_cancelled,"
                " kills + (owner NOT NULL AND state = 'running'), body"
                " FROM jobs JOIN requests USING (id) ORDER BY jobs.rowid"
            ).fetchall()
            rows = [row for row in rows if not (row[1] and _is_alive(row[1]))]
            database.executemany(
                "UPDATE jobs SET owner = ?, kills = ?, state = 'waiting' WHERE id = ?",
                [(self._owner, row[4], row[0]) for row in rows],
            )
        return [
            (Task(Work.JOB, body, seconds, self.plan(id), id, is_cancelled=bool(cancelled)), kills)
            for id, _, seconds, cancelled, kills, body in rows
        ]

    def tidy(self, limits: Limits) -> None:
        """Forget the finished jobs that are past a limit of age, number or size."""
        with self._transaction() as database:
            oldest = time.time() - limits.kept_seconds
            database.execute(_PAST_A_LIMIT, (oldest, limits.kept_jobs, limits.kept_bytes))

    def release(self) -> None:
        """Leave the unfinished jobs to the next service."""
        with self._transaction() as database:
            database.execute("UPDATE jobs SET owner = NULL WHERE owner = ?", (self._owner,))
