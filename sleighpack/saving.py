"""Write a problem, a packing or its picture, by the file's name."""

import os
from pathlib import Path

from sleighpack.core.errors import optional_module
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.results import writing
from sleighpack.view import draw

_PICTURES = ".html", ".png"


def check_target(problem: Problem, path: Path, rows: int = 0) -> None:
    """Raise before the search what writing its result, or so many rows, would raise after."""
    if path.suffix.lower() == ".png":
        optional_module("matplotlib", "view")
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
