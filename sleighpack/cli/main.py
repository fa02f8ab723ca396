"""The entry point. It imports no solver until a command needs one."""

import logging
import os
import signal
import sys
import time
from collections.abc import Sequence

from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.core.output import unfinished

_GIVEN_UP = "given up; nothing was written"


class _ToStandardError(logging.Handler):
    """Looks up the stream each time, since the progress bar puts its own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def _fail(cause: object, status: int) -> int:
    print(f"sleighpack: {' '.join(str(cause).splitlines())}", file=sys.stderr)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    began = time.monotonic()
    from sleighpack.cli.parser import build_parser

    options = build_parser().parse_args(arguments)
    log = logging.getLogger("sleighpack")
    handler = _ToStandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from sleighpack.cli import commands
        from sleighpack.runtime.clock import now

        options.began = now() - (time.monotonic() - began)
        status = int(getattr(commands, options.command)(options))
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(error, 2)
    except InvalidPackingError as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("there is not enough memory for this input", 2)
    except KeyboardInterrupt:
        return _fail(_GIVEN_UP, 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        log.removeHandler(handler)


def _give_up(*_: object) -> None:
    """An import or a compilation would garble or swallow a KeyboardInterrupt."""
    for part in list(unfinished):
        part.unlink(missing_ok=True)
    os.write(2, f"sleighpack: {_GIVEN_UP}\n".encode())
    os._exit(130)


def run() -> None:
    """Leave at once: unloading the solvers takes half a second, and a given-up search goes on."""
    signal.signal(signal.SIGINT, _give_up)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads would spin on our cores.
    status = main()
    sys.stderr.flush()
    os._exit(status)
