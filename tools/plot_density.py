"""Plot density against time from the output of bench_sleigh.py, beside the published results.

python tools/plot_density.py runs.jsonl docs/density.png
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

#: On the competition's own file.
PUBLISHED = {"the record, 160 core-hours": 0.8667, "the same program, 10 core-hours": 0.8575}


def main(source: str, target: str) -> None:
    curves = defaultdict(dict)
    for line in Path(source).read_text().splitlines():
        row = json.loads(line)
        name, method, limit, *flags = row["run"].split(":")
        if name == "twin" and method in ("auto", "hybrid", "layers") and limit.isdigit():
            if set(flags) <= {"no-repair"}:
                curves[" ".join([method, *flags])][int(limit)] = row["density"]
    axes = Figure(figsize=(7, 4)).add_subplot()
    for label, points in curves.items():
        axes.plot(*zip(*sorted(points.items()), strict=True), "o-", label=label)
    for label, density in PUBLISHED.items():
        axes.axhline(density, color="grey", linestyle="--", linewidth=1)
        across = axes.get_yaxis_transform()
        axes.text(0.99, density + 0.0007, label, color="grey", ha="right", transform=across)
    axes.set(xscale="log", xlabel="seconds on 2 cores", ylabel="density")
    axes.set_xticks(ticks := sorted({t for points in curves.values() for t in points}), ticks)
    axes.minorticks_off()
    axes.set_title("A million twin presents; published results are on the real file", fontsize=10)
    axes.legend(loc="lower right")
    axes.figure.savefig(target, dpi=110, bbox_inches="tight")


if __name__ == "__main__":
    main(*sys.argv[1:])
