"""What is done to a whole column at once gives what the plain code gives for each cell."""

import numpy as np
import polars as pl
import pytest

from mortgage_risk.files.cell_parsing import parsed_at_once
from mortgage_risk.files.dates import DateError, order_of, telling_texts
from mortgage_risk.files.grid import SPACES, trimmed
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.publishers.hmda.parsers import AT_ONCE, PARSERS


@pytest.mark.parametrize("odd", ["", "a b", *(f"{s}x" for s in SPACES), *(f"x{s}" for s in SPACES)])
def test_a_long_batch_is_trimmed_as_each_cell_would_be(odd):
    texts = ["1", None] * 2000 + [odd]
    cells = trimmed(pl.DataFrame({"line": range(len(texts)), "odd": texts, "tidy": "2"}))
    assert cells["odd"].to_list() == [(text or "").strip(SPACES) or None for text in texts]
    assert cells["tidy"].unique().to_list() == ["2"]


def test_tracts():
    random = np.random.default_rng(0)
    texts = [
        "".join(random.choice(list("0019"), random.integers(1, 12)))
        + random.choice(["", "", ".0", ".5", ".07", ".29", ".99"])
        for _ in range(3000)
    ]
    parse, _ = PARSERS["tract"]
    odd = ["9.501", "1e9", "-1", "28,12", "123456789012"]
    known = parsed_at_once(pl.Series([*texts, *odd]), AT_ONCE["tract"])
    assert known == {text: parse(text) for text in texts}


@pytest.mark.parametrize("large", [True, False])
@pytest.mark.parametrize("text", ["5", "+5.", "-.5", "1e3", "0.125", "1234.567", "12.345", "inf"])
def test_a_number_is_the_same_beside_one_that_is_not_plain(text, large):
    alone, beside = (parse_numbers(pl.Series(texts), large) for texts in ([text], [text, "$1"]))
    assert alone[0] == beside[0]


@pytest.mark.parametrize("monthly", [True, False])
def test_the_telling_dates_show_what_all_do(monthly):
    def verdict(texts):
        try:
            return order_of(texts, monthly, usual="")
        except DateError as error:
            return error.text, error.cause

    random = np.random.default_rng(0)
    texts = [f"{first}/{second}/2007" for first in (1, 2, 3, 25) for second in (1, 2, 3)]
    texts += ["2/25/2007", "2007-02-03", "200702", "012007", "39000", "20102011", "Jan 2007"]
    for _ in range(300):
        column = random.choice(texts, random.integers(1, 7), replace=False).tolist()
        assert verdict(telling_texts(column)) == verdict(column)
