"""What was written against a release, or stored with one, keeps working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sleighpack
from tests.released import program, program_8419f3a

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


def test_a_program_of_the_second_release_still_runs(tmp_path):
    program_8419f3a.run(tmp_path)
    stored = STORED.with_name("8419f3a")
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in stored.iterdir()}


@pytest.mark.parametrize("name", ["placements.csv", "placements.xlsx", "packing.json"])
def test_a_stored_packing_under_rules_opens_and_serves_as_fixed_cargo(name):
    path = STORED.with_name("8419f3a") / name
    assert sleighpack.check(program_8419f3a.route(), path).figures["packed"] == 8
    assert (program_8419f3a.route(path).fixed.box >= 0).sum() == 8


def test_a_stored_checkpoint_of_orders_resumes_to_the_stored_plans(cli, monkeypatch):
    """No order is solved again."""
    shutil.copytree(STORED.with_name("8419f3a"), "old")
    monkeypatch.setattr("sleighpack.solving.api.solve", None)
    more = "--checkpoint", "old/checkpoint", "-o", "plans.csv"
    assert cli("solve", "old/orders.csv", *program_8419f3a.BY, *more)[0] == 0
    assert Path("plans.csv").read_bytes() == Path("old/plans.csv").read_bytes()


@pytest.mark.parametrize("path", sorted(STORED.with_name("tables").iterdir()), ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore:.*--sheet")
def test_a_table_that_the_first_release_read_gives_the_same_boxes(path):
    """Each has a column or a sheet that has gained a meaning since. Two need the upgrade step."""
    upgrade = {path.stem: None} if path.stem in ("clearance", "floor_only") else {}
    if upgrade:
        with pytest.raises(sleighpack.InputError, match=f"--column {path.stem}= leaves"):
            sleighpack.read(path, "100x100x100")
    problem = sleighpack.read(path, "100x100x100", columns=upgrade)
    assert (problem.boxes.ids.tolist(), problem.count) == (["A", "B"], 5)
    assert problem.rules == ((path.stem,) if path.stem in ("fragile", "stop") else ())


def test_a_plan_and_checkpoints_of_the_third_release_open_whole(cli, monkeypatch):
    """No run is made again."""
    shutil.copytree(STORED.with_name("b1c2bc7"), "old")
    monkeypatch.setattr("sleighpack.comparison.running.solve", None)
    assert cli("check", "old/trucks.json")[0] == 0
    assert cli("view", "old/trucks.json", "-o", "trucks.html")[0] == 0
    words = "class1", "--n", 8, "--methods", "auto,ems", "--time-limit", 1, "--workers", 1
    assert cli("compare", *words, "--checkpoint", "old/compare")[0] == 0
