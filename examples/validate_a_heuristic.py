"""Hold two heuristics against proven optima, and plot their gaps."""

import sleighpack

instances = {
    kind: [sleighpack.generate(kind, 15, seed) for seed in range(3)]
    for kind in ("class1", "class8")
}
comparison = sleighpack.compare(instances, ["dblf", "ems", "cpsat"], time_limit=20)
for row in comparison.by_class():
    print(f"{row['class']} {row['method']:6} {row['optimal']} optimal, mean gap {row['gap']:.1%}")
comparison.write_csv("runs.csv")
comparison.plot("gaps.png")
assert all(row.gap == 0 for row in comparison.rows if row.method == "cpsat")
