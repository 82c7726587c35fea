import hashlib
import re
from datetime import date

import numpy as np
import polars as pl
import pytest
from browsing import MARKUP, flaws, opened
from click.testing import CliRunner
from made_up import fannie_row, random_tape, write
from sklearn.metrics import roc_auc_score

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.measures.life.expected import age_at, expected_by
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.smooth_rate.rating import Caveat
from mortgage_risk.questions.backtest import challenger, predictions
from mortgage_risk.questions.backtest.testing import OUTSIDE_EVERY, OUTSIDE_STRESSED, Backtest
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.store.provenance import SIMULATED_LABEL
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

pytestmark = pytest.mark.filterwarnings("ignore::mortgage_risk.api.AssumptionWarning")

THROUGH, YEAR = date(2022, 9, 1), pl.col("origination_date").dt.year()
FREDDIE_IDS = pl.format("F{}Q1{}", YEAR.cast(str).str.tail(2), pl.int_range(pl.len()) + 1_000_000)
TAPE = random_tape(3000, years=(2003, 2006, 2020)).with_columns(
    Branch=pl.when(pl.int_range(pl.len()) < 60).then(pl.lit("Thin")).otherwise(pl.lit(MARKUP))
)


def saved(folder, tape, mapping='observed_through = "2022-09"'):
    write(folder / "book.map.toml", mapping)
    return write(folder / "book.csv", tape.write_csv())


def row(rows, model, by="all", group="all"):
    (found,) = rows.filter(model=model, by=by, group=group).rows(named=True)
    return found


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("book"), TAPE)


@pytest.fixture(scope="module")
def rows(book):
    return api.backtest(book=book, by="Branch")


@pytest.fixture(scope="module")
def scored(book):
    loans = api.read_loans(book)
    return loans.with_columns(
        *api.score_loans(loans).select("stressed_default_rate", "smooth_stressed_rate")
    )


def test_every_model_is_ranked_on_the_loans_that_all_of_them_rate(rows, scored):
    common = scored.drop_nulls("stressed_default_rate")
    assert common.height < scored.height
    for model, rate in (("tables", "stressed_default_rate"), ("smooth", "smooth_stressed_rate")):
        found = row(rows, model)
        assert found["ranked_loans"] == common.height
        assert found["auc"] == pytest.approx(roc_auc_score(common["defaulted_180"], common[rate]))
        assert found["auc_low"] < found["auc"] < found["auc_high"]


def test_a_stressed_rate_is_set_only_against_lifetime_outcomes(rows, scored):
    old, found = scored.filter(YEAR < 2020), row(rows, "smooth")
    assert (found["loans"], found["defaults"]) == (old.height, old["defaulted_180"].sum())
    assert found["predicted"] == pytest.approx(old["smooth_stressed_rate"].mean())
    assert found["actual"] == pytest.approx(old["defaulted_180"].mean())
    young = row(rows, "smooth", "year", "2020")
    assert young["predicted"] is None
    assert young["withheld"]
    assert young["auc"] > 0.5


def test_young_loans_meet_the_life_model_at_their_own_age(rows, scored):
    young = scored.filter(YEAR == 2020).with_columns(end=THROUGH)
    expected = expected_by(young, shipped_model(), Paths.of(young), age_at("end"))
    found = row(rows, "life", "year", "2020")
    assert found["predicted"] == pytest.approx(expected["expected_default"].mean())
    assert found["scope"] != row(rows, "life", "year", "2003")["scope"]


@pytest.mark.parametrize("by", ["band", "year", "state", "Branch"])
def test_each_cut_divides_all_of_a_models_loans(rows, by):
    for (model,), own in rows.filter(by=by).group_by("model"):
        whole = row(rows, model)
        assert own["loans", "defaults"].sum().row(0) == (whole["loans"], whole["defaults"])


def test_the_stress_bands_hold_only_the_loans_that_met_the_stress(rows):
    bands = rows.filter(by="stress_band", model="smooth")
    assert bands["loans"].sum() == TAPE.filter(YEAR == 2006).height
    assert set(rows.filter(by="stress_band")["model"]) == {"tables", "smooth"}


def test_a_bands_mean_prediction_lies_in_it(rows):
    for label, predicted in rows.filter(by="band")["group", "predicted"].drop_nulls().rows():
        low, _, high = label.removeprefix("over ").removesuffix("%").partition("-")
        assert float(low) < 100 * predicted <= float(high or 100)


def test_a_thin_group_keeps_its_row_and_gives_no_figure(rows):
    thin = row(rows, "life", "Branch", "Thin")
    assert (thin["loans"], thin["actual"], thin["auc"]) == (60, None, None)
    assert thin["withheld"]
    assert thin["ranking_withheld"]


