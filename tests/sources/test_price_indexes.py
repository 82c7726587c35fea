"""Only FHFA's all-transactions index gives a state's or a metro's house prices."""

import polars as pl
import pytest
from made_up import CASES, findings, table_in
from noticed import closest, noticed

from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_HOUSE_PRICES
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.notices import Severity

OHIO = "OH,{year},{quarter},{index}\n"
AKRON = '"Akron, OH",10420,{year},{quarter},{index},( 1.25)\n'


def quarters(row, first, base, last=2002):
    """An index that is 100 in the first quarter of `base`, and grows 1% in each."""
    return "".join(
        row.format(year=y, quarter=q, index=f"{100 * 1.01 ** (4 * (y - base) + q - 1):.2f}")
        for y in range(first, last + 1)
        for q in (1, 2, 3, 4)
    )


def case(name):
    return (CASES / name).read_text()


def without_header(text):
    return text.partition("\n")[2]


def index_of(prices, area, year):
    return prices.filter(area=area, year=year)["index"].item()


def note_of_unused(folder, text, name="prices.txt"):
    (found,) = findings(folder, text, name)
    assert not found.reading.tables
    assert Severity.UNUSED in {notice.severity for notice in found.notices}
    assert "needs_a_map" not in noticed(found)
    note = " ".join(found.notes)
    assert "hpi_at_state.xlsx" in note
    assert "fetch" not in note  # since they may be loaded
    return note


def test_a_warning_after_a_row(tmp_path):
    (found,) = findings(tmp_path, (CASES / "hpi_at_state_warning.txt").read_bytes())
    prices = found.reading.tables[FILE_HOUSE_PRICES]
    assert (found.reading.rows, prices.height, prices["area"].n_unique()) == (312, 78, 3)
    assert index_of(prices, "OH", 2000) == pytest.approx(162.92, abs=0.01)
    assert index_of(prices, "VT", 1976) is None
    assert index_of(prices, "VT", 1977) == pytest.approx(66.98, abs=0.01)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hpi_po_state.txt", "purchase-only"),
        ("hpi_po_state_warning.txt", "purchase-only"),
        ("hpi_nonmetro.txt", "outside metro areas"),
    ],
)
@pytest.mark.parametrize("saved_as", [None, "prices.txt", "hpi_at_state.txt"])
@pytest.mark.parametrize("change", [str, without_header])
def test_a_look_alike_is_named_under_any_name(tmp_path, name, words, saved_as, change):
    assert words in note_of_unused(tmp_path, change(case(name)), saved_as or name)


def test_a_header_that_the_user_added(tmp_path):
    text = case("hpi_metro_own_header.csv")
    (found,) = findings(tmp_path, text)
    prices = FILE_HOUSE_PRICES.conform(found.reading.tables[FILE_HOUSE_PRICES])
    assert (found.reading.rows, set(prices["area"])) == (224, {"10420", "14260"})
    assert prices.equals(table_in(tmp_path, without_header(text), FILE_HOUSE_PRICES))


def test_freds_copy_of_a_states_index(tmp_path):
    (found,) = findings(tmp_path, case("CASTHPI.csv"))
    prices = found.reading.tables[FILE_HOUSE_PRICES]
    assert (found.reading.rows, prices.height) == (104, 26)
    assert index_of(prices, "CA", 1975) == pytest.approx(40.895)
    assert index_of(prices, "CA", 2000) == pytest.approx(199.04, abs=0.01)


def test_freds_copies_of_several_areas(tmp_path):
    text = "DATE,OHSTHPI,USSTHPI,ATNHPIUS10420Q,ATNHPIUS39153A\n" + "".join(
        f"2001-{month:02}-01,{200 + month},250,{120 + month},\n" for month in (1, 4, 7, 10)
    )
    (found,) = findings(tmp_path, text)
    prices = FILE_HOUSE_PRICES.conform(found.reading.tables[FILE_HOUSE_PRICES])
    assert prices.select("area_type", "area", "index").rows() == [
        ("cbsa", "10420", 125.5),
        ("state", "OH", 205.5),
    ]
    assert "USSTHPI (an index of the nation" in found.notes[0]
    assert "ATNHPIUS39153A (an index of counties)" in found.notes[0]


