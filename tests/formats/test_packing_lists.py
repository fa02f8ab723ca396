"""Packing lists as people keep them are read as a person would, or refused with the cause."""

import json
import math
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import sleighpack
from sleighpack import Box, Container, InputError, InputWarning, Problem
from sleighpack.core.rotation import ROTATIONS

H = "sku,length,width,height"
pytestmark = pytest.mark.filterwarnings("error::sleighpack.InputWarning")


def read(tmp_path, text, containers="200x200x200", name="list.csv", **options):
    (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return sleighpack.read(tmp_path / name, containers, **options)


def table_of(problem):
    boxes = problem.boxes
    turns = {mask: name for name, mask in ROTATIONS.items()}
    columns = {
        "ids": boxes.ids.tolist(),
        "sides": (boxes.sides / boxes.scale).tolist(),
        "rotation": [turns[mask] for mask in boxes.turns.tolist()],
    }
    names = ("quantity", "weight", "max_load", "stackable", "value")
    return columns | {name: getattr(boxes, name).tolist() for name in names}


TEN = {"sides": [[60, 40, 30]], "quantity": [10]}
LISTS = [
    (
        f"{H},Cartons,Box weight,This Side Up / TV,20,20,100,10,900,yes",
        {"quantity": [10], "weight": [900], "rotation": ["upright"]},
    ),
    *(
        (f"{H},{title} / A,60,40,30,10", TEN)
        for title in "qty_cartons|Order Qty|Anzahl|Stückzahl|Qté|Nombre de colis|Cantidad|"
        "No. of cartons|# of boxes|CTNS|Carton Qty|QuantityShipped|Total Qty|amount".split("|")
    ),
    *(
        (f"{H},{title} / A,60,40,30,4.5", {"weight": [4.5]})
        for title in "G.W. (kg)|Bruttogewicht|Poids unitaire|Peso bruto (kg)|shipping_weight_lb|"
        "kg/ctn|Gewicht pro Stück|weight/kg|grossWeightKg".split("|")
    ),
    (f"{H},N.W.,G.W. / A,1,1,1,4,5", {"weight": [5]}),
    (f"{H},keep_upright / A,1,2,3,TRUE / B,1,2,3,", {"rotation": ["upright", "any"]}),
    (f"{H},rotate_allowed / A,1,2,3,no / B,1,2,3,ja", {"rotation": ["none", "any"]}),
    (f"{H},rotate,Keep upright / A,1,2,3,TRUE,x", {"rotation": ["upright"]}),
    (f"{H},kippbar / A,1,2,3,nein", {"rotation": ["upright"]}),
    (f"{H},Do not stack / A,1,2,3,x / B,1,2,3,", {"stackable": [False, True]}),
    (f"{H},max_stack_load_kg / A,1,2,3,80", {"max_load": [80], "weight": [0]}),
    (f"{H},qty,Weight (total) / A,1,2,3,4,10", {"weight": [2.5]}),
    (f"{H},qty,Gesamtgewicht / A,1,2,3,4,10", {"weight": [2.5]}),
    (f"{H},qty,weight,unit weight / A,1,2,3,4,10,2.5", {"weight": [2.5]}),
    (f"{H},qty,weight,total weight / A,1,2,3,4,2.5,10", {"weight": [2.5]}),
    (f"{H},Cartons,Pcs/Ctn,Qty / A,60,40,30,10,12,120", TEN),
    (f"{H},qty,amount / A,60,40,30,10,125.50", TEN),
    (f"{H},qty,price / A,60,40,30,10,on request", TEN),
    (f"{H},price / A,1,2,3,$12.50", {"value": [12.5]}),
    ("Item,Dimensions,,,Qty / ,L,W,H, / A,60,40,30,10", TEN | {"ids": ["A"]}),
    (",Size (cm),,, / Item,L,W,H,Qty / A,60,40,30,10", TEN),
    (f"{H},qty / ,cm,cm,cm,pcs / A,60,40,30,10", TEN),
    (f"{H},qty / A,60,40,30,4 / A,60,40,30,6", TEN),
    (f"{H},qty / A,60,40,30,10 / Total,,,,10", TEN),
    (f"{H},qty / A,60,40,30,10 / ,,,,10", TEN),
    (f"{H},qty / A,60,40,30,10,,ring before you come / Prices do not include tax", TEN),
    (f"{H},qty / A,60,40,30,10 pcs,fragile", TEN),
    (
        "description,length,width,height / a,1,2,3 / b,4,5,6 / Total,5,7,9",
        {"sides": [[1, 2, 3], [4, 5, 6]]},
    ),
    (f"{H},brand / a,1,2,3,Esso / b,4,5,6,Total", {"ids": ["a", "b"]}),
    (f"{H},weight / A,60 cm,40cm,30 cm,4.5 kg", {"sides": [[60, 40, 30]], "weight": [4.5]}),
    (f'{H} / A,12",23 11/16,4½', {"sides": [[12, 23.6875, 4.5]]}),
    (f"{H} / A,5' 6\",1 in,3/4", {"sides": [[66, 1, 0.75]]}),
    ("Item,Dimensions,Qty / A,60x40x30,10", TEN),
    ("Item,Size (H x W x L),Qty / A,30 × 40 × 60 cm,10", TEN),
    ("Artikel;Länge;Breite;Höhe;Menge / A;60;40;30;10", TEN | {"ids": ["A"]}),
    ("Código;Largo (cm);Ancho (cm);Alto (cm);Cajas / A;60;40;30;10", TEN),
    ("Référence;Longueur;Largeur;Hauteur;Quantité / A;60;40;30;10", TEN),
    ("Réf;L;l;H;Qté / A;60;40;30;10", TEN),
    ("Box Length,Box Width,Box Height,Qty / 60,40,30,10", TEN),
    ("inner_length_mm,inner_width_mm,inner_height_mm,n_cartons / 60,40,30,10", TEN),
    ("Kartonlänge;Kartonbreite;Kartonhöhe;Anzahl / 60;40;30;10", TEN),
    ("id,Dim1,Dim2,Dim3,qty / A,60,40,30,10", TEN),
    ("id,Dimension1,Dimension2,Dimension3,qty / A,60,40,30,10", TEN),
    ("id,X,Y,Z,qty / A,60,40,30,10", TEN),
    ('id;"Length\n(cm)";"Width\n(cm)";"Height\n(cm)";qty / A;60;40;30;10', TEN),
    (f"{H},qty / A,60,40,30.000000000000004,10", TEN),
    ("Item No.,length,width,height / X7,1,2,3", {"ids": ["X7"]}),
    (f"{H},qty,pallet height,X,group / A,60,40,30,10,15,1,g", TEN),
]


@pytest.mark.parametrize(("text", "expected"), LISTS, ids=lambda own: str(own)[:70])
def test_a_list_is_read_as_a_person_would(tmp_path, text, expected):
    """Each layout gives exactly these boxes, without a warning."""
    found = table_of(read(tmp_path, text))
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "container", "sides", "room"),
    [
        (f"{H},unit / A,10,10,10,cm / B,10,10,10,in", "120x80x160cm", [10, 25.4], 120),
        ("L (mm),W (mm),H (mm) / 605,400,300", "1.2x0.8x1.6m", [0.605], 1.2),
        (f"{H} / A,4 in,4 in,4 in", "8x8x8ft", [4], 96),
        (f"{H} / A,1 m,5 mm,2 cm", "120cmx80cmx160cm", [100], 120),
        (f"All dimensions in mm / {H} / A,600,400,300", "120x80x160cm", [60], 120),
    ],
)
def test_units_are_converted_exactly(tmp_path, text, container, sides, room):
    """Lengths go to the container's unit, unless only another one is exact."""
    problem = read(tmp_path, text, container)
    assert [row[0] for row in table_of(problem)["sides"]] == sides
    assert problem.rooms[0, 0] / problem.scale == room


