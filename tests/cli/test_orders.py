import json

import openpyxl
import pytest

from sleighpack import Problem
from sleighpack.cli.main import main

ORDERS = """Order No;SKU;Description;Length;Width;Height;Qty;Weight;container
007;mug;=1+1;10;10;12,5;2;0,4;x
007;book;Atlas;30;20;4;1;2;y
8;mug;Blue;10;10;12,5;1;0,4;x
9;mat;Mat;ten;10;1;1;1;x
007;mug;Red;10;10;12,5;1;0,4;x
10;rod;Rod;200;2;2;1;1;x
"""
CARTONS = """\
Carton,Outer length,Inner length (cm),Width (cm),Height (cm),Max weight,Empty weight,Colour
L,61,60,40,40,20,0.5,brown
M,36,35,25,18,10,0.25,brown
S,16,15,15,15,,0.1,white
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text(ORDERS)
    (tmp_path / "cartons.csv").write_text(CARTONS)

    def call(command, *rest, by="Order No"):
        status = main([command, "orders.csv", *rest, "--by", by, "--containers", "cartons.csv"])
        return status, *capsys.readouterr()

    return call


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_bad_orders_stop_no_other_and_the_output_can_be_checked_and_drawn(run, suffix, tmp_path):
    status, out, err = run("solve", "-o", f"out.{suffix}", "--json")
    orders = {row["Order No"]: (row["status"], row["names"]) for row in json.loads(out)["orders"]}
    assert status == 1 and orders == {
        "007": ("optimal", "M"),
        "8": ("optimal", "S"),
        "9": ("error", None),
        "10": ("infeasible", None),
    }
    assert "Order No 9: orders.csv, line 5: Length is 'ten'" in err and "'Colour'" in err
    verdict = json.loads(run("check", f"out.{suffix}", "--json")[1])
    assert (verdict["valid_orders"], verdict["invalid_orders"]) == (2, 2)
    for picture in ("plan.html", "plan.png"):
        run("view", f"out.{suffix}", "-o", picture)
        assert (tmp_path / picture).stat().st_size > 1000


def test_the_workbook_has_its_summaries_and_the_users_columns(run):
    run("solve", "-o", "out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    sheets = {
        sheet.title: [
            dict(zip(next(sheet.values), row, strict=True)) for row in list(sheet.values)[1:]
        ]
        for sheet in book
    }
    assert list(sheets) == ["placements", "containers", "checks", "left out", "orders"]
    mugs = [row for row in sheets["placements"] if row["id"] == "mug"]
    assert [(row["Order No"], row["container"], row["Description"]) for row in mugs] == [
        *[("007", 1, "=1+1; Red")] * 3, ("8", 2, "Blue"),
    ]  # fmt: skip
    assert mugs[0]["input container"] == "x"
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)
    assert [row["gross_weight"] for row in sheets["containers"]] == [3.45, 0.5]
    assert [row["Order No"] for row in sheets["left out"]] == ["9", "10"]
    assert "line 5" in sheets["left out"][0]["reason"]
    assert sheets["left out"][1] == {
        "Order No": "10",
        "id": "rod",
        "quantity": 1,
        "reason": "too large",
    }


def test_many_bad_orders_are_each_named(run, tmp_path):
    rows = [f"{k},{-1 if k % 7 == 0 else 5},5,5" for k in range(1, 100)]
    (tmp_path / "orders.csv").write_text("\n".join(["order,length,width,height", *rows]))
    summary = json.loads(run("solve", "--json", by="order")[1])
    assert summary["statuses"] == {"optimal": 85, "error": 14}


def test_usage_errors(run, tmp_path):
    assert "no column 'customer'" in run("solve", by="customer")[2]
    assert "cannot go with --by" in run("solve", "--stretches", "2")[2]
    assert run("solve", "-o", "cartons.csv")[0] == 2
    (tmp_path / "cartons.csv").write_text(CARTONS.replace("35", "-3"))
    status, _, err = run("solve")
    assert status == 2 and "cartons.csv, line 3: Inner length (cm) is '-3'" in err


def test_a_sum_under_fixed_rows_is_no_obstacle(tmp_path):
    rows = "id,x,y,z,length,width,height", "a,1,0,0,2,2,3", "b,1,5,0,2,2,3", "Total,2,5,0,4,4,6"
    (tmp_path / "fixed.csv").write_text("\n".join(rows) + "\n")
    assert len(Problem([], "20x20x20", fixed=tmp_path / "fixed.csv").fixed.box) == 2
