"""What could change the answer is either read or refused by name."""

import io
import json
import random
import re
import shlex
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest

import sleighpack
from sleighpack import Box, Container, InputError, Problem
from sleighpack.formats.problems.reading import read_containers
from sleighpack.formats.problems.statement import columns_of, setting_of
from sleighpack.formats.tables import workbook as workbooks
from tests.formats.test_packing_lists import read, table_of, workbook

H = "id,length,width,height"
ROWS = [
    {
        "id": "A",
        "length": 600,
        "width": 400,
        "height": 300,
        "quantity": 4,
        "weight": 20,
        "value": 7,
    },
    {
        "id": "B",
        "length": 500,
        "width": 300,
        "height": 200,
        "quantity": 2,
        "weight": 9,
        "value": 30,
    },
]
ROWS[0] |= {"stop": 2, "fragile": "no", "stackable": "yes", "max_load": 50, "rotation": "upright"}
ROWS[1] |= {"stop": 1, "fragile": "yes", "stackable": "no", "max_load": 10, "rotation": "none"}
TRUCK = {"length": 3000, "width": 2000, "height": 1000, "max_weight": 90, "count": 2, "cost": 5}
#: Where these are empty, the docs give the meaning: no such rule.
OPTIONAL = "stop", "fragile", "stackable", "max_load", "rotation"


def respelt(word, rng):
    k = rng.randrange(len(word) - 1)
    slips = (
        word[:k] + word[k + 1 :],
        word[: k + 1] + word[k:],
        word[:k] + word[k + 1] + word[k] + word[k + 2 :],
    )
    return rng.choice([*slips, word.upper(), f"the {word}", f"{word} 2026", f"item_{word}"])


def essence(problem):
    return setting_of(problem), {**columns_of(problem), "id": None}


@pytest.mark.parametrize("seed", range(10))
def test_a_slip_changes_nothing_or_is_refused_by_name(seed):
    rng = random.Random(seed)
    for _ in range(40):
        document = {"boxes": [dict(row) for row in ROWS], "containers": [dict(TRUCK)]}
        document |= {"goal": "load", "support": 0.5}
        whole = essence(sleighpack.read(document))
        boxes, trucks = document["boxes"], document["containers"]
        places = rng.choice([boxes, boxes, boxes[:1], trucks, [document]])
        key = rng.choice([key for key in places[0] if key not in ("id", "boxes")])
        if places is boxes and key not in OPTIONAL and rng.random() < 0.3:
            rng.choice(boxes)[key], typed = None, key
        else:
            typed = respelt(key, rng)
            for place in places:
                place[typed] = place.pop(key)
        try:
            assert essence(sleighpack.read(document)) == whole, typed
        except InputError as error:
            assert typed in str(error) or key in str(error), (typed, error)


@pytest.mark.parametrize(
    ("title", "cells", "field"),
    [
        ("Aantal", (3, 4), "quantity"),
        ("Waga", (3.5, 4), "weight"),
        ("Heft", ("3 kg", "4 kg"), "weight"),
        ("maximal load (kg)", (30, 40), "max_load"),
        ("Stapelbarkeit", ("ja", "nein"), "stackable"),
        ("rotaton", ("any", "upright"), "rotation"),
        ("Stock qty", (3, 4), "quantity"),
        ("stakable", ("yes", "no"), "stackable"),
        ("nesting_height", (3, 4), None),
        ("pickup", (1, 2), None),
        ("Stack code", (1, 1), None),
        ("stack_group", ("a", "b"), None),
        ("Do not lay flat", ("yes", "no"), None),
        ("hazmat class", (8, ""), None),
        ("shape", ("drum", "box"), None),
        ("ROTATION_XYZ", (1, 0), None),
    ],
)
def test_each_flag_that_a_refusal_names_settles_it(tmp_path, title, cells, field):
    text, room = f"{H},{title} / A,1,2,3,{cells[0]} / B,1,2,4,{cells[1]}", "9x9x9,weight=9"
    with pytest.raises(InputError, match=f"line 1: the column '{re.escape(title)}'") as refusal:
        read(tmp_path, text, room)
    assert f"--ignore {shlex.quote(title)} " in str(refusal.value)
    assert read(tmp_path, text, room, ignore=[title]).count == 2
    assert (f"--column {shlex.quote(f'{field}={title}')} " in str(refusal.value)) == bool(field)
    if field:
        assert read(tmp_path, text, room, columns={field: title}).reading.columns[field] == title


