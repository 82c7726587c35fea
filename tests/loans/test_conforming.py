from datetime import date

import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.conforming_limits import is_jumbo
from mortgage_risk.sources.tables import FILE_LIMITS


def decisions(year, amounts, counties=(), **changes):
    frame = loans(origination_date=date(year, 6, 1), loan_amount=amounts, **changes)
    return is_jumbo(frame, pl.DataFrame(counties, FILE_LIMITS.schema, orient="row")).to_list()


@pytest.mark.parametrize(
    ("units", "limit"), [(1, 417_000), (2, 533_850), (3, 645_300), (4, 801_950)]
)
def test_fhfas_limits_of_2007_by_number_of_units(units, limit):
    assert decisions(2007, [limit - 300, limit + 300], units=units) == [False, True]


@pytest.mark.parametrize(
    ("year", "state", "floor", "ceiling"),
    [
        (2008, "CA", 417_000, 729_750),
        (2011, "CA", 417_000, 729_750),
        (2012, "CA", 417_000, 625_500),
        (2012, "AK", 625_500, 938_250),
        (2024, "CA", 766_550, 1_149_825),
    ],
)
def test_between_the_floor_and_the_high_cost_ceiling_the_county_decides(
    year, state, floor, ceiling
):
    amounts = [floor, floor + 1, ceiling, ceiling + 1]
    assert decisions(year, amounts, state=state) == [False, None, None, True]


def test_a_metros_counties_come_before_its_states():
    counties = [(2020, "OH", "1", 550_000), (2020, "OH", "1", 600_000)]
    counties += [(2020, "OH", None, 520_000), (2020, "OH", "2", 700_000)]
    amounts = [520_000, 550_000, 550_001, 600_001, 700_001]
    assert decisions(2020, amounts, counties, msa="1") == [False, False, None, True, True]
    assert decisions(2020, amounts, counties) == [False, None, None, None, True]


def test_each_year_has_a_limit_that_moved_as_house_prices_can():
    amounts = list(range(150_000, 1_000_000, 500))
    limits = {
        year: amounts[decisions(year, amounts).count(False) - 1] for year in range(1990, 2027)
    }
    for year in range(1991, 2027):
        frozen = year in (1994, 1995) or 2007 <= year <= 2016
        growth = limits[year] / limits[year - 1]
        assert growth == 1 if frozen else 1 < growth < 1.19, year  # 2022 rose most, by 18%


def test_fhfas_national_limits():
    printed = {
        **{1990: 187_450, 1991: 191_250, 1992: 202_300, 1993: 203_150, 1996: 207_000},
        **{1997: 214_600, 1998: 227_150, 1999: 240_000, 2000: 252_700, 2001: 275_000},
        **{2002: 300_700, 2003: 322_700, 2004: 333_700, 2005: 359_650, 2006: 417_000},
        **{2017: 424_100, 2018: 453_100, 2019: 484_350, 2020: 510_400, 2021: 548_250},
        **{2022: 647_200, 2023: 726_200, 2024: 766_550, 2025: 806_500, 2026: 832_750},
    }
    for year, limit in printed.items():
        at, over = decisions(year, [limit, limit + 1])
        assert (at, over) == (False, True if year < 2008 else None), year
