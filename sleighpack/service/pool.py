"""A bounded pool of warm processes. One that dies, hangs or swells is replaced."""

import multiprocessing
import secrets
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from sleighpack.service import worker
from sleighpack.service.schemas import Limits

#: A worker has hung if it is silent for so many seconds, or so far past its time.
_SILENCE, _GRACE = 20.0, 15.0
#: A task whose worker dies is given to so many in all.
_TRIES = 2
State = Literal["waiting", "running", "done", "cancelled", "failed"]


class FullError(Exception):
    """No more tasks may wait."""


@dataclass(eq=False)
class Task:
    """`kind` is solve, job, read, or the suffix of a file to draw."""

    kind: str
    given: Any
    seconds: float
    id: str = field(default_factory=lambda: secrets.token_urlsafe(18))
    state: State = "waiting"
    #: The best answer so far; or the cause of a failure, and whether that was the input.
    summary: dict[str, Any] | None = None
    answer: bytes = b""
    error: str | None = None
    is_refused: bool = False
    is_cancelled: bool = False
    ended: float | None = None
    future: Future[None] = field(default_factory=Future)

    def end(self, state: State, error: str | None = None) -> None:
        """Set the task's last state, and wake those who wait for it."""
        self.state, self.error, self.ended, self.given = state, error, time.monotonic(), None
        if self.future.set_running_or_notify_cancel():
            self.future.set_result(None)


class _Process:
    def __init__(self, limits: Limits, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.limits, self.is_cancelled = limits, context.RawValue("b", 0)
        given = theirs, self.is_cancelled, limits.boxes, threads
        self.process = context.Process(target=worker.main, args=given, daemon=True)
        self.process.start()
        theirs.close()

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def run(self, task: Task) -> str | None:
        """Do a task to its end; or say why this process must be replaced."""
        self.is_cancelled.value, heard, began = 0, time.monotonic(), None
        self.pipe.send((task.kind, task.given, task.seconds))
        while time.monotonic() - heard < _SILENCE:
            self.is_cancelled.value = task.is_cancelled
            if not self.pipe.poll(0.1):
                continue
            (word, said), heard = self.pipe.recv(), time.monotonic()
            if word == "beat":  # Its clock stands still while it compiles.
                began = said[0] if began is None else began
                if said[1] > self.limits.worker_bytes:
                    return "it needs more memory than a worker may take"
                if said[0] - began > 1.05 * task.seconds + _GRACE:
                    break
            elif word in ("best", "done"):
                task.summary, task.answer = said
            if word == "done":
                task.end("cancelled" if task.is_cancelled else "done")
            elif word in ("refused", "failed"):
                task.is_refused = word == "refused"
                task.end("failed", said)
            if task.ended:
                return None
        return "its worker hung"


class Pool:
    """Jobs may take all workers but one, so that short work is always answered."""

    def __init__(self, size: int, threads: int, limits: Limits) -> None:
        self.limits, self._threads, self._most_jobs = limits, threads, max(size - 1, 1)
        self._waiting, self._running = deque[Task](), set[Task]()
        self._changed, self._is_closed = threading.Condition(), False
        self._processes = [_Process(limits, threads) for _ in range(size)]
        for place in range(size):
            threading.Thread(target=self._tend, args=(place,), daemon=True).start()

    def submit(self, task: Task) -> Task:
        """Queue a task, unless too many wait."""
        with self._changed:
            if (
                sum((other.kind == "job") == (task.kind == "job") for other in self._waiting)
                >= self.limits.waiting
            ):
                raise FullError
            self._waiting.append(task)
            self._changed.notify_all()
        return task

    def cancel(self, task: Task) -> None:
        """A task that runs ends with the best that it has."""
        with self._changed:
            task.is_cancelled = True
            if task in self._waiting:
                self._waiting.remove(task)
                task.end("cancelled")

    def close(self) -> None:
        """End all workers."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.process.kill()

    def _next(self) -> Task | None:
        with self._changed:
            while not self._is_closed:
                may_take_job = (
                    sum(running.kind == "job" for running in self._running) < self._most_jobs
                )
                if task := next(
                    (waiting for waiting in self._waiting if may_take_job or waiting.kind != "job"),
                    None,
                ):
                    self._waiting.remove(task)
                    self._running.add(task)
                    task.state = "running"
                    return task
                self._changed.wait()
        return None

    def _tend(self, place: int) -> None:
        while task := self._next():
            for tries in range(_TRIES - 1, -1, -1):
                cause, has_died = "its worker died", True
                with suppress(EOFError, OSError):
                    cause, has_died = self._processes[place].run(task) or "", False
                if not cause or self._is_closed:
                    break
                self._processes[place].kill()
                self._processes[place] = _Process(self.limits, self._threads)
                if not (has_died and tries):
                    task.is_refused = "memory" in cause
                    task.end("failed", cause)
                    break
            with self._changed:
                self._running.discard(task)
                self._changed.notify_all()
