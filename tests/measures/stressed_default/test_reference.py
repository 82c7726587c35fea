"""The default tables that ship with the package."""

import shutil

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import ANY_SIZE, build, random_tape, write
from polars.testing import assert_frame_equal

from mortgage_risk.cli import main
from mortgage_risk.cli.reference_tables import save_tables
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.measures.stressed_default import published
from mortgage_risk.measures.stressed_default.published import reference_estimates
from mortgage_risk.measures.stressed_default.reference import reference_tables
from mortgage_risk.questions.reasons import Reason
from mortgage_risk.store.printed_tables import printed_table

BOOK = """\
loan_id,origination_date,segment,credit_score,ltv,dti,rate_type,documentation
plain,2024-01-15,enterprise,700,80,36,fixed,full
fha,2024-01-15,fha,700,80,36,fixed,full
arm,2024-01-15,enterprise,700,80,36,adjustable,full
low_doc,2024-01-15,enterprise,700,80,36,fixed,low
"""
CELL = {"purpose": "purchase", "credit_score": "690-719", "cltv": "76-80", "dti": "34-38"}
RATE = reference_estimates("default_tables").filter(**CELL)["default_rate"].item()
EXPECTED = [
    ("arm", None, None),
    ("fha", RATE, "reference"),
    ("low_doc", None, None),
    ("plain", RATE, "reference"),
]


def test_a_folder_with_no_fit_cohort_uses_them_and_says_so(tmp_path):
    file = build(tmp_path, {"book.csv": BOOK}, ANY_SIZE + "min_scored_share = 0.1\n")
    rates = file.rows(
        "SELECT loan_id, round(stressed_default_rate, 6), table_segment FROM loans ORDER BY 1"
    )
    assert rates == EXPECTED
    assert file.rows(
        "SELECT segments, on_reference, borrowed, ends_with(scope, rated_on) "
        "FROM rate_scopes JOIN stressed_default USING (year, purpose) "
        "WHERE segment = segments AND segment IN ('enterprise', 'fha') ORDER BY 1"
    ) == [("enterprise", True, False, True), ("fha", True, True, True)]
    notices = file.notices("stressed_default")
    assert notices["loans_on_reference_tables"] == {"rated": 2, "loans": 4}
    assert "rated_on_reference_tables" in notices


def test_score_needs_no_data_folder(tmp_path):
    arguments = ["score", write(tmp_path / "book.csv", BOOK), "-o", tmp_path / "scored.csv"]
    output = CliRunner().invoke(main, list(map(str, arguments))).output
    scored = pl.read_csv(tmp_path / "scored.csv").sort("loan_id")
    assert scored.select("loan_id", "stressed_default_rate", "table_segment").rows() == EXPECTED
    assert f"Stressed default rate, purchases: {RATE:.2%} over 2 loans" in output
    assert "1 government or private-label loans are rated like Fannie Mae" in output


def test_score_says_what_the_tables_lack(tmp_path):
    book = pl.read_csv(BOOK.encode()).with_columns(term_months=pl.Series([360, 480, 360, 360]))
    tape = write(tmp_path / "book.csv", book.write_csv())
    CliRunner().invoke(main, ["score", str(tape), "-o", str(tmp_path / "scored.csv")])
    scored = pl.read_csv(tmp_path / "scored.csv")
    assert scored["stressed_default_rate"].to_list() == [RATE, None, None, None]
    lacking = (
        Reason.NO_REFERENCE_FOR_LONG_TERM,
        Reason.NO_REFERENCE_FOR_ADJUSTABLE,
        Reason.NO_REFERENCE_FOR_LOW_DOCUMENTATION,
    )
    for reason, shown in zip(lacking, scored["reason"][1:], strict=True):
        assert [one for one in lacking if one.value in shown] == [reason]


def test_no_cell_is_far_riskier_than_the_riskiest_of_its_score():
    """As a thin cell would be if one of its loans had a placeholder for a score."""
    cells = reference_estimates("default_tables")
    riskiest = pl.col("default_rate").filter(cltv=">=96", dti=">=51").first()
    excess = pl.col("default_rate") - riskiest.over("purpose", "credit_score")
    assert cells.select(excess.max()).item() < 0.1


def test_a_folders_own_tables_come_first_for_each_purpose(tmp_path):
    refinances = random_tape(50, seed=1, years=(2019,)).with_columns(purpose=pl.lit("refinance"))
    file = build(tmp_path, {"old.csv": random_tape(), "new.csv": refinances}, only="loans")
    used = (
        "SELECT DISTINCT purpose, table_segment FROM loans WHERE table_segment NOTNULL ORDER BY 1"
    )
    assert file.rows(used) == [("purchase", "enterprise"), ("refinance", "reference")]


@pytest.mark.parametrize("setting", ["reference_tables = false", "dti_buckets = [40]"])
def test_they_are_not_used_if_unwanted_or_unlike_the_settings(tmp_path, setting):
    file = build(tmp_path, {"book.csv": BOOK}, f"[stressed_default]\n{setting}\n")
    assert file.one("SELECT count(stressed_default_rate) FROM loans") == 0
    assert file.coverage("stressed_default")[0] == "skipped"


def test_the_script_gives_them_again_from_freddie_macs_samples(real, tmp_path):
    (tmp_path / "raw").mkdir()
    for name in ("map.toml", "sample_2006.parquet", "sample_2007.parquet"):
        shutil.copyfile(real / "history" / name, tmp_path / "raw" / name)
    build(tmp_path, only="default_tables")
    save_tables(DataFolder(tmp_path), tmp_path)
    for name in (
        "reference_default_tables",
        "reference_adjustment_factors",
        "reference_default_models",
    ):
        again, shipped = (
            pl.read_csv(tmp_path / f"{name}.csv"),
            printed_table(published.__name__, name),
        )
        assert_frame_equal(
            *(rows.drop("loadings", strict=False) for rows in (again, shipped)), abs_tol=2e-6
        )
    name = "reference_smooth_coefficients"  # which has five decimals
    again, shipped = pl.read_csv(tmp_path / f"{name}.csv"), printed_table(published.__name__, name)
    assert_frame_equal(again, shipped, abs_tol=2e-5)


def test_they_are_given_for_each_imputation_and_only_the_purposes_asked_for():
    for table in reference_tables(2, ["refinance"]):
        assert set(table["purpose", "imputation"].rows()) == {("refinance", 1), ("refinance", 2)}
    assert [table.height for table in reference_tables(2, [])] == [0, 0, 0]
