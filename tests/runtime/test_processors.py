import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest


def run_as(cpu, features, cache):
    settings = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features, "SLEIGHPACK_CACHE": cache}
    program = Path(__file__).with_name("other_processors.py")
    return subprocess.check_output(
        [sys.executable, program, cpu], env=os.environ | settings, text=True
    ).splitlines()


def test_the_vector_code_runs_on_a_generic_processor_and_compiles_for_others(tmp_path):
    """The front packs as well without vector instructions, and LLVM takes it for each target."""
    density, *targets = run_as("generic", "", str(tmp_path))
    assert float(density) > 0.75 and targets == ["AVX-512", "Apple M1", "Neoverse"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="numba compiles for its own family")
def test_the_vector_code_compiles_for_avx2(tmp_path):
    """Whatever the processor at hand can do."""
    assert run_as("haswell", "+avx,+avx2,+fma", str(tmp_path)) == ["AVX2"]
