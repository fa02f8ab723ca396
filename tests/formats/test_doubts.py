"""No unit is dropped, absurd numbers are questioned, and advice works when it is followed."""

import datetime
import json
import re
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import sleighpack
from sleighpack import Box, InputError, InputWarning, Problem
from sleighpack.core.container import as_container
from sleighpack.formats.problems.reading import read_containers
from tests.formats.test_packing_lists import read, table_of, workbook

H = "id,length,width,height"
pytestmark = pytest.mark.filterwarnings("error::sleighpack.InputWarning")


def in_mm_and_kg(problem):
    to_mm = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "yd": 914.4}[problem.reading.unit]
    return round(table_of(problem)["sides"][0][0] * to_mm, 3), round(problem.boxes.weight[0], 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{H},Weight (MT) / A,900,900,900,0.5", (900, 500)),
        (f"{H},weight_metric_tons / A,900,900,900,0.5", (900, 500)),
        ("id,length (yd),width (yd),height (yd) / A,1,1,1", (914.4, 0)),
        (
            f"Lengths are in:,Inches / Weights are in:,Pounds / {H},weight / A,9,9,9,1",
            (228.6, 0.454),
        ),
        (f'"All sizes in cm, weights in g" / {H},weight / A,90,90,90,9000', (900, 9)),
        (f"{H},weight / A,90,90,90,9 / ,,,, / All dimensions are in cm", (900, 9)),
        (f"{H},weight / ,yd,yd,yd,MT / A,1,1,1,0.1", (914.4, 100)),
        (f"{H},weight,weight unit / A,900,900,900,0.1,MT", (900, 100)),
        (f"{H},Weight (approx) / A,900,900,900,9", (900, 9)),
        ("Nummer;Länge (mm);Breite (mm);Höhe (mm) / 1;1'200;800;900", (1200, 0)),
        ("id,L (m),W (m),H (m),L (in),W (in),H (in) / A,1,1,1,39.4,39.4,39.4", (1000, 0)),
        ("longest-side,median-side,shortest-side / 900,800,700", (900, 0)),
        (json.dumps({"unit": "cm", "boxes": [{"l": 90, "w": 90, "h": 90}]}), (900, 0)),
        (json.dumps([{"name": "a", "WHD": [700, 800, 900]}]), (900, 0)),
    ],
)
def test_a_unit_is_taken_wherever_it_is_stated(tmp_path, text, expected):
    assert in_mm_and_kg(read(tmp_path, text, "20ft")) == expected


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{H},{title} / A,900,900,900,5"
            for title in ("Weight (tons)", "weight_ton", "Weight [st]", "Weight (100 kg)")
        ),
        "id,length (km),width,height / A,1,1,1",
        "id,length (kg),width,height / A,1,1,1",
        f"Weights in tons / {H},weight / A,900,900,900,5",
        f"{H},weight / ,mm,mm,mm,tons / A,900,900,900,5",
        f"{H},weight,weight unit / A,900,900,900,5,tons",
    ],
)
def test_an_unknown_unit_is_refused_where_it_must_be_converted_and_else_told(tmp_path, text):
    with pytest.raises(InputError, match="write one of"):
        read(tmp_path, text, "20ft")
    if "mm" not in text:
        with pytest.warns(InputWarning, match="nothing was converted"):
            read(tmp_path, text, "999x999x999")


@pytest.mark.parametrize(
    ("text", "container", "likely"),
    [
        (f"{H},qty / A,60,40,30,200", "20ft", "--unit cm"),
        (f"{H},qty,weight / A,120,80,100,40,300", "20ft", "--unit cm"),
        (f"{H} / A,1.2,0.8,1.5", "20ft", "--unit m,"),
        (f"{H} / A,600,400,300", "120x80x160cm", "--unit mm"),
        (f"{H},weight / A,600,400,300,42000", "20ft", "--weight-unit g"),
        (f"{H},weight / A,1200,800,900,0.4", "20ft", "--weight-unit t"),
    ],
)
def test_absurd_numbers_are_refused(tmp_path, text, container, likely):
    with pytest.raises(InputError, match=likely):
        read(tmp_path, text, container)


def test_a_named_container_stays_in_kilograms(tmp_path):
    problem = read(tmp_path, f"{H},weight / A,600,400,300,18", "20ft,tare=2.2t")
    assert (problem.boxes.weight[0], problem.reading.weight_unit) == (18, "kg")
    assert as_container("20ft,weight=20t,tare=2200").max_weight == 20_000


def test_missing_labels_are_no_group(tmp_path):
    rows = [{"l": 1, "w": 1, "h": 1, "together": own} for own in (float("nan"), pd.NA, "#N/A")]
    text = json.dumps([{"l": 1, "w": 1, "h": 1, "together": float("nan")}] * 2)
    boxes = [Box(1, 1, 1, together=float("nan"))] * 2
    for problem in (sleighpack.read(rows, "9x9x9"), read(tmp_path, text), Problem(boxes, "9x9x9")):
        assert not problem.rules


