"""The measures on Polars frames, for notebooks. docs/python.md has examples."""

from pathlib import Path

import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.measures.access.rates import progression_rates
from mortgage_risk.questions.backtest.testing import backtest
from mortgage_risk.questions.book_reading import AssumptionWarning, read_loans
from mortgage_risk.questions.projecting import project_loans
from mortgage_risk.questions.scoring import as_loans, score_loans
from mortgage_risk.questions.slices.measuring import measure
from mortgage_risk.questions.stress.stressing import stress, stress_test
from mortgage_risk.questions.what_if.answering import what_if
from mortgage_risk.questions.what_if.credit_box import CreditBox
from mortgage_risk.questions.why import why_risk_moved
from mortgage_risk.results.reading import Results

__all__ = [
    "AssumptionWarning",
    "CreditBox",
    "Results",
    "as_loans",
    "backtest",
    "measure",
    "open_results",
    "progression_rates",
    "project_loans",
    "read_loans",
    "save_chart",
    "score_loans",
    "stress",
    "stress_test",
    "what_if",
    "why_risk_moved",
]


def open_results(data: Path | str | None = None) -> Results:
    """The published file of a data folder."""
    return Results(DataFolder.at(data).database)


def save_chart(results: Results, rows: pl.DataFrame, path: Path | str) -> None:
    """Save rows of `measure` as one .html page, with the chart that suits them."""
    from mortgage_risk.cli.measure_command import save_page

    save_page(results, rows, Path(path))
