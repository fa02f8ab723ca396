import itertools
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import sleighpack
from sleighpack import Box, Packing, Problem
from sleighpack.view.page import density_by_height
from sleighpack.view.picture import back_to_front

NASTY = '</script><img src=x onerror="window.hacked=1"><b>'


@pytest.fixture
def open_page(tmp_path, browser_page):
    def load(result):
        if result is not None:
            sleighpack.draw(result, tmp_path / "page.html")
        browser_page.goto((tmp_path / "page.html").as_uri())
        expect(browser_page.locator("#shown")).to_contain_text("shown", timeout=60_000)
        return browser_page

    return load


def delivery():
    boxes = [
        Box(2, 2, 2, id=NASTY, quantity=11, weight=3, stop=2),
        Box(4, 1, 1, id="pipe", quantity=4, weight=1, stop=1),
        Box(9, 9, 9, id="tank"),
    ]
    return sleighpack.solve(Problem(boxes, "4x4x4m,weight=50kg,name=" + NASTY, partial=True))


def hovered(page):
    """What the page says while the pointer crosses the model."""
    area, said = page.locator("#scene").bounding_box(), set()
    for step in range(1, 30):
        page.mouse.move(area["x"] + area["width"] * step / 30, area["y"] + area["height"] * 0.6)
        said.add(page.text_content("#hovered"))
    return said - {""}


def test_the_page_shows_text_as_text_and_hovering_names_boxes(open_page):
    page = open_page(delivery())
    expect(page.locator("#headline")).to_have_text(
        "15 of 16 boxes in 2 containers, 81% full, 37 of 100 kg"
    )
    expect(page.locator("#left-out")).to_have_text("1 × tank: too large")
    expect(page.locator("#shown")).to_contain_text("15 of 15 boxes shown")
    said = hovered(page)
    assert any(text.startswith(f"{NASTY}: 2 × 2 × 2 m at (") for text in said)
    assert not any(
        "NaN" in text or "undefined" in text for text in [*said, page.inner_text("body")]
    )
    assert page.evaluate("window.hacked") is None and page.locator("img").count() == 0
    before = page.locator("#scene").screenshot()
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(600, 250, steps=4)
    page.mouse.up()
    assert page.locator("#scene").screenshot() != before


def test_the_legend_the_colours_and_the_steps(open_page):
    page = open_page(delivery())
    page.locator("#legend button", has_text="pipe").click()
    expect(page.locator("#shown")).to_contain_text("4 of 15 boxes shown")
    page.select_option("#colour", "stop")
    expect(page.locator("#legend button")).to_have_text(["stop 1 (4)", "stop 2 (11)"])
    page.select_option("#colour", "weight")
    expect(page.locator("#legend button")).to_have_text(["1 kg (4)", "3 kg (11)"])
    page.locator("#containers button").nth(1).click()
    page.locator("#slider").fill("0")
    expect(page.locator("#shown")).to_contain_text("0 of")
    page.click("#play")
    expect(page.locator("#instruction")).to_contain_text(
        "at the far wall, at the left, on the floor"
    )
    expect(page.locator("#play")).to_have_text("Play", timeout=30_000)


def test_the_page_prints_and_fits_a_phone(open_page):
    page = open_page(delivery())
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    expect(page.locator("#sheet thead")).to_have_count(2)
    assert sum(int(text.split()[0]) for text in page.locator(".words").all_inner_texts()) == 15


def rebuilt(words):
    """The boxes that a loader places by one step's words."""
    name, sides, shape, *place = re.fullmatch(
        r"[\d,]+ × (\S+) \(.+\), (?:upright|on its side|on end), "
        r"as (.+?) cm(, \d.*)?: (.+), (.+), (.+)\. For stop \d\.",
        words,
    ).groups()
    size = [Decimal(side.replace(",", "")) for side in sides.split(" × ")]
    corner = [Decimal(own.split()[0].replace(",", "")) if own[0].isdigit() else 0 for own in place]
    for steps in itertools.product(*(range(int(n)) for n in re.findall(r"\d+", shape or "1 1 1"))):
        yield name, *(c + k * s for c, k, s in zip(corner, steps, size, strict=True)), *size


@pytest.mark.parametrize("container", ["20ft", "euro-pallet,height=2000"])
def test_the_words_alone_rebuild_the_placements(open_page, container):
    path = Path(__file__).parents[2] / "examples" / "delivery.csv"
    page = open_page(result := sleighpack.solve(sleighpack.read(path, container, "load"), effort=2))
    shown = [
        re.sub(r"^Step \d+ ", "", own) for own in page.locator("#steps button").all_text_contents()
    ]
    found = sorted(box for words in shown for box in rebuilt(words))
    assert found == sorted((row.id, *row[2:8]) for row in result.placements)
    assert ("door" in page.inner_text("#labels")) == (container == "20ft")
    page.locator("#steps button").nth(2).click()
    page.reload()
    expect(page.locator("#instruction")).to_contain_text("Step 3 of")
    page.emulate_media(media="print")
    expect(page.locator(".words")).to_have_text(shown)
    assert page.locator("#sheet svg text:not(.front)").all_text_contents() == [
        str(k + 1) for k in range(len(shown))
    ]


