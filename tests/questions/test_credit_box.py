"""`what-if` on made-up loans: one box, two boxes, a looser box, and a book with no run."""

import math
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest
from click.testing import CliRunner
from judged import Says, keyed
from made_up import CASES, build, freddie_row, write
from patchy import QUICK, STATES, crisis_loans, tape, without_flags
from pydantic import ValidationError

from mortgage_risk import api
from mortgage_risk.api import CreditBox
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.questions.what_if.effects import NO_TABLE_ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::mortgage_risk.api.AssumptionWarning")

DTI_43, DTI_54 = CreditBox(max_dti=43), CreditBox(max_dti=54)
SEASONED = CASES / "seasoned_book"
Z = 1.959964
PLAIN = {"origination_date": "2020-03-01", "segment": "enterprise", "state": "OH", "ltv": 80}
PLAIN |= {"credit_score": 700, "dti": 36, "rate_type": "fixed", "documentation": "full"}


def book_of(folder, loans):
    return write(folder / "book.csv", loans.write_csv())


def few(folder, **columns):
    count = max(len(values) for values in columns.values() if isinstance(values, list))
    return book_of(folder, pl.DataFrame({"loan_id": list("ABCDEFGH"[:count]), **PLAIN, **columns}))


def overall(rows):
    return rows.filter(by="all", purpose="purchase").row(0, named=True)


def half_width(row, name):
    return (row[f"{name}_high"] - row[f"{name}_low"]) / 2


@pytest.fixture(scope="module")
def book_and_market(tmp_path_factory):
    """Some DTIs of 2012 are imputed. A lender's seasoned book lies beside national loans."""
    later = without_flags(tape("enterprise", 2012, 2400, first_time_buyer=pl.col("ltv") > 85))
    later = later.with_columns(dti=pl.when(pl.int_range(pl.len()) % 5 > 0).then("dti"))
    freddie = (
        freddie_row(f"F14Q1{n:07}", f2=201403, f10=20 + n % 20, f17=STATES[n % len(STATES)])
        for n in range(300)
    )
    files = {"gse.csv": pl.concat([crisis_loans(), later], how="diagonal")}
    files |= {"gse.map.toml": 'stands_for = "market"', "sample_orig_2014.txt": "".join(freddie)}
    files |= {path.name: path.read_bytes() for path in (SEASONED / "raw").iterdir()}
    settings = QUICK + (SEASONED / "settings.toml").read_text()
    return build(tmp_path_factory.mktemp("boxes"), files, settings)


@pytest.fixture(scope="module")
def results(book_and_market):
    return api.open_results(book_and_market.root)


@pytest.mark.parametrize(
    ("box", "columns"),
    [
        ({"max_dti": 43}, {"dti": [43.0, None, 43.5]}),
        ({"max_cltv": 90}, {"ltv": [90.0, None, 90.5]}),
        ({"min_credit_score": 660}, {"credit_score": [660, None, 659]}),
        ({"no_risky_products": True}, {"balloon": [False, None, True]}),
        (
            {"no_risky_products": True},
            {"rate_type": "adjustable", "fixed_period_months": [60, 84, 59]},
        ),
        ({"full_documentation": True}, {"documentation": ["full", None, "low"]}),
    ],
)
def test_a_loan_at_a_limit_or_unknown_is_inside(tmp_path, box, columns):
    rows = api.what_if(None, CreditBox(**box), book=few(tmp_path, **columns), by="loan_id")
    assert rows["shut_out"].to_list() == pytest.approx([1 / 3, 0, 0, 1])


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [
        ("max_dti", 1, 0.43),
        ("max_cltv", 2, 1.05),
        ("min_credit_score", 300, 299),
        ("min_credit_score", 850, 851),
    ],
)
def test_a_fraction_or_an_impossible_score_is_refused(name, allowed, refused):
    assert getattr(CreditBox(**{name: allowed}), name) == allowed
    with pytest.raises(ValidationError, match=name):
        CreditBox(**{name: refused})


