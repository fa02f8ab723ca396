import shutil

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

import sleighpack
from sleighpack import Box, Packing, Problem
from sleighpack.view.page import density_by_height
from sleighpack.view.picture import back_to_front

NASTY = '</script><img src=x onerror="window.hacked=1"><b>'


@pytest.fixture
def open_page(tmp_path):
    with sync_playwright() as playwright:
        flags = ["--enable-unsafe-swiftshader", "--use-angle=swiftshader"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_context(offline=True).new_page()
        problems = []
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda request: request.url.startswith("http") and problems.append(request.url),
        )

        def load(result):
            sleighpack.draw(result, tmp_path / "page.html")
            page.goto((tmp_path / "page.html").as_uri())
            expect(page.locator("#shown")).to_contain_text("shown", timeout=60_000)
            return page

        yield load
        assert not problems


def test_the_page_shows_ids_as_text_and_its_controls_work(open_page):
    page = open_page(sleighpack.solve(Problem([Box(2, 2, 2, id=NASTY, quantity=11)], "4x4x4")))
    expect(page.locator("#headline")).to_contain_text("objective 2, bound 2, gap 0.00%")
    expect(page.locator("#shown")).to_have_text("8 of 8 boxes shown")
    for step in range(40):
        page.mouse.move(640 + step, 430)
        page.wait_for_timeout(100)
        if page.text_content("#hovered"):
            break
    expect(page.locator("#hovered")).to_contain_text(f"{NASTY}: 2 × 2 × 2 at")
    assert page.evaluate("window.hacked") is None and page.locator("img").count() == 0
    camera = "JSON.stringify(document.getElementById('scene')._fullLayout.scene._scene.getCamera())"
    before = page.evaluate(camera)
    page.mouse.down()
    page.mouse.move(800, 300, steps=4)
    page.mouse.up()
    page.wait_for_function(f"(before) => {camera} !== before", arg=before)
    page.locator("#slider").fill("3")
    expect(page.locator("#shown")).to_have_text("3 of 8 boxes shown")
    page.select_option("#container", "1")
    expect(page.locator("#shown")).to_have_text("3 of 3 boxes shown")


def test_a_large_stack_shows_any_range_of_ids(open_page):
    page = open_page(sleighpack.solve(sleighpack.generate("santa", 20_000), "shelf"))
    assert "narrow" not in page.text_content("#shown")
    page.select_option("#key", "id")
    expect(page.locator("#shown")).to_have_text("1500 of 20000 boxes shown", timeout=60_000)
    for name, value in (("#from", "15001"), ("#to", "15100")):
        page.fill(name, value)
        page.press(name, "Tab")
    expect(page.locator("#shown")).to_have_text("100 of 20000 boxes shown", timeout=60_000)
    expect(page.locator("#profile svg").first).to_be_visible()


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
