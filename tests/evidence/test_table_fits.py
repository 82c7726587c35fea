"""What the loans behind a table add to the scope of the rates that are looked up in it."""

import polars as pl
import pytest
from judged import Says, keyed, rows_like, scope_rows

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import TableFit, describe_fit, rate_scopes, with_rate_scopes
from mortgage_risk.vocabulary.geography import POPULATION
from mortgage_risk.vocabulary.quarters import quarters_of

SETTINGS = EvidenceSettings()
YEAR = quarters_of(2007)
ENTERPRISE = "Fannie Mae and Freddie Mac loans"


def source(name, stands_for, loans, states=POPULATION, quarters=YEAR):
    each = loans // (len(states) * len(quarters))
    plain = {"source": name, "segment": "enterprise", "stands_for": stands_for, "loans": each}
    return rows_like(plain, *({"state": s, "quarter": q} for s in states for q in quarters))


NATIONAL = source("tape", "segment", 20_400)


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ([NATIONAL], TableFit(ENTERPRISE, True, True)),
        ([NATIONAL, source("ours", "book", 1020)], TableFit(ENTERPRISE, True, True)),
        (
            [NATIONAL, source("ours", "book", 20_400)],
            TableFit(f"{ENTERPRISE} and the book named ours", True, False),
        ),
        (
            [NATIONAL, source("ours", "book", 20_604)],
            TableFit(f"{ENTERPRISE} and the book named ours", False, False),
        ),
        (
            [source("freddie_mac", "publisher", 800, states=["AZ", "NV"])],
            TableFit("Freddie Mac's public loans in AZ and NV", False, False),
        ),
        (
            [source("tape", "segment", 204), source("tape", "segment", 5100, quarters=YEAR[3:])],
            TableFit(f"{ENTERPRISE} of 2007Q4", True, False),
        ),
        (
            [source("small", "total", 408)],
            TableFit(f"{ENTERPRISE} (going by the tape small)", True, False),
        ),
    ],
)
def test_a_fit_names_its_main_sources_and_what_they_lack(sources, expected):
    assert describe_fit(pl.concat(sources), [2007], SETTINGS) == expected


def of_rates(*loans):
    plain = {"year": 2007, "purpose": "purchase", "table_segment": "enterprise", "in_market": True}
    fits = rows_like(
        {"purpose": "purchase", "national": True, "whole": True},
        {"segment": "enterprise", "fitted_on": ENTERPRISE},
        {"segment": "fha", "fitted_on": "the book ours", "national": False, "whole": False},
    )
    return rate_scopes(rows_like(plain, *loans), fits, SETTINGS)


@pytest.mark.parametrize(("weight", "borrowed"), [(4, False), (6, True)])
def test_borrowed_tables_are_named_once_they_rate_more_than_a_few_loans(weight, borrowed):
    found = of_rates(
        {"segment": "portfolio", "weight": 100 - weight}, {"segment": "va", "weight": weight}
    )
    borrows = keyed(found, "segments", "borrowed")
    assert (borrows["all"], borrows["va"], borrows["portfolio"]) == (borrowed, True, False)


def test_a_books_tables_are_named_and_stop_only_the_market():
    found = of_rates(
        {"segment": "enterprise", "weight": 80},
        {"segment": "fha", "table_segment": "fha", "weight": 20},
    )
    rows = keyed(found, "segments", "tables_from", "tables_unsupported")
    assert rows["enterprise"] == (None, None)
    assert rows["all"] == rows["fha"] == ("the book ours", None)
    assert rows["market"] == ("the book ours", Says("defaults of the book ours"))
    scopes = with_rate_scopes(scope_rows({"period": "2007Q2"}, {"period": "2008"}), found)
    assert scopes["rated_on"].to_list() == ["rated on the defaults of the book ours", None]


@pytest.mark.parametrize(("loans", "whole"), [(5, True), (4, False)])
def test_a_quarter_is_overflow_only_under_a_twentieth_of_the_fullest(loans, whole):
    states = len(POPULATION)
    first = source("tape", "segment", loans * states, quarters=YEAR[:1])
    rest = source("tape", "segment", 3 * 100 * states, quarters=YEAR[1:])
    assert describe_fit(pl.concat([first, rest]), [2007], SETTINGS).whole == whole
