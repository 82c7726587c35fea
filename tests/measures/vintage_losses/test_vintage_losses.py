"""Losses by vintage from made-up files of Freddie Mac, in which each year shows one thing."""

from datetime import date

import pytest
from made_up import build, freddie_month, freddie_row

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.measures.vintage_losses import coverage
from mortgage_risk.measures.vintage_losses import vintage_losses as reasons

SETTINGS = "[evidence]\nmin_effective_loans = 5\nmin_area_loans = 2\n"
# It loses 60,000 + 4,000 + 6,000 - 35,000 - 5,000 = $30,000.
SALE = {"f9": "09", "f27": 60_000, "f28": 4000, "f17": -6000, "f15": 35_000, "f14": 5000}
SALE |= {"f22": -30_000}
PAID = {"f9": "01"}


def loan_id(year, number):
    return f"F{year % 100:02}Q1{number:07}"


def loans(year, count=10, **changes):
    """Each is of $66,000."""
    first = {"f2": 100 * year + 4}
    return "".join(freddie_row(loan_id(year, n), **first, **changes) for n in range(count))


def history(year, number, last_row, age=0, months=3):
    first = 100 * (year + age) + 4
    return "".join(
        freddie_month(loan_id(year, number), first + at, **(last_row if at == months - 1 else {}))
        for at in range(months)
    )


def histories(year, last_rows, count=10, age=0):
    """The loans after those that have `last_rows` are paid off, the last of them much later."""
    rows = [*last_rows, *[PAID] * (count - len(last_rows))]
    return "".join(history(year, n, row, age, 3 + 5 * (n == 9)) for n, row in enumerate(rows))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    settled, unknown = SALE | {"f7": 200701, "f22": ""}, SALE | {"f15": "U", "f22": ""}
    revised = SALE | {"f16": 10_000, "f22": -20_000}
    months = {
        2001: histories(2001, [SALE, SALE, settled, {"f4": "RA"} | PAID]),
        2002: histories(2002, [revised, SALE, {"f9": "16"}]),
        2003: histories(2003, [SALE, SALE], count=3),
        2004: histories(2004, [SALE, SALE], count=7),
        2005: histories(2005, [SALE, SALE], age=3),
        2006: histories(2006, [SALE, unknown]),
        2007: histories(2007, []),
        2008: histories(2008, [SALE, {"f4": 7}]),
        2009: histories(2009, [SALE, SALE]),
        2010: histories(2010, [{"f4": "RA"} | PAID]),
    }
    files = {f"orig_{year}.txt": loans(year) for year in months}
    files |= {f"perf_{year}.txt": text for year, text in months.items()}
    files["copy/perf_2001.txt"] = months[2001].replace("66000.00", "66000")
    earlier = [SALE, SALE, SALE | {"f9": "15"}]
    files["z_earlier/perf_2002.txt"] = histories(2002, earlier, count=9)
    files["orig_2009.txt"] = freddie_row(loan_id(2009, 0), f2=200904, f17="PR") + "".join(
        loans(2009).splitlines(keepends=True)[1:]
    )
    only = "vintage_losses loan_losses cohorts sources"
    return build(tmp_path_factory.mktemp("losses"), files, SETTINGS, only=only)


def vintage(built, year):
    return built.frame(f"FROM vintage_losses WHERE year = {year}").row(0, named=True)


def test_a_vintage_sums_its_sales_once_although_two_files_have_them(built):
    expected = {
        **{"source": "freddie_mac", "loans": 10, "histories": 10, "original_balance": 660_000},
        **{"observed_through": date(2001, 11, 1), "sales": 3, "known_sales": 2, "unsold_homes": 1},
        **{"sold_balance": 180_000, "unknown_balance": 60_000, "settled_balance": 60_000},
        **{"unknown_share": 1 / 3, "interest": 8000, "costs": 12_000, "sale_proceeds": 70_000},
        **{"insurance": 10_000, "make_whole": None, "other_proceeds": 0, "net_loss": 60_000},
        **{"severity": 0.5, "net_loss_rate": 60 / 660, "withheld": None, "national": False},
        "scope": "Freddie Mac's public loans of Q1 in MA; losses to date",
    }
    found = vintage(built, 2001)
    assert {name: found[name] for name in expected} == expected


def test_the_later_release_revises_a_loss_and_takes_a_sale_back(built):
    query = "SELECT net_loss FROM loan_losses WHERE origination_quarter = '2002Q1' ORDER BY loan_id"
    assert built.rows(query) == [(20_000,), (30_000,)]


@pytest.mark.parametrize(
    ("year", "reason"),
    [
        (2003, reasons.FEW_HISTORIES),
        (2005, reasons.LATE_START),
        (2006, reasons.LOSSES_UNKNOWN),
        (2008, reasons.BROKEN_OFF),
        (2010, reasons.SALES_UNSEEN),
    ],
)
def test_a_rate_that_would_mislead_is_withheld(built, year, reason):
    found = vintage(built, year)
    assert (found["net_loss_rate"], found["withheld"]) == (None, reason)
    assert found["severity"] == (0.5 if found["known_sales"] >= 2 else None)


def test_a_rate_is_of_the_loans_with_histories_and_says_so(built):
    found = vintage(built, 2004)
    assert found["net_loss_rate"] == pytest.approx(60_000 / (7 * 66_000))
    assert "only the loans with monthly payment histories" in found["scope"]


def test_a_vintage_without_sales_has_lost_nothing(built):
    found = vintage(built, 2007)
    assert (found["sales"], found["net_loss_rate"], found["severity"]) == (0, 0, None)


def test_a_loan_that_cleaning_drops_is_in_neither_part_of_the_rate(built):
    assert vintage(built, 2009)["net_loss_rate"] == pytest.approx(30_000 / (9 * 66_000))


def test_the_notices_say_what_is_unknown_and_withheld(built):
    data = LoadedData(lambda table: built.frame(f"FROM {table.name}"), [], None, None)
    found = {notice.code: notice for notice in coverage.vintage_losses(data)}
    assert found["losses_unknown"]["balance"] == 120_000
    assert found["losses_unknown"]["sales"] == (("proceeds_unknown", 1), ("settled", 1))
    assert "1 sale with unknown proceeds" in found["losses_unknown"].text
    assert found["homes_unsold"]["homes"] == 2
    withheld = (("freddie_mac", (2003, 2005, 2006, 2008, 2010)),)
    assert found["loss_rates_withheld"]["cohorts"] == withheld