def test_an_ordinary_export_raises_no_question(tmp_path):
    titles = "Line,Description,Price,Aisle,Country,Shop,Year,Colour,Gift,Hazmat,Priority,Shape,EAN"
    rows = (
        "1,Lamp,9.5,12,DE,4,2026,red,yes,no,high,box,4006381333931",
        "2,Pan,,3,FR,7,2025,,no,no,low,box,",
    )
    with warnings.catch_warnings(action="error"):
        text = f"{H},{titles} / A,1,2,3,{rows[0]} / B,1,2,4,{rows[1]}"
        problem = read(tmp_path, text, "9x9x9,weight=9")
        assert sleighpack.read(Path(__file__).parents[2] / "examples/delivery.csv", "40ft").count
    assert problem.count == 2 and "Description" not in problem.reading.unused


@pytest.mark.parametrize(
    ("field", "goal"), [("qty", "bins"), ("weight", "bins"), ("price", "load")]
)
def test_an_empty_cell_among_filled_ones_is_refused_or_left_out(tmp_path, field, goal):
    text = f"{H},{field} / A,1,2,3,2 / B,1,2,4,"
    with pytest.raises(InputError, match=f"line 3: {field} is empty.*--partial"):
        read(tmp_path, text, goal=goal)
    with pytest.warns(sleighpack.InputWarning, match="left out"):
        result = sleighpack.solve(read(tmp_path, text, goal=goal, partial=True))
    assert [row.id for row in result.left_out] == ["B"]


def test_what_was_not_given_is_not_judged():
    truck = Container(4, 1, 1, max_weight=9, axles=[(1, 5), (3, 5)])
    (load,) = sleighpack.solve(Problem([Box(1, 1, 1, quantity=4)], truck)).details["loads"]
    assert load["weight"] is load["gross_weight"] is load["axle_loads"] is None


def test_given_units_outrank_the_headers(tmp_path):
    text = "id,length (mm),width,height,weight (g) / A,120,80,100,300"
    problem = read(tmp_path, text, "20ft", unit="cm", weight_unit="kg")
    assert (problem.reading.unit, problem.boxes.weight[0]) == ("cm", 300)
    assert "in cm, as given" in str(problem.reading)


def test_one_row_with_a_density_that_no_goods_have_is_refused(tmp_path):
    text = f"{H},weight / A,600,400,300,20 / B,600,400,300,20000 / C,600,400,300,20"
    with pytest.raises(InputError, match=r"line 3: .*kg/m³.*--unit"):
        read(tmp_path, text, "20ft")


def test_named_stops_come_in_the_order_of_first_mention(tmp_path):
    problem = read(tmp_path, f"{H},stop / A,1,1,1,Kiel / B,1,1,1,Bonn / C,1,1,1,kiel")
    assert problem.boxes.stop.tolist() == [1, 2, 1] and "1 Kiel, 2 Bonn" in str(problem.reading)
    for cells in (("1", "Bonn"), ("3 May", "1 May")):
        with pytest.raises(InputError, match="--column stop= "):
            read(tmp_path, f"{H},stop / A,1,1,1,{cells[0]} / B,1,1,1,{cells[1]}")


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("Order ID,Item Number,L,W,H / 5,71,1,2,3 / 5,72,1,2,4", [71, 72]),
        ("Title,Variant SKU,L,W,H / Pan,P1,1,2,3 / ,P2,1,2,4", ["P1", "P2"]),
        ("Material,L,W,Thickness / 30,1,2,3 / 31,1,2,4", [30, 31]),
        ("Package Identifier,L,W,H / a,1,2,3 / b,1,2,4", ["a", "b"]),
        ('sku,notes,l,w,h / a,"' + "line\n" * 40 + '",1,2,3 / b,,1,2,4', ["a", "b"]),
    ],
)
def test_ids_are_kept(tmp_path, text, ids):
    assert read(tmp_path, text).boxes.ids.tolist() == ids


