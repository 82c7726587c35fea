"""`stress` on a book: its figures, its sums, and what it says of bad input."""

from datetime import date

import polars as pl
import pytest
from click.testing import CliRunner
from extracts import extract, random_extract, saved
from made_up import CASES

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.stress.break_even import parsed_dollars
from mortgage_risk.questions.stress.change import CAUSES
from mortgage_risk.report.stress_wording import findings, headline
from mortgage_risk.report.wording import dollars

pytestmark = pytest.mark.filterwarnings("ignore::mortgage_risk.api.AssumptionWarning")
FIGURES = ("default_probability", "payoff_probability", "severity", "gross_loss", "expected_loss")


@pytest.fixture
def stressed(tmp_path):
    def answer(rows, last=None, **question):
        if last is not None:
            question["against"] = saved(tmp_path / "last.csv", last)
        return api.stress_test(saved(tmp_path / "book.csv", rows), **{"prices": -30} | question)

    return answer


def noticed(test):
    return {one.code: one for one in test.notices}


def run(*arguments):
    return CliRunner().invoke(main, ["stress", *map(str, arguments)])


def test_a_loan_is_rated_as_it_stands():
    rows = api.stress(CASES / "seasoned.csv", prices=-30, as_of="2025-06")
    loss = dict(rows["loan_id", "expected_loss"].rows())
    assert rows.columns[:10] == [
        *("loan_id", "scenario", "balance", "current_ltv", *FIGURES, "reason")
    ]
    assert rows["balance"].to_list() == [110_000, 197_000, 199_000, 0, 197_000]
    assert loss["paid_off"] == 0
    assert 0 < loss["old_2006"] < 0.002 * 110_000
    assert loss["foreclosure"] > 5 * loss["new_2024"] > 25 * loss["old_2006"]
    assert loss["no_zip"] == pytest.approx(loss["new_2024"])


def test_from_origination_todays_balance_and_status_are_ignored():
    rows = api.stress(CASES / "seasoned.csv", prices=-30, as_of="origination")
    assert rows["balance"].to_list() == [200_000] * 5
    assert rows["current_ltv"].to_list() == pytest.approx([80] * 5)
    assert rows["expected_loss"][1:].to_list() == pytest.approx([rows["expected_loss"][1]] * 4)
    assert rows["as_of"][0] == date(2006, 6, 1)


def test_the_parts_add_up_and_a_deeper_fall_never_lowers_a_loss(stressed):
    book = pl.concat(
        [random_extract(300), extract({"loan_id": "x", "ltv": None})], how="diagonal_relaxed"
    )
    test = stressed(book, prices=[10, 0, -10, -30, -60], by="branch,vintage,score_band,cover")
    rows, totals = test.rows(), test.totals
    assert rows.height == 5 * 301
    for column in ("gross_loss", "expected_loss"):
        by_loan = rows[column].to_numpy().reshape(5, -1)[:, :300]
        assert (by_loan[1:] >= by_loan[:-1] - 1e-9).all()
        for parts in (rows, test.years, *test.groups.partition_by("by")):
            sums = parts.group_by("scenario", maintain_order=True).agg(pl.sum(column))
            assert sums[column].to_list() == pytest.approx(totals[column].to_list())
    assert test.groups["by"].unique(maintain_order=True).to_list() == [
        *("Branch", "vintage", "score_band", "cover")
    ]
    owed = (totals["balance"] + totals["unrated_balance"]).to_list()
    assert owed == pytest.approx([book["current_balance"].sum()] * 5)
    ends = (totals["defaulted_balance"] + totals["paid_off_balance"]) / totals["balance"]
    assert ends.is_between(0.5, 1).all()  # the rest is repaid on schedule
    assert (totals["low"] < totals["expected_loss"]).all()
    assert (totals["expected_loss"] < totals["gross_loss"]).all()
    south = rows.filter(Branch="South", scenario="prices_down_30")["expected_loss"].sum()
    group = test.groups.filter(group="South", scenario="prices_down_30")
    assert group["expected_loss"].item() == pytest.approx(south)


