"""The pages are current and complete, and their links work."""

import re
import tomllib

import pytest
from docs.pages import PAGES, ROOT, blocks, text_of

from mortgage_risk.api import CreditBox
from mortgage_risk.cli.reference_pages import pages
from mortgage_risk.sources.tapes.loan_tape import FIELDS


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert text_of(f"docs/{name}") == pages()[name], "run `make docs`"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            names = (re.sub(r"[^\w -]", "", heading.lower()) for heading in headings)
            assert anchor in [name.replace(" ", "-") for name in names]


def test_every_column_of_the_tape_is_documented():
    text = text_of("docs/tapes.md")
    assert [name for name in FIELDS if f"`{name}`" not in text] == []


def test_the_example_box_has_every_key():
    example, *_ = blocks("docs/what-if.md", "toml")
    assert set(tomllib.loads(example.text)) == set(CreditBox.model_fields)
