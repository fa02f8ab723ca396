"""What pages and pictures share."""

from sleighpack.core.result import Result

#: Paul Tol's light and muted schemes, which colour-blind readers can tell apart.
COLOURS = (
    "#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff",
    "#bbcc33", "#aa4499", "#cc6677", "#88ccaa", "#ddaa55", "#8877cc",
)  # fmt: skip


def headline(result: Result) -> str:
    parts = [f"{result.problem.goal}: objective {result.objective:,.12g}"]
    if result.bound is not None:
        parts += [f"bound {result.bound:,.12g}", f"gap {result.gap:.2%}"]
    shares = ("density", "utilisation")
    return ", ".join(
        parts + [f"{name} {result.details[name]:.2%}" for name in shares if name in result.details]
    )
