"""Plots of how methods compare, and of how a run went."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core.result import Result
from sleighpack.view.picture import new_axes, save
from sleighpack.view.style import COLOURS

#: Bars and lines differ by these too, so that they can be told apart in grey.
_HATCHES = "", "///", "...", "xxx", "\\\\\\", "ooo"
_DASHES = "-", "--", "-.", ":"


def _finished(axes: Any, marks: Sequence[Any], names: Sequence[str], path: Path | None) -> Any:
    legend = axes.legend(marks, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for label in legend.get_texts():
        label.set_parse_math(False)
    axes.spines[["top", "right"]].set_visible(False)
    if path is not None:
        save(axes, path)
    return axes.figure


def plot_gaps(means: Sequence[Mapping[str, Any]], reference: str, path: Path | None) -> Any:
    """Draw each method's mean gap, by class and size, as bars that lie. Returns the figure."""
    axes, bars = new_axes(path, ""), []
    groups = list(dict.fromkeys((row["class"], row["n"]) for row in means))
    methods = list(dict.fromkeys(row["method"] for row in means))
    width = 0.8 / max(len(methods), 1)
    axes.figure.set_size_inches(5.5, 0.9 + 0.2 * len(groups) * (len(methods) + 0.5))
    for k, method in enumerate(methods):
        rows = [row for row in means if row["method"] == method and row["gap"] is not None]
        places = [groups.index((row["class"], row["n"])) - 0.4 + (k + 0.5) * width for row in rows]
        style = {"color": COLOURS[k % len(COLOURS)], "hatch": _HATCHES[k % len(_HATCHES)]}
        gaps = [100 * row["gap"] for row in rows]
        bars.append(axes.barh(places, gaps, width, edgecolor="black", linewidth=0.5, **style))
        axes.bar_label(bars[-1], fmt="%.1f", fontsize=8, padding=2)
    names = [group if n is None else f"{group}, n = {n}" for group, n in groups]
    axes.set_yticks(range(len(groups)), names, parse_math=False)
    axes.set(xlabel=f"mean gap over the {reference} (%)", ylim=(len(groups) - 0.5, -0.5))
    axes.margins(x=0.1)
    return _finished(axes, bars, methods, path)


def plot_convergence(
    runs: Mapping[str, Sequence[Sequence[tuple[float, float]]]], reference: str, path: Path | None
) -> Any:
    """For each method, its runs, each as the seconds and the gap of every improvement."""
    axes, lines = new_axes(path, ""), []
    axes.figure.set_size_inches(5.5, 3.5)
    for k, histories in enumerate(runs.values()):
        times = np.unique([seconds for steps in histories for seconds, _ in steps])
        times = times[times >= max(steps[0][0] for steps in histories)]
        tables = map(np.array, histories)
        gaps = [steps[np.searchsorted(steps[:, 0], times, "right") - 1, 1] for steps in tables]
        style = {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}
        lines += axes.step(
            times, 100 * np.mean(gaps, axis=0), where="post", marker="o", markevery=[-1], **style
        )
    axes.set(xlabel="seconds", ylabel=f"mean gap over the {reference} (%)", xscale="log")
    return _finished(axes, lines, list(runs), path)


def plot_history(result: Result, path: Path) -> None:
    """Draw the objective and the bound of a run over its time."""
    axes = new_axes(path, f"{result.problem.goal}: {result.status}")
    steps = [
        *result.history,
        *(last._replace(seconds=result.seconds) for last in result.history[-1:]),
    ]
    for colour, name in zip(COLOURS, ("objective", "bound"), strict=False):
        values = np.array([getattr(step, name) for step in steps], float)
        axes.step([step.seconds for step in steps], values, where="post", color=colour, label=name)
    axes.set_xlabel("seconds")
    axes.legend()
    save(axes, path)
