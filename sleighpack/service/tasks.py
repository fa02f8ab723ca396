"""What the server and its workers say to each other."""

import secrets
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Literal, NamedTuple

State = Literal["waiting", "running", "done", "cancelled", "failed"]


class Work(Enum):
    """What a worker is to do with a body."""

    SOLVE = auto()
    JOB = auto()
    #: Hold a job's request against the schema, and say how long it may take.
    VALIDATE = auto()
    READ = auto()
    PREVIEW = auto()
    CHECK = auto()
    #: Turn a stored plan into a page or a workbook.
    PAGE = auto()
    WORKBOOK = auto()


class Word(Enum):
    """The first part of a worker's message."""

    READY = auto()
    #: A sign of life, with the reading of its clock.
    BEAT = auto()
    BEST = auto()
    DONE = auto()
    FAILED = auto()


class Answer(NamedTuple):
    """The bytes of an answer. A plan also has a summary, and the user's columns as JSON."""

    body: bytes = b""
    summary: dict[str, Any] | None = None
    columns: bytes = b"{}"


class Failure(NamedTuple):
    """Why there is no answer, with the HTTP status that says whose fault that is."""

    cause: str
    status: int


@dataclass(eq=False)
class Task:
    """One piece of work. Its `answer` is the best so far, which may be that of an earlier try."""

    work: Work
    body: bytes
    seconds: float
    answer: Answer = field(default_factory=Answer)
    id: str = field(default_factory=lambda: secrets.token_urlsafe(18))
    state: State = "waiting"
    failure: Failure | None = None
    is_cancelled: bool = False
    #: It is told of each better answer, and of the end.
    on_change: Callable[["Task"], None] = lambda _: None
    future: Future[None] = field(default_factory=Future)

    @property
    def has_ended(self) -> bool:
        """Whether it will change no more."""
        return self.state not in ("waiting", "running")

    def end(self, failure: Failure | None = None) -> None:
        """Set the task's last state, and wake those who wait for it."""
        self.failure, self.body = failure, b""
        self.state = "failed" if failure else "cancelled" if self.is_cancelled else "done"
        self.on_change(self)
        if self.future.set_running_or_notify_cancel():
            self.future.set_result(None)
