"""`measure` on a small folder, against separate sums, and its errors."""

import shutil

import duckdb
import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from judged import Says, keyed
from made_up import CASES, FEW_TREES, build, random_tape, write

from mortgage_risk import api
from mortgage_risk.cli.commands import main
from mortgage_risk.errors import InputError
from mortgage_risk.store.parts import file_digest

SETTINGS = FEW_TREES + "[imputation]\nimputations = 2\niterations = 2\n[run]\nworkers = 1\n"
BRANCH = 'Branch, "old"'


def tape():
    """Three lenders, of which Careless defaults far more than its loans predict."""
    loans, random = random_tape(6000, years=(2006, 2007, 2010)), np.random.default_rng(1)
    lender = pl.Series(random.choice(["Alder Bank", "Birch Bank", "Careless"], loans.height))
    return loans.with_columns(
        pl.Series(BRANCH, random.choice(["007", "7", "O'Hare"], loans.height)),
        lender=lender,
        first_time_buyer=pl.when(pl.col("state") != "TX").then(pl.col("ltv") > 80),
        defaulted_180=pl.col("defaulted_180")
        | ((lender == "Careless") & pl.Series(random.random(loans.height) < 0.1)),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A second book, of FHA loans, joins in 2010."""
    fha = random_tape(400, seed=2, years=(2010,)).with_columns(segment=pl.lit("fha"))
    files = {"book.csv": tape(), "book.map.toml": f"keep = ['{BRANCH}']", "fha.csv": fha}
    return build(tmp_path_factory.mktemp("sliced"), files, SETTINGS)


@pytest.fixture(scope="module")
def results(folder):
    return api.open_results(folder.root)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("hcai", "hcai"),
        ("stressed_default_rate", "stressed_default_rate"),
        ("actual_default_rate", "defaulted_180::INTEGER"),
        ("cltv", "cltv"),
    ],
)
@pytest.mark.parametrize(("weight", "size"), [("loans", "1"), ("balance", "loan_amount")])
def test_a_value_is_the_mean_of_its_loans(folder, results, name, value, weight, size):
    found = api.measure(results, name, "first_time_buyer", "dti > 20", "2006-07", weight=weight)
    expected = folder.rows(
        f"""SELECT first_time_buyer, sum({size} * {value}) / sum({size}), count(*),
            sum({size}) ** 2 / sum({size} ** 2)
        FROM loans WHERE dti > 20 AND origination_quarter < '2008' GROUP BY 1 ORDER BY 1"""
    )
    rows = found["first_time_buyer", "value", "loans", "effective_loans"].rows()
    assert rows == [pytest.approx(row) for row in expected]
    assert [row[0] for row in rows] == [False, True, None]
    assert found["scope"].unique().to_list() == [Says("dti > 20")]


def test_the_tables_error_widens_a_rate_but_hardly_a_change(folder, results):
    found = api.measure(results, "stressed_default_rate", period="2007", against="2006")
    naive = folder.one(
        """SELECT 1.96 * stddev(stressed_default_rate) / sqrt(count(*)) FROM loans
        WHERE year(origination_date) = 2007"""
    )
    row = found.row(0, named=True)
    assert row["high"] - row["value"] > 2.5 * naive
    assert 1.3 * naive < row["change_high"] - row["change"] < row["high"] - row["value"]
    earlier = api.measure(results, "stressed_default_rate", period="2006")["value"].item()
    assert row["change"] == pytest.approx(row["value"] - earlier)


def test_actual_to_expected_is_scaled_by_vintage_and_names_only_what_chance_cannot_explain(
    folder, results
):
    found = api.measure(results, "actual_to_expected", "lender", "source = 'book'")
    expected = folder.rows(
        """SELECT lender, sum(defaulted_180::INTEGER) / sum(stressed_default_rate * scale)
        FROM (
            SELECT *, sum(defaulted_180::INTEGER) OVER vintage
                / sum(stressed_default_rate) OVER vintage AS scale
            FROM loans WHERE stressed_default_rate IS NOT NULL
            WINDOW vintage AS (PARTITION BY year(origination_date))
        ) WHERE source = 'book' GROUP BY 1"""
    )
    assert keyed(found, "lender", "value") == pytest.approx(dict(expected))
    assert keyed(found, "lender", "differs")["Careless"] == "higher"
    by_year = api.measure(results, "actual_to_expected", "year")
    assert by_year["value", "low", "high"].to_numpy() == pytest.approx(np.ones((3, 3)), abs=1e-6)
    alike = api.measure(results, ["hcai", "stressed_default_rate"], "lender", period="2006-07")
    assert alike["differs"].count() == 0


def test_a_share_is_of_its_period_or_else_is_that_of_the_condition(folder, results):
    expected = folder.rows(
        """SELECT year(origination_date), avg(coalesce(first_time_buyer, false)::INTEGER)
        FROM loans GROUP BY 1"""
    )
    by_group = api.measure(results, "share", "year,first_time_buyer").filter("first_time_buyer")
    picked = api.measure(results, "share", "year", where="first_time_buyer IS TRUE")
    for found in (by_group, picked):
        assert keyed(found, "year", "value") == pytest.approx(dict(expected))
    assert by_group["high"].to_list() == pytest.approx(picked["high"].to_list())


def test_a_loan_that_lacks_a_value_neither_meets_a_condition_on_it_nor_fails_it(results):
    found = api.measure(results, "share", where="first_time_buyer", period="2006")
    known = tape().filter(pl.col("origination_date").dt.year() == 2006)["first_time_buyer"]
    assert found["value", "scope"].row(0) == (pytest.approx(known.mean()), Says("have this value"))
    unknown = api.measure(results, "share", where="borrowers = 1 OR state = 'CA'")
    assert unknown["value", "withheld"].row(0) == (None, Says("lack a value"))


def test_a_group_has_its_own_period_and_no_mark_for_the_years_in_which_it_lent(results):
    by_lender = api.measure(results, "actual_default_rate", "lender")
    assert by_lender["differs"].count() == 0
    assert keyed(by_lender, "lender", "period")[None] == "2010"
    in_two_years = api.measure(results, "actual_default_rate", "lender", period="2006-07")
    assert keyed(in_two_years, "lender", "differs")["Careless"] == "higher"
    by_servicer = api.measure(results, "actual_to_expected", "servicer")
    assert by_servicer["value", "withheld"].row(0) == (None, Says("other servicers"))


def test_a_lenders_denials_are_set_against_those_of_its_own_years(results, tmp_path):
    counts = {"A": (2007, 200), "B": (2007, 200), "C": (2021, 50), "D": (2021, 50), "E": (2021, 50)}
    counts |= {"Strict": (2021, 110)}
    with duckdb.connect(shutil.copy(results.path, tmp_path)) as file:
        file.executemany(
            """INSERT INTO denials_by_lender
                (year, denied, lender, channel, purpose, applications, scope)
            VALUES (?, ?, ?, 'all', 'all', 1000, 'The nation')""",
            [(*row, name) for name, row in counts.items()],
        )
    found = api.measure(api.open_results(tmp_path), "denial_rate", "lender")
    assert keyed(found.drop_nulls("differs"), "lender", "differs") == {"Strict": "higher"}


def test_a_pool_names_each_scope_and_no_change_spans_two(results):
    pooled = api.measure(results, "hcai").row(0, named=True)
    assert (pooled["period"], pooled["scope"].count(" | ")) == ("2006-2007, 2010", 1)
    asked = {"period": "2010", "against": "2006"}
    assert api.measure(results, "hcai", **asked)["change", "change_withheld"].row(0) == (
        None,
        Says("different loans"),
    )
    by_segment = api.measure(results, "hcai", "segment", **asked)
    assert keyed(by_segment, "segment", "change_withheld") == {
        "enterprise": None,
        "fha": Says("no such loans"),
    }


def test_a_thin_group_keeps_its_row_and_a_place_needs_fewer_loans(results):
    thin = {"where": "ltv > 90", "period": "2006"}
    by_lender, by_state = (api.measure(results, "cltv", by, **thin) for by in ("lender", "state"))
    assert by_lender["loans"].is_between(30, 199).all()
    assert by_lender["value", "low", "high", "withheld"].unique().rows() == [
        (None, None, None, Says("fewer than 200"))
    ]
    assert by_state["loans"].is_between(30, 199).all()
    assert by_state["value"].count() == 3
    in_ohio = api.measure(results, "cltv", where="ltv > 90 AND state = 'OH'", period="2006")
    assert in_ohio["value"].item() == keyed(by_state, "state", "value")["OH"]


def test_a_figure_that_the_loans_lack_is_withheld_with_what_to_add(results):
    found = api.measure(results, ["shock_cltv", "hcai"], where="credit_score IS NULL")
    assert found["value", "withheld"].rows() == [
        (None, Says("add prices")),
        (None, Says("no credit score")),
    ]


def test_the_users_own_columns_bands_and_expressions_cut_the_loans(results):
    loans = tape().filter(pl.col("origination_date").dt.year() == 2006)

    def counts(by):
        found = api.measure(results, "share", by, period="2006")
        return keyed(found, found.columns[0], "loans")

    assert counts([BRANCH]) == dict(loans[BRANCH].value_counts().rows())
    assert counts("least(ltv, 90) > 80 AS small_down")[True] == (loans["ltv"] > 80).sum()
    assert counts("Loan_Size")["$100-200k"] == loans["loan_amount"].is_between(100_001, 2e5).sum()
    assert counts("score_band")["620-659"] == loans["credit_score"].is_between(620, 659).sum()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"names": "hcia"}, "Did you mean 'hcai'"),
        ({"by": "lendr"}, "Did you mean 'lender'"),
        ({"by": "ltv > 90"}, "AS high_ltv"),
        ({"by": "ltv > 90 AS value"}, "its own value"),
        ({"by": "kept"}, "several values"),
        ({"where": "stat = 'OH'"}, r'(?s)where: stat = .*"state"'),
        ({"where": "state = 'Ohio'"}, "no loan of 2006Q1-2007Q4, 2010Q1-2010Q4 has"),
        ({"where": "ltv"}, "not a condition"),
        ({"where": "state::INTEGER > 3"}, "where: state::INTEGER"),
        ({"where": "true LIMIT 1"}, "not one SQL expression"),
        ({"where": "true); DROP TABLE loans; --"}, "not one SQL expression"),
        ({"by": "1) FROM loans; DROP TABLE loans; SELECT (1 AS x"}, "not one SQL expression"),
        ({"period": "1999"}, "There are in: 2006Q1"),
        ({"period": "2006", "against": "1999"}, "There are in: 2006Q1"),
        ({"against": "2006"}, "name the period"),
        ({"period": "2006-07", "against": "2007"}, "must not overlap"),
        ({"by": "year", "period": "2007", "against": "2006"}, "no year in common"),
        ({"weight": "dollars"}, "neither loans nor balance"),
        ({"names": "share"}, "of which loans"),
        ({"names": "denial_rate"}, "which files a measure needs"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(results, asked, message):
    before = file_digest(results.path)
    with pytest.raises(InputError, match=message):
        api.measure(results, **{"names": "hcai"} | asked)
    assert file_digest(results.path) == before


def test_the_command_prints_and_saves_the_same_rows(folder, results, tmp_path):
    asked = [
        "stressed_default_rate",
        "share",
        "--by",
        "lender",
        "--period",
        "2007",
        "--against",
        "2006",
    ]
    saved = tmp_path / "rows.parquet"
    ran = CliRunner().invoke(main, ["measure", *asked, "--data", folder.root, "-o", saved])
    rows = api.measure(results, asked[:2], "lender", period="2007", against="2006")
    assert pl.read_parquet(saved).columns == [*rows.columns, "assumptions"]
    assert pl.read_parquet(saved)["change"].to_list() == pytest.approx(rows["change"].to_list())
    for value, low, high in rows["value", "low", "high"].rows():
        assert f"{value:.2%} ({low:.2%} to {high:.2%})" in ran.output
    (changed,) = (one for one in results.assumptions("stressed_default") if "iterations" in one)
    assert changed in ran.output
    assert changed in pl.read_parquet(saved)["assumptions"][0]


def test_a_lenders_own_book_is_its_live_loans_but_stands_for_no_old_vintage(tmp_path):
    shutil.copytree(CASES / "seasoned_book", tmp_path, dirs_exist_ok=True)
    write(tmp_path / "settings.toml", f"{SETTINGS}[evidence]\nmin_effective_loans = 2\n")
    results = api.open_results(build(tmp_path).root)
    found = api.measure(results, "share", where="dti > 43")
    assert found["value", "loans", "scope"].row(0) == (25 / 40, 40, Says("still owed"))
    assert keyed(api.measure(results, "cltv", "year"), "year", "withheld")[2012] == Says(
        "survivors"
    )


@pytest.mark.parametrize("name", ["stressed_default_rate", "hcai"])
@pytest.mark.parametrize(("weight", "size"), [("loans", "1"), ("balance", "loan_amount")])
def test_the_macros_give_the_same_intervals(folder, results, name, weight, size):
    """To within their series for Student's t, which is at its worst with these two imputations."""
    asked = f"'{name}', first_time_buyer, year = 2007"
    found = api.measure(results, name, "first_time_buyer", None, "2007", "2006", weight)
    for macro, value, ends in (
        (f"measure({asked}", "value", ("low", "high")),
        (f"measure_change({asked}, year = 2006", "change", ("change_low", "change_high")),
    ):
        in_sql = folder.frame(f"FROM {macro}, weight_times := {size})")
        assert in_sql["slice"].to_list() == found["first_time_buyer"].to_list()
        assert in_sql[value].to_numpy() == pytest.approx(found[value].to_numpy())
        margins = in_sql["low", "high"].to_numpy() - in_sql[[value]].to_numpy()
        assert margins == pytest.approx(
            found[ends].to_numpy() - found[[value]].to_numpy(), rel=1e-3
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("measure('cltv', state, true)", "The measures are"),
        ("measure_change('hcai', 1, year = 2007, ltv > 90)", "meets both"),
        ("measure('hcai', stat, true)", "stat"),
    ],
)
def test_the_macros_refuse_what_they_cannot_answer(folder, call, message):
    with pytest.raises(duckdb.Error, match=message):
        folder.rows(f"FROM {call}")


