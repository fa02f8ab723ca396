"""The two small networks that guide the beam; tools/train_front.py fits their weights.

Each is a linear part plus one hidden layer of rectified units. The value network scores one state
at a time, with its hidden units in lanes; the move network scores sixteen moves at a time.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sleighpack.heuristics.stacking.front.spaces import aligned_zeros
from sleighpack.runtime.arrays import Singles
from sleighpack.runtime.jit import inline
from sleighpack.runtime.simd import LANES, Lanes, greater, load, splat, total

VALUE_INPUTS = 11 * LANES
VALUE_HIDDEN = 2 * LANES
MOVE_INPUTS = 30
MOVE_HIDDEN = 16
#: Space for the moves of one state.
MOVE_LANES = 19 * LANES
WEIGHTS_FILE = Path(__file__).with_name("weights.npz")


class Network(NamedTuple):
    """output = inputs · direct + max(inputs · hidden + bias, 0) · out"""

    direct: Singles
    hidden: Singles
    bias: Singles
    out: Singles


class Guide(NamedTuple):
    """The network that ranks states, and the one that picks moves."""

    value: Network
    move: Network


def _aligned(values: Singles) -> Singles:
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy


@functools.cache
def load_guide(path: Path = WEIGHTS_FILE) -> Guide:
    """Read the networks' weights from a file."""
    with np.load(path) as file:
        return Guide(
            *(
                Network(*(_aligned(file[f"{name}_{part}"]) for part in Network._fields))
                for name in Guide._fields
            )
        )


@inline
def score_state(net: Network, inputs: Singles) -> float:
    """The value network's output. Even and odd inputs are summed apart, to hide latency."""
    a = load(net.bias, 0)
    b = load(net.bias, LANES)
    c = splat(0)
    d = splat(0)
    for i in range(0, VALUE_INPUTS, 2):
        at = i * VALUE_HIDDEN
        a += load(net.hidden, at) * inputs[i]
        b += load(net.hidden, at + LANES) * inputs[i]
        c += load(net.hidden, at + 2 * LANES) * inputs[i + 1]
        d += load(net.hidden, at + 3 * LANES) * inputs[i + 1]
    result = greater(a + c, 0) * load(net.out, 0) + greater(b + d, 0) * load(net.out, LANES)
    for i in range(0, VALUE_INPUTS, LANES):
        result += load(net.direct, i) * load(inputs, i)
    return float(total(result))


@inline
def score_moves(net: Network, inputs: Singles, start: int) -> Lanes:
    """The move network's output for sixteen moves; `inputs` has a row an input, a lane a move."""
    result = splat(0)
    for i in range(MOVE_INPUTS):
        result += load(inputs, start + i * MOVE_LANES) * net.direct[i]
    for j in range(0, MOVE_HIDDEN, 4):
        a, b = splat(net.bias[j]), splat(net.bias[j + 1])
        c, d = splat(net.bias[j + 2]), splat(net.bias[j + 3])
        for i in range(MOVE_INPUTS):
            given = load(inputs, start + i * MOVE_LANES)
            a += given * net.hidden[i, j]
            b += given * net.hidden[i, j + 1]
            c += given * net.hidden[i, j + 2]
            d += given * net.hidden[i, j + 3]
        result += greater(a, 0) * net.out[j] + greater(b, 0) * net.out[j + 1]
        result += greater(c, 0) * net.out[j + 2] + greater(d, 0) * net.out[j + 3]
    return result