def test_a_books_loans_are_outside_a_fit_by_their_years_and_inside_by_their_ids(rows, tmp_path):
    assert set(rows["fit"].drop_nulls()) == {"outside", "unrecognized"}
    unknown = rows.filter(by="year", ranked_fit="unrecognized")["model", "group"].rows()
    theirs = api.backtest(book=saved(tmp_path, TAPE.with_columns(loan_id=FREDDIE_IDS)))
    inside = theirs.filter(by="year", ranked_fit="inside")["model", "group"].rows()
    assert (
        set(unknown)
        == set(inside)
        == {
            ("tables", "2006"),
            ("smooth", "2006"),
            ("life", "2006"),
            ("life", "2020"),
        }
    )
    for group, years in ((OUTSIDE_STRESSED, [2003, 2020]), (OUTSIDE_EVERY, [2003])):
        assert row(theirs, "life", "fit", group)["loans"] == TAPE.filter(YEAR.is_in(years)).height


def test_a_repeated_row_counts_once_and_order_does_not_matter(rows, tmp_path):
    again = api.backtest(book=saved(tmp_path, pl.concat([TAPE.reverse(), TAPE.head(500)])))
    for name in ("loans", "predicted", "auc"):
        expected = rows.filter(by="all")[name].to_list()
        assert again.filter(by="all")[name].to_list() == pytest.approx(expected)


def test_the_life_model_is_given_with_and_without_forbearance(book, scored):
    young = scored.filter(YEAR == 2020).with_columns(end=THROUGH)
    walk = young, shipped_model(), Paths.of(young), age_at("end")
    both = [expected_by(*walk, counts)["expected_default"].mean() for counts in (True, False)]
    test = Backtest.of_book(read_book(book), "book.csv", None)
    found = row(test.rows, "life", "year", "2020")
    assert [found["predicted"], found["predicted_without_forbearance"]] == pytest.approx(both)
    assert row(test.rows, "smooth")["predicted_without_forbearance"] is None
    (warning,) = test.warnings
    assert all(f"{figure:.2%}" in warning for figure in both)


def small_test(folder, tape, through="2022-09"):
    book = saved(folder, tape, f'observed_through = "{through}"')
    return Backtest.of_book(read_book(book), "book.csv", None)


@pytest.mark.parametrize(("through", "warnings"), [("2016-01", 0), ("2025-06", 1)])
def test_the_end_of_the_series_is_named_only_if_the_loans_pass_it(tmp_path, through, warnings):
    test = small_test(tmp_path, TAPE.filter(YEAR == 2006).head(200), through)
    assert sum("2024" in one for one in test.warnings) == warnings
    assert any("by state only for 200" in note for note in test.notes)


def test_many_blank_outcomes_give_a_warning_with_both_bounds(tmp_path):
    flags = [True] * 20 + [False] * 80 + [None] * 100
    tape = TAPE.filter(YEAR == 2006).head(200).with_columns(defaulted_180=pl.Series(flags))
    (warning,) = small_test(tmp_path, tape).tested.warnings
    assert re.findall(r"[\d.]+%", warning) == ["20.00%", "10.00%", "60.00%"]


def test_rates_on_values_that_were_imputed_from_the_outcome_are_counted():
    loans = pl.DataFrame(
        {
            "credit_score": [700, None, 700, None],
            "dti": [30, 30, None, None],
            "stressed_default_rate": [0.1, 0.1, 0.1, None],
        }
    )
    (note,) = predictions._imputed_from_outcomes(loans.with_columns(is_loaded=True))
    assert " 2 loans" in note


def test_an_approximate_figure_has_its_reasons(tmp_path):
    tape = TAPE.head(200).with_columns(rate_type=pl.lit("adjustable"))
    notes = " ".join(small_test(tmp_path, tape).notes)
    assert f"200: {Caveat.no_fixed_period.value}" in notes
    assert "`adjustable`" in notes


def noise(count, share):
    random = np.random.default_rng(0)
    loans = api.as_loans(random_tape(count))
    return loans.with_columns(source=pl.lit(""), year=YEAR, defaulted=random.random(count) < share)


def test_the_challenger_cannot_rank_noise_since_it_never_rates_its_own_loans():
    loans = noise(4000, 0.5)
    chances, _ = challenger.challenger_chances(loans)
    assert roc_auc_score(loans["defaulted"], chances) == pytest.approx(0.5, abs=0.03)


def test_sampling_leaves_the_challengers_level_right(monkeypatch):
    monkeypatch.setattr(challenger, "_MOST_OTHERS", 500)
    loans = noise(6000, 0.1)
    chances, fitted_on = challenger.challenger_chances(loans)
    assert fitted_on < 2000
    assert chances.mean() == pytest.approx(loans["defaulted"].mean(), rel=0.15)


def test_models_that_cannot_rate_a_small_book_leave_the_others_their_figures(tmp_path):
    tape = TAPE.head(400).with_columns(rate_type=pl.lit("adjustable"))
    wholes = api.backtest(book=saved(tmp_path, tape)).filter(by="all")
    assert wholes.drop_nulls("auc")["model"].to_list() == ["smooth", "life"]
    assert wholes.drop_nulls("withheld")["model"].to_list() == ["tables", "challenger"]