def test_a_seasoned_book_is_its_live_loans(tmp_path):
    alone = build(shutil.copytree(SEASONED, tmp_path / "data"))
    found = overall(api.what_if(api.open_results(alone.root), DTI_43, by="purpose"))
    assert (found["loans"], found["shut_out"]) == (40, 25 / 40)


def test_it_is_so_beside_other_loans_too_and_its_survivors_stand_for_no_year(results):
    rows = api.what_if(results, DTI_43).filter(purpose="purchase")
    found = keyed(rows, "group", "loans", "shut_out")
    assert (found["book"], found["portfolio"]) == ((40, 25 / 40), (30, 15 / 30))
    assert set(rows["by"]) == {"all", "year", "segment", "state", "source"}
    of_2012 = api.what_if(results, DTI_43, "2012", by="year", where="source = 'book'")
    assert of_2012.filter(by="year")["shut_out"].to_list() == [None]


def test_the_box_is_applied_to_each_set_of_imputed_values(book_and_market, results):
    direct = book_and_market.rows("""
        SELECT first_time_buyer::VARCHAR, avg(shut), avg(rate) FROM (
            SELECT first_time_buyer, avg(over::INT) AS shut, avg(rate) FILTER (NOT over) AS rate
            FROM (
                SELECT first_time_buyer, n, coalesce(l.dti, i.value) > 43 AS over,
                    coalesce(r.stressed_default_rate, l.stressed_default_rate) AS rate
                FROM loans l CROSS JOIN range(1, 3) AS t(n)
                LEFT JOIN imputations i
                    ON (i.loan_id, i.imputation, i.variable) = (l.loan_id, n, 'dti')
                LEFT JOIN imputed_rates r ON (r.loan_id, r.imputation) = (l.loan_id, n)
                WHERE year(origination_date) = 2012 AND l.source = 'gse')
            GROUP BY first_time_buyer, n)
        GROUP BY ALL""")
    rows = api.what_if(results, DTI_43, "2012", by="first_time_buyer", where="source = 'gse'")
    found = keyed(rows, "group", "shut_out", "remaining_rate")
    assert len(direct) == 2
    for group, *figures in direct:
        assert found[group] == pytest.approx(figures)
    assert rows["first_time_buyer"].to_list() == [None, False, True]
    assert overall(rows)["loans"] == 2400


def test_what_remains_has_the_whole_interval_of_measure(results):
    found = overall(api.what_if(results, CreditBox(max_cltv=90), "2012", by="purpose"))
    measured = api.measure(results, "stressed_default_rate,hcai", where="cltv <= 90", period="2012")
    for name, expected in zip(
        ("rate", "hcai"), measured["value", "low", "high"].rows(), strict=True
    ):
        ours = [found[f"remaining_{name}{end}"] for end in ("", "_low", "_high")]
        assert ours == pytest.approx(expected)


def test_a_file_without_the_tables_errors_says_that_its_intervals_are_narrow(results, tmp_path):
    with duckdb.connect(shutil.copy(results.path, tmp_path)) as connection:
        connection.execute("DROP TABLE rate_errors")
    now, old = (
        overall(api.what_if(one, DTI_43, "2007", by="purpose"))
        for one in (results, api.open_results(tmp_path))
    )
    assert old["remaining_rate"] == pytest.approx(now["remaining_rate"])
    assert half_width(old, "remaining_rate") < half_width(now, "remaining_rate") / 2
    assert (now["note"], old["note"]) == (None, NO_TABLE_ERRORS)