def test_the_papers_filters_drop_no_loan(stressed):
    odd = (
        *({"lien": "junior", "ltv": 15, "cltv": 95}, {"term_months": 200}, {"state": "PR"}),
        *({"credit_score": None}, {"ltv": 12}, {"ltv": 150}, {"units": 6}, {"purpose": None}),
    )
    test = stressed(extract(*odd, {}, lien="first", cltv=None, units=1))
    rows = test.rows()
    assert (rows["expected_loss"] > 0).all()
    assert rows["approximate"].gather([0, 2, 3, 8]).to_list() == [
        *("junior_lien", "state", "credit_score", None)
    ]
    assert test.totals["approximate_balance"].item() == 285_000 * rows["approximate"].count()


@pytest.mark.parametrize(
    ("loan", "code", "unrated"),
    [
        ({"current_balance": 312_000}, "balance_above_original", 0),
        ({"current_balance": 2_850_000}, "balance_in_wrong_unit", 2_850_000),
        ({"origination_date": "2024-01-02"}, "made_after_as_of", 285_000),
        ({"ending": "Code 77"}, "status_unknown", 285_000),
        ({"ltv": 0.8}, "ltv_in_fractions", 285_000),
    ],
)
def test_a_doubtful_loan_is_named_and_keeps_its_row(stressed, loan, code, unrated):
    test = stressed(extract({}, loan, {"origination_date": "2023-12-31"}, {"ending": "paid_off"}))
    assert (noticed(test)[code]["loans"], noticed(test)[code]["ids"]) == (1, ("L2",))
    assert test.totals["unrated_balance"].item() == test.unrated["balance"].sum() == unrated
    rows = test.rows()
    assert rows["reason"].is_not_null().to_list() == [False, bool(unrated), False, False]
    for name in FIGURES:
        assert rows[name].is_null().equals(rows["reason"].is_not_null())


@pytest.mark.parametrize(
    ("code", "column", "plain", "marked"),
    [
        ("no_delinquency", "months_late", 0, None),
        ("troubled_but_current", "ending", "Active", "Partial Charge-Off"),
        ("troubled_but_current", "ending", "Not in bankruptcy", "Current - Non-Accrual"),
        ("troubled_but_current", "Modified Flag", "N", "Y"),
        ("troubled_but_current", "Mod Type", "None", "HAMP"),
        ("deferred_principal", "Deferred Principal", 0, 285_000),
        ("partly_owned", "Percent Owned", 100, 10),
        ("partly_owned", "Participation Sold %", 0.0, 0.9),
        ("sold_to_enterprises", "Investor", "Portfolio", "FHLMC Gold"),
        ("sold_to_enterprises", "segment", "portfolio", "enterprise"),
        ("in_ginnie_mae_pools", "Investor", "Portfolio", "GNMA II"),
    ],
)
def test_what_the_figures_ignore_is_said_in_dollars(stressed, code, column, plain, marked):
    loans = ({}, {}, {column: marked}, {column: marked, "current_balance": 0})
    found = noticed(stressed(extract(*loans, **{column: plain})))[code]
    assert (found["loans"], found["dollars"]) == (1, 285_000)


def test_a_book_that_is_mostly_late_is_doubted(stressed):
    late = {"months_late": 1}
    assert noticed(stressed(extract(late, late, {})))["mostly_late"]["dollars"] == 570_000
    assert not any(one.severity == "warning" for one in stressed(extract(late, {}, {})).notices)


def test_a_current_ltv_is_said_to_be_unused(stressed):
    book = extract({}, {}, **{"Current LTV": 61.5})
    assert noticed(stressed(book))["current_ltv_unused"]["columns"] == ("'Current LTV'",)
    with pytest.raises(InputError, match=r"original LTV.*'Current LTV' is not used"):
        stressed(book.drop("ltv"))


def test_no_doubt_is_put_in_terms_of_scores(tmp_path):
    book = saved(tmp_path / "book.csv", extract({"ltv": 0.9}, {}, {}))
    said = run(book, "--prices", "-5").output
    assert "if those were fractions" in said
    assert "HCAI" not in said
    assert "stressed default rate" not in said


