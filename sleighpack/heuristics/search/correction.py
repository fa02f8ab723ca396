"""Sequential value correction: try again, with what was left out sooner."""

import numpy as np

from sleighpack.runtime.arrays import Bools, Floats


class Correction:
    """A factor for each kind's priority or price, which grows each time that it is left out.

    Each try multiplies the factors of the kinds that it left out by `growth`. With a `memory`
    below 1, all factors also fade towards 1, so none passes growth ** (1 / (1 - memory)).
    """

    def __init__(self, kinds: int, growth: float, memory: float = 1.0) -> None:
        self.factors, self._growth, self._memory = np.ones(kinds), growth, memory

    def after(self, left_out: Bools) -> Floats:
        """Note which kinds a try has left out, and return the factors for the next."""
        self.factors = self.factors**self._memory * np.where(left_out, self._growth, 1)
        return self.factors
