import errno
import os
import random

import pytest

import sleighpack
from sleighpack import Box, InputError, Problem


@pytest.fixture
def submission(tmp_path):
    problem = sleighpack.generate("santa", 1500)
    path = tmp_path / "out.csv"
    result = sleighpack.solve(problem, "shelf")
    sleighpack.write(result, path)
    header, *rows = (line.split(",") for line in path.read_text().splitlines())

    def verdict():
        path.write_text("\n".join(",".join(row) for row in [header, *rows]))
        return sleighpack.check(problem, path)

    return result, rows, verdict


def test_rows_and_corners_may_come_in_any_order(submission):
    result, rows, verdict = submission
    rng = random.Random(0)
    rng.shuffle(rows)
    for row in rows:
        row[1:] = [cell for k in rng.sample(range(8), 8) for cell in row[1 + 3 * k : 4 + 3 * k]]
    assert verdict().objective == result.objective


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda rows: rows.pop(4), "present 5 is missing"),
        (lambda rows: rows.append(rows[4]), "present 5 is packed 2 times"),
        (lambda rows: rows[4].__setitem__(0, "9999"), "line 6: the input has no id '9999'"),
        (
            lambda rows: rows[4].__setitem__(slice(1, 4), rows[4][4:7]),
            "present 5 are not the eight corners",
        ),
    ],
)
def test_a_damaged_submission_names_the_present(submission, damage, fault):
    _, rows, verdict = submission
    damage(rows)
    assert fault in verdict().faults[0]


def test_version_1_placements_open_and_later_ones_are_refused(tmp_path):
    problem = Problem([Box(1, 1, 1, id="a")], ["9x9x9,cost=7", "2x2x2,cost=3"])
    path = tmp_path / "p.csv"
    head = "id,container,x,y,z,length,width,height"
    path.write_text(f"{head},container_type,format\na,1,0,0,0,1,1,1,1,1\n")
    assert sleighpack.check(problem, path).objective == 7
    path.write_text(f"{head}\na,van,0.5,0,0,1,1,1\n")
    assert sleighpack.check(problem, path).objective == 3
    path.write_text(f"{head},format\na,1,0,0,0,1,1,1,2\n")
    with pytest.raises(InputError, match="versions up to 1"):
        sleighpack.check(problem, path)


def test_floats_for_labels_are_read_and_an_empty_container_is_not(tmp_path):
    problem = Problem([Box(1, 1, 1, quantity=2)], "2x1x1")
    path = tmp_path / "p.csv"
    rows = "id,container,x,y,z,length,width,height\n1.0,1.0,0,0,0,1,1,1\n1,{},1,0,0,1,1,1\n"
    path.write_text(rows.format(1))
    assert sleighpack.check(problem, path).objective == 1
    path.write_text(rows.format(""))
    with pytest.raises(InputError, match="line 3: container is empty"):
        sleighpack.check(problem, path)


def test_a_full_disk_leaves_the_earlier_output_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        sleighpack.write(sleighpack.generate("santa", 5), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "floats.csv",
            "id,container,x,y,z,length,width,height,container_type,format\n"
            "é,1.0,0.0,0.0,0.0,1.0,1.0,1.0,2.0,1.0\n",
        ),
        ("accent.csv", "id,x,y,z,length,width,height,container_type\ne\u0301,0,0,0,1,1,1,2\n"),
        (
            "texts.json",
            '{"format": "1", "placements": [{"id": "é", "x": "0", "y": "0", "z": "0", '
            '"length": "1", "width": "1", "height": "1", "container_type": "2"}]}',
        ),
    ],
)
def test_placements_survive_being_saved_by_other_programs(tmp_path, name, text):
    problem = Problem([Box(1, 1, 1, id="é")], ["2x2x2,cost=3", "2x2x2,cost=7"])
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert sleighpack.check(problem, tmp_path / name).objective == 7


def test_a_large_workbook_reads_as_a_small_one_does(tmp_path, monkeypatch):
    ids = ["007", "=1+1", " a<b>&", "_x0041_", "tab\there", "\x01", 12]
    problem = sleighpack.Problem([sleighpack.Box(1.5, 2, 3, id=name) for name in ids], "9x9x9")
    result = sleighpack.solve(problem)
    sleighpack.write(result, tmp_path / "a.xlsx")
    small = sleighpack.read_packing(tmp_path / "a.xlsx", problem)
    monkeypatch.setattr("sleighpack.formats.tables.workbook._LARGE", 0)
    large = sleighpack.read_packing(tmp_path / "a.xlsx", problem)
    assert large.box.tolist() == small.box.tolist() == result.packing.box.tolist()
    assert large.corner.tolist() == small.corner.tolist() and sleighpack.check(problem, large)