def test_the_change_between_two_boxes_allows_for_the_loans_that_they_share(tmp_path):
    loans = without_flags(tape("enterprise", 2020, 1500))
    book, other = book_of(tmp_path, loans), CreditBox(max_cltv=95)
    found = overall(api.what_if(None, DTI_43, against=other, book=book, by="purpose"))
    risk = api.score_loans(api.read_loans(book))["hcai"].to_numpy()
    sides = (loans["dti"] <= 43).to_numpy(), (loans["ltv"] <= 95).to_numpy()
    first, second = (side * (risk - risk[side].mean()) / side.sum() for side in sides)
    assert found["hcai_change"] == pytest.approx(risk[sides[0]].mean() - risk[sides[1]].mean())
    assert half_width(found, "hcai_change") == pytest.approx(Z * math.hypot(*(first - second)))
    shut = sides[1] * 1.0 - sides[0]
    assert found["shut_out_change"] == pytest.approx(shut.mean())
    assert half_width(found, "shut_out_change") == pytest.approx(Z * shut.std() / 1500**0.5)
    assert half_width(found, "rate_change") < half_width(found, "remaining_rate")

    same = overall(api.what_if(None, DTI_43, against=DTI_43, book=book, by="purpose"))
    assert half_width(same, "rate_change") == pytest.approx(0, abs=1e-8)


def test_like_loans_have_the_error_of_their_cell_in_the_reference_tables(tmp_path):
    found = overall(api.what_if(None, DTI_43, book=few(tmp_path, dti=[36, 36, 50]), by="purpose"))
    cells = pl.read_csv(
        CASES.parents[1]
        / "mortgage_risk/measures/stressed_default/published/reference_default_tables.csv"
    )
    cell = cells.filter((pl.col("default_rate") - found["remaining_rate"]).abs() < 1e-9)
    assert half_width(found, "remaining_rate") == pytest.approx(
        Z * cell["standard_error"].item(), rel=0.02
    )


def test_a_rule_that_the_loans_obey_is_told_from_one_that_cannot_be_judged(tmp_path):
    book = few(tmp_path, dti=[None, None, None], ltv=[70, 80, 90], credit_score=[600, 700, 700])
    box = CreditBox(max_dti=43, max_cltv=90, min_credit_score=620)
    found = overall(api.what_if(None, box, book=book, by="purpose"))
    assert found["obeyed"] == "max_cltv = 90"
    assert found["note"] == Says("shows nothing")
    assert found["note"] == Says("100% of the loans have no DTI")


def test_a_books_own_columns_come_first_and_its_undated_loans_count(tmp_path):
    dates = ["2020-03-01", None, "2021-01-01", "2021-01-01"]
    own = {"Channel": ["web", "web", "broker", "broker"], "Branch no": ["1.10", "1.1", "1.1", "2"]}
    book = few(tmp_path, dti=[50, 30, 50, 50], origination_date=dates, **own)

    def shares(**question):
        return dict(api.what_if(None, DTI_43, book=book, **question)["group", "shut_out"].rows())

    assert shares(by="Channel") == {"all": 0.75, "broker": 1, "web": 0.5}
    assert shares(by="Branch no") == {"all": 0.75, "1.1": 0.5, "1.10": 1, "2": 1}
    with pytest.warns(api.AssumptionWarning, match="no usable date"):
        assert shares(by="purpose", period="2020-2021") == {"all": 1}


@pytest.fixture(scope="module")
def tightened(tmp_path_factory):
    """The loans of 2020 were cut at a DTI of 43, and so were all but a few of 2019's."""
    years = {year: without_flags(tape("enterprise", year, 4000)) for year in (2010, 2019)}
    uncut = without_flags(tape("enterprise", 2020, 4000, score=750))
    is_inside = pl.col("dti") <= 43
    years[2019] = years[2019].filter(is_inside | (pl.int_range(pl.len()) < 200))
    whole = book_of(tmp_path_factory.mktemp("uncut"), uncut)
    cut = book_of(
        tmp_path_factory.mktemp("cut"), pl.concat([*years.values(), uncut.filter(is_inside)])
    )
    return cut, overall(api.what_if(None, DTI_43, book=whole, by="purpose"))


def loosened(book, box=DTI_54, period="2020", **question):
    question = {"against": DTI_43, "loosen": True, "by": "purpose"} | question
    return overall(api.what_if(None, box, period, book=book, **question))


