"""The entry point. It imports no solver until a command needs one."""

import errno
import io
import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path

from sleighpack.core.errors import InputError, InvalidPackingError
from sleighpack.formats.output import unfinished
from sleighpack.runtime.errors import SetupError
from sleighpack.runtime.memory import collect_seldom

_GIVEN_UP = "given up; nothing was written"


def _say(line: str) -> None:
    """A standard error that is full or closed is no reason to lose a run."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(f"{line}\n")


class _ToStandardError(logging.Handler):
    """Looks up the stream each time, since the progress bar puts its own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        _say(record.getMessage())


def _fail(cause: object, status: int) -> int:
    _say(f"sleighpack: {' '.join(str(cause).splitlines())}")
    return status


def _print(text: str) -> None:
    """Print what a command has to say, once its files are written."""
    try:
        if text and sys.stdout is None:
            raise OSError(errno.EBADF, "it is closed")
        print(text, end="", flush=True)
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"standard output cannot be written: {cause}") from None


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    began = time.monotonic()
    from sleighpack.cli.parser import build_parser, error_as_json

    words = sys.argv[1:] if arguments is None else list(arguments)
    options, rest = (parser := build_parser(words)).parse_known_args(words)
    # argparse gives up an optional file once an option follows the first.
    if len(rest) == 1 and getattr(options, "packing", 0) is None and not rest[0].startswith("--"):
        options.packing = Path(rest.pop())
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")

    def fail(cause: object, status: int) -> int:
        if getattr(options, "json", False):
            with suppress(InputError, OSError):
                _print(error_as_json(cause))
        return _fail(cause, status)

    log = logging.getLogger("sleighpack")
    handler = _ToStandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    is_verbose = getattr(options, "verbose", False)
    log.getChild("stages").setLevel(logging.DEBUG if is_verbose else logging.NOTSET)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from sleighpack.cli import commands, research
        from sleighpack.runtime.clock import now

        options.began = now() - (time.monotonic() - began)
        module = research if options.command in ("bound", "compare", "export") else commands
        with redirect_stdout(io.StringIO()) as printed:
            status = int(getattr(module, options.command)(options))
        _print(printed.getvalue())
        return status
    except (InputError, SetupError) as error:
        return fail(error, 2)
    except InvalidPackingError as error:
        return fail(error, 1)
    except MemoryError:
        return fail("there is not enough memory for this input", 2)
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
    collect_seldom()
    status = main()
    with suppress(AttributeError, OSError):
        sys.stderr.flush()
    os._exit(status)
