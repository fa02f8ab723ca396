"""Write a problem or a result, in the format that the file's name asks for."""

import os
from pathlib import Path
from typing import BinaryIO

from sleighpack.core.errors import InputError
from sleighpack.core.problem import Problem
from sleighpack.core.result import Result
from sleighpack.formats.output import check_writable, replacing
from sleighpack.formats.problems import benchmarks, box_table, competition
from sleighpack.formats.results import books, placements
from sleighpack.formats.results.sheets import Extent, Report
from sleighpack.formats.tables import records

#: Names that promise a format which is not written. Any other name gets CSV.
_OTHER_FORMATS = (
    ".pdf .xls .xlsm .xlsb .ods .numbers .doc .docx .odt .rtf .pptx .xml .yaml .yml .parquet .svg "
    ".jpg .jpeg .gif .webp .bmp .tif .tiff .htm .html .png .stl .obj .glb .zip .gz .md .lp .mps"
)


def _is_competition(problem: Problem) -> bool:
    return problem.boxes.origin.competition and problem.stacks and problem.scale == 1


def spare_the_input(problem: Problem, path: Path) -> None:
    """Refuse a path that is the file from which the problem was read."""
    origin = problem.boxes.origin
    check_writable(path, [] if origin.lines is None else [origin.source.partition(", sheet ")[0]])


def check_output(problem: Problem, path: Path, rows: int = 0) -> None:
    """Raise before the search what writing its result would raise after."""
    spare_the_input(problem, path)
    if path.suffix.lower() in _OTHER_FORMATS.split():
        raise InputError(
            f"{path}: {path.suffix} is not written; a packing goes to .csv, .json or .xlsx, "
            "and its picture to .html or .png"
        )
    if path.suffix.lower() == ".xlsx":
        books.check_workbook(problem, str(path), rows)


def _write_problem(problem: Problem, path: Path) -> None:
    if path.suffix.lower() in (".json", ".xlsx"):
        raise InputError(f"{path}: an instance is written as .csv or .txt")
    with replacing(path) as file:
        if _is_competition(problem):
            competition.write_presents(file, problem.boxes)
        elif path.suffix.lower() == ".txt":
            benchmarks.write_mpv(file, problem)
        else:
            box_table.write_boxes(file, problem.boxes)


def write(what: Problem | Result, target: str | os.PathLike[str]) -> None:
    """Write a problem or a result to a path."""
    path = Path(target)
    problem = what if isinstance(what, Problem) else what.problem
    check_output(problem, path)
    if isinstance(what, Problem):
        _write_problem(what, path)
        return
    if what.packing is None:
        raise InputError(f"{path}: there is no packing to write; the status is {what.status}")
    if path.suffix.lower() in (".json", ".xlsx"):
        write_report(Report({"": what}), path)
    elif _is_competition(problem):
        with replacing(path) as file:
            competition.write_submission(file, problem, what.packing)
    elif placements.is_plain(problem, what.packing):
        with replacing(path) as file:
            placements.write_plain(file, problem, what.packing)
    else:
        write_report(Report({"": what}), path)


def write_json(file: BinaryIO, report: Report) -> None:
    """Write a report as the JSON plan."""
    head = report.summary() | {"problem": report.statement()}
    if report.inner is not None:
        inner = report.contents
        head["contents"] = inner.summary() | {"problem": inner.statement()}
        head["contents"] |= {
            "steps": list(inner.steps()),
            "placements": list(inner.placements(Extent.USED)),
        }
    records.write_json(file, head, steps=report.steps(), placements=report.placements(Extent.USED))


def write_report(report: Report, path: Path, suffix: str = "") -> None:
    """Write a report in the format of the path's suffix, and replace the file only when done."""
    with replacing(path) as file:
        if (suffix := suffix or path.suffix.lower()) == ".json":
            write_json(file, report)
        elif suffix == ".xlsx":
            books.write_workbook(file, report)
        else:
            placements.write_rows(file, report.placements(Extent.BARE), report.header)
