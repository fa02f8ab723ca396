"""Plot density against time, with the published results, from the lines of bench_sleigh.py.

python tools/bench_sleigh.py twin:auto:10 twin:auto:60 | python tools/plot_sleigh.py density.png
"""

import json
import re
import sys

from matplotlib.figure import Figure

CORES = 2
#: Mucha and Cygan's program on the real file: core-hours, and density.
PUBLISHED = {"the record": (160, 0.8667), "the same program": (10, 0.8575)}


def cores_of(run: str) -> int:
    return int(given[1]) if (given := re.search(r"workers=(\d+)", run)) else CORES


rows = map(json.loads, sys.stdin)
runs = sorted((row["wall"] * cores_of(row["run"]), row["density"]) for row in rows)
axes = Figure((7, 3.6), layout="constrained").subplots()
axes.semilogx(*zip(*runs, strict=True), "o-", label="sleighpack, on a twin")
points = [(3600 * hours, density) for hours, density in PUBLISHED.values()]
axes.semilogx(*zip(*points, strict=True), "s", label="Mucha and Cygan, on the real file")
for name, point in zip(PUBLISHED, points, strict=True):
    axes.annotate(name, point, (-8, -3), textcoords="offset points", ha="right")
axes.set(xlabel="core-seconds", ylabel="density of a million presents")
axes.grid(alpha=0.3)
axes.legend()
axes.figure.savefig(sys.argv[1], dpi=100)
