"""The models that walk a loan through its life: a data folder's, or else the package's."""

import polars as pl

from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.curves.tables import ROLL_RATES
from mortgage_risk.measures.life.late_loans import with_own_roll_chances
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.measures.losses.expected_losses import Models
from mortgage_risk.measures.losses.severity import Severity
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.results.reading import Results


def models_of(results: Results | None) -> Models:
    """An earlier release's file lacks the models, so the package's serve."""
    life, severity, series = Models.shipped()
    if results:
        with results.held_open():
            series = results.read(ECONOMIC_SERIES)
            if (coefficients := results.read(LIFE_COEFFICIENTS)).height:
                life = LifeModel(coefficients, results.read(LIFE_COHORTS))
            if (terms := results.read(SEVERITY_MODEL)).height:
                severity = Severity.of(terms)
    return Models(life, severity, series)


def with_folder_details(loans: pl.DataFrame, results: Results | None) -> pl.DataFrame:
    """A book's loans with the folder's metro areas, and its chances that a late loan rolls on."""
    if not results:
        return loans
    loans = with_metro(loans.lazy(), results.read(METRO_CODES)).collect()
    if "months_late" not in loans:
        return loans
    least = results.settings().evidence.min_seen_loans
    return with_own_roll_chances(loans, results.read(ROLL_RATES), least)
