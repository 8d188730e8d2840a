"""Opens every section of some reports, and fails on text that cannot be read.

Usage: layout.py BROWSER FOLDER...
"""

import os
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SIZES = [(1366, 768), (390, 844)]
FAULTS = Path(__file__).with_name("faults.js").read_text()
# The check must see each fault that is put in on purpose.
SPOILERS = {
    "squeezed": "dt { width: 1em; flex: none }",
    "overlaps": "dl div { margin-top: -0.8em }",
    "overflows": "figcaption { white-space: nowrap; margin-left: 90% }",
}


def faults(browser, folder, size, spoiler=""):
    page = browser.new_page(viewport={"width": size[0], "height": size[1]})
    found = []
    page.on("pageerror", lambda error: found.append(str(error)))
    page.goto((folder / "report.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    if spoiler:
        page.add_style_tag(content=spoiler)
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    if (pictures := os.environ.get("BUNCHSCAN_SCREENSHOTS")) and not spoiler:
        page.screenshot(path=Path(pictures) / f"{folder.name}-{size[0]}.png", full_page=True)
    found += page.evaluate(FAULTS)
    page.close()
    return [f"{folder.name} at {size[0]}: {fault}" for fault in found]


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=sys.argv[1], args=QUIET)
        folders = [Path(name).absolute() for name in sys.argv[2:]]
        found = [
            fault for own in folders for size in SIZES for fault in faults(chromium, own, size)
        ]
        assert not found, "\n".join(found)
        for word, spoiler in SPOILERS.items():
            assert word in str(faults(chromium, folders[0], SIZES[1], spoiler)), word
