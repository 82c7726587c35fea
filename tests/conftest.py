import gc
import os
import re
import shutil
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from made_up import Published, build, write
from small_book import BOOK, QUICK

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
REAL = ROOT.parent / "shared" / "real"

# `make quick` runs these folders and files, less the tests that use these fixtures.
UNIT_TESTS = {
    *("arrays", "evidence", "loans", "measures", "files", "sources", "store"),
    *("test_book.py", "test_credit_box.py", "test_findings.py", "test_glossary.py"),
    *("test_architecture.py", "test_released.py", "test_seeding.py", "test_settings.py"),
}
SLOW_FIXTURES = {"book_and_market", "browser", "code", "demo", "real", "small_book"}
MEMORY, ENOUGH_MEMORY = Path("/dev/shm"), 8e9


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.addinivalue_line("markers", "quick: a unit test, marked so by conftest.py")
    gc.set_threshold(50_000)  # a build makes a million objects, and few cycles
    # A build syncs hundreds of small files to the disk, and Dagster syncs each event.
    has_room = MEMORY.is_dir() and shutil.disk_usage(MEMORY).free > ENOUGH_MEMORY
    if has_room and not config.option.basetemp:
        config.option.basetemp = tempfile.mkdtemp(prefix="mortgage-risk-", dir=MEMORY)
        config.add_cleanup(partial(shutil.rmtree, config.option.basetemp, ignore_errors=True))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Slow files first, so that the processes end together.
    items.sort(key=lambda item: not UNIT_TESTS.isdisjoint(item.path.parts[len(ROOT.parts) :]))
    items.sort(key=lambda item: item.path.name != "test_ui.py")  # the slowest
    for item in items:
        place = item.path.relative_to(Path(__file__).parent).parts
        if UNIT_TESTS.intersection(place) and SLOW_FIXTURES.isdisjoint(item.fixturenames):
            item.add_marker("quick")


@pytest.fixture(scope="session")
def real():
    if not REAL.is_dir():
        pytest.skip("the publishers' files may not be passed on, and ../shared/real is absent")
    return REAL


def built_once(name, tmp_path_factory, write_files, settings, workers=2):
    """By whichever of the processes that share the tests comes to it first."""
    own = tmp_path_factory.getbasetemp()
    root = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
    with FileLock(root.with_suffix(".lock")):
        if not (root / "report.html").exists():
            write_files(root)
            build(root, settings=settings, workers=workers, report=True)
    return Published(root)


@pytest.fixture(scope="session")
def real_market(real, tmp_path_factory):
    def copy(root):
        shutil.copytree(real / "market", root / "raw", copy_function=shutil.copyfile)

    return built_once("real", tmp_path_factory, copy, "[shock]\ntrend_end_year = 2018\n")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    from mortgage_risk.demo.writing import write_demo

    settings = "[imputation]\nimputations = 3\niterations = 4\n"
    return built_once("demo", tmp_path_factory, partial(write_demo, loans=80_000), settings)


@pytest.fixture(scope="session")
def small_book(tmp_path_factory):
    def write_book(root):
        write(root / "raw/book.csv", BOOK.write_csv())

    return built_once("small_book", tmp_path_factory, write_book, QUICK, workers=1)


@pytest.fixture
def book_copy(small_book, tmp_path):
    """A copy of that folder, in which a run repeats only what the test has changed."""
    return shutil.copytree(small_book.root, tmp_path / "copy")


# For one module only, since Playwright's event loop is in the way of other tests' loops.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=found, args=["--disable-gpu", "--disable-quic", *quiet]
        )
        yield launched
        launched.close()


@contextmanager
def new_page(browser):
    """A page in headless Chromium that can reach no address until a test routes one."""
    with browser.new_page(viewport={"width": 1400, "height": 900}) as blank:
        blank.set_default_timeout(90_000)
        blank.route(re.compile("^https?:"), lambda route: route.abort())
        yield blank


@pytest.fixture
def page(browser):
    with new_page(browser) as blank:
        yield blank


@pytest.fixture(scope="module")
def open_report(browser, demo):
    from browsing import opened

    with new_page(browser) as shared:
        yield shared, opened(shared, demo.root / "report.html")


@pytest.fixture
def report(open_report):
    """The demo's report, drawn once for a module. Its menus stay as an earlier test left them."""
    shared, faults = open_report
    yield shared
    assert faults == []


@pytest.fixture
def code(tmp_path):
    """A copy of the source, laid out as it is installed. Python imports it when started there.

    The files keep their times, so Python's and Numba's caches serve until a test edits one.
    """
    package = tmp_path / "code" / "mortgage_risk"
    shutil.copytree(ROOT / "mortgage_risk", package)
    for folder in ("assets", "resources"):
        shutil.copytree(ROOT / folder, package / folder)
    return package.parent