def test_weights_go_to_the_unit_of_the_limit(tmp_path):
    """Grams and pounds both become the kilograms of the container."""
    problem = read(tmp_path, f"{H},weight / A,1,1,1,500 g / B,1,1,1,1 lb", "9x9x9,weight=2kg")
    assert problem.boxes.weight.tolist() == [0.5, 0.45359237]


@pytest.mark.parametrize(
    ("text", "container", "cause"),
    [
        (f"{H},unit / A,1,1,1,cm / B,1,1,1,in", "9x9x9", "line 3: the units are mixed.*cm.*in"),
        (f"{H},weight / A,1,1,1,1 g / B,1,1,1,1 lb", "9x9x9,weight=5", "units are mixed"),
        (f"{H} / A,1 cm,1 in,1", "9x9x9cm", "line 2: height has no unit"),
        (f"{H} / A,1 kg,1,1", "9x9x9", "is not a length"),
        (f"{H} / A,1,2,3 / B,1,1,1 / A,1,2,4", "9x9x9", "line 4: .* line 2, with other sides"),
        (f"{H},weight / A,1,2,3,1 / A,1,2,3,2", "9x9x9", "with another weight"),
        (f"{H} / A,1,2,3 / B,,, / C,1,2,3", "9x9x9", "line 3: length is empty"),
        (f"{H},note / A,1,5,2,3,red", "9x9x9", "line 2: has 6 cells"),
        (f"{H},Box weight / A,1,2,3,4 / B,1,2,3,4o / C,1,2,3,4", "9x9x9", "line 3: Box weight"),
        ("sku,lunghezza,width,height / A,1,2,3", "9x9x9", "no column length; --column length="),
        (f"{H},qty,count / A,1,2,3,4,5", "9x9x9", "both give quantity; --column quantity="),
        ("A,1,2,3", "9x9x9", "no header.*--column"),
    ],
)
def test_what_a_person_would_ask_about_is_refused(tmp_path, text, container, cause):
    """The refusal names the line and the cause, and the option that mends it."""
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, container)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("a,b,c,n / 60,40,30,10", {"length": "A", "width": "b", "height": "c", "qty": "n"}),
        ("A;60,0;40;30;10", {"length": 2, "width": 3, "height": 4, "quantity": 5}),
        ("p,q,r,s / 60,40,30,10", {"length": 1, "width": 2, "height": 3, "quantity": 4}),
        (f"{H},qty,count / A,60,40,30,4,10", {"quantity": "count"}),
        (f"{H},qty,weight / A,60,40,30,10,heavy", {"weight": None}),
    ],
)
def test_columns_can_be_named(tmp_path, text, columns):
    """By header or by number, with or without a header; None leaves a field out."""
    found = table_of(read(tmp_path, text, columns=columns))
    assert {name: found[name] for name in TEN} == TEN