def test_much_that_is_unrated_is_a_warning(stressed):
    test = stressed(extract({}, {}, {}, {"ltv": None}))
    much = noticed(test)["much_unrated"]
    each = test.rows()["expected_loss"][0]
    assert (much["share"], much["loss"]) == pytest.approx((0.25, each), rel=0.005)


def test_a_book_that_is_mostly_unrated_gets_no_headline_and_no_guess_at_the_rest(stressed):
    book = extract({"ending": "ZZ"}, {"ending": "ZZ"}, {"months_late": 6})
    test = stressed(book)
    assert noticed(test)["mostly_unrated"]["share"] == pytest.approx(2 / 3)
    assert "much_unrated" not in noticed(test)
    assert ("$" in headline(test), list(findings(test))) == (False, [])
    later = stressed(extract({}, {}, {}, as_of="2024-01-31"), book)
    assert next(findings(later)).startswith("The change since last.csv is unknown")


@pytest.mark.parametrize("code", ["ACT", "ACTV", "PERF", "ACCR", "GOOD", "REG"])
def test_a_short_word_for_a_live_loan_is_read(stressed, code):
    rows = stressed(
        extract({"ending": code}, {}, {"ending": "NON PERF", "months_late": None})
    ).rows()
    short, plain, late = rows["expected_loss"]
    assert short == plain < late


def test_the_earlier_extract_is_read_with_the_later_ones_map(stressed, tmp_path):
    (tmp_path / "book.map.toml").write_text('[values.ending]\nZZ = "current"\n')
    test = stressed(extract({}, ending="ZZ"), extract({}, ending="ZZ", as_of="2023-11-30"))
    assert test.change.last.loans["status"].to_list() == ["rated"]


def test_one_bad_date_among_many_alike_is_named(stressed):
    book = extract(*[{}] * 40, {"origination_date": "13/45/2020"}).drop("segment")
    with pytest.raises(InputError, match=r"line 42.*13/45/2020"):
        stressed(book)


def test_the_books_own_column_serves_only_if_it_is_asked_for(stressed):
    book = extract({"vintage": "old"}, {"vintage": None, "months_late": 2})
    assert stressed(book).groups.filter(by="vintage")["group"].to_list() == ["2022"]
    asked = stressed(book, by=["vintage", "delinquency"]).groups["group"].to_list()
    assert asked == ["old", None, "current", "60 days late"]


def test_amounts_in_another_unit(stressed):
    with pytest.raises(InputError, match=r"book\.csv: 2 loans .* above 5 times the original"):
        stressed(extract({}, {}, current_balance=28_500_000))
    assert "tiny_balances" in noticed(stressed(extract({}, {}, current_balance=285)))


def test_a_repeated_row_counts_once(stressed):
    test = stressed(extract({}, {"loan_id": "L1"}, {"state": "OH"}))
    assert test.totals["loans", "balance", "unrated_balance"].row(0) == (2, 570_000, 0)
    assert test.rows()["status"].cast(pl.String).sort().to_list() == ["rated", "rated", "repeated"]
    assert noticed(test)["repeated_rows"]["ids"] == ("L1",)


def test_with_no_current_balance_loans_are_on_schedule(stressed):
    test = stressed(extract({}).drop("current_balance", "months_late", "ending"))
    growth, paid = 1 + 0.045 / 12, 21
    owed = 300_000 * (growth**360 - growth**paid) / (growth**360 - 1)
    assert test.totals["balance", "approximate_balance"].row(0) == pytest.approx((owed, owed))
    assert {"no_current_balance", "no_delinquency"} <= set(noticed(test))


