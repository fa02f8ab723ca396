import json
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sleighpack
from sleighpack import InputError

CLEAN = "id,length,width,height,quantity\nKäse,1.5,2,3,2\n007,4,5,6.25,1\n"
SAME = {
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "title and empty rows": ("Order 17, to go\n\n" + CLEAN.replace("\n", "\n,,,\n\n")).encode(),
    "year as title": ("2026\n" + CLEAN).encode(),
    "synonyms": "X,QTY,H (cm),Depth [cm],width_cm,SKU\nx,2,3,1.5,2,Käse\n,1,6.25,4,5,007".encode(),
    "quoted commas": CLEAN.replace("1.5", '"1,5"').replace("6.25", ' "6,25"').encode(),
}


def read(tmp_path, content, name="boxes.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return sleighpack.read(tmp_path / name, **{"containers": "10x10x10"} | options)


def assert_clean(problem):
    assert problem.boxes.ids.tolist() == ["Käse", "007"]
    assert (problem.scale, problem.boxes.sides.tolist()) == (
        100,
        [[150, 200, 300], [400, 500, 625]],
    )
    assert problem.boxes.quantity.tolist() == [2, 1]


@pytest.mark.parametrize("name", SAME)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, name):
    assert_clean(read(tmp_path, SAME[name]))


def test_workbooks_json_and_frames_read_the_same(tmp_path):
    rows = [
        ["id", "length", "width", "height", "qty"],
        ["Käse", 1.5, 2, 3, 2],
        ["007", 4, 5, 6.25, 1],
    ]
    book = openpyxl.Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet("boxes")
    for row in [["Order"], [], *rows]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    assert_clean(sleighpack.read(tmp_path / "a.xlsx", "10x10x10"))
    assert_clean(sleighpack.read(pd.DataFrame(records), "10x10x10"))
    assert_clean(
        read(tmp_path, json.dumps({"boxes": records, "containers": ["9x9x9"]}), containers=None)
    )
    assert sleighpack.read(np.array([[0.1, 0.2, 0.3]]), (1, 1, 1)).boxes.sides.tolist() == [
        [1, 2, 3]
    ]


HEAD = "id,length,width,height\n"
SANTA = "PresentId,Dimension1,Dimension2,Dimension3\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: there is nothing in it"),
        ("id,length,width\na,1,2\n", "line 1: the header has no column height"),
        (HEAD + "a,1,2,3\n\nb,1,0,3\n", "line 4: width is '0', which must be greater than 0"),
        (HEAD + "a,1,2,3\na,1,2,4\n", "line 3: box a repeats the id of line 2"),
        (HEAD + "a,1,2,3\nb,1,", "line 3: is cut off"),
        (HEAD + "a,1,x,3\n", "line 2: width is 'x', which is not a number"),
        (HEAD + "a,1,nan,3\n", "not a number"),
        (HEAD + "a,1,5,2,3\n", "line 2: has 5 cells"),
        (HEAD + 'a,"1,200",2,3\n', "line 2: length is '1,200', which is ambiguous"),
        ("id;length;width;height\na;1.200;2;3\n", "ambiguous"),
        (HEAD + '"a,1,2,3\nb,1,2,3\n', "line 2: "),
        (HEAD + "a,1e12,2,3\n", "past the limit"),
        ("length (cm),width (mm),height\n1,2,3\n", "line 1: the units are mixed"),
        ("length,width,height,qty,count\n1,2,3,4,5\n", "both give quantity"),
        ("length,width,height,qty\n1,2,3,1.5\n", "not a whole number"),
        ("length,width,height,rotation\n1,2,3,odd\n", "line 2: rotation is 'odd'"),
        ("PresentId,Dimension1,Dimension2\n1,2,3\n", "no column Dimension3"),
        (
            SANTA + "".join(f"{k},1,2,3\n" for k in range(1, 2000)) + "2000,1,0,1\n",
            "line 2001: Dimension2",
        ),
        (SANTA + "1,2,3,4\n2,1001,1001,5\n", "line 3: present 2 is 1001x1001x5, and fits"),
        (b"\x89PNG\0\0\x01\x02\x81", "line 1"),
        (HEAD + "a,1,2,3\nTotal,1,2,9\n", "line 3: 'Total' looks like a sum"),
        (b"PK\3\4broken", "not a whole .xlsx"),
        ('[{"length": 1,', "line 1: is not valid JSON"),
        ("3 10 10 10\n1 2 3\n1 2 3\n", "line 3: ends after 2 of the 3 boxes"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_names_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=r"boxes\.csv") as error:
        read(tmp_path, content, **{"containers": None} if "Present" in str(content) else {})
    assert message in str(error.value)


def test_a_damaged_instance_spares_the_others(tmp_path):
    text = "3\r\n" + "".join(
        f" {k} 99\r\n10 9 8\r\n1\r\n1 2 0 3 {'' if k == 2 else 0} 4 1 7\r\n" for k in (1, 2, 3)
    )
    problem = read(tmp_path, text, containers=None, instance=3)
    assert (problem.goal, problem.count, problem.rooms.tolist()) == ("load", 7, [[10, 9, 8]])
    assert {row.height for row in sleighpack.solve(problem).placements} == {4}
    with pytest.raises(InputError, match="line 9: has 7 numbers"):
        read(tmp_path, text, instance=2)


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
def test_ids_and_decimals_come_back_as_typed(tmp_path, suffix):
    names = ["=1+1", "@a", "-3", "'+x", "007", 'a "b", c']
    boxes = [sleighpack.Box(0.1, 0.2, 0.3, id=name) for name in names]
    problem = sleighpack.Problem(boxes, (0.6, 0.2, 0.3), "load", rotation="none")
    out = tmp_path / f"o{suffix}"
    result = sleighpack.solve(problem)
    sleighpack.write(result, out)
    assert {row.id for row in result.placements} == set(names)
    assert sorted(row.x for row in result.placements) == [Decimal(k) / 10 for k in range(6)]
    assert sleighpack.check(problem, out).figures["packed"] == 6
    if suffix == ".csv":
        assert not any(line.lstrip('"')[0] in "=+-@" for line in out.read_text().splitlines())
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(out).active["A"]} == {"s"}


def test_a_box_table_survives_writing(tmp_path):
    box = sleighpack.Box(
        1,
        2.5,
        3,
        id="=a",
        quantity=4,
        weight=1.125,
        value=7,
        rotation="upright",
        stackable=False,
        max_load=9,
    )
    problem = sleighpack.Problem([box, sleighpack.Box(1, 1, 1, value=1)], "5x5x5")
    sleighpack.write(problem, tmp_path / "a.csv")
    again = sleighpack.read(tmp_path / "a.csv", "5x5x5")
    for name in ("ids", "sides", "quantity", "turns", "weight", "value", "stackable", "max_load"):
        np.testing.assert_array_equal(getattr(again.boxes, name), getattr(problem.boxes, name))
