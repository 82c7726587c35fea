"""Made-up tapes, histories and registers, from which the patchy holdings are put together."""

from datetime import date

import numpy as np
import polars as pl
from by_hand import logistic
from made_up import FEW_TREES, build

from mortgage_risk.demo.economy_files import write_economy
from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.geography import POPULATION

# The imputation and the further models are not at issue, so they are made cheap.
QUICK = "[imputation]\nimputations = 2\niterations = 2\n" + FEW_TREES
STATES = sorted(POPULATION)


def tape(segment, year, count, score=710, states=None, **columns):
    """Purchase loans from all over the country, which default by their score and LTV alone."""
    random = np.random.default_rng([year, count, score, len(segment)])
    residents = np.array([POPULATION[state] for state in STATES])
    loans = pl.DataFrame(
        {
            "loan_id": [f"{segment}-{year}-{count}-{n}" for n in range(count)],
            "origination_date": [date(year, 1 + n % 12, 1) for n in range(count)],
            "segment": segment,
            "credit_score": random.normal(score, 45, count).clip(500, 840).round(),
            "ltv": random.integers(60, 98, count),
            "dti": random.integers(20, 55, count),
            "interest_rate": random.normal(6, 0.4, count).round(3),
            "loan_amount": random.integers(80, 400, count) * 1000,
            "state": random.choice(states, count)
            if states
            else random.choice(STATES, count, p=residents / residents.sum()),
            "documentation": "full",
            "rate_type": "fixed",
            "interest_only": False,
        }
    )
    defaulted = pl.Series(random.random(count)) < true_rates(loans)
    return loans.with_columns(defaulted_180=defaulted, defaulted_90=defaulted).with_columns(
        **{
            name: value if isinstance(value, pl.Expr) else pl.lit(value)
            for name, value in columns.items()
        }
    )


def true_rates(loans):
    score, ltv = loans["credit_score"].to_numpy(), loans["ltv"].to_numpy()
    return pl.Series(logistic(-2.2 - (score - 700) / 100 + 0.03 * (ltv - 80)))


def without_flags(loans):
    return loans.drop("defaulted_90", "defaulted_180")


def history(loans, first, last, every="1mo"):
    """From month `first` to `last`. A loan that defaults is lost in its fifth year."""
    made = pl.col("origination_date")
    lost = pl.when("defaulted_180").then(made.dt.offset_by("50mo"))
    months = pl.DataFrame({"month": pl.date_range(first, last, every, eager=True)})
    month = pl.col("month")
    return (
        loans.with_columns(lost=lost)
        .join(months, how="cross")
        .filter(month >= made, (month <= pl.col("lost")).fill_null(True))
        .select(
            "loan_id",
            "month",
            months_late=pl.when(month == pl.col("lost")).then(9).otherwise(0),
            ending=pl.when(month == pl.col("lost")).then(pl.lit("lost_home")),
            balance="loan_amount",
        )
    )


def totals(*rows):
    return pl.DataFrame(rows, ["year", "segment", "total_loans"], orient="row")


def register(year, state_code, **loans_by_type):
    """A state's HMDA register of originations: `conventional`, sold to Fannie Mae, or `fha`."""
    kinds = {"conventional": (1, 1), "fha": (2, 2)}
    rows = [
        (
            year,
            f"{n % 40:010}",
            1,
            kinds[kind][0],
            1,
            1,
            1,
            80 + n % 320,
            1,
            state_code,
            "001",
            kinds[kind][1],
            1,
            2,
            5,
            n,
        )
        for kind, count in loans_by_type.items()
        for n in range(count)
    ]
    names = [
        *("as_of_year", "respondent_id", "agency_code", "loan_type", "property_type"),
        *("loan_purpose", "owner_occupancy", "loan_amount_000s", "action_taken", "state_code"),
        *(
            "county_code",
            "purchaser_type",
            "lien_status",
            "applicant_ethnicity",
            "applicant_race_1",
        ),
        "sequence_number",
    ]
    return pl.DataFrame(rows, names, orient="row").with_columns(
        msamd=None, census_tract_number=None, applicant_income_000s=None
    )


def hold(root, files, economy=False, settings="", only=""):
    """Publish some files, perhaps with the simulated house prices, rates and debt."""
    if economy:
        (root / "raw").mkdir(parents=True, exist_ok=True)
        write_economy(root / "raw")
    marked = {
        name: content.with_columns(note=pl.lit(SIMULATED_MARK))
        if isinstance(content, pl.DataFrame)
        else content
        for name, content in files.items()
    }
    return build(root, marked, settings=QUICK + settings, only=only)


def rate(published, year, segment="all", columns="rate"):
    return published.one(
        f"SELECT {columns} FROM stressed_default "
        f"WHERE year = {year} AND segment = '{segment}' AND purpose = 'purchase'"
    )


def crisis_loans():
    return pl.concat(tape("enterprise", year, 2500) for year in (2006, 2007))
