"""The pages of the manual, and the examples that they print."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", "data/README.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]

_FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
_SOURCE_FILE = re.compile(r"`((?:assets|mortgage_risk)/\S+\.py)`")


class Block(NamedTuple):
    language: str
    text: str
    line: int
    source_file: str | None  # where the text before it says to add it to the package


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks_in(text):
    end = 0
    for fence in _FENCE.finditer(text):
        named = _SOURCE_FILE.search(text, end, fence.start()) if fence[1] == "python" else None
        line, end = text.count("\n", 0, fence.start()) + 1, fence.end()
        yield Block(fence[1], textwrap.dedent(fence[2]), line, named and named[1])


def blocks(page, language):
    return [block for block in blocks_in(text_of(page)) if block.language == language]


def inline_code(text):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", _FENCE.sub("", text))]