def test_loosening_finds_the_loans_that_were_cut_from_the_nearest_year_that_had_them(tightened):
    book, truth = tightened
    found = loosened(book)
    assert (found["borrowed_from"], found["estimate_withheld"]) == ("2010", None)
    assert found["admitted_low"] < 1 / (1 - truth["shut_out"]) - 1 < found["admitted_high"]

    loans = api.read_loans(book)
    loans = loans.with_columns(
        api.score_loans(loans)["hcai"], year=pl.col("origination_date").dt.year()
    )
    own, then = loans.filter(year=2020), loans.filter(year=2010)
    own_near, near = (one.filter(pl.col("dti").is_between(39, 43))["hcai"] for one in (own, then))
    over = then.filter(pl.col("dti") > 43)["hcai"]
    added, risk = (
        own_near.len() * over.len() / near.len(),
        own_near.mean() * over.mean() / near.mean(),
    )
    assert found["admitted"] == pytest.approx(added / own.height)
    assert found["remaining_hcai"] == pytest.approx(
        (own["hcai"].sum() + added * risk) / (own.height + added)
    )
    assert 0 < found["rate_change_low"] < found["rate_change"]
    assert found["admitted_least"] < found["admitted"] / 5
    assert found["admitted_most"] == pytest.approx(found["admitted"])


def test_only_a_periods_own_segments_lend_and_one_that_was_absent_gets_no_estimate(tmp_path):
    kinds = (("enterprise", 2010), ("pls", 2010), ("enterprise", 2020), ("fha", 2020))
    loans = without_flags(pl.concat(tape(segment, year, 600) for segment, year in kinds))
    book = book_of(
        tmp_path,
        loans.filter((pl.col("dti") <= 43) | (pl.col("origination_date").dt.year() < 2020)),
    )
    rows = api.what_if(None, DTI_54, "2020", against=DTI_43, loosen=True, by="segment", book=book)
    assert keyed(rows, "group", "estimate_withheld") == {
        "all": Says("lacks some of its segments"),
        "enterprise": None,
        "fha": Says("too few loans"),
    }
    alone = loosened(book, where="NOT (segment = 'fha')")
    assert alone["admitted"] == pytest.approx(rows.filter(group="enterprise")["admitted"].item())


@pytest.mark.parametrize(
    ("question", "reason"),
    [
        ({"box": CreditBox(max_dti=70)}, "no other year has enough loans with a DTI from 43 to 70"),
        ({"period": "2019", "borrow_from": "2020"}, "too few loans with a DTI from 43 to 54"),
        ({"period": "2010", "borrow_from": "2019"}, "already holds many"),
    ],
)
def test_an_estimate_with_nothing_to_borrow_is_withheld(tightened, question, reason):
    found = loosened(tightened[0], **question)
    assert found["estimate_withheld"] == Says(reason)
    assert [found[name] for name in ("admitted", "remaining_rate", "hcai_change")] == [None] * 3
    assert found["against_rate"] > 0


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"against": None}, "made under"),
        ({"period": None}, "name the period"),
        ({"by": "year"}, "cut by year"),
        ({"borrow_from": "2019-2020"}, "its own period"),
        ({"box": CreditBox(max_dti=40)}, "eases no limit"),
    ],
)
def test_a_loosening_that_makes_no_sense_is_refused(tmp_path, question, words):
    with pytest.raises(InputError, match=words):
        loosened(few(tmp_path, dti=[30, 50]), **question)


def test_the_command_fits_a_terminal_and_shows_how_a_book_was_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.toml", "max_dti = 43")
    write(tmp_path / "b.toml", "max_cltv = 90")
    book = str(CASES / "lender_book.xlsx")
    done = CliRunner().invoke(
        main, ["what-if", "a.toml", book, "--against", "b.toml", "-o", "o.xlsx"]
    )
    assert done.exit_code == 0, done.output
    assert "Risk factors as read" in done.output
    assert all(
        warning in " ".join(done.output.split()) for warning in read_book(Path(book)).warnings
    )
    assert max(len(line) for line in done.output.splitlines() if line[:4].strip()) <= 80
    assert (tmp_path / "o.xlsx").exists()
