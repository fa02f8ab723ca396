"""Random numbers for kernels. The state is passed in, so threads and runs stay repeatable."""

import numpy as np

from sleighpack.runtime.arrays import Ints
from sleighpack.runtime.jit import inline


def new_rng(*seed: int) -> Ints:
    """The state of a kernel's generator for a seed."""
    return np.random.default_rng(seed).integers(2**62, size=1)


@inline
def draw(rng: Ints) -> float:
    """A number from 0 up to 1, by SplitMix64."""
    rng[0] += -0x61C8864680B583EB
    z = np.uint64(rng[0])
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float(z >> np.uint64(11)) * 2.0**-53


@inline
def scramble(word: int) -> int:
    """Spread the bits of a word over all 64."""
    word = (word ^ (word >> 31)) * 0x2545F4914F6CDD1D
    return (word ^ (word >> 29)) * 0x5851F42D4C957F2D
