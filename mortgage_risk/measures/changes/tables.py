"""The tables from which changes in risk are split, and their parts."""

from mortgage_risk.evidence.tables import CLAIM
from mortgage_risk.loans.tables import RATE_ESTIMATES, RISK_COLUMNS
from mortgage_risk.store.columns import PURPOSE, QUARTER, SOURCE, YEAR
from mortgage_risk.store.schema import Table, fraction, number, text, whole

_MEASURE = text("measure", "The risk.", "", ("stressed_default", "hcai"))
_RISK = "loans.stressed_default_rate loans.hcai loans.weight imputed_rates.stressed_default_rate"
_FACTORS = {
    "credit_score": "Credit score bucket.",
    "cltv": "CLTV bucket.",
    "dti": "DTI bucket. In the HCAI, low documentation is one.",
    "product": "Product features; for the stressed rate, with term and occupancy.",
    "channel": "The segment.",
}

IMPUTED_RATES = Table(
    "imputed_rates",
    "The rates and weight in each imputation, for loans with imputed values or a benchmark.",
    ("source", "loan_id", "imputation"),
    (
        SOURCE,
        text("loan_id", "The loan.", "loans.loan_id"),
        whole("imputation", "The completed data set, from 1."),
        QUARTER,
        fraction(
            "stressed_default_rate", "Its rate.", "imputations.value default_tables.default_rate"
        ),
        number("weight", "Its weight.", "loans.market_weight benchmarks.factor", low=0),
        fraction(
            "shock_default_rate",
            "Its rate from the shock tables.",
            "imputations.value default_tables.default_rate",
        ),
        *RATE_ESTIMATES,
    ),
)

RISK_CELLS = Table(
    "risk_cells",
    "Each quarter's loans by their risk factors, from which changes in risk are split.",
    ("measure", "quarter", "purpose", *_FACTORS),
    (
        _MEASURE,
        text("quarter", "Origination quarter.", "loans.origination_quarter"),
        PURPOSE,
        *(text(name, meaning, f"{RISK_COLUMNS} loans.cltv") for name, meaning in _FACTORS.items()),
        number("weight", "Their weight, averaged over the imputations.", "loans.weight", low=0),
        number("weighted_risk", "The sum of weight times risk.", _RISK, low=0),
        number("weight_squared", "The sum of their squared weights.", "loans.weight", low=0),
    ),
)

_CELLS = "risk_cells.weight risk_cells.weighted_risk"
RISK_CHANGES = Table(
    "risk_changes",
    "Each year's change in risk on the year before, split among five factors. The parts add up.",
    ("measure", "purpose", "year", "factor"),
    (
        _MEASURE,
        PURPOSE,
        YEAR,
        text("factor", "What changed.", "", tuple(_FACTORS)),
        number("contribution", "Its part in the change.", _CELLS, "fraction"),
        fraction("risk_before", "The year before's mean risk.", _CELLS),
        fraction("risk_after", "The year's.", _CELLS),
        *CLAIM,
    ),
)


PUBLISHED = (RISK_CHANGES, RISK_CELLS, IMPUTED_RATES)