def test_flags_with_no_date_are_trusted_with_a_warning_but_cannot_run_past_today(tmp_path):
    tape = random_tape(600, years=(2003, date.today().year - 1))
    with pytest.warns(api.AssumptionWarning, match="observed_through"):
        found = api.backtest(book=saved(tmp_path, tape, ""))
    assert row(found, "life")["loans"] == 600
    assert row(found, "smooth")["loans"] == tape.filter(YEAR == 2003).height


def test_a_books_own_monthly_histories_give_its_outcomes(tmp_path):
    months = (
        fannie_row(loan, month, "06" if month == "032015" and loan < 30 else "00")
        for loan in range(250)
        for month in ("032007", "032015")
    )
    found = row(api.backtest(book=write(tmp_path / "2007Q1.csv", "".join(months))), "smooth")
    assert (found["loans"], found["defaults"]) == (250, 30)


@pytest.mark.parametrize(
    ("tape", "said"),
    [
        (TAPE.drop("defaulted_180"), "no loans with an outcome"),
        (TAPE.with_columns(defaulted_180=False), "none of its 50 loans"),
        (TAPE.filter("defaulted_180"), "all of its 50 loans"),
    ],
)
def test_a_book_that_can_test_nothing_is_refused(tmp_path, tape, said):
    with pytest.raises(InputError, match=f"book.csv: .*{said}"):
        api.backtest(book=saved(tmp_path, tape.head(50)))


def test_the_loaded_loans_are_inside_their_own_tables_fit_even_as_a_book(small_book):
    results = api.open_results(small_book.root)
    loans, rate = small_book.one(
        "SELECT count(*), avg(stressed_default_rate) FROM loans "
        "WHERE year(origination_date) = 2006 AND defaulted_to_date IS NOT NULL"
    )
    loaded = api.backtest(results, by="ltv > 80 AS high")
    found = row(loaded, "tables", "year", "2006")
    assert (found["loans"], found["predicted"]) == (loans, pytest.approx(rate))
    assert set(loaded.filter(by="high")["group"]) == {"false", "true"}
    for rows in (loaded, api.backtest(results, small_book.root / "raw/book.csv")):
        assert row(rows, "tables", "year", "2006")["fit"] == "inside"


def test_the_command_names_the_folders_changed_settings(small_book, tmp_path):
    arguments = ["backtest", "--data", small_book.root, "--report", tmp_path / "page.html"]
    done = CliRunner().invoke(main, list(map(str, arguments)))
    for text in (done.output, (tmp_path / "page.html").read_text("utf-8")):
        assert "imputation.imputations is 2" in " ".join(text.split())


def test_a_simulated_book_is_labelled_wherever_it_shows(tmp_path):
    book = saved(
        tmp_path, TAPE.head(400).with_columns(pl.lit(1).alias(SIMULATED_MARK), loan_id=FREDDIE_IDS)
    )
    arguments = ["backtest", book, "-o", tmp_path / "b.csv", "--report"]
    done = CliRunner().invoke(main, list(map(str, arguments)))
    assert SIMULATED_LABEL in done.output
    assert "<title>SIMULATED" in (tmp_path / "b.html").read_text("utf-8")
    rows = pl.read_csv(tmp_path / "b.csv", infer_schema_length=None)
    assert rows["simulated"].all()
    assert set(rows["fit"].drop_nulls()) == {"outside"}


def test_the_command_saves_the_rows_and_a_page_that_draws(book, rows, tmp_path, page):
    arguments = ["backtest", book, "--by", "Branch", "-o", tmp_path / "b.parquet", "--report"]
    done = CliRunner().invoke(main, list(map(str, arguments)))
    assert done.exit_code == 0, done.output
    assert (
        pl.read_parquet(tmp_path / "b.parquet")
        .drop(pl.selectors.float())
        .equals(rows.drop(pl.selectors.float()))
    )
    auc = f"{row(rows, 'life')['auc_within_vintage']:.3f}"
    assert auc in done.output
    without = f"{row(rows, 'life', 'year', '2020')['predicted_without_forbearance']:.2%}"
    for text in (done.output, (tmp_path / "b.html").read_text("utf-8")):
        assert all(fact in " ".join(text.split()) for fact in (without, "only about 1,500 loans"))
    assert not opened(page, tmp_path / "b.html")
    assert not flaws(page)
    assert auc in page.inner_text("#ranking")
    assert page.locator(".chart.js-plotly-plot").count() == page.locator("figure").count() == 15
    assert MARKUP in page.inner_text("#calibration-by-your-groups")
    assert page.locator("main img").count() == 0
    assert hashlib.sha256(book.read_bytes()).hexdigest() in page.locator("#cite").text_content()
