"""Solve ten published instances of one class exactly."""

import sleighpack

n = 20
for k in range(1, 11):
    problem = sleighpack.generate("class7", n, seed=n + k)  # the seed n + k gives instance k
    result = sleighpack.solve(problem, "cpsat", time_limit=60)
    print(f"instance {k}: {result.objective} bins, {result.status} in {result.seconds:.2f} s")
    assert result.status == "optimal"
