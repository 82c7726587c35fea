"""The schema `summary` in the published file."""

import re

import duckdb
import polars as pl
import pytest
from made_up import TAPE, build, random_tape
from polars.testing import assert_frame_equal
from statsmodels.stats.proportion import proportion_confint
from summarized import denial, reading, stressed

from mortgage_risk import api
from mortgage_risk.store.provenance import SIMULATED_LABEL
from mortgage_risk.store.views import View, with_views
from mortgage_risk.summary import series
from mortgage_risk.summary.latest import VIEWS

each_view = pytest.mark.parametrize("view", VIEWS, ids=lambda view: view.name)


def test_there_are_latest_and_twelve_more_each_with_comments(demo):
    comments = dict(demo.rows("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"))
    assert ("latest" in comments, len(comments)) == (True, 13)
    assert all(comment.startswith(SIMULATED_LABEL) for comment in comments.values())
    columns = "SELECT count(*), count(comment) FROM duckdb_columns() WHERE schema_name = 'summary'"
    assert demo.one(columns) == (sum(len(view.columns) for view in VIEWS),) * 2
    assert not set(comments) & {name for (name,) in demo.rows("SHOW TABLES")}


@each_view
def test_a_view_has_one_row_for_each_key_in_the_one_vocabulary(demo, view):
    rows = api.open_results(demo.root).read(view)
    assert rows["value"].count()
    assert not rows.select(view.key).is_duplicated().any()
    assert (rows["value"].is_null() == rows["withheld"].is_not_null()).all()
    assert rows.filter(~pl.col("value").is_between("low", "high")).is_empty()
    assert (rows["simulated"] == (rows["basis"] != "paper")).all()
    for column in filter(lambda column: column.values, view.columns):
        assert set(rows[column.name]) <= set(column.values)
    assert rows["scope"].null_count() == 0
    words = " ".join({*rows["scope"], *rows["withheld"].drop_nulls()})
    assert re.findall(r"\b(?:gse|fvr|pp|PLS|Enterprise|LCP|DTI|donors|tables)\b|`", words) == []


@pytest.mark.parametrize(
    ("from_view", "from_table"),
    [
        (
            "SELECT period, value, low, high, borrower_risk FROM summary.availability_by_quarter "
            "WHERE channel = 'government'",
            "SELECT quarter, total_risk, total_risk_low, total_risk_high, borrower_risk FROM hcai "
            "WHERE channel = 'fvr' AND lookup = 'published' AND scenario = 'weighted'",
        ),
        (
            "SELECT year, purpose, value, low FROM summary.stressed_by_year "
            "WHERE channel = 'fannie_freddie' AND basis = 'survey'",
            "SELECT year, purpose, rate, rate_low FROM nsmo_stressed_default "
            "WHERE segment = 'enterprise'",
        ),
        (
            "SELECT year, purpose, value FROM summary.defaults_by_vintage "
            "WHERE channel = 'private_label'",
            "SELECT year, purpose, defaulted_180 FROM vintage_defaults WHERE segment = 'pls'",
        ),
        (
            "SELECT year, purpose, value FROM summary.risk_by_place "
            "WHERE measure = 'shock_default_rate' AND place = 'CA'",
            "SELECT year, purpose, rate FROM local_risk WHERE area = 'CA'",
        ),
        (
            "SELECT period, value FROM summary.outstanding_by_quarter "
            "WHERE measure = 'unexpected_loss_rate' AND channel = 'government'",
            "SELECT quarter, unexpected_loss_rate FROM outstanding_risk "
            "WHERE investor = 'ginnie' AND basis = 'published'",
        ),
    ],
    ids=["hcai", "stressed", "actual", "local", "outstanding"],
)
def test_a_view_has_its_tables_figures(demo, from_view, from_table):
    rows = demo.rows(f"{from_view} ORDER BY ALL")
    assert len(rows) > 5
    assert rows == demo.rows(f"{from_table} ORDER BY ALL")


def test_the_views_call_only_functions_that_duckdb_1_1_has(demo):
    """Before a name is added, try it in DuckDB 1.1 and 1.4. See `View`."""
    stored = " ".join(
        sql for (sql,) in demo.rows("SELECT sql FROM duckdb_views() WHERE NOT internal")
    )
    assert "WITH " not in stored
    assert set(re.findall(r'([a-z_]+)"?\(', re.sub("'[^']*'", "", stored))) <= {
        *("avg", "concat_ws", "contains", "count_star", "greatest", "left", "length", "min"),
        *("count", "max", "regexp_extract", "row", "string_split", "sum", "unnest"),
        *("replace", "right", "round", "row_number", "sqrt", "string_agg", "substr", "upper"),
    }


def test_a_file_without_the_views_gives_the_same_rows(demo):
    results = api.open_results(demo.root)
    computed = with_views(lambda table: None if isinstance(table, View) else results.read(table))
    for view in VIEWS:
        assert_frame_equal(computed(view), results.read(view))


@pytest.mark.parametrize(("denied", "applications"), [(0, 40), (12, 40), (40, 40), (900, 10_000)])
def test_a_shares_interval_is_wilsons(denied, applications):
    rows = reading(denials=[denial(2024, denied, applications)])(series.DENIALS_BY_RACE)
    expected = proportion_confint(denied, applications, method="wilson")
    assert rows.select("low", "high").row(0) == pytest.approx(expected, abs=1e-7)


def test_a_view_gives_a_scope_as_its_table_does():
    scope = "The book named Enterprise loans"
    rows = reading(stressed_default=[stressed(2007, 0.1, scope=scope)])(series.STRESSED_BY_YEAR)
    assert rows["scope"].item() == scope


def test_dopr_is_not_compared_across_the_surveys_new_questions():
    rows = [
        {"year": year, "survey_year": wave, "dopr": 0.1, "real_denial_rate": 0.4, "basis": "nsmo"}
        for year, wave in ((2013, 2013), (2014, 2016))
    ]
    scopes = reading(access=rows)(series.ACCESS_BY_RACE).group_by("measure")
    assert dict(scopes.agg(pl.col("scope").n_unique()).rows()) == {"dopr": 2, "real_denial_rate": 1}


def test_the_views_work_under_another_name_and_after_a_patch(tmp_path):
    build(tmp_path, {"a.csv": random_tape(900, years=(2019,))})
    file = build(tmp_path, {"b.csv": random_tape(900, seed=1, years=(2020,))})
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE hcai (x INT); ATTACH '{file.path}' AS m (READ_ONLY)")
        years = connection.execute("SELECT DISTINCT year FROM m.summary.latest").fetchall()
    assert years == [(2020,)]
    assert not list(tmp_path.glob("*.kept-*"))


def test_an_analysts_own_view_is_kept_even_under_one_of_our_names(tmp_path):
    file = build(tmp_path, {"a.csv": TAPE})
    with duckdb.connect(file.path) as connection:
        connection.execute("CREATE OR REPLACE VIEW summary.latest AS SELECT 42 AS mine")
    build(tmp_path, {"b.csv": TAPE.replace("A", "B").replace("MB", "MA").replace("CB", "CA")})
    (kept,) = tmp_path.glob("*.kept-*.duckdb")
    with duckdb.connect(kept) as connection:
        assert connection.execute("FROM summary.latest").fetchall() == [(42,)]
    assert file.rows("SELECT measure FROM summary.latest")[0] == ("hcai",)