LATE = quarters(OHIO, 2001, base=1991)
FMHPI = "Year,Month,GEO_Type,GEO_Name,GEO_Code,Index_NSA,Index_SA\n1975,1,State,OH,.,28.1,28.2\n"
ANNUAL = "Year,Annual Change (%),HPI\n"
RURAL = [state for state in STATES if state not in ("DC", "NJ", "RI")]
OTHERS = {
    "by name": (LATE, "HPI_EXP_state.csv", "expanded-data index, as its name"),
    "by title": ("Distress-Free Indexes\n" + LATE, "a.csv", "distress-free index, as its title"),
    "by column": (
        "state,yr,qtr,index_po_nsa\n" + LATE,
        "a.csv",
        "purchase-only index, as its header",
    ),
    "adjusted": (
        "state,yr,qtr,index_nsa,index_sa\n" + LATE.replace("\n", ",150\n"),
        "hpi_at_state.csv",
        "purchase-only",
    ),
    "cut short of its base": (LATE, "a.csv", "nothing shows which price index"),
    "in dollars": ("OH,1985,1,64000\nOH,1985,2,65000\n", "a.csv", "nothing shows"),
    "without all-metro states": (
        "".join(LATE.replace("OH", state) for state in RURAL),
        "hpi_at_state.csv",
        "non-metro",
    ),
    "metros since 1991": (
        quarters('10420,"Akron, OH",{year},{quarter},{index},{index}\n', 1991, 1991),
        "a.csv",
        "purchase-only",
    ),
    "a metro based on 2000": (quarters(AKRON, 1987, 2000), "a.csv", "Case-Shiller"),
    "a state based on late 2000": (quarters(OHIO, 1975, 2001), "a.csv", "FMHPI"),
    "census divisions": (LATE.replace("OH", "DV_ENC"), "a.csv", "census divisions"),
    "the nation": (quarters(OHIO.replace("OH", "US"), 1975, 1980), "a.csv", "the nation"),
    "manufactured": (
        "Indexes for Manufactured Homes\nPlace,Year,Quarter,Index\n" + LATE.replace("OH", "USA"),
        "a.csv",
        "manufactured homes",
    ),
    "quarterly ZIP codes": ("10,1995,1,100,Native 3-Digit ZIP index\n", "a.csv", "ZIP codes"),
    "ZIP codes": (f"Five-Digit ZIP Code,{ANNUAL}10420,1990,,100\n", "a.csv", "ZIP codes"),
    "counties": (f"State,County,{ANNUAL}OH,Summit,1975,,100\n", "a.csv", "counties"),
    "counties by code": (f"State,FIPS code,{ANNUAL}OH,39153,1975,,100\n", "a.csv", "counties"),
    "tracts": ("tract,state_abbr,year,hpi\n39153501100,OH,1990,100\n", "a.csv", "census tracts"),
    "yearly means since 1991": ("Abbreviation,Year,HPI\nOH,1991,101.9\n", "a.csv", "purchase-only"),
    "yearly means, unknown": ("State,Year,HPI\nOH,2010,170\n", "a.csv", "nothing shows"),
    "Freddie Mac": (FMHPI, "hpi_at_state.csv", "FMHPI"),
    "Zillow": ("RegionID,SizeRank,RegionName,2000-01-31\n44,7,Ohio,105000\n", "a.csv", "Zillow"),
    "Case-Shiller at FRED": ("DATE,CEXRSA\n2000-01-01,100\n", "a.csv", "Case-Shiller"),
    "purchase-only at FRED": ("DATE,HPIPONM226S\n1991-01-01,100\n", "a.csv", "purchase-only"),
    "the nation at FRED": ("DATE,USSTHPI\n1980-01-01,100\n", "a.csv", "the nation"),
    "a column for each place": (
        "Purchase-Only House Price Index\nMonth,Pacific,USA\n1/1/1991,100,100\n",
        "a.csv",
        "purchase-only",
    ),
    "monthly": (
        "state,date,hpi\n" + "".join(f"OH,1980-0{month}-01,50\n" for month in range(1, 7)),
        "a.csv",
        "monthly",
    ),
}


@pytest.mark.parametrize(("text", "name", "words"), OTHERS.values(), ids=OTHERS)
def test_another_index_is_named_and_not_used(tmp_path, text, name, words):
    assert words in note_of_unused(tmp_path, text, name)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", OHIO),
        ("st,y,q,whatever\n", OHIO),
        ("HPI,Quarter,State,Year\n", "{index},Q{quarter},Ohio,{year}\n"),
        ("state,quarter,index_nsa\n", "OH,{year}Q{quarter},{index}\n"),
        ("index,state,year,quarter,value\n", "{quarter}," + OHIO),
        ("place_id,yr,period,index_nsa,index_sa\n", OHIO.replace("\n", ",\n")),
        ("Purchase-only indexes are in another file\n", OHIO),
    ],
)
def test_its_own_base_identifies_the_index(tmp_path, header, row):
    prices = table_in(tmp_path, header + quarters(row, 1980, 1980), FILE_HOUSE_PRICES)
    assert index_of(prices, "OH", 1980) == pytest.approx((100 + 101 + 102.01 + 103.03) / 4)


def test_a_metros_base_is_not_taken_for_the_non_metro_one(tmp_path):
    assert table_in(tmp_path, quarters(AKRON, 1995, 1995), FILE_HOUSE_PRICES).height == 8


def test_a_name_settles_what_the_values_cannot(tmp_path):
    assert table_in(tmp_path, LATE, FILE_HOUSE_PRICES, "ohio all-transactions.csv").height == 2