def test_a_doubtful_reading_warns(tmp_path):
    """The warning is raised, and stays with the problem and its result."""
    with pytest.warns(InputWarning, match="--unit"):
        problem = read(tmp_path, f"{H} / A,1,2,3", "900x900x900mm")
    assert "--unit" in sleighpack.solve(problem).warnings[0]


def test_a_count_of_cartons_beside_a_quantity_is_refused(tmp_path):
    with pytest.raises(InputError, match="--column quantity=Cartons uses it"):
        read(tmp_path, f"{H},qty,Cartons / A,1,2,3,24,2")


def test_every_run_says_how_the_table_was_read(cli):
    """Columns, unit, unused columns and skipped rows go to standard error, in two lines."""
    Path("in.csv").write_text(
        "Item,L (cm),W,H,Cartons,price,colour\nA,1,2,3,2,5,red\nTotal,,,,2,,\n"
    )
    words = "solve", "in.csv", "--container", "9x9x9", "--goal", "load", "--json"
    status, out, err = cli(*words, quiet="Compiling")
    assert (status, json.loads(out)["maximised"], err.count("\n")) == (0, "price", 2)
    for part in ("'Cartons' as quantity", "in cm", "Not used: 'colour'", "Skipped line 3 (a sum)"):
        assert part in err


def test_noise_is_snapped_and_excess_is_rounded_safely():
    """A box grows and a container shrinks, and only then is the user told."""
    exact = Problem([Box(12 * 25.4, 0.1 * 3, 1)], Container(304.8, 0.3, 3 * 0.1 * 10))
    assert exact.boxes.sides.tolist() == [[3048, 3, 10]] and exact.rooms.tolist() == [[3048, 3, 30]]
    with pytest.warns(InputWarning, match="rounded up"):
        rounded = Problem([Box(60 / 2.54, 1, 1)], (12_000 / 2.54, 1, 1))
    assert 0 < rounded.boxes.sides[0, 0] / rounded.scale - 60 / 2.54 < 1e-4
    assert 0 < 12_000 / 2.54 - rounded.rooms[0, 0] / rounded.scale < 1e-4


