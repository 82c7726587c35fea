"""What is imputed and fitted again when a quarter of loans is added."""

import polars as pl
from made_up import ANY_SIZE, FEW_TREES, build, random_tape
from unrecorded import materialize_all

from mortgage_risk.loans.imputation import yearly_imputation

SETTINGS = ANY_SIZE + FEW_TREES + "[imputation]\nimputations = 2\niterations = 2\nmin_donors = 10\n"


def test_only_the_new_quarter_is_imputed_and_only_its_year_is_rated(tmp_path, monkeypatch):
    monkeypatch.setattr(yearly_imputation, "YEAR_LOANS", 1)
    book = random_tape(3000, years=(2006, 2007, 2010))
    before_2010q4 = book.filter(pl.col("origination_date") < pl.date(2010, 10, 1))
    earlier = build(tmp_path / "grown", {"book.csv": before_2010q4}, SETTINGS)
    assert earlier.one("SELECT count(*) FROM model_scores") == 4
    book.write_csv(earlier.root / "raw" / "book.csv")

    work = materialize_all(earlier.root)
    assert (work["imputations"], work["model_rates"]) == (1, 1)
    assert "model_scores" not in work
    assert "scorecard_coefficients" not in work
    monkeypatch.setattr(yearly_imputation, "BATCH_ROWS", 1)
    fresh = build(tmp_path / "fresh", {"book.csv": book}, SETTINGS)
    assert earlier.contents() == fresh.contents()
