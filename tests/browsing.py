"""Reads a page in Chromium as its reader would."""

import csv
import io
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

MARKUP = "<img src=x onerror=window.ran=1>"
MARKS = ".scatterlayer path, .barlayer .point, .heatmaplayer image"
# Each figure's series that have no point.
_EMPTY_SERIES = """[...document.querySelectorAll('.chart')].flatMap(chart => chart.data.filter(
    trace => ![trace.z ?? trace.y].flat(2).some(value => value !== null)
).map(trace => trace.name))"""
_CUT_OFF = """[...document.querySelectorAll('main *:not(.chart *, thead, thead *)')].filter(one =>
    one.getBoundingClientRect().right > innerWidth
    || (one.matches('th, td, .rows') && one.scrollWidth > one.clientWidth + 1)
).map(one => one.textContent.slice(0, 40))"""


def opened(page, path, width=1280):
    """Open a page with the network off. Gives what went wrong, and what it tried to load."""
    faults = []
    page.context.set_offline(True)
    page.set_viewport_size({"width": width, "height": 900})
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: re.match("https?:", r.url) and faults.append(r.url))
    page.goto(path.as_uri())
    page.wait_for_function("[...document.querySelectorAll('.chart')].every(c => c._fullLayout)")
    return faults


def figure(page, title):
    return page.locator("figure", has=page.locator("h3", has_text=title)).first


def flaws(page):
    """Charts with nothing in them, what is cut off at the side, and what axe finds."""
    figures = page.locator("figure").all()
    undrawn = [one.locator("h3").inner_text() for one in figures if not one.locator(MARKS).count()]
    violations = Axe().run(page).response["violations"]
    barriers = [f"{one['id']}: {one['nodes'][0]['html'][:80]}" for one in violations]
    return [*undrawn, *page.evaluate(_EMPTY_SERIES), *page.evaluate(_CUT_OFF), *barriers]


def overflow_of_first_screen(page):
    """The pixels of the report's first screen that are below the windows of two small laptops."""
    size, below = page.viewport_size, []
    for width, height in ((1280, 800), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        box = "document.getElementById('first-screen').getBoundingClientRect()"
        below.append(max(page.evaluate(f"{box}.bottom + scrollY") - height, 0))
    page.set_viewport_size(size)
    return below


def unexplained(page):
    """The tables' codes, and abbreviations that are used before they are spelled out."""
    page.add_style_tag(content=".chart, #files, code { display: none }")
    text = page.locator("main").inner_text()
    codes = re.findall(r"\b(?:gse|fvr|pp|Enterprise|PLS|[a-z]+_(?:rate|risk|loaded))\b|`", text)
    for letters in ("CLTV", "DOPR", "DTI", "FHA", "FHFA", "HCAI", "HMDA", "LCP", "LTV", "NSMO"):
        first = re.search(rf".?\b{letters}\b.{{0,11}}", text, re.DOTALL)
        if first and not re.match(rf"\({letters}\)|.{letters} stands for", first[0], re.DOTALL):
            codes.append(first[0])
    return codes


def saved(page, chart, form):
    """The name and content of a chart's CSV, PNG or SVG file."""
    with page.expect_download() as download:
        chart.get_by_role("button", name=f"Download {form}").click()
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def downloaded(page, chart):
    """The name and rows of a chart's CSV file."""
    name, content = saved(page, chart, "CSV")
    return name, list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