def test_a_weight_is_in_the_unit_that_its_header_is(tmp_path):
    text = "sku,l,w,h,Variant Grams,Variant Weight Unit / a,1,2,3,1400,kg"
    assert read(tmp_path, text, "9x9x9,weight=4kg").boxes.weight[0] == 1.4
    with pytest.raises(InputError, match=r"line 2.*--weight-unit"):
        read(tmp_path, text.replace("Variant Grams", "Weight (g)"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{H} / A;40;30;20 / B;50;30;20", "line 2: its cells are not parted by ','"),
        (f"{H} / A,1,2,3 / B;50;30;20", "line 3: its cells are not parted by ','"),
        ("sku,length,width,height / VOUCHER,,, / MUG,1,1,1", "line 2: .*--partial"),
        ("sku,Dimensions / a,6x4 / b,9x6", "line 2: Dimensions is '6x4'"),
        ("Handle,Title,Option,Choice / a,b,Title,Plain / c,d,Size,S", "line 1: the header"),
    ],
)
def test_the_line_at_fault_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("text", ['a,"1,250",2.5,3', "a;1.250;2,5;3"])
def test_other_cells_show_the_decimal_mark(tmp_path, text):
    header = H.replace(",", text[1])
    assert table_of(read(tmp_path, f"{header} / {text}", "2000x9x9"))["sides"] == [[1250, 2.5, 3]]


def test_a_container_may_have_fractions_and_shows_all_of_itself():
    assert Problem([Box(1, 1, 1)], "12 1/2x10x8¼in").rooms.tolist() == [[1250, 1000, 825]]
    assert "door=(2, 2), padding=1" in repr(Container(9, 9, 9, door=(2, 2), padding=1))


@pytest.mark.parametrize("name", ["Truck", "ULD Identifier", "container_id"])
@pytest.mark.parametrize("limit", ["maximal weight (kg)", "Permissible load", "zul. Gewicht"])
def test_a_container_table_keeps_its_names_and_limits(tmp_path, name, limit):
    (path := tmp_path / "types.csv").write_text(f"{name},length,width,height,{limit}\nv,3,2,1,450")
    (van,), _ = read_containers(path)
    assert (van.name, van.max_weight) == ("v", 450)


def test_an_unknown_number_in_a_container_table_is_refused(cli):
    Path("in.csv").write_text(f"{H},weight,qty\nA,1,1,1,400,6\n")
    Path("types.csv").write_text("length,width,height,Laadvermogen (kg)\n3,2,1,1000\n")
    words = "solve", "in.csv", "--containers", "types.csv", "--json"
    status, _, err = cli(*words)
    assert status == 2 and "--container-column 'max_weight=Laadvermogen (kg)'" in err
    out = cli(*words, "--container-column", "max_weight=Laadvermogen (kg)")[1]
    assert json.loads(out)["containers"] == 3


def test_a_pallet_takes_no_more_than_its_limit():
    boxes = [{"l": 600, "w": 400, "h": 200, "qty": 40, "weight": 100}]
    problem = sleighpack.read({"boxes": boxes, "containers": ["euro-pallet"]})
    assert sleighpack.solve(problem, effort=1).objective == 3
    with pytest.raises(InputError, match="over the limit of 1,500"):
        sleighpack.read(boxes, "euro-pallet", "height")


def test_a_plan_holds_only_what_it_uses(cli):
    titles = "weight,price,customer name,e-mail,Description"
    rows = "A,6,4,4,3,17.45,Anna,anna@example.com,Lamp", "A,6,4,4,3,18.45,Anna,,Lamp"
    Path("in.csv").write_text("\n".join([f"{H},{titles}", *rows]))
    for name in ("plan.json", "plan.html", "plan.xlsx"):
        assert cli("solve", "in.csv", "--container", "9x9x9", "-o", name)[0] == 0
    for text in (Path("plan.json").read_text(), Path("plan.html").read_text("utf-8")):
        assert "Lamp" in text and not re.search(r"1[78]\.45|Anna|anna@", text)
    assert {"Anna", 17.45} < set(list(openpyxl.load_workbook("plan.xlsx").active.values)[1])


