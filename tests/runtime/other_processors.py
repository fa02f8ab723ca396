"""Run as a program, with NUMBA_CPU_NAME set and an empty cache: see test_processors.py."""

import re
import sys

import numpy as np
from llvmlite import binding

import sleighpack
from sleighpack.heuristics.stacking.front import beam, spaces
from sleighpack.heuristics.stacking.scene import find_spot

TARGETS = {
    "AVX2": ("x86_64-unknown-linux-gnu", "haswell"),
    "AVX-512": ("x86_64-unknown-linux-gnu", "skylake-avx512"),
    "Apple M1": ("arm64-apple-darwin", "apple-m1"),
    "Neoverse": ("aarch64-unknown-linux-gnu", "neoverse-n1"),
}


def compile_for(name, *kernels):
    """A target that LLVM cannot serve aborts the process."""
    triple, cpu = TARGETS[name]
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple(triple).create_target_machine(cpu=cpu)
    for kernel in kernels:
        for text in kernel.inspect_llvm().values():
            module = binding.parse_assembly(re.sub(r"(?m)^target .*", "", text))
            module.triple, module.data_layout = triple, str(machine.target_data)
            assert machine.emit_object(module)
    print(name)


if sys.argv[1] == "generic":
    result = sleighpack.solve(sleighpack.generate("santa", 3000), "front", effort=2)
    print(result.details["density"])
    for name in ("AVX-512", "Apple M1", "Neoverse"):
        compile_for(name, beam.take_boxes, find_spot)
else:  # AVX2 has a way of its own to store chosen lanes. It is compiled here, and not run.
    from numba import typeof

    one, rects = np.float32(1), spaces.new_rects(16)
    given = rects, 1, one, spaces.Rect(*[one] * 5), spaces.Narrowest(one, one)
    spaces.cut_spaces.compile(tuple(map(typeof, (*given, spaces.new_rects(3, 16), rects))))
    assert "permps" in next(iter(spaces.cut_spaces.inspect_llvm().values()))
    compile_for("AVX2", spaces.cut_spaces)
