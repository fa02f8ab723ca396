"""What work takes for each box, so that the right share of a time limit is kept back for it."""

import functools
import time

import numpy as np

from sleighpack.runtime.clock import meter

#: Microseconds of one core, on a machine that needs `_PROBE_SECONDS` for the probe.
_MICROSECONDS = {
    "beam state": 6.0,
    "tuck": 2.5,
    "tuck class": 0.6,
    "repair": 15.0,
    "finish": 1.0,
    "join": 0.06,
    "drop": 0.3,
    "check sleigh": 0.33,
    "check height": 2.0,
    "check crowded": 1.5,
    "check containers": 6.0,
    "check term": 0.1,
    "write numbers": 0.36,
    "write text": 10.0,
    "write .json": 12.0,
    "write .xlsx": 32.0,
    "write .html": 3.0,
    "walls": 8.0,
    "catalogue": 25.0,
    "model pair": 400.0,
    "model clause": 30.0,
}
_PROBE_SECONDS = 0.00115
#: Less work than this is not worth a probe.
_WORTH_MEASURING = 0.05


@functools.cache
def slowness() -> float:
    """How many times slower this machine is, with its present load: a sort and a scattered read.

    The quicker probes count, since one that is interrupted says little about a long run. Nor
    does a quick probe, which fits the caches, promise much for work that does not.
    """
    numbers = np.arange(25_000) * 0x9E3779B1 % (1 << 20)
    table, times = np.ones(1 << 20), []
    for _ in range(12):
        began = time.perf_counter()
        table[numbers[np.argsort(numbers, kind="stable")] ^ numbers].sum()
        times.append(time.perf_counter() - began)
    return float(np.clip(np.quantile(times, 0.25) / _PROBE_SECONDS, 0.9, 10))


def seconds_for(work: str, count: float) -> float:
    """How long some work on so many boxes is likely to take on this machine."""
    seconds = _MICROSECONDS[work] * 1e-6 * count
    return seconds * slowness() if seconds > _WORTH_MEASURING and not meter() else seconds