def test_one_article_may_have_a_line_for_each_stop(tmp_path):
    problem = read(
        tmp_path, f"{H},qty,stop / A,1,2,3,2,A / A,1,2,3,3,B / A,1,2,3,1,B / C,1,1,1,1,A"
    )
    assert problem.boxes.ids.tolist() == ["A (stop 1)", "A (stop 2)", "C"]
    assert problem.boxes.quantity.tolist() == [2, 4, 1]
    sleighpack.write(sleighpack.solve(problem), tmp_path / "plan.csv")
    assert sleighpack.check(problem, tmp_path / "plan.csv")


def test_rows_without_sides_are_named_or_left_out(cli):
    Path("in.csv").write_text(
        f"{H},qty,no\nA,1,2,3,1,x\nvoucher,,,,2,x\nB,ND,ND,ND,1,y\nC,0,0,0,1,y\n"
    )
    words = "solve", "in.csv", "--container", "9x9x9", "--json"
    status, _, err = cli(*words)
    assert status == 2 and "lines 3, 4, 5" in err and "--partial" in err
    for more in ((), ("--by", "no")):
        status, out, _ = cli(*words, "--partial", *more)
        left = [(row["id"], row["quantity"], row["reason"]) for row in json.loads(out)["left_out"]]
        assert (status, left[0], len(left)) == (0, ("voucher", 2, "no sides"), 3)


def test_ids_are_kept_and_a_packing_by_row_numbers_still_opens(tmp_path):
    problem = read(tmp_path, "Nummer,length,width,height / 2,1,1,1 / 1,2,2,2")
    assert problem.boxes.ids.tolist() == [2, 1]
    for first, second in ((1, 2), (2, 1)):
        rows = f"{first},0,0,0,1,1,1\n{second},1,0,0,2,2,2\n"
        (tmp_path / "plan.csv").write_text(f"sku,x,y,z,Länge,Breite,Höhe\n{rows}", "utf-8")
        assert sleighpack.check(problem, tmp_path / "plan.csv")


def test_containers_and_obstacles_share_the_vocabulary(tmp_path):
    path = tmp_path / "types.csv"
    path.write_text("CODIGO,X,Y,Z,Cost,Weight\n,-,-,-,$,kg\nP1,120,80,150,9,25\n")
    (container,), reading = read_containers(path)
    assert (container.name, str(container), container.cost) == ("P1", "120x80x150", 9)
    assert "own weight, or the limit" in reading.warnings[0]
    document = {"bins": [{"WHD": [120, 80, 150]}], "items": [{"WHD": [1, 2, 3]}]}
    assert read(tmp_path, json.dumps(document), None).rooms.tolist() == [[150, 120, 80]]
    path.write_text("x,y,z,Länge (cm),Breite (cm),Höhe (cm)\n0,0,0,50,50,50\n", "utf-8")
    assert Problem([Box(9, 9, 9)], "20ft", fixed=path).fixed.size.tolist() == [[500] * 3]


def test_a_frame_may_have_any_index():
    frame = pd.DataFrame({"shop": "x", "sku": ["a", "b"], "l": 1, "w": 2, "h": 3})
    for own in (frame.set_index("sku", drop=False), frame.set_index(["shop", "sku"])):
        assert sleighpack.read(own, "9x9x9").boxes.ids.tolist() == ["a", "b"]


def test_carried_cells_keep_their_values(tmp_path):
    due = datetime.datetime(2026, 3, 1)
    path = workbook(tmp_path, {"a": [[*H.split(","), "due", "rate"], ["A", 1, 2, 3, due, 1.125]]})
    result = sleighpack.solve(sleighpack.read(path, "9x9x9"))
    sleighpack.write(result, tmp_path / "b.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "b.xlsx").active.values)[1][-3:-1] == (due, 1.125)


def test_a_formula_that_was_stored_as_zero_is_refused(tmp_path):
    """XlsxWriter stores 0 for every formula, and asks for all to be worked out on loading."""
    path = workbook(tmp_path, {"a": [[*H.split(","), "qty"], ["A", 1, 2, 3, "=2*3"]]})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.raises(InputError, match=r"row 2: qty is '=2\*3'"):
        sleighpack.read(tmp_path / "b.xlsx", "9x9x9")


def test_a_rotation_is_spelt_alike_everywhere(tmp_path):
    with warnings.catch_warnings(action="error"):
        problems = [
            read(tmp_path, f"{H},rotation / A,1,2,3,wh"),
            Problem([Box(1, 2, 3, rotation="wh")], "9x9x9"),
            Problem([Box(1, 2, 3)], "9x9x9", rotation="WH"),
        ]
    assert len({int(problem.boxes.turns[0]) for problem in problems}) == 1
