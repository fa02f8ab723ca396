"""A worker process: it does one task at a time, and talks to the server through a pipe."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from sleighpack.core.errors import InputError
from sleighpack.runtime.budget import Budget
from sleighpack.runtime.clock import wait_for_loading, wall
from sleighpack.runtime.interrupts import new_budget, solving_within
from sleighpack.service import answers
from sleighpack.service.schemas import LIMITS, Problem, parsed
from sleighpack.service.tasks import Answer, Failure, Word, Work
from sleighpack.solving.compiling import import_solvers

#: The seconds between two signs of life.
_BEAT = 0.5
_A_FIRST_ORDER = b'{"boxes": [{"size": "1x2x3 cm", "quantity": 2}], "containers": "4x4x4cm"}'


def _answer(
    work: Work, body: bytes, plan: Answer, threads: int, tell: Callable[[Answer], None]
) -> Answer:
    match work:
        case Work.SOLVE:
            request = parsed(Problem, body)
            with solving_within(new_budget(request.seconds(LIMITS.solve_seconds))):
                return answers.solve(request, threads)
        case Work.JOB:
            return answers.solve(parsed(Problem, body), threads, plan, tell)
        case Work.VALIDATE:
            return Answer(b"%f" % parsed(Problem, body).seconds(LIMITS.job_seconds))
        case Work.READ:
            return answers.read(parsed(Problem, body))
        case Work.PREVIEW:
            return answers.preview(body)
        case Work.CHECK:
            return answers.check(body)
        case Work.PAGE | Work.WORKBOOK:
            return answers.render(plan, ".html" if work is Work.PAGE else ".xlsx")


def _failure(error: Exception) -> Failure:
    if isinstance(error, MemoryError):
        return Failure("there is not enough memory for this input", 422)
    cause = str(error).encode(errors="replace").decode()
    if isinstance(error, InputError):
        return Failure(cause, 422)
    return Failure(f"{type(error).__name__}: {cause}", 500)


def main(pipe: Connection, is_cancelled: Any, server: int, threads: int) -> None:
    """Answer tasks until the `server`, which is a process's id, is gone."""
    warnings.simplefilter("ignore")
    logging.getLogger("sleighpack").addHandler(logging.NullHandler())
    lock, is_busy = threading.Lock(), threading.Event()

    def send(word: Word, said: object = None) -> None:
        with lock, suppress(OSError):
            if word is not Word.BEAT or is_busy.is_set():
                pipe.send((word, said))

    def beat() -> None:
        while os.getppid() == server:
            time.sleep(_BEAT)
            send(Word.BEAT, wall())
        os._exit(0)

    def do(work: Work, body: bytes, plan: Answer, seconds: float) -> tuple[Word, object]:
        budget = Budget.of(seconds)
        # Under an effort, the search's own clock does not see the deadline.
        is_over = budget.until(lambda: bool(is_cancelled.value) or wall() > budget.deadline + 1)
        try:
            with solving_within(is_over):
                return Word.DONE, _answer(work, body, plan, threads, partial(send, Word.BEST))
        except Exception as error:
            return Word.FAILED, _failure(error)

    threading.Thread(target=beat, daemon=True).start()
    import_solvers()
    wait_for_loading()
    answers.solve(parsed(Problem, _A_FIRST_ORDER), 1)
    send(Word.READY)
    with suppress(EOFError, OSError):
        while task := pipe.recv():
            is_busy.set()
            outcome = do(*task)
            is_busy.clear()
            send(*outcome)
            del task, outcome
