"""The life model in use, and the economy that it walks loans along."""

from mortgage_risk.store.columns import FILE, SOURCE, YEAR
from mortgage_risk.store.schema import Column, Table, count, day, flag, number, text

OUTCOMES = ("default", "payoff")
_FITTED_ON = (
    "loans.origination_date loans.credit_score loans.ltv loans.interest_rate loans.defaulted_180 "
    "economic_series.value"
)

ECONOMIC_SERIES = Table(
    "economic_series",
    "The house prices, unemployment and mortgage rates of the loaded files, each from its newest "
    "release. The life model takes what these lack from the state series in the package.",
    ("series", "area", "day"),
    (
        text(
            "series", "What it measures.", FILE, ("house_prices", "unemployment", "mortgage_rate")
        ),
        text("area", "A state, a CBSA, a three-digit ZIP code, or US.", FILE),
        day("day", "The first day of its year for house prices, and else of its month.", FILE),
        number("value", "FHFA's index, or the month's mean in percent.", FILE, low=0),
    ),
)

LIFE_COEFFICIENTS = Table(
    "life_coefficients",
    "The life model in use: two logits, of default and of payoff in a quarter.",
    ("outcome", "term"),
    (
        text("outcome", "Payoff is that of a loan which does not default then.", "", OUTCOMES),
        text("term", "docs/models.md defines each."),
        number("coefficient", "Its effect on the log odds.", _FITTED_ON),
        number(
            "standard_error",
            "From the sampling of loans alone. Null unless it is `fitted`.",
            _FITTED_ON,
            low=0,
        ),
        text(
            "basis",
            "Whether it was fitted on the loans of `life_cohorts`, kept from the `shipped` model, "
            "or `assumed`. No loan of any fit had an `unseen` term, so it has no effect. A "
            "`continued` age follows the last fitted one, in the shape of the shipped curve.",
            _FITTED_ON,
            ("fitted", "shipped", "assumed", "unseen", "continued"),
        ),
        number("mean", "For a trait, the value that a loan takes if it is unknown.", _FITTED_ON),
        number("low", "For a trait, a loan with a lower value is approximate.", _FITTED_ON),
        number("high", "For a trait, a loan with a higher value is approximate.", _FITTED_ON),
    ),
)

LIFE_COHORTS = Table(
    "life_cohorts",
    "The vintages that the life model in use was fitted on.",
    ("source", "year"),
    (
        SOURCE,
        YEAR,
        flag("shipped", "Whether they are the shipped model's, and not loaded loans.", _FITTED_ON),
        count("loans", "Loans that the fit drew its sample from.", _FITTED_ON),
        count("defaults", "Those that defaulted.", _FITTED_ON),
        count("payoffs", "Those with a dated payoff.", _FITTED_ON),
    ),
    from_paper="shipped",
)

LIFE_CHOICE = Table(
    "life_choice",
    "Why the life model in use was chosen.",
    (),
    (
        text(
            "choice",
            "It was `fitted` on the loaded loans, or else this is why not.",
            values=("fitted", "setting", "too_few", "no_convergence"),
        ),
        count("defaults", "Dated defaults in the cohorts that were followed for their lifetime."),
        count("payoffs", "Dated payoffs in those cohorts."),
        Column("unseen_moves", "VARCHAR[]", "The series whose effects were kept as shipped."),
    ),
    part_of=LIFE_COEFFICIENTS.name,
)

PUBLISHED = (ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS)
