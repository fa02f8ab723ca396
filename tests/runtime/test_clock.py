import logging

import pytest

from sleighpack.runtime import clock


@pytest.mark.parametrize(("seconds", "messages"), [(0.5, 0), (2, 1), (40, 2)])
def test_the_clock_waits_for_the_compiler_and_explains_a_long_wait(
    monkeypatch, caplog, seconds, messages
):
    compilations, wall = clock._Compilations(), [100.0]
    monkeypatch.setattr(clock, "_compilations", compilations)
    monkeypatch.setattr(clock.time, "monotonic", lambda: wall[0])
    caplog.set_level(logging.INFO, "sleighpack")
    for _ in range(3):
        compilations.on_start(None)
        wall[0] += seconds
        compilations.on_end(None)
    wall[0] += 2
    assert clock.now() == 102
    assert len(caplog.messages) == messages
