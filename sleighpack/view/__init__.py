"""Pictures of a packing."""

import os
from collections.abc import Sequence
from pathlib import Path

from sleighpack.core.errors import InputError
from sleighpack.core.output import check_writable
from sleighpack.core.result import Result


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
        from sleighpack.view.picture import write_picture

        write_picture(result, result.packing, path, container, cut, heights)
    elif container != 1 or cut is not None or heights is not None:
        raise InputError(
            f"{path}: a page has its own controls; a container, slice or heights need a .png"
        )
    else:
        from sleighpack.view.page import write_page

        write_page(result, result.packing, path)
