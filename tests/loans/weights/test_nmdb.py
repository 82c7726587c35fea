"""The National Mortgage Database's statistics, as weights and as a check."""

import polars as pl
import pytest
from made_up import build, findings, random_tape, table_in

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.nmdb import latest_statistics, weights_by_cell
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_NMDB

HEADER = (
    "\ufeffSOURCE,FREQUENCY,GEOLEVEL,GEOID,GEONAME,MARKET,PERIOD,YEAR,QUARTER,MONTH,SUPPRESSED,"
    "SERIESID,VALUE1,VALUE2\n"
)
PURCHASES = "Enterprise Acquisitions (Home Purchase)"


def row(period, value, series="TOT_ORIG", market=PURCHASES, area="USA", suppressed=0):
    return (
        f"NMDB,Quarterly,National,{area},United States,{market},{period},{period[:4]},4,12,"
        f"{suppressed},{series},{value},\n"
    )


def statistics(folder, *rows):
    return table_in(folder, HEADER + "".join(rows), FILE_NMDB, "nmdb.csv")


def test_only_the_nations_channels_by_purpose_are_read(tmp_path):
    found = statistics(
        tmp_path,
        row("2019Q1", '"1,250"'),
        row("2019Q1", 36.125, "AVE_DTI", "Government / Non-Conventional (Refinance)"),
        row("2019Q1", 9, area="RMW"),
        row("2019Q1", 9, market="Enterprise Acquisitions"),
        row("2019Q1", 9, market="Conforming Market (Home Purchase)"),
        row("2019Q2", 9, suppressed=1),
        row("2019Q3", "."),
        row("2019M04", 9),
        row("2019Q1", 9, "AVE_INTRATE"),
    )
    assert found.rows() == [
        (2019, "2019Q1", "fvr", "refinance", "AVE_DTI", 36.125),
        (2019, "2019Q1", "gse", "purchase", "TOT_ORIG", 1250),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row("2019Q1", 400_000)], "line 2.*counts are in thousands"),
        ([row("2019Q1", 400), row("2019Q1", 410)], "line 3.*an earlier row has another value"),
        ([row("2019Q5", 400)], "line 2.*not like 2019 or 2019Q4"),
    ],
)
def test_a_fault_names_its_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        statistics(tmp_path, *rows)


def test_another_of_fhfas_files_says_what_to_get(tmp_path):
    (found,) = findings(tmp_path, HEADER + row("2019Q1", 1.2, "P3089DL", "All Mortgages"))
    assert "`mortgage-risk fetch nmdb`" in found.notes[0]


def test_a_later_release_revises_an_earlier(tmp_path):
    new = statistics(tmp_path, row("2019Q1", 410), row("2019Q2", 500))
    old = statistics(tmp_path, row("2018Q4", 300), row("2019Q1", 400))
    assert latest_statistics({"a": new, "b": old})["value"].to_list() == [300, 410, 500]


@pytest.mark.parametrize(
    ("loans", "totals", "expected"),
    [
        ([100, 200], {"2019Q1": 1, "2019Q2": 4}, [10, 20]),
        ([2, 200], {"2019Q1": 1, "2019Q2": 4}, [20]),
        ([100, 200, 300, 400], {"2019": 5}, [5, 5, 5, 5]),
        ([100, 200], {"2019": 5}, []),
    ],
    ids=["quarters", "an overflow", "a whole year", "half a year"],
)
def test_weights(tmp_path, loans, totals, expected):
    quarters = [f"2019Q{n + 1}" for n in range(len(loans))]
    loaded = pl.DataFrame(
        {
            "year": 2019,
            "quarter": quarters,
            "channel": "gse",
            "segment": "enterprise",
            "lending": "purchase",
            "loans": loans,
        }
    )
    given = statistics(tmp_path, *(row(*pair) for pair in totals.items()))
    assert (
        weights_by_cell(loaded, given, EvidenceSettings()).sort("quarter")["nmdb"].to_list()
        == expected
    )


@pytest.mark.parametrize(
    ("segment", "quarters", "weighted"),
    [("fha", 2, {"gse", "fvr"}), ("fha", 1, set()), ("va", 2, {"gse"})],
    ids=["alike", "one channel lacks a quarter", "a lesser segment alone"],
)
def test_no_channel_is_given_a_total_that_its_loans_cannot_stand_for(
    tmp_path, segment, quarters, weighted
):
    government, both = "Government / Non-Conventional (Home Purchase)", ["2019Q1", "2019Q2"]
    given = statistics(
        tmp_path, *(row(q, 1, market=name) for q in both for name in (PURCHASES, government))
    )
    cells = [
        *((q, "gse", "enterprise") for q in both),
        *((q, "fvr", segment) for q in both[:quarters]),
    ]
    loaded = pl.DataFrame(cells, ["quarter", "channel", "segment"], orient="row").with_columns(
        year=2019, lending=pl.lit("purchase"), loans=100
    )
    assert set(weights_by_cell(loaded, given, EvidenceSettings())["channel"]) == weighted


def test_a_national_tape_is_weighted_and_checked_and_a_book_is_not(tmp_path):
    tape = random_tape(1200, years=(2019, 2020)).drop_nulls("dti").drop("state")
    tape = tape.with_columns(pl.col("dti") + pl.int_range(pl.len()) % 2 / 10)  # 43 and 43.1 differ
    quarters = [f"{year}Q{n}" for year in (2019, 2020) for n in range(1, 5)]
    rows = [row(q, 100 * int(q[-1])) + row(q, 10, "PCT_DTI_GE44") for q in quarters]
    files = {
        "nmdb.csv": HEADER + "".join(rows),
        "gse.csv": tape,
        "gse.map.toml": 'stands_for = "market"',
        "book.csv": random_tape(30, seed=1, years=(2019,)),
        "totals.csv": "year,segment,purpose,total_loans\n2020,enterprise,purchase,77000\n",
    }
    file = build(tmp_path, files, only="loans market_weights validation notices")
    weighted = (
        "SELECT origination_quarter, sum(weight) FROM loans WHERE source = 'gse' "
        "AND origination_quarter < '2020' GROUP BY 1"
    )
    assert dict(file.rows(weighted)) == pytest.approx(
        {q: 100_000 * int(q[-1]) for q in quarters[:4]}
    )
    assert file.one("SELECT DISTINCT weight FROM loans WHERE source = 'book'") == 1
    assert (
        file.one("SELECT DISTINCT basis FROM market_weights WHERE quarter > '2020'")
        == "control_totals"
    )

    high = (
        tape.filter(pl.col("origination_date").dt.year() == 2020)
        .select((pl.col("dti") > 43).mean())
        .item()
    )
    compared = (
        "SELECT ours, published FROM validation WHERE figure = 'DTI over 43' "
        "AND item LIKE '2020, gse%'"
    )
    assert file.one(compared) == pytest.approx((high, 0.1))
    assert "unlike_the_nation" in file.notices("nmdb_checks")


@pytest.mark.parametrize(
    ("name", "count", "note"),
    [
        ("nmdb_new_annual_rows.csv", 0, "Not used"),
        ("nmdb_originations_quarterly.csv", 112, "no counts by channel"),
        ("nmdb_purchase_profile_2013-20.csv", 384, "no counts by channel"),
    ],
)
def test_the_real_extracts(real, name, count, note):
    (found,) = read_file(real / "national" / name, name)
    assert (found.reading.tables[FILE_NMDB].height, note in found.notes[0]) == (count, True)