def test_text_that_looks_the_same_is_the_same(cli):
    orders = "M\u00fcller", "Mu\u0308ller", "1001", "1001.0", "007", "7"
    rows = (f"{k},1,1,1,{order}" for k, order in enumerate(orders))
    Path("in.csv").write_text("\n".join([f"{H},order", *rows]), "utf-8")
    out = cli("solve", "in.csv", "--by", "order", "--container", "9x9x9", "--json")[1]
    assert [row["order"] for row in json.loads(out)["orders"]] == [*orders[::2], "7"]
    boxes = [Box(1, 1, 1, together=name) for name in orders[:2]]
    assert len(set(Problem(boxes, "9x9x9").boxes.together)) == 1


def test_any_id_survives_a_workbook(tmp_path):
    ids = ["a\uffff", "b\x01", "c_x0041_"]
    problem = Problem([Box(1, 1, 1, id=name) for name in ids], "9x9x9")
    sleighpack.write(sleighpack.solve(problem), tmp_path / "plan.xlsx")
    assert sleighpack.check(problem, tmp_path / "plan.xlsx")
    path = workbook(tmp_path, {"a": [H.split(","), ["A_x000D_", 1, 2, 3]]})
    assert sleighpack.read(path, "9x9x9").boxes.ids.tolist() == ["A"]


def test_another_code_page_is_named(tmp_path):
    (path := tmp_path / "in.csv").write_text(f"{H}\nŁódź,1,2,3\n", "cp1250")
    assert sleighpack.read(path, "9x9x9", encoding="cp1250").boxes.ids.tolist() == ["Łódź"]


def test_orders_take_what_they_lack_from_a_product_list(cli):
    products = (
        "SKU;Name;Size (cm);Weight (g);Stock qty",
        "007;Pen;10x2x2,5;50;9",
        "7;Pot;30x20x20;1.250;4",
        "8;Void;;;",
    )
    Path("items.csv").write_text("\n".join(products))
    Path("in.csv").write_text("order,sku,qty,weight (kg)\n1,007,2,\n1,7,1,\n2,7.0,1,2.5\n3,9,1,\n")
    words = "solve", "in.csv", "--items", "items.csv", "--container", "40x30x20cm,weight=9kg"
    status, out, err = cli(*words, "--by", "order", "--json")
    assert status == 1 and "line 5: the id 9 is not in items.csv" in err
    assert [(load["boxes"], load["weight"]) for load in json.loads(out)["loads"]] == [
        (3, 1.35),
        (1, 2.5),
    ]
    Path("items.csv").write_text("\n".join([*products, "7;Pot;30x20x25;1.250;4"]))
    assert "items.csv, line 5: 7 repeats the id of line 3" in cli(*words)[2]


@pytest.mark.parametrize(
    "rows",
    [b'<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>', b"<row></row>" * 1_100_000],
    ids=["far", "many"],
)
def test_a_workbook_past_its_limits_is_refused(tmp_path, monkeypatch, rows):
    path = workbook(tmp_path, {"a": [H.split(","), ["A", 1, 2, 3]]})
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    path.write_bytes(data.getvalue())
    with pytest.raises(InputError, match="limit of 1,048,576 rows"):
        sleighpack.read(path, "9x9x9")
    monkeypatch.setattr(workbooks, "MOST_UNPACKED", 1000)
    with pytest.raises(InputError, match="unpacked, it is past the limit"):
        sleighpack.read(path, "9x9x9")


@pytest.mark.parametrize("depth", [40, 500, 100_000])
def test_deep_json_is_refused(tmp_path, depth):
    with pytest.raises(InputError, match="nested past the limit of 32"):
        read(tmp_path, '[{"l": 1, "w": 1, "h": ' + "[" * depth + "]" * depth + "}]")


def test_too_many_boxes_for_a_page_are_refused_before_the_search(cli, monkeypatch):
    monkeypatch.setattr(sleighpack, "solve", None)
    Path("in.csv").write_text(f"{H},qty\nA,1,1,1,3000000\n")
    assert "a page takes up to" in cli("solve", "in.csv", "--container", "9x9x9", "-o", "a.html")[2]