def workbook(tmp_path, sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def test_the_active_sheet_is_read_and_named(tmp_path):
    """A catalogue with more columns, or a hidden sheet, is read only when asked for."""
    wide = [[*H.split(","), "weight", "price"], ["C", 1, 1, 1, 1, 1]]
    sheets = {"Old": wide, "Order": [H.split(","), ["A", 1, 2, 3]], "Catalogue": wide}

    def change(book):
        book.active, book["Old"].sheet_state = 1, "hidden"

    path = workbook(tmp_path, sheets, change)
    with pytest.warns(InputWarning, match="a table on 'Catalogue' too"):
        problem = sleighpack.read(path, "9x9x9")
    assert problem.boxes.ids.tolist() == ["A"] and "sheet Order" in str(problem.reading)
    assert sleighpack.read(path, "9x9x9", sheet="catalogue").boxes.ids.tolist() == ["C"]
    with pytest.raises(InputError, match="no sheet 'x', only 'Old', 'Order'"):
        sleighpack.read(path, "9x9x9", sheet="x")


def test_merged_cells_hold_for_each_of_their_rows(tmp_path):
    """A weight and a rotation are shared; a quantity cannot be, and is refused."""
    rows = [[*H.split(","), "weight", "rotation", "qty"], ["A", 1, 2, 3, 5, "upright", 2]]
    rows += [["B", 1, 2, 4, None, None, 1], ["C", 1, 2, 5, None, None, 1]]

    def merging(*ranges):
        return workbook(tmp_path, {"a": rows}, lambda b: [b["a"].merge_cells(r) for r in ranges])

    found = table_of(sleighpack.read(merging("E2:E4", "F2:F4"), "9x9x9"))
    assert (found["weight"], found["rotation"]) == ([5] * 3, ["upright"] * 3)
    with pytest.raises(InputError, match="row 3: qty is merged"):
        sleighpack.read(merging("E2:E4", "G2:G4"), "9x9x9")


def test_a_formula_is_empty_only_if_its_stored_result_is(tmp_path):
    """One that was never worked out is refused, since it may stand for anything."""
    path = workbook(tmp_path, {"a": [[*H.split(","), "weight"], ["A", 1, 2, 3, '=IF(1,"",2)']]})
    with pytest.raises(InputError, match="formula without a stored result"):
        sleighpack.read(path, "9x9x9")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="E2"', b'<c r="E2" t="str"'))
    assert sleighpack.read(tmp_path / "b.xlsx", "9x9x9").boxes.weight.tolist() == [0]


def test_json_items_go_into_its_boxes(tmp_path):
    """Beside `items`, `boxes` are the cartons, with keys spelt as people spell them."""
    document = {
        "boxes": [{"ref": "M", "innerLength": 9, "innerWidth": 8, "innerDepth": 7, "maxWeight": 5}],
        "items": [{"id": "a", "dimensions": {"length": 1, "width": 2, "height": 3}, "qty": 2}],
    }
    problem = read(tmp_path, json.dumps(document), None, "a.json")
    assert (problem.count, problem.rooms.tolist()) == (2, [[9, 8, 7]])
    assert problem.containers[0].max_weight == 5


def test_python_takes_dictionaries_and_frames():
    """Dictionaries are read, a frame of placements is checked, and misuse says what to call."""
    rows = [{"sku": "a", "L": 1.5, "W": 2, "H": 3, "Qty": 2}]
    result = sleighpack.solve(problem := sleighpack.read(rows, "9x9x9"))
    frame = result.to_frame()
    assert frame["length"].dtype == float and math.isclose(
        frame[["length", "width", "height"]].prod(axis=1).sum(), 18
    )
    assert sleighpack.check(problem, frame).objective == 1
    assert not sleighpack.check(problem, frame.iloc[:1])
    assert isinstance(result.placements[0].length, int | Decimal)
    for wrong in (pd.DataFrame(rows), "boxes.csv"):
        with pytest.raises(InputError, match=r"sleighpack\.read"):
            sleighpack.solve(wrong)


def test_the_output_is_what_its_name_says(cli):
    """An .html is a page, and a format that is not written is refused before the search."""
    Path("in.csv").write_text(f"{H},qty\nA,2,2,2,9\n")
    problem = "in.csv", "--container", "4x4x4"
    assert cli("solve", *problem, "-o", "plan.html")[0] == 0
    assert Path("plan.html").read_text().startswith("<!doctype html>")
    status, _, err = cli("solve", *problem, "-o", "plan.pdf", "--time-limit", 9999)
    assert status == 2 and ".pdf is not written" in err and not Path("plan.pdf").exists()


@pytest.mark.parametrize("name", ["load.csv", "load.json"])
def test_view_takes_the_goal_from_the_packing(cli, name):
    """A load can be drawn without repeating `--goal load`."""
    Path("in.csv").write_text(f"{H},qty\nA,2,2,2,9\n")
    cli("solve", "in.csv", "--container", "4x4x4", "--goal", "load", "-o", name)
    assert cli("view", "in.csv", name, "--container", "4x4x4", "-o", "a.png")[0] == 0
