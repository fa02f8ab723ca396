"""Write a problem, a packing or its picture, by the file's name."""

import os
from pathlib import Path

from sleighpack.core.errors import optional_module
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.results import writing
from sleighpack.view import draw
from sleighpack.view.page import check_page

_PICTURES = ".html", ".png"


def _sure_to_be_packed(problem: Problem) -> int:
    """All boxes; where some may be left out, about as many as fill half the containers."""
    if not problem.may_leave_out:
        return problem.count
    room = problem.rooms.prod(axis=1, dtype=float) @ problem.available
    return int(problem.count * min(room / 2 / (problem.volume or 1), 1))


def check_target(problem: Problem, path: Path, rows: int = 0) -> None:
    """Raise before the search what writing its result, or so many rows, would raise after."""
    if path.suffix.lower() == ".png":
        optional_module("matplotlib", "view")
    if path.suffix.lower() == ".html":
        check_page(path, max(rows, _sure_to_be_packed(problem)))
    if path.suffix.lower() in _PICTURES:
        writing.spare_the_input(problem, path)
    else:
        writing.check_output(problem, path, rows)


def write(what: Problem | Result, target: str | os.PathLike[str]) -> None:
    """Write a result (.csv, .json, .xlsx, .html, .png) or a problem's boxes (.csv, .txt).

    An earlier file stays whole if this fails, and the input is never written over.
    """
    if isinstance(what, Result) and Path(target).suffix.lower() in _PICTURES:
        check_target(what.problem, Path(target))
        draw(what, target)
    else:
        writing.write(what, target)