def test_which_date_is_taken(stressed):
    dated, undated = extract({}), extract({}).drop("as_of")
    for book, as_of, start, source, doubts in (
        (dated, None, date(2023, 12, 31), "book", set()),
        (dated, "2024-02", date(2024, 2, 29), "given", {"balances_of_another_date"}),
        (undated, date(2023, 5, 2), date(2023, 5, 2), "given", set()),
        (undated, None, date.today(), "today", {"book_may_be_old"}),
    ):
        test = stressed(book, as_of=as_of)
        assert (test.portfolio.start, noticed(test)["stress_dated"]["source"]) == (start, source)
        assert {one.code for one in test.portfolio.notices} == {"stress_dated", *doubts}


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--as-of 2024-13", "must be a month like 2024-12"),
        ("--as-of 12/2024", "or `origination`"),
        ("--as-of 1066-10", "must be in 19"),
        ("--as-of 2001-01", "no loan can be rated.\n  1: it was made after"),
        ("--by brunch", "Did you mean Branch"),
        ("--loss lots", "like 750k"),
        ("--loss 0", "above 0"),
        ("--scenario basline", "Did you mean 'baseline'"),
        ("--against BOOK --as-of origination", "cannot be `origination`"),
        ("--against BOOK --against-as-of 2024-05", "takes the earlier"),
        ("--against-as-of 2020-01", "Name that too"),
        ("-o BOOK", "is also an input"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, options, said):
    book = saved(tmp_path / "book.csv", extract({}))
    result = run(book, *(book if word == "BOOK" else word for word in options.split()))
    assert (result.exit_code, said in result.output) == (1, True), result.output


def test_a_book_in_which_every_loan_has_ended(tmp_path):
    book = saved(tmp_path / "book.csv", extract({}, ending="paid_off", current_balance=0))
    assert run(book, "-o", tmp_path / "out.csv", "--report").exit_code == 0
    assert pl.read_csv(tmp_path / "out.csv")["expected_loss"].to_list() == [0, 0, 0]


def test_the_fall_at_which_losses_reach_a_sum(stressed):
    book = random_extract(40)
    known = stressed(book, prices=-27).totals["expected_loss"].item()
    assert stressed(book, loss=known).break_even.fall == pytest.approx(0.27, abs=0.0005)
    assert stressed(book, loss="$1").break_even.fall == 0
    beyond = stressed(book, loss="1bn")
    assert beyond.break_even.fall is None
    assert next(findings(beyond)).startswith("No fall in house prices brings losses to $1.00 bil")


def test_sums_of_dollars():
    written = ("5m", "$5,000,000", "5 Million", "0.005bn", "5000k", 5e6)
    assert set(map(parsed_dollars, written)) == {5e6}
    assert list(map(dollars, (0, 12_345, 999_700, 123_456_789, 2e9))) == [
        *("$0", "$12,300", "$1.00 million", "$123 million", "$2.00 billion")
    ]


def parts_of(test):
    parts = dict(test.change.parts["cause", "expected_loss"].rows())
    assert parts["before"] + sum(parts[cause] for cause in CAUSES) == pytest.approx(parts["after"])
    assert parts["after"] == pytest.approx(test.totals["expected_loss"].item())
    return parts


def test_each_change_goes_under_its_own_cause(stressed):
    """In one month, so that each part is a plain difference between two runs."""
    sizes = [{"credit_score": 640 + 15 * n} for n in range(9)]
    last = [{}, {}, {}, {"months_late": 7}, {}, {}, {"ltv": None}, {}]
    now = [
        *({"loan_id": "0L1"}, {"ending": "paid_off"}, {"months_late": 3}, None, None),
        *({"ltv": None}, {}, {"ending": "removed"}, {}),
    ]
    last, now = (
        extract(*(size | (loan or {}) for size, loan in zip(sizes, loans, strict=False))).filter(
            pl.Series([loan is not None for loan in loans])
        )
        for loans in (last, now)
    )
    old, new = (
        dict(stressed(one).rows()["loan_id", "expected_loss"].rows()) for one in (last, now)
    )
    test = stressed(now, last)
    parts = parts_of(test)
    assert {cause: parts[cause] for cause in CAUSES} == pytest.approx(
        {
            "new_loans": new["L9"],
            "payoffs": -old["L2"] - old["L5"],
            "other_exits": -old["L4"] - old["L8"],
            "delinquency": new["L3"] - old["L3"],
            "unrated": new["L7"] - old["L6"],
            **{"prices": 0, "remainder": 0},
        },
        abs=1e-6,
    )
    assert (noticed(test)["loans_missing"]["late"], "same_month" in noticed(test)) == (1, True)


