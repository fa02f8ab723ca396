"""A biased random-key genetic algorithm on the decoder, held against proven bounds."""

import numpy as np

import sleighpack


def random_keys(problem, size=100, elite=15, mutants=15, generations=60):
    decoder, rng = sleighpack.Decoder(problem), np.random.default_rng(0)
    keys = rng.random((size, problem.count))
    for _ in range(generations):
        keys = keys[np.argsort(decoder.objectives(keys.argsort()), kind="stable")]
        count = size - elite - mutants
        good, other = keys[rng.integers(elite, size=count)], keys[rng.integers(size, size=count)]
        children = np.where(rng.random(good.shape) < 0.7, good, other)
        keys = np.vstack([keys[:elite], children, rng.random((mutants, problem.count))])
    return decoder(keys[0].argsort())


instances = {
    name: [sleighpack.generate(name, 30, seed) for seed in (1, 2)] for name in ("class5", "class8")
}
comparison = sleighpack.compare(instances, [random_keys, "dblf"], time_limit=5)
for row in comparison.by_class():
    print(row)
assert all(row.objective >= row.bound for row in comparison.rows)
