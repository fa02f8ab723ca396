"""Pack a twin of Packing Santa's Sleigh with the hybrid, and check the written submission.

Give the number of presents and the seconds; the whole job is `full_sleigh.py 1000000 600`.
"""

import sys

import sleighpack

count, seconds = map(int, sys.argv[1:]) if sys.argv[1:] else (20_000, 2)
problem = sleighpack.generate("santa", count)
result = sleighpack.solve(problem, "hybrid", time_limit=seconds)
sleighpack.write(result, "twin-submission.csv")
sleighpack.draw(result, "sleigh.png")
print(f"score {result.objective:,}, density {result.details['density']:.4f}")
assert sleighpack.check(problem, "twin-submission.csv").objective == result.objective