def test_a_late_loan_is_a_payoff_only_if_the_book_says_so(stressed):
    last = extract({"months_late": 4}, {"months_late": 5}, {}, {})
    now = extract({}, {"ending": "PIF"}, {}, {"current_balance": 285_000}, current_balance=0)
    old, parts = stressed(last).rows()["expected_loss"], parts_of(stressed(now, last))
    assert (parts["other_exits"], parts["payoffs"]) == pytest.approx((-old[0], -old[1] - old[2]))


def test_falling_prices_are_told_from_time(stressed):
    """Arizona's prices fell by about a sixth in 2008."""
    last, now = (
        extract({}, origination_date="2006-03-01", ltv=130, as_of=day)
        for day in ("2007-12-31", "2008-12-31")
    )
    test = stressed(now, last)
    parts, values = parts_of(test), [stressed(one).rows()["current_ltv"][0] for one in (last, now)]
    assert values[1] > 1.1 * values[0]
    # This LTV gives the home its earlier value. As a trait, all LTVs above 100 are alike.
    as_before = stressed(now.with_columns(ltv=130 * values[0] / values[1])).totals["expected_loss"]
    assert 0 < parts["prices"] == pytest.approx(parts["after"] - as_before.item())
    assert (parts["delinquency"], parts["new_loans"]) == (0, 0)
    rising = [
        one.with_columns(pl.col("as_of").str.replace("200[78]", y))
        for one, y in ((now, "2014"), (last, "2013"))
    ]
    assert parts_of(stressed(*rising))["prices"] < 0


def test_an_undated_earlier_book_is_a_month_older(stressed):
    test = stressed(random_extract(30), random_extract(30).drop("as_of"))
    assert test.change.last.start == date(2023, 11, 30)
    assert parts_of(test)["remainder"] != 0


def test_ids_that_do_not_match_are_reported(stressed):
    last = random_extract(30, "2023-11-30")
    for ids in ("X" + pl.col("loan_id"), pl.col("loan_id").shift(1, fill_value="L30")):
        test = stressed(random_extract(30).with_columns(loan_id=ids), last)
        assert noticed(test)["few_ids_match"]["found"] < 3
        assert parts_of(test)["new_loans"] > 0.8 * parts_of(test)["after"]


def test_a_workbook_has_every_row_the_users_columns_and_the_sums(tmp_path):
    rows = extract({"Branch": "=1+1"}, {"ltv": None}, {"loan_id": "007", "ending": "paid_off"})
    book = saved(tmp_path / "book.csv", rows.with_columns(scenario=pl.lit("mine")))
    for kind in ("xlsx", "csv"):
        result = run(book, "--by", "Branch", "-o", tmp_path / f"out.{kind}")
        assert result.exit_code == 0, result.output
    for words in ("as of December 2023", "the book's own date", "not an allowance", "no LTV"):
        assert words in " ".join(result.output.split())
    sheets = pl.read_excel(tmp_path / "out.xlsx", sheet_id=0)
    assert list(sheets) == ["Loans", "Totals", "Groups", "Years", "Summary"]
    assert sheets["Loans"]["loan_id"].to_list() == ["L1", "L2", "007"] * 3
    assert sheets["Loans"]["Branch", "scenario (yours)"].row(0) == ("=1+1", "mine")
    assert set(sheets["Groups"]["group"]) == {"=1+1", "North"}
    assert sheets["Totals"]["unrated_balance"].to_list() == [285_000] * 3
    assert pl.read_csv(tmp_path / "out.csv")["Branch"].to_list() == ["'=1+1", "North", "North"] * 3


def test_a_column_that_only_scores_need_is_no_warning(tmp_path):
    book = saved(tmp_path / "book.csv", extract({}, {}, rate_type="adjustable"))
    said = [line for line in run(book, "--prices", "-5").output.splitlines() if "7/1 ARM" in line]
    assert said
    assert not any(line.startswith("WARNING") for line in said)


def test_the_api_warns():
    with pytest.warns(api.AssumptionWarning, match="made after December 2020"):
        api.stress(CASES / "seasoned.csv", as_of="2020-12", scenarios="baseline")
