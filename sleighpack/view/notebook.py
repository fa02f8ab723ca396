"""A result in a notebook's cell."""

import base64
import io
from html import escape

from sleighpack.core import result as core
from sleighpack.core.errors import InputError
from sleighpack.formats.results.sheets import Row, loads_of
from sleighpack.view.picture import picture_of, render
from sleighpack.view.style import bound_line, headline

_MOST_ROWS = 12


def _table(rows: list[Row]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    if not rows:
        return ""
    lines = [line("th", [name.replace("_", " ") for name in rows[0]])]
    for row in rows[:_MOST_ROWS]:
        lines.append(
            line("td", [f"{cell:.1%}" if k == "fill" else str(cell) for k, cell in row.items()])
        )
    more = f"<p>and {len(rows) - _MOST_ROWS:,} more</p>" if len(rows) > _MOST_ROWS else ""
    return f"<table>{''.join(lines)}</table>{more}"


def _as_html(result: core.Result) -> str:
    top = f"<p><b>{escape(headline(result))}</b><br>{escape(bound_line(result))}</p>"
    if result.packing is not None:
        try:
            render(picture_of(result, result.packing), file := io.BytesIO())
            source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
            top += f'<img alt="the packing" src="{source}">'
        except InputError as error:
            top += f"<p>No picture: {escape(str(error))}</p>"
    left_out = _table([row._asdict() for row in result.left_out])
    notes = "".join(f"<p>{escape(warning)}</p>" for warning in result.warnings)
    return top + _table(loads_of(result)) + (left_out and f"<p>Left out:</p>{left_out}") + notes


class Result(core.Result):
    """What `solve` returns. In a notebook, it shows its picture and its summary."""

    def _repr_html_(self) -> str:
        return _as_html(self)
