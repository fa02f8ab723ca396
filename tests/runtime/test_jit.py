import sys
import types

import numpy as np
import pytest

from sleighpack.cli.main import main
from sleighpack.runtime import jit

SOURCE = """
from typing import NamedTuple
import numpy as np
from sleighpack.runtime.jit import hot, inline

class Pair(NamedTuple):
    first: int
    second: int

TABLE = np.array([10, 20])
OFFSET = 100

@inline
def helper(pair):
    return pair.first + TABLE[1] + OFFSET + 1000

@hot
def outer(pair):
    "Some words."
    return helper(pair)
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEIGHPACK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run(monkeypatch):
    """Loads a source as a new process would, and gives its result and whether the cache had it."""

    def load(source):
        module = types.ModuleType("edited")
        monkeypatch.setitem(sys.modules, "edited", module)
        exec(source, module.__dict__)
        return module.outer(module.Pair(1, 2)), bool(module.outer.stats.cache_hits)

    return load


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("1000", "2000", 2121),
        ("OFFSET = 100", "OFFSET = 300", 1321),
        ("[10, 20]", "[10, 50]", 1151),
        ("first: int\n    second: int", "second: int\n    first: int", 1122),
    ],
)
def test_an_edit_to_what_a_kernel_uses_compiles_it_anew(run, old, new, value):
    """A helper's code, a constant, a table and the order of a tuple's fields all count."""
    assert run(SOURCE) == (1121, False)
    assert run(SOURCE.replace(old, new)) == (value, False)


def test_the_same_code_elsewhere_shares_the_compiled_kernel(run):
    """Neither its lines nor its docstring matter."""
    run(SOURCE)
    assert run("\n\n" + SOURCE.replace("Some words", "Other words")) == (1121, True)


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_compiled_anew_and_replaced(run, cache, kept):
    """An empty or a cut file costs one compilation."""
    run(SOURCE)
    (path,) = cache.iterdir()
    path.write_bytes((data := path.read_bytes())[: int(kept * len(data))])
    assert [run(SOURCE), run(SOURCE)] == [(1121, False), (1121, True)]


def test_kernels_work_without_a_writable_cache(cache, caplog):
    """The user is told why each run is slow."""
    cache.touch()
    assert jit.kernel(lambda x: x + 1)(np.int64(1)) == 2
    assert "cannot be saved" in caplog.text


def test_the_command_fills_the_cache_or_says_why_not(cache, monkeypatch, capsys):
    """One of its jobs stands for all."""
    monkeypatch.setattr("sleighpack.solving.warming.JOBS", {"tucking": None})
    assert main(["compile"]) == 0
    assert any(cache.glob("_tuck-*.kernel"))
    (file := cache / "a file").touch()
    monkeypatch.setenv("SLEIGHPACK_CACHE", str(file))
    assert main(["compile"]) == 2
    assert "could not be saved" in capsys.readouterr().err
