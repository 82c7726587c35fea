"""Changed settings, and the warnings of input files, travel with the figures that they bear on."""

import html
import json
import re

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import TAPE, build, freddie_month, histories_in, loans, random_tape, write

from mortgage_risk.cli import main
from mortgage_risk.cli.run_summary import summary
from mortgage_risk.config.changed_settings import setting_notices
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.discovery import modules_named
from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.outcomes import outcome_counts
from mortgage_risk.loans.tables import LOAN_COUNTS
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS
from mortgage_risk.measures.unmet_settings import unmet_settings
from mortgage_risk.report.glossary import TERMS
from mortgage_risk.report.method import Method
from mortgage_risk.results.reading import Results
from mortgage_risk.sources import notices as of_files
from mortgage_risk.store.assumptions import assumptions
from mortgage_risk.store.provenance import NOTICES
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.notices import notice_rows

UNMET = """
[outcomes]
count_forbearance = false
[hcai]
min_fixed_months = 84
stressed_weight = 0.3
[analyses]
pre_crisis_years = [2005, 2006]
low_score = 620
forest_trees = 1
tree_folds = 2
[duplicates]
min_score = 0.7
[nsmo]
fixed_period_months = 36
[stressed_default]
cohort_years = [2007]
[evidence]
min_effective_loans = 20
"""
MEASURES = {name for module in modules_named("coverage.py") for name in module.MEASURES}


def changed(**sections):
    settings = Settings().overridden(sections, "the test")
    return [settings.of(section) for section in RESULT_SECTIONS]


def travelling(rows):
    return assumptions(pl.concat([NOTICES.empty(), rows], how="diagonal"))


def test_every_setting_bears_on_measures_that_exist():
    for section in RESULT_SECTIONS:
        for key in section.model_fields:
            assert set(section.figures_of(key)) <= MEASURES, key


def test_a_default_written_out_and_a_setting_of_the_run_are_no_change():
    same = changed(shock={"min_loss": 0.05}, cleaning={"min_ltv": 25.0}, run={"workers": 3})
    assert setting_notices(same, {}).is_empty()


@pytest.mark.parametrize(
    ("sections", "moved", "unmoved"),
    [
        ({"shock": {"min_loss": 0.2}}, "house_price_shocks local_risk", "hcai denials scorecards"),
        ({"cleaning": {"max_cltv": 97}}, "hcai local_risk scorecards", "denials nsmo"),
        ({"hcai": {"stressed_weight": 0.9}}, "hcai hcai_estimated", "stressed_default"),
        ({"access": {"low_income": 20_000}}, "access access_nsmo", "denials hcai"),
    ],
)
def test_a_setting_bears_on_all_that_is_computed_from_its_measure(sections, moved, unmoved):
    (one,) = travelling(setting_notices(changed(**sections), {}))
    assert all(map(one.bears_on, moved.split()))
    assert not any(map(one.bears_on, unmoved.split()))


def test_the_warnings_of_used_files_travel_and_like_ones_share_a_sentence():
    warning = of_files.NO_ENDING_COLUMN()
    by_path = {
        "a.csv": [warning, of_files.CLTV_FOR_LTV()],
        "b.csv": [warning],
        "unused.csv": [of_files.HEADER_LACKS_FIELDS(fields=["dti"]), of_files.NO_TABLE()],
    }
    rows = (notice_rows(given).with_columns(path=pl.lit(path)) for path, given in by_path.items())
    (one,) = travelling(pl.concat(rows))
    assert one.text == f"a.csv and 1 more: {warning.text}"
    assert (one.bears_on("vintage_defaults"), one.bears_on("hcai")) == (True, False)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    files = {"book.csv": random_tape(600)}
    return build(tmp_path_factory.mktemp("settings"), files, UNMET, report=True)


def test_each_setting_that_the_data_cannot_honor_has_its_cause(published):
    codes = dict(published.rows("SELECT setting, code FROM notices WHERE severity = 'warning'"))
    assert codes == {
        "outcomes.count_forbearance": "setting_beyond_outcomes",
        "hcai.min_fixed_months": "setting_lacks_field",
        "analyses.pre_crisis_years": "setting_lacks_years",
        "duplicates.min_score": "setting_has_nothing_to_act_on",
        "nsmo.fixed_period_months": "setting_of_skipped_measure",
    }
    values = published.one("SELECT values FROM notices WHERE code = 'setting_lacks_years'")
    assert json.loads(values)["years"] == [2005]


def test_a_history_tells_forbearance_only_where_it_marks_it(tmp_path):
    months = [
        freddie_month(loan, 202004 + late, late, f30=plan)
        for loan, plan in (("F07Q10000001", "F"), ("F07Q10000002", ""))
        for late in range(4)
    ]
    counts = outcome_counts(loans(2), histories_in(tmp_path, "".join(months)))
    assert counts.to_dicts() == [{"flagged": 0, "histories": 2, "forborne": 1, "removed": 0}]


