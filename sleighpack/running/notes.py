"""What a run must tell its user: fallbacks, and faults that it survived."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sleighpack.core.errors import InputError, SolverError
from sleighpack.runtime.errors import SetupError

_log = logging.getLogger("sleighpack")
#: With this variable set, faults are raised and not survived. The tests set it.
STRICT = "SLEIGHPACK_STRICT"


@dataclass
class Attempt:
    """Whether the guarded work has failed."""

    failed: bool = False


class Notes:
    """Collects warnings, each once. Unless `quiet`, it also logs them as they come."""

    def __init__(self, quiet: bool = False) -> None:
        self.warnings: list[str] = []
        self.lacked_memory, self._quiet = False, quiet
        self._topics: set[object] = set()

    def tell(self, *warnings: str) -> None:
        """Keep warnings for the result and log them, each once."""
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                if not self._quiet:
                    _log.warning("%s", warning)

    def tell_once(self, topic: object, warning: str) -> None:
        """Tell a warning, unless one on the same topic was told."""
        if topic not in self._topics:
            self._topics.add(topic)
            self.tell(warning)

    @contextmanager
    def guard(self, part: str) -> Iterator[Attempt]:
        """Survive a fault in one part of a run. Bad input is no fault, and is raised."""
        try:
            yield (attempt := Attempt())
        except Exception as error:
            bad_input = isinstance(error, InputError) and not isinstance(error, SolverError)
            if bad_input or isinstance(error, SetupError) or os.environ.get(STRICT):
                raise
            _log.debug("%s failed.", part, exc_info=True)
            attempt.failed = True
            self.lacked_memory |= (is_memory := isinstance(error, MemoryError))
            cause = "out of memory" if is_memory else f"{type(error).__name__}: {error}"
            self.tell(f"{part} failed ({cause}); the run went on without it.")
