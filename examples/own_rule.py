"""A rule of one's own: acid stays low. One function serves the check, the search and the models."""

import sleighpack
from sleighpack import Box, Container, Problem


def acid_stays_low(model):
    for box in model.boxes:  # every copy of every box
        if box.id == "acid":
            model.add_any(box.packed <= 0, box.z + box.height <= 50)  # at least one holds


boxes = [
    Box(40, 30, 25, id="acid", quantity=60, rotation="upright"),
    Box(55, 35, 30, id="linen", quantity=70),
    Box(30, 30, 45, id="lamps", quantity=50),
]
van = Container(300, 160, 150)
problem = Problem(boxes, van, "load", constraints=[acid_stays_low])
result = sleighpack.solve(problem, time_limit=1)
print(f"{len(result.packing)} boxes fill {result.details['utilisation']:.1%}")
assert all(row.z + row.height <= 50 for row in result.placements if row.id == "acid")

# The same function judges anybody's packing.
careless = sleighpack.solve(Problem(boxes[:1], van, "load"), time_limit=1)
print(sleighpack.check(problem, careless).faults[:1])
