"""Study the layered hybrid: each repair alone, one of your own, and a layer with its model."""

import matplotlib.pyplot as plt
import numpy as np

import sleighpack


def into_a_corner(layer, context):
    """Try the waiting box at each corner that two others make."""
    low = np.vstack([layer.corner[:, :2], layer.obstacles[:, :2]])
    high = low + np.vstack([layer.size[:, :2], layer.obstacles[:, 2:]])
    points = np.array([(x, y) for x in {0, *high[:, 0]} for y in {0, *high[:, 1]}])
    for way in layer.footprints[-1] if len(layer.waiting) == 1 else ():
        ends = points + way[:2]
        meets = ((points[:, None] < high) & (low < ends[:, None])).all(axis=2).any(axis=1)
        for point in points[~meets & (ends <= (layer.base[0], way.reach)).all(axis=1)]:
            return layer.adding([*point, way.length, way.width])
    return None


problem = sleighpack.generate("santa", 20_000)
runs = {
    "no repair": {"repair": False},
    "rotation selection": {"skip": ["edge filling"]},
    "edge filling": {"skip": ["rotation selection"]},
    "our own": {"skip": ["edge filling", "rotation selection"], "operators": [into_a_corner]},
}
for name, options in runs.items():
    result = sleighpack.solve(problem, "layers-lns", time_limit=2, **options)
    mended = sum(tally["successes"] for tally in result.details.get("operators", {}).values())
    layers = len(result.details["layers"])
    print(f"{name}: score {result.objective:,} in {layers} layers, {mended} repairs")

start, repair = sleighpack.generate("santa", 2000), sleighpack.LayerRepair("rotation selection")
layers = (sleighpack.layer_of(start, number) for number in range(1, 20))
before, after = next((layer, found) for layer in layers if (found := repair(layer)))
print(len(next(repair.models(before)).model.proto.variables), "variables in CP-SAT's model")
next(sleighpack.LayerRepair("rotation selection", "pulp").models(before)).write("layer.lp")
assert len(after) == len(before) + len(before.waiting)

figure, panels = plt.subplots(1, 2, figsize=(10, 5))
for panel, packing, title in zip(panels, (before, after), ("before", "after"), strict=True):
    for box, corner, size in zip(packing.box, packing.corner, packing.size, strict=True):
        colour = "tab:orange" if box in before.waiting else "lightsteelblue"
        panel.add_patch(plt.Rectangle(corner[:2], *size[:2], facecolor=colour, edgecolor="black"))
    panel.set(xlim=(0, 1000), ylim=(0, 1000), title=f"Layer {before.number}, {title} its repair")
figure.savefig("layer.png")
