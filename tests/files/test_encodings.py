"""A table with one character that is not ASCII, which gives a detector least to go by."""

import io

import pytest

from mortgage_risk.files.encodings import decoded
from mortgage_risk.files.text_blocks import line_blocks

ROWS = "loan_id,branch\n" + "1,Main\n" * 50_000
TEXTS = [start + mark for start in ("id,branch\n1,", ROWS + "2,") for mark in "€é™ñ\u00a0"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_the_last_character_of_a_file_is_read_right(encoding):
    for text in TEXTS:
        blocks = line_blocks(io.BytesIO(text.encode(encoding)), "a.csv", 100_000)
        assert b"".join(block.text for block in blocks).decode() == f"{text}\n"
        assert decoded(f"{text}\n".encode(encoding)) == f"{text}\n"
