"""The planner's page, used as people use it: twice, with a mistake in between."""

import io
import json

import numpy as np
import openpyxl
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

SLOW = {"timeout": 200_000}
LIST = "sku,Langs,Quer,Auf,many,colour\n<b>a</b>,60,40,30,{},red\nb,50,40,{},7,blue\n"


@pytest.fixture
def page(client, browser_page):
    browser_page.set_default_timeout(SLOW["timeout"])
    browser_page.goto(str(client.base_url))
    expect(browser_page.locator("#first input").first).to_be_visible()
    return browser_page


def says(page, selector, words):
    expect(page.locator(selector)).to_contain_text(words, **SLOW)


def assert_is_drawn(page, headline):
    """The plan's picture has a fair size, and colour in it."""
    frame = page.frame_locator("#plan")
    says(frame, "#headline", headline)
    says(frame, "#shown", "shown")
    page.locator("#plan").scroll_into_view_if_needed()
    pixels = imread(io.BytesIO(frame.locator("#scene").screenshot()))[..., :3]
    assert min(pixels.shape[:2]) > 150 and (np.ptp(pixels, axis=2) > 0.15).mean() > 0.005


def downloaded(page, suffix):
    with page.expect_download() as download:
        page.click(f"[data-suffix='{suffix}']")
    return io.BytesIO(download.value.path().read_bytes())


@pytest.mark.parametrize("size", [(1280, 800), (380, 740)], ids=["desk", "phone"])
def test_plan_change_err_mend_and_reload(page, tmp_path, size):
    def choose(*cells):
        (tmp_path / "a.csv").write_text(LIST.format(*cells))
        page.set_input_files("#file", tmp_path / "a.csv")

    page.set_viewport_size({"width": size[0], "height": size[1]})
    choose(12, 30)
    says(page, "#reading-error", "say above each column what it holds")
    for title, field in {
        "Langs": "length",
        "Quer": "width",
        "Auf": "height",
        "many": "quantity",
    }.items():
        page.get_by_label(f"What {title} holds").select_option(field)
    page.select_option("#unit", "cm")
    says(page, "#counted", "19 boxes, lengths in cm")
    page.check("#first [value='20ft']")
    page.fill("#seconds", "1")
    jobs = []
    page.on(
        "request",
        lambda request: jobs.append(request.url) if request.url.endswith("/jobs") else None,
    )
    page.dblclick("#pack")
    assert_is_drawn(page, "19 boxes in 1")
    assert len(jobs) == 1 and page.frame_locator("#plan").locator("#checks .holds").count()

    choose(13, "3x")
    says(page, "#reading-error", "line 3")
    expect(page.locator("#stale")).to_be_visible()
    page.click("#pack")
    says(page, "#error", "line 3")
    assert_is_drawn(page, "19 boxes in 1")

    choose(13, 30)
    says(page, "#counted", "20 boxes")
    page.check("#keep")
    page.click("#pack")
    expect(page.locator("#stop")).to_be_visible(**SLOW)
    page.reload()
    says(page, "#progress", "Boxes that moved")
    assert_is_drawn(page, "20 boxes in 1")
    expect(page.locator("#stale")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    assert not page.locator("b").count() and "--" not in page.inner_text("body")
    rows = list(openpyxl.load_workbook(downloaded(page, "xlsx"))["placements"].values)
    assert len(rows) == 21 and {row[rows[0].index("colour")] for row in rows[1:]} == {"red", "blue"}


def test_orders_with_a_product_list_and_cartons_survive_a_lost_connection(page, tmp_path):
    files = {
        "items": "sku,length (cm),width (cm),height (cm)\nmug,10,10,10\nrod,200,2,2\n",
        "cartons": "name,length (cm),width (cm),height (cm),cost\nS,20,20,10,5\n",
    }
    page.fill("#cells", "order\tsku\tqty\n1\tmug\t4\n2\tmug\tx\n2\tmug\t1\n3\tmug\t5\n")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        page.set_input_files(f"#{name}-file", tmp_path / name)
    page.get_by_label("What order holds").select_option("order")
    says(page, "#warnings", "line 3")
    page.check("#first [value='20ft']")
    page.click("#pack")
    says(page, "#error", "Give each container a cost")
    page.fill("#first [name='cost']", "900")
    page.route("**/jobs/*", lambda route: route.abort())
    page.click("#pack")
    expect(page.locator("#connection")).to_be_visible(**SLOW)
    page.unroute("**/jobs/*")
    says(page, "#progress", "2 of 3 orders in 3 containers")
    expect(page.locator("#left-out li")).to_have_count(2)
    assert_is_drawn(page, "order 1: 4 boxes")
    assert json.load(downloaded(page, "json"))["objective"] == 15


def test_pallets_and_then_a_truck(page):
    page.fill("#cells", "id,length (cm),width (cm),height (cm),qty\ncase,60,40,40,20\n")
    page.check("#first [value='euro-pallet']")
    page.fill("#first [name='height']", "800")
    page.click("#then-part summary")
    page.check("#then [value='trailer']")
    page.fill("#seconds", "1")
    page.click("#pack")
    assert_is_drawn(page, "3 pallets in 1")