def test_orders_and_articles_are_found_and_all_are_printed(open_page, cli):
    rows = "".join(f"A{k},p{k},1,2,{9 if k == 7 else 3}\nA{k},bolt,1,1,1\n" for k in range(60))
    Path("o.csv").write_text("order,id,length,width,height\n" + rows)
    cli(
        "solve", "o.csv", "--by", "order", "--container", "4x4x4", "--workers", 1, "-o", "page.html"
    )
    page = open_page(None)
    expect(page.locator("#order option").nth(7)).to_have_text("A7 (not packed)")
    page.fill("#find-order", "A530")
    expect(page.locator("#headline")).to_have_text("There is no order A530")
    expect(page.locator("#scene")).to_be_hidden()
    page.fill("#find-order", "a5")
    expect(page.locator("#headline")).to_contain_text("order A5:")
    page.fill("#find-container", "53")
    page.fill("#find-article", "P5")
    expect(page.locator("#legend button:visible")).to_have_text(["p53 (1)"])
    page.evaluate("() => { print = () => {}; }")
    page.click("#print")
    expect(page.locator("#sheet thead")).to_have_text(["Order A53, Container 53: 4x4x4"])
    page.click("#print-all")
    expect(page.locator("#sheet thead")).to_have_count(59)


def test_a_truck_leads_to_its_pallets_and_fixed_cargo_is_no_step(open_page, cli):
    Path("a.csv").write_text("id,diameter,height,quantity\ndrum,590,890,9\n")
    cli(
        "solve",
        "a.csv",
        "--container",
        "euro-pallet",
        "--then",
        "20ft",
        "--effort",
        1,
        "-o",
        "page.html",
    )
    page = open_page(None)
    expect(page.locator("#headline")).to_contain_text("pallets in 1 container")
    page.click("#next")
    page.click("#contents")
    expect(page.locator("#steps button").first).to_contain_text("drum")
    expect(page.locator("#checks")).to_contain_text("tilt holds")
    expect(page.locator("#labels")).to_contain_text("limit 1,800 mm")
    page.get_by_text("Back to container 1").click()
    expect(page.locator("#steps button").first).to_contain_text("× pallet")
    there = [{"id": 1, "x": 0, "y": 0, "z": 0, "length": 2, "width": 2, "height": 2}]
    page.goto("about:blank")
    page = open_page(sleighpack.solve(Problem([Box(2, 2, 2, quantity=2)], "4x2x2", fixed=there)))
    expect(page.locator("#already")).to_contain_text("1 already there")
    expect(page.locator("#steps button")).to_have_text([re.compile("1 × 1, .*2 from the far wall")])


def test_a_large_stack_shows_any_range_of_ids(open_page):
    page = open_page(sleighpack.solve(sleighpack.generate("santa", 20_000), "shelf"))
    page.select_option("#key", "id")
    expect(page.locator("#shown")).to_contain_text("1,500 of 20,000 boxes shown", timeout=60_000)
    for name, value in (("#from", "15001"), ("#to", "15100")):
        page.fill(name, value)
        page.press(name, "Tab")
    expect(page.locator("#shown")).to_contain_text("100 of 20,000 boxes shown", timeout=60_000)
    expect(page.locator("#profile svg").first).to_be_visible()
    assert not any("NaN" in text for text in hovered(page))


def test_a_notebook_shows_the_picture_and_keeps_text_as_text():
    shown = delivery()._repr_html_()
    assert "15 of 16 boxes" in shown and "data:image/png" in shown and "tank" in shown
    assert NASTY not in shown


def test_density_by_height():
    _, density = density_by_height(
        Packing([0, 1], [[0, 0, 0], [0, 0, 1]], [[2, 2, 1], [1, 1, 1]]), 4
    )
    assert density == [1] * 100 + [0.25] * 100


def test_a_long_box_is_painted_before_a_small_one_on_its_far_end():
    low = np.array([[0, 0, 1], [0, 0, 0]], float)
    assert back_to_front(low, low + np.array([[1, 1, 1], [9, 1, 1]])).tolist() == [1, 0]


def test_a_slice_shows_only_the_boxes_that_it_cuts(tmp_path):
    result = sleighpack.solve(Problem([Box(4, 4, 1)], "4x4x4"))

    def coloured(**options):
        sleighpack.draw(result, tmp_path / "a.png", **options)
        return (np.ptp(imread(tmp_path / "a.png")[..., :3], axis=2) > 0.2).mean()

    assert coloured(cut=0.5) > 0.1 < coloured() and coloured(cut=4.5) == 0
