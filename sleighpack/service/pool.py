"""A bounded pool of warm processes. One that dies, hangs or swells is replaced."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

import psutil

from sleighpack.service.schemas import Limits
from sleighpack.service.tasks import Failure, Task, Word, Work

#: A worker has hung if it is silent for so many seconds, or so far past its time.
_SILENCE, _GRACE = 20.0, 15.0
#: A task whose worker dies is given to so many in all.
_TRIES = 2
_DIED, _HUNG = Failure("its worker died", 500), Failure("its worker hung", 500)
_SWOLLEN = Failure("it needs more memory than a worker may take", 422)
_STOPPING = Failure("the service is stopping", 503)


class FullError(Exception):
    """No more tasks may wait."""


def _work(*given: Any) -> None:
    """A worker leaves signals to the server. Only it imports the solvers."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    from sleighpack.service.worker import main

    main(*given)


class _Process:
    def __init__(self, limits: Limits, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.limits, self.is_cancelled, self.is_ready = limits, context.RawValue("b", 0), False
        given = theirs, self.is_cancelled, os.getpid(), threads
        self.process = context.Process(target=_work, args=given, daemon=True)
        self.process.start()
        theirs.close()

    def wait_until_ready(self) -> None:
        """One that dies meanwhile is found out by its first task."""
        with suppress(EOFError, OSError):
            self.is_ready = self.is_ready or self.pipe.recv()[0] is Word.READY

    def kill(self) -> None:
        self.is_ready = False
        self.process.kill()
        self.process.join()

    def _is_swollen(self) -> bool:
        return bool(psutil.Process(self.process.pid).memory_info().rss > self.limits.worker_bytes)

    def run(self, task: Task) -> Failure | None:
        """Do a task to its end; or say why this process must be replaced."""
        self.is_cancelled.value, began = task.is_cancelled, None
        self.pipe.send((task.work, task.body, task.answer, task.seconds))
        heard = time.monotonic()
        while time.monotonic() - heard < _SILENCE:
            self.is_cancelled.value = task.is_cancelled
            if not self.pipe.poll(0.1):
                if self._is_swollen():
                    return _SWOLLEN
                continue
            (word, said), heard = self.pipe.recv(), time.monotonic()
            if word is Word.BEAT:  # Its clock stands still while it compiles.
                began = said if began is None else began
                if said - began > 1.05 * task.seconds + _GRACE:
                    break
            elif word is Word.BEST:
                task.answer = said
                task.on_change(task)
            elif word is Word.DONE:
                task.answer = said
                task.end()
                return None
            else:
                task.end(said)
                return None
        return _HUNG


class Pool:
    """Jobs may take all workers but one, so that short work is always answered."""

    def __init__(self, size: int, threads: int, limits: Limits) -> None:
        self.limits, self._threads, self._most_jobs = limits, threads, max(size - 1, 1)
        self._waiting, self._running = deque[Task](), set[Task]()
        self._changed, self._is_closed = threading.Condition(), False
        self._processes = [_Process(limits, threads) for _ in range(size)]
        for place in range(size):
            threading.Thread(target=self._tend, args=(place,), daemon=True).start()

    @property
    def is_ready(self) -> bool:
        """Whether some worker has warmed up."""
        return any(process.is_ready for process in self._processes)

    def hold_room_for(self, task: Task) -> None:
        """Raise FullError if too many tasks of its sort wait, or too many of their bytes."""
        with self._changed:
            is_job = task.work is Work.JOB
            alike = [other for other in self._waiting if (other.work is Work.JOB) == is_job]
        size = sum(len(other.body) + len(other.answer.body) for other in alike)
        if len(alike) >= self.limits.waiting or size > self.limits.waiting_bytes:
            raise FullError

    def submit(self, task: Task) -> Task:
        """Queue a task."""
        with self._changed:
            self._waiting.append(task)
            self._changed.notify_all()
        return task

    def cancel(self, task: Task) -> None:
        """A task that runs ends with the best that it has."""
        with self._changed:
            task.is_cancelled = True
            if task in self._waiting:
                self._waiting.remove(task)
                task.end()

    def close(self) -> None:
        """End all workers. Jobs stay as they are, and those who wait for other work are told."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
            for process in self._processes:
                process.kill()
            while self._waiting:
                if (task := self._waiting.pop()).work is not Work.JOB:
                    task.end(_STOPPING)

    def _next(self) -> Task | None:
        with self._changed:
            while not self._is_closed:
                may_take_job = sum(t.work is Work.JOB for t in self._running) < self._most_jobs
                for task in self._waiting:
                    if may_take_job or task.work is not Work.JOB:
                        self._waiting.remove(task)
                        self._running.add(task)
                        task.state = "running"
                        return task
                self._changed.wait()
        return None

    def _do(self, task: Task, place: int) -> None:
        for tries_left in range(_TRIES - 1, -1, -1):
            self._processes[place].wait_until_ready()
            try:
                failure = self._processes[place].run(task)
            except (EOFError, OSError, psutil.Error):
                failure = _DIED
            if failure is None:
                return
            with self._changed:
                if self._is_closed:
                    break
                self._processes[place].kill()
                self._processes[place] = _Process(self.limits, self._threads)
            if failure is not _DIED or not tries_left:
                task.end(failure)
                return
        if task.work is not Work.JOB:
            task.end(_STOPPING)

    def _tend(self, place: int) -> None:
        self._processes[place].wait_until_ready()
        while task := self._next():
            self._do(task, place)
            with self._changed:
                self._running.discard(task)
                self._changed.notify_all()
            self._processes[place].wait_until_ready()
