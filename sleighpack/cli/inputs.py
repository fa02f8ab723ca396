"""From a command's options to what it works on."""

import logging
import warnings
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack.core.errors import InputError, InputWarning
from sleighpack.core.options import OPTIONS
from sleighpack.core.problem import Problem
from sleighpack.formats.problems.reading import HowToRead, read_containers

_log = logging.getLogger("sleighpack")


def rules_of(options: Namespace) -> dict[str, Any]:
    """The problem's options, as the flags give them."""
    return {name: getattr(options, name) for name in OPTIONS}


def files_of(options: Namespace) -> list[Path]:
    """Those that a command reads, and so must not write over."""
    names = "file", "packing", "fixed", "containers", "items"
    return [path for name in names if (path := getattr(options, name, None))]


def _columns(texts: list[str], flag: str) -> dict[str, str]:
    columns = {}
    for text in texts:
        name, equals, header = text.partition("=")
        if not equals or name in columns:
            raise InputError(f"{flag} takes FIELD=HEADER, once for each field, not {text!r}")
        columns[name] = header
    return columns


def containers_of(options: Namespace) -> list[Any] | None:
    """The types of `--containers`, which are read once, and those of `--container`."""
    if options.containers and not hasattr(options, "listed"):
        columns = _columns(options.container_column, "--container-column")
        how = HowToRead(columns=columns, ignore=options.ignore, encoding=options.encoding)
        options.listed, reading = read_containers(options.containers, how)
        _log.info("%s", reading)
        for warning in reading.warnings:
            _log.warning("Warning: %s", warning)
    return [*getattr(options, "listed", ()), *(options.container or ())] or None


def how_to_read(options: Namespace) -> dict[str, Any]:
    """The keywords of `read` that speak of the file."""
    names = "instance", "sheet", "ignore", "unit", "weight_unit", "encoding", "items"
    given = {name: getattr(options, name) for name in names}
    return given | {"columns": _columns(options.column, "--column")}


def read_problem(options: Namespace, file: Path | None = None) -> Problem:
    """Read a command's problem, without telling of it."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return sleighpack.read(
            file or options.file,
            containers_of(options),
            **how_to_read(options),
            **rules_of(options),
        )


def told(problem: Problem) -> Problem:
    """Log how a problem was read, with its warnings, and return it."""
    if problem.reading:
        _log.info("%s", problem.reading)
    for warning in problem.warnings:
        _log.warning("Warning: %s", warning)
    return problem


def problem_of(options: Namespace, file: Path | None = None) -> Problem:
    """Read the problem that the flags describe, and log how it was read."""
    return told(read_problem(options, file))


def named_value(text: str) -> tuple[str, Any]:
    """Split the NAME=VALUE of `--option`, and give the value its type."""
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes NAME=VALUE, not {text!r}")
    if value.lower() in ("true", "false"):
        return name.replace("-", "_"), value.lower() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return name.replace("-", "_"), number(value)
    return name.replace("-", "_"), value