def test_a_change_in_sql_needs_loans_of_both_kinds(folder):
    call = "measure_change('hcai', segment, year = 2010, year = 2006)"
    assert folder.rows(f"SELECT slice FROM {call}") == [("enterprise",)]


def test_the_macros_agree_on_the_weighted_demo(demo):
    """It has shock rates, several sets of tables, and weights that differ between imputations."""
    results = api.open_results(demo.root)
    for name in ("stressed_default_rate", "shock_default_rate", "hcai"):
        found = api.measure(results, name, "channel", period="2006").drop_nulls("value")
        in_sql = demo.frame(f"FROM measure('{name}', channel, year = 2006)")
        both = found.join(in_sql, left_on=["channel", "purpose"], right_on=["slice", "purpose"])
        assert both.height == found.height > 0
        for column in ("value", "low", "high", "loans"):
            assert both[f"{column}_right"].to_numpy() == pytest.approx(
                both[column].to_numpy(), rel=1e-3
            )


def test_years_on_different_scales_count_each_loan_once(tmp_path):
    totals = "year,segment,purpose,total_loans\n2006,enterprise,purchase,1000000\n"
    files = {"tape.csv": random_tape(1000), "tape.map.toml": 'stands_for = "market"'}
    folder = build(tmp_path, files | {"totals.csv": totals}, SETTINGS)
    assert folder.one("SELECT max(weight) / min(weight) FROM loans") > 100
    found = api.measure(api.open_results(tmp_path), "cltv")["value", "effective_loans", "scope"]
    mean = folder.one("SELECT avg(cltv) FROM loans")
    assert found.row(0) == (pytest.approx(mean), 1000, Says("each loan counted once"))