def test_the_summary_stars_the_figures_and_names_the_settings(published):
    lines = summary(DataFolder(published.root), with_details=True).splitlines()
    assert [line[-1] for line in lines if line.startswith("Credit availability (HCAI)")] == ["*"]
    text = " ".join(" ".join(lines).split())
    assert "hcai.stressed_weight = 0.3" in text
    assert all(one in text for one in Results(published.path).assumptions())


def test_each_chart_of_the_report_has_only_its_own_settings(published):
    page = (published.root / "report.html").read_text("utf-8")
    data = json.loads(re.search('id="data">(.*?)</script>', page)[1])
    saved = {chart["title"]: chart["assumptions"] for chart in data["charts"]}
    assert "hcai.stressed_weight" in saved["Credit availability over time"]
    assert "cohort_years" not in saved["Credit availability over time"]
    assert "cohort_years" in saved["How loans of 2007 fared"]
    words = html.unescape(page.partition("<main")[2].partition("</main>")[0])
    assert "Depends on hcai.stressed_weight = 0.3" in words
    # The losses' scenario of that name does not follow `cohort_years`.
    words = re.sub("repeat of 2007(, these files' loans would lose| replays| falls)", "", words)
    assert not re.search(
        "2006-07|crisis of 2007|repeat of 2007|five years", words.split("Against")[0]
    )


@pytest.mark.parametrize(
    "command", ["why 2006 2007", "what-if box.toml", "what-if box.toml book.csv", "score book.csv"]
)
def test_each_answer_from_the_folder_names_its_settings(published, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "box.toml", "max_cltv = 90")
    write(tmp_path / "book.csv", TAPE)
    done = CliRunner().invoke(
        main, [*command.split(), "--data", str(published.root), "-o", "o.xlsx"]
    )
    assert done.exit_code == 0, done.output
    assert "hcai.stressed_weight is 0.3" in done.output
    assert (
        "hcai.stressed_weight is 0.3"
        in pl.read_excel("o.xlsx", sheet_name="Summary", has_header=False).write_csv()
    )
    assert "nsmo.fixed_period_months" not in done.output


def test_no_published_index_stands_beside_a_redefined_one(published):
    for view in ("availability_by_year", "availability_by_quarter"):
        assert published.rows(f"SELECT DISTINCT published FROM summary.{view}") == [(None,)]
    assert "Urban Institute, published" not in (published.root / "report.html").read_text("utf-8")


def test_a_book_has_its_index_by_the_default_settings_too(published, tmp_path):
    book, page = write(tmp_path / "book.csv", TAPE), tmp_path / "book.html"
    plain, redefined = (
        CliRunner().invoke(main, ["score", str(book), "--report", str(page), *data]).output
        for data in ([], ["--data", str(published.root)])
    )
    by_default = re.search(r"  HCAI: (\S+%)", plain)[1]
    assert f"with the default settings: {by_default}" in redefined
    assert f"default settings it is {by_default}" in page.read_text("utf-8")
    assert ("Urban Institute" in plain, "Urban Institute" in redefined) == (True, False)


def test_a_setting_that_acts_on_nothing_has_no_star(published):
    found = assumptions(Results(published.path).read(NOTICES))
    idle = {one.setting for one in found if one.is_idle}
    assert idle == {"duplicates.min_score", "nsmo.fixed_period_months"}
    lines = summary(DataFolder(published.root), with_details=False).splitlines()
    assert [line[0] for line in lines if "setting duplicates.min_score" in line] == ["W"]


def test_the_glossary_states_no_default_that_was_changed():
    overrides = {
        "shock": {"min_loss": 0.2, "horizon_years": 4},
        "outstanding": {"confidence": 0.999},
        "hcai": {"min_fixed_months": 18},
    }
    method = Method(Settings().overridden(overrides, "the test"))
    text = " ".join(term.meaning(method) for term in TERMS)
    assert all(one in text for one in ("at least 20%", "four years", "one in 1,000", "18 months"))
    assert not re.search("(?<!last )three years|five years|a hundred", text)


def test_the_causes_are_given_for_settings_that_exist_even_with_no_data():
    data = LoadedData(Table.empty, changed(), LOAN_COUNTS.empty(), MARKET_WEIGHTS.empty())
    named = {name for one in unmet_settings(data) for name in one.settings.split()}
    known = {f"{one.heading}.{key}" for one in RESULT_SECTIONS for key in one.model_fields}
    assert "access.high_dti" in named
    assert named <= known | {one.heading for one in RESULT_SECTIONS}
