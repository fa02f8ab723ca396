"""An operator of one's own: free a few boxes, and let CP-SAT pack them and others anew."""

import sleighpack


def around_a_box(packing, context):
    first = int(context.rng.integers(len(packing)))
    return context.repack(packing, range(first, min(first + 6, len(packing))))


def quick_and_poor(problem):
    return sleighpack.solve(problem, "dblf").packing


problem = sleighpack.generate("class5", 40, goal="load", rotation="any")
# With a named method such as auto, the operator runs beside the built-in search instead.
result = sleighpack.solve(problem, quick_and_poor, operators=[around_a_box], time_limit=2)
print(result.details["operators"]["around_a_box"])
for seconds, objective, bound in result.history:
    print(f"{seconds:5.2f} s  {objective:,} of at most {bound:,}")
assert result.objective >= result.history[0].objective
