"""Pictures of a packing."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleighpack.core.errors import InputError
from sleighpack.core.result import Result
from sleighpack.formats.output import check_writable
from sleighpack.formats.results.sheets import Report


def draw(
    result: Result,
    target: str | os.PathLike[str],
    *,
    container: int = 1,
    cut: float | None = None,
    heights: Sequence[float] | None = None,
    history: bool = False,
) -> None:
    """Write a self-contained .html page, or a .png.

    A PNG shows one `container` in 3D, perhaps only between two `heights`; or, from above, the boxes
    that a `cut` at one height goes through. With `history`, it plots the objective and the bound
    against time instead.
    """
    path = Path(target)
    if path.suffix.lower() not in (".html", ".png"):
        raise InputError(f"{path}: a picture is written as .html or .png")
    if result.packing is None:
        raise InputError(f"{path}: there is no packing to draw; the status is {result.status}")
    check_writable(path)
    if history:
        from sleighpack.view.plots import plot_history

        plot_history(result, path)
    elif path.suffix.lower() == ".png":
        from sleighpack.view.picture import picture_of, save

        save(picture_of(result, result.packing, container, cut, heights), path)
    elif container != 1 or cut is not None or heights is not None:
        raise InputError(
            f"{path}: a page has its own controls; a container, slice or heights need a .png"
        )
    else:
        from sleighpack.view.page import write_page

        write_page(Report({"": result}), path)


def draw_orders(report: Report, path: Path, container: int = 1, **shown: Any) -> None:
    """One page for all orders, or a PNG of one container, by its number among them all."""
    if path.suffix.lower() == ".html" and container == 1 and not any(shown.values()):
        from sleighpack.view.page import write_page

        write_page(report, path)
        return
    packed = [solved for solved in report.solved() if solved[1].packing is not None]
    _, result, before = next(
        (solved for solved in packed[::-1] if solved[2] < container), packed[0]
    )
    draw(result, path, container=container - before, **shown)
