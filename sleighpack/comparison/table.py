"""The runs of a comparison, and their means as a table and as plots."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, pstdev
from typing import Any, NamedTuple

from sleighpack.core.errors import InputError
from sleighpack.core.result import Improvement
from sleighpack.formats.output import check_writable, replacing
from sleighpack.formats.problems.box_table import write_csv
from sleighpack.formats.tables.cells import as_safe_text

#: The stage in which each exact method's own model runs.
_MODEL_STAGE = {"cpsat": "cp-sat", "milp": "milp"}
_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " ",
    "<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}",
}  # fmt: skip
_LATEX_COLUMNS = {
    "class": "Class", "n": "$n$", "method": "Method", "runs": "Runs", "objective": "Objective",
    "bound": "Bound", "gap": r"Gap (\%)", "optimal": "Optimal", "proved": "Proved",
    "seconds": "Time (s)",
}  # fmt: skip


def gap_over(objective: float | None, reference: float | None, sign: int) -> float | None:
    """By what share of a reference an objective is worse; less than 0 if it is better."""
    if objective is None or reference is None:
        return None
    return sign * (objective - reference) / (abs(reference) or abs(objective) or 1) + 0.0


class Row(NamedTuple):
    """One run. `bound` is the tightest that was proved in any way, and `status` is judged by it.

    `gap` is over the `best_known` value, or else over the bound, which holds for `grid`.
    `own_status` and `own_bound` are what the method gave itself. `found_by` and `bounded_by` name
    the stages that gave those, and `nodes` counts the search of an exact model, if one ran.
    """

    group: str
    instance: int
    method: str
    status: str = "not run"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    own_status: str = "not run"
    own_bound: float | None = None
    grid: float | None = None
    seed: int = 0
    seconds_to_best: float | None = None
    n: int = 0
    name: str = ""
    best_known: float | None = None
    found_by: str | None = None
    bounded_by: str | None = None
    nodes: int | None = None

    def is_own_work(self, stage: str | None) -> bool:
        """An exact method has only what its model did, and not what our heuristics gave it."""
        return _MODEL_STAGE.get(self.method.partition(" ")[0], stage) == stage


def _mean(rows: list[Row], name: str, digits: int) -> float | None:
    values = [getattr(row, name) for row in rows if row.objective is not None]
    values = [value for value in values if value is not None]
    return round(fmean(values), digits) if values else None


def _spread(rows: list[Row]) -> float | None:
    found: dict[str, list[float]] = {}
    for row in (row for row in rows if row.objective is not None):
        found.setdefault(row.name, []).append(row.objective or 0)
    return round(fmean(map(pstdev, found.values())), 4) if found else None


def _in_latex(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{100 * value if name == 'gap' else value:.2f}"
    return "--" if value is None else str(value).translate(str.maketrans(_LATEX))


@dataclass(frozen=True)
class Comparison:
    """A row for each run, and for each row the `history` of its result."""

    rows: list[Row]
    histories: Sequence[Sequence[Improvement]] = ()

    def by_class(self) -> list[dict[str, Any]]:
        """For each class, size and method, the means over the runs that gave a packing.

        `found` and `proved` count the packings and the proofs that were the method's own work.
        `spread` is the standard deviation of an instance's objectives over its seeds. The sizes of
        a class are not told apart if no two of its instances share one, and there are over three.
        """
        sizes: dict[str, dict[str, int]] = {}
        for row in self.rows:
            sizes.setdefault(row.group, {})[row.name] = row.n
        groups: dict[tuple[str, int | None, str], list[Row]] = {}
        for row in self.rows:
            is_mixed = 3 < len(sizes[row.group]) < 2 * len(set(sizes[row.group].values())) - 2
            groups.setdefault((row.group, None if is_mixed else row.n, row.method), []).append(row)
        return [
            {
                "class": group,
                "n": n,
                "method": method,
                "runs": len(rows),
                "packed": sum(row.objective is not None for row in rows),
                "found": sum(
                    row.objective is not None and row.is_own_work(row.found_by) for row in rows
                ),
                "optimal": sum(row.status == "optimal" for row in rows),
                "proved": sum(
                    row.own_status == "optimal" and row.is_own_work(row.bounded_by) for row in rows
                ),
                "objective": _mean(rows, "objective", 2),
                "bound": _mean(rows, "bound", 2),
                "gap": _mean(rows, "gap", 6),
                "seconds": _mean(rows, "seconds", 2),
                "seconds_to_best": _mean(rows, "seconds_to_best", 2),
                "spread": _spread(rows),
            }
            for (group, n, method), rows in groups.items()
        ]

    def to_frame(self) -> Any:
        """The rows as a pandas data frame."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_frame needs pandas; run: pip install pandas") from None
        return pd.DataFrame(self.rows, columns=Row._fields)

    def to_latex(self) -> str:
        """The means by class as a LaTeX tabular, for the package booktabs."""
        rows = (
            " & ".join(_in_latex(name, means[name]) for name in _LATEX_COLUMNS)
            for means in self.by_class()
        )
        lines = [
            r"\begin{tabular}{lrl" + "r" * (len(_LATEX_COLUMNS) - 3) + "}",
            r"\toprule",
            " & ".join(_LATEX_COLUMNS.values()) + r" \\",
            r"\midrule",
            *(row + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"

    def write_latex(self, target: str | os.PathLike[str]) -> None:
        """Write `to_latex` to the path `target`."""
        check_writable(Path(target))
        with replacing(Path(target)) as file:
            file.write(self.to_latex().encode())

    def write_csv(self, target: str | os.PathLike[str]) -> None:
        """Write every run as a row of a CSV file at the path `target`."""
        check_writable(Path(target))
        rows = (
            [as_safe_text(cell) if isinstance(cell, str) else cell for cell in row]
            for row in self.rows
        )
        with replacing(Path(target)) as file:
            write_csv(file, ["class", *Row._fields[1:]], rows)

    @property
    def _reference(self) -> str:
        has_best = any(row.best_known is not None for row in self.rows)
        return "best known value" if has_best else "proven bound"

    def plot(self, target: str | os.PathLike[str] | None = None) -> Any:
        """Draw the mean gap by class and method, and return matplotlib's figure.

        It is also saved, if the path `target` is given: as .png, .pdf or .svg.
        """
        from sleighpack.view.plots import plot_gaps

        return plot_gaps(self.by_class(), self._reference, Path(target) if target else None)

    def plot_convergence(self, target: str | os.PathLike[str] | None = None) -> Any:
        """The same for each method's mean gap over time, once all its runs have a packing."""
        from sleighpack.view.plots import plot_convergence

        runs: dict[str, list[list[tuple[float, float]]]] = {}
        for row, history in zip(self.rows, self.histories, strict=True):
            reference = row.bound if row.best_known is None else row.best_known
            steps = [
                (point.seconds, abs(gap_over(point.objective, reference, 1) or 0))
                for point in history
            ]
            if steps:
                runs.setdefault(row.method, []).append([*steps, (row.seconds, steps[-1][1])])
        return plot_convergence(runs, self._reference, Path(target) if target else None)
