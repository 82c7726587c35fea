"""What the UI's pages show of a built folder. test_ui.py calls these, so that one server does."""

from itertools import pairwise

from made_up import Published
from playwright.sync_api import expect

PATIENCE = 120_000
CHAIN = [
    *("1_inputs", "2_cleaned_loans", "3_PMM_imputations", "4_default_tables"),
    *("5_stressed_rates", "6_risk_measures", "7_published"),
]
BESIDE = ["4_market_weights", "6_access_DOPR", "6_shock_CLTV"]


def check_pages(server, page):
    """The folder must have an HCAI figure, and `stressed_weight` at its default."""
    page.set_viewport_size({"width": 1440, "height": 900})
    page.set_default_timeout(PATIENCE)
    check_that_lineage_shows_the_chain(server, page)
    check_that_the_papers_terms_find_their_assets(page)
    check_that_hcai_shows_its_figures_sources_and_checks(server, page)
    check_that_files_and_settings_are_shown(server, page)


def check_that_lineage_shows_the_chain(server, page):
    server.open(page, "asset-groups")
    boxes = {name: page.locator("svg").get_by_text(name, exact=True) for name in CHAIN + BESIDE}
    for box in boxes.values():
        expect(box).to_be_in_viewport(ratio=0.99, timeout=PATIENCE)
    lefts = [boxes[stage].bounding_box()["x"] for stage in CHAIN]
    assert all(left < right for left, right in pairwise(lefts))


def check_that_the_papers_terms_find_their_assets(page):
    for term, asset in (("DOPR", "access"), ("shock CLTV", "local_risk"), ("PMM", "imputations")):
        page.get_by_text("Search", exact=True).click()
        page.get_by_placeholder("Search assets, jobs").fill(term)
        page.get_by_text("Asset group", exact=True).first.wait_for()
        page.keyboard.press("Enter")
        page.locator("svg").get_by_text(asset, exact=True).first.wait_for()


def check_that_hcai_shows_its_figures_sources_and_checks(server, page):
    file = Published(server.root)
    quarter, risk = file.one(
        "SELECT quarter, total_risk FROM hcai WHERE (channel, lookup, scenario) = "
        "('all', 'published', 'weighted') AND total_risk IS NOT NULL ORDER BY quarter DESC LIMIT 1"
    )
    server.open(page, "assets/hcai")
    row(page, "latest figures").get_by_role(
        "row", name=f"{quarter} all published {risk:.2%}"
    ).wait_for()
    loans = file.one("SELECT min(file) FROM sources WHERE loans > 0")
    assert loans in row(page, "input files").inner_text()
    assert "From loans (origination_quarter)" in row(page, "quarter").inner_text()

    page.get_by_role("tab", name="Checks").click()
    page.get_by_text("Fails if a figure has no scope").first.wait_for()


def check_that_files_and_settings_are_shown(server, page):
    server.open(page, "assets/raw_files")
    first = Published(server.root).one("SELECT min(file) FROM sources")
    assert first in row(page, "files").inner_text()
    server.open(page, "assets/settings/hcai")
    assert row(page, "stressed_weight").inner_text().split()[-1] == "0.1"


def row(page, name):
    """The first row of a page's tables that starts with a name."""
    first_cell = page.locator("xpath=./td[1]").get_by_text(name, exact=True)
    return page.locator("tr", has=first_cell).first
