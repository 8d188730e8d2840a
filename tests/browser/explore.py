"""Uses the report of a scan with 2 x 3 x 4 points as a reader would: explore.py BROWSER FOLDER."""

import os
import sys
from pathlib import Path

import pyarrow.parquet
from layout import QUIET, SIZES
from playwright.sync_api import sync_playwright

FOLDER = Path(sys.argv[2])
POINTS = pyarrow.parquet.read_table(FOLDER / "points.parquet").to_pylist()


def check_first_screen(page, width, height, figure):
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert "loop gain below 1" in page.inner_text("#answer h2")
    assert "ruled out" in page.inner_text("#answer ul")
    for part in ["#answer ul", figure] if width > 800 else ["#answer h2", "#answer tr >> nth=4"]:
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= height, (part, box)
    assert page.locator(figure).is_visible()


def check_pointer(page, column, point):
    page.locator(".u-over").scroll_into_view_if_needed()
    box = page.locator(".u-over").bounding_box()
    across, up = (point % 4 + 0.5) / 4, (point // 4 % 3 + 0.5) / 3
    page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
    page.wait_for_selector(f"#readout:has-text('point {point} ')")
    text = page.inner_text("#readout")
    value = float(text.split(f"{column} = ")[1].split()[0])
    assert abs(value / POINTS[point][column] - 1) < 1e-4, text
    assert ("loop gain ≥ 1" in text) == (POINTS[point]["loop_gain"] >= 1), text
    assert "<img src=x" in text


def check_explorer(page):
    page.locator("input[type=range]").fill("0")
    check_pointer(page, "lifetime_ratio_min", 8)
    page.select_option("#column", label="Smallest flatness (flatness_min)")
    page.locator("input[type=range]").fill("1")
    check_pointer(page, "flatness_min", 15)
    page.select_option("#up", value="-1")
    assert page.locator("input[type=range]").count() == 2


def visit(browser, width, height, scripts):
    page = browser.new_page(
        viewport={"width": width, "height": height}, java_script_enabled=scripts
    )
    faults = []
    for event in ["pageerror", "dialog", "console"]:
        page.on(event, lambda fault: faults.append(fault))
    page.on(
        "request",
        lambda request: request.url.startswith("file:") or faults.append(request),
    )
    page.goto((FOLDER / "report.html").as_uri())
    if pictures := os.environ.get("BUNCHSCAN_SCREENSHOTS"):
        page.screenshot(path=Path(pictures) / f"{width}-{scripts}.png", full_page=True)
    check_first_screen(page, width, height, "#chart" if scripts else "#still svg")
    assert page.locator("svg").count() == len(list((FOLDER / "figures").iterdir()))
    assert page.locator("img").count() == 0
    if scripts:
        check_explorer(page)
    page.click("nav a >> nth=0")
    assert page.locator("#part-0 svg").first.is_visible()
    assert not faults, faults


with sync_playwright() as playwright:
    chromium = playwright.chromium.launch(executable_path=sys.argv[1], args=QUIET)
    for size in SIZES:
        for with_scripts in [True, False]:
            visit(chromium, *size, with_scripts)
