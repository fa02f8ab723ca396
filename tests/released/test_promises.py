"""What was written against a release, or stored with one, keeps working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sleighpack
from tests.released import program

STORED = Path(__file__).parent / "a2bed2b"


def test_a_program_of_the_release_still_runs(tmp_path):
    """Its own assertions hold, and it writes the same set of files."""
    program.run(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in STORED.iterdir()}


@pytest.mark.parametrize("name", ["placements.csv", "placements.xlsx", "packing.json"])
def test_a_stored_packing_opens_whole(name):
    """Every row comes back as it was stored, and scores as it did."""
    stored = json.loads((STORED / "packing.json").read_text(encoding="utf-8"))
    problem = sleighpack.read(STORED / "boxes.csv", program.shipment().containers, support=0.75)
    packing = sleighpack.read_packing(STORED / name, problem)
    rows = sleighpack.Result(problem, "feasible", packing, None, None, 0, "file").placements
    assert [row._asdict() for row in rows] == stored["placements"]
    assert sleighpack.check(problem, packing).objective == stored["objective"]


def test_a_stored_checkpoint_resumes_to_the_stored_submission(tmp_path):
    """No stretch is packed again."""
    problem = program.presents()
    folder = shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    result = sleighpack.solve(problem, checkpoint=folder, **program.STACKING)
    assert result.details["resumed"] == len(list(folder.glob("*.npz"))) == 3
    stored = sleighpack.read_packing(STORED / "submission.csv", problem)
    assert np.array_equal(result.packing.corner, stored.corner)
