"""From a command's options to what it works on."""

import functools
import logging
import warnings
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

import sleighpack
from sleighpack.core.container import Container
from sleighpack.core.errors import InputError, InputWarning
from sleighpack.core.names import OPTIONS
from sleighpack.core.problem import Problem
from sleighpack.formats.problems.reading import read_containers

_log = logging.getLogger("sleighpack")


def rules_of(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in OPTIONS}


def files_of(options: Namespace) -> list[Path]:
    """Those that a command reads, and so must not write over."""
    names = "file", "packing", "fixed", "containers"
    return [path for name in names if (path := getattr(options, name, None))]


@functools.cache
def _listed_containers(path: Path, _: float) -> list[Container]:
    containers, reading = read_containers(path)
    _log.info("%s", reading)
    for warning in reading.warnings:
        _log.warning("Warning: %s", warning)
    return containers


def containers_of(options: Namespace) -> list[Any] | None:
    listed = _listed_containers(options.containers, options.began) if options.containers else []
    return [*listed, *(options.container or ())] or None


def columns_of(options: Namespace) -> dict[str, str]:
    columns = {}
    for text in options.column:
        name, equals, header = text.partition("=")
        if not equals or name in columns:
            raise InputError(f"--column takes FIELD=HEADER, once for each field, not {text!r}")
        columns[name] = header
    return columns


def read_problem(options: Namespace, file: Path | None = None) -> Problem:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return sleighpack.read(
            file or options.file,
            containers_of(options),
            instance=options.instance,
            columns=columns_of(options),
            sheet=options.sheet,
            **rules_of(options),
        )


def told(problem: Problem) -> Problem:
    if problem.reading:
        _log.info("%s", problem.reading)
    for warning in problem.warnings:
        _log.warning("Warning: %s", warning)
    return problem


def problem_of(options: Namespace, file: Path | None = None) -> Problem:
    return told(read_problem(options, file))


def named_value(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option takes NAME=VALUE, not {text!r}")
    if value.lower() in ("true", "false"):
        return name.replace("-", "_"), value.lower() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return name.replace("-", "_"), number(value)
    return name.replace("-", "_"), value
