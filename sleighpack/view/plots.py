"""Plots of how methods compare, and of how a run went."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleighpack.core.result import Result
from sleighpack.view.picture import new_axes, save
from sleighpack.view.style import COLOURS


def plot_gaps(means: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Draw each method's mean gap, by class, as bars."""
    axes = new_axes(path, "Mean gap to the tightest proven bound")
    groups, methods = (
        list(dict.fromkeys(row[name] for row in means)) for name in ("class", "method")
    )
    width, bars = 0.8 / max(len(methods), 1), []
    for k, method in enumerate(methods):
        rows = [row for row in means if row["method"] == method and row["gap"] is not None]
        places = [groups.index(row["class"]) - 0.4 + (k + 0.5) * width for row in rows]
        gaps = [100 * row["gap"] for row in rows]
        bars.append(axes.bar(places, gaps, width, color=COLOURS[k % len(COLOURS)]))
        axes.bar_label(bars[-1], fmt="%.1f", fontsize=7)
    axes.set_xticks(range(len(groups)), groups, rotation=30, ha="right", parse_math=False)
    axes.set_ylabel("gap (%)")
    for label in axes.legend(bars, methods).get_texts():
        label.set_parse_math(False)
    save(axes, path)


def plot_convergence(
    runs: Mapping[str, Sequence[Sequence[tuple[float, float]]]], path: Path
) -> None:
    """For each method, its runs, each as the seconds and the gap of every improvement."""
    axes, lines = new_axes(path, "Mean gap to the tightest proven bound"), []
    for k, history_of_run in enumerate(runs.values()):
        times = np.unique([seconds for steps in history_of_run for seconds, _ in steps])
        gaps = [
            np.array([1, *(gap for _, gap in steps)])[
                np.searchsorted([s for s, _ in steps], times, "right")
            ]
            for steps in history_of_run
        ]
        style = {
            "where": "post",
            "color": COLOURS[k % len(COLOURS)],
            "marker": "o",
            "markevery": [-1],
        }
        lines += axes.step(times, 100 * np.mean(gaps, axis=0), **style)
    axes.set(xlabel="seconds", ylabel="gap (%)", xscale="log")
    for label in axes.legend(lines, list(runs)).get_texts():
        label.set_parse_math(False)
    save(axes, path)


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