def test_another_series_by_state_and_quarter_is_no_index(tmp_path):
    (found,) = findings(tmp_path, "state,year,quarter,permits\n" + quarters(OHIO, 1975, 1977))
    assert "'permits'" in closest(found)[1]


def test_the_master_file_reports_its_other_series(tmp_path):
    header = "place_id,yr,period,index_nsa,level,frequency,hpi_flavor,hpi_type\n"
    text = header + "".join(
        quarters(OHIO.replace("\n", f",State,quarterly,{series}\n"), 2002, base)
        for series, base in (
            ("all-transactions,non-metro", 1995),
            ("all-transactions,traditional", 2002),
        )
    )
    (found,) = findings(tmp_path, text)
    assert found.reading.tables[FILE_HOUSE_PRICES]["index"].to_list() == pytest.approx([101.51])
    assert noticed(found)["rows_of_other_series"] == {
        "count": 4,
        "series": ("non-metro all-transactions quarterly State",),
    }


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("HPI,Year,State\n100,1975,Ohio\n108,1976,Ohio\n", "OH"),
        ("FIPS,Year,HPI with 2000 base\n39,1975,100\n39,1976,108\n", "OH"),
        ("Ohio,OH,39,1975,.,100,50,30\nOhio,OH,39,1976,8,108,54,32.4\n", "OH"),
        ('10420,"Akron, OH",1975,,100\n10420,"Akron, OH",1976,8,108\n', "10420"),
    ],
)
def test_the_annual_index_in_other_shapes(tmp_path, text, area):
    prices = table_in(tmp_path, text, FILE_HOUSE_PRICES).filter(pl.col("annual"))
    assert prices.select("area", "index").rows() == [(area, 100), (area, 108)]


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ('"Akron, OH",10420,2003,1,13', "line 33: .* cut short"),
        ('"Akron, OH",10420,2003,1,137,5,12', "line 33: .* the other rows end before"),
        ('"Akron, OH",10420,2003,5,137,( 1.2)', "line 33: .* not a quarter"),
    ],
)
def test_room_for_a_warning_hides_no_damage(tmp_path, last_row, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, quarters(AKRON, 1995, 1995) + last_row)


def test_a_tape_with_an_index_for_each_loan_is_a_tape(tmp_path):
    text = (
        "loan_id,origination_date,segment,state,year,quarter,hpi,date,CPIAUCNS\n"
        "A,2007-01-15,fha,OH,2007,1,250,2007-01-01,202\n"
    )
    assert findings(tmp_path, text)[0].reading.layout == "loan_tape"


def test_a_column_may_be_empty_in_the_last_rows(tmp_path):
    text = "state,yr,qtr,index,warning\n" + quarters(OHIO, 1980, 1980).replace("\n", ",few\n", 70)
    assert table_in(tmp_path, text, FILE_HOUSE_PRICES).height == 23


@pytest.mark.parametrize("first_row", ["OH,1979,4,about 99\n", "OH,l979,4,99.01\n"])
def test_a_damaged_first_row_is_not_taken_for_a_header(tmp_path, first_row):
    with pytest.raises(InputError, match=r"line 1: .* not a number"):
        findings(tmp_path, first_row + quarters(OHIO, 1980, 1980))


def test_control_totals_by_state_and_quarter_are_no_damaged_index(tmp_path):
    text = "state,year,quarter,total_loans\n"
    text += "OH,2007,1,0\nOH,2007,2,120\nTX,2007,1,340\nall,2008,1,900\n"
    assert findings(tmp_path, text)[0].reading.layout == "control_totals"


@pytest.mark.parametrize("units", ["", "code\tnumber\tnumber\t(points)\n"])
def test_a_header_of_the_users_own_words_does_not_hide_a_named_index(tmp_path, units):
    rows = (CASES / "hpi_at_state_warning.txt").read_text()
    text = f"Place\tWhen\tPart\tFigure\n{units}{rows}"
    (found,) = findings(tmp_path, text, "hpi_at_state.txt")
    assert (found.reading.layout, found.reading.rows) == ("fhfa_quarterly", 312)
    assert (noticed(found).get("rows_remarked_on", {}).get("rows") == "line 2") == bool(units)


@pytest.mark.parametrize(
    "text",
    [
        f"Three-Digit ZIP Code,{ANNUAL}10,1995,,100\n10,1996,4,104\n",
        f"ZIP3,{ANNUAL}010,1995,.,100\n010,1996,4,104\n010,1997,.,.\n",
        "Three-Digit ZIP Code,Year,Quarter,Index (NSA),Index Type\n"
        + "".join(f"10,1996,{q},{99 + 2 * q},Native 3-Digit ZIP index\n" for q in (1, 2, 3, 4)),
    ],
)
def test_the_index_of_three_digit_zip_codes_is_read(tmp_path, text):
    prices = table_in(tmp_path, text, FILE_HOUSE_PRICES)
    assert (set(prices["area_type"]), index_of(prices, "010", 1996)) == ({"zip3"}, 104)
