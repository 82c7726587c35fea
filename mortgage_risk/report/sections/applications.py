"""The section on what HMDA alone says: denials, their reasons, and the loans' risk factors."""

from functools import partial

import polars as pl

from mortgage_risk.measures.access.breakdown_tables import (
    DENIAL_REASON_SHARES,
    DENIALS_BY_FACTOR,
    HMDA_RISK_SHARES,
)
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import APPLICATION_CHANNEL, YEAR, Chart, Choice, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.sections.local_risk import state_map
from mortgage_risk.store.rows import Read
from mortgage_risk.store.schema import Table
from mortgage_risk.summary.series import DENIALS_BY_RACE
from mortgage_risk.summary.vocabulary import ALL_LOADED

REASONS = {
    "dti": "Too much debt for the income",
    "credit_history": "Credit history",
    "collateral": "The home's value or condition",
    "insufficient_cash": "Too little cash",
    "employment_history": "Employment history",
    "unverifiable_information": "Information not verified",
    "incomplete_application": "Incomplete application",
    "mortgage_insurance_denied": "Mortgage insurance denied",
    "other": "Other",
}
_FACTORS = {
    "dti": "Debt-to-income ratio, in percent",
    "cltv": "Combined loan-to-value ratio, in percent",
    "loan_amount": "Loan size, in dollars",
    "tract_income": "Neighborhood income",
}
_UNIT = Unit("Percent of decided applications that were denied")
_SOURCE = "the records that lenders reported under the HMDA"


def applications(read: Read) -> PageSection:
    denials = read(DENIALS_BY_RACE)
    purpose = _purpose_menu(denials)
    choices = [APPLICATION_CHANNEL, purpose, YEAR]
    races = charts.named(denials, "race", wording.RACES, "label")
    years = pl.col("value").count().over("channel", "purpose", "race")
    by_race = races.filter(years.max().over("channel", "purpose") > 1)
    counted = f"The rate counts all decided applications, {Method.of(read).denials}."
    of_applications = partial(Chart, source=_SOURCE, counts="Applications", note=counted)
    bands = _in_views_words(read, DENIALS_BY_FACTOR, "observed_denial_rate", "applications")
    # Each state's own scope names only that state, so the map takes its year's.
    states = bands.filter(factor="state").with_columns(place="band").drop("scope")
    reasons = _in_views_words(read, DENIAL_REASON_SHARES, "share", "explained")
    return PageSection(
        "Applications and denials",
        "Lenders report each application under the HMDA. Withdrawn and incomplete applications are "
        "left out here. The public records have no credit score, so a difference between groups "
        "need not be caused by what they are grouped by, and is no test of discrimination.",
        [
            of_applications(
                "Denials by race or ethnicity",
                "bars",
                races,
                _UNIT,
                choices=choices,
                label_name="Group",
            ),
            of_applications(
                "Denials by purpose",
                "bars",
                charts.named(denials.filter(race="all"), "purpose", wording.PURPOSES, "label"),
                _UNIT,
                choices=[APPLICATION_CHANNEL, YEAR],
                label_name="Purpose",
            ),
            of_applications(
                "Denials over time",
                "lines",
                charts.over_time(by_race.with_columns(series="label"), choices[:2]),
                _UNIT,
                choices=choices[:2],
            ),
            of_applications(
                "Denials by risk factor",
                "bars",
                bands.drop_nulls("band_order")
                .sort("band_order")
                .with_columns(label=_band_in_words()),
                _UNIT,
                choices=[Choice("Factor", "factor", _FACTORS), *choices],
                label_name="Band",
            ),
            Chart(
                "The reasons that lenders gave",
                "bars",
                charts.named(reasons.filter(pl.col("citing") > 0), "reason", REASONS, "label").sort(
                    "value", descending=True, nulls_last=True, maintain_order=True
                ),
                Unit("Percent of the denials that gave a reason", decimals=0),
                _SOURCE,
                choices,
                label_name="Reason",
                note="A denial can have up to four reasons.",
                counts="Denials",
            ),
            state_map(
                "Denials by state",
                states.join(denials.select("year", "scope").unique(), on="year"),
                _UNIT,
                _SOURCE,
                choices[:2],
                counts="Applications",
                note=counted,
            ),
            _risk_shares(read),
        ],
        figures=["denials"],
    )


def _purpose_menu(denials: pl.DataFrame) -> Choice:
    """Purchases first, unless they are few, as at a lender of home equity loans."""
    everyone = denials.filter(race="all", channel=ALL_LOADED)
    purchases, every = (int(everyone.filter(purpose=p)["loans"].sum()) for p in ("purchase", "all"))
    first = "purchase" if 4 * purchases >= every else "all"
    return Choice("Purpose", "purpose", {first: wording.PURPOSES[first]} | wording.PURPOSES)


def _in_views_words(read: Read, table: Table, value: str, size: str) -> pl.DataFrame:
    rows = read(table).with_columns(
        period=pl.col("year").cast(pl.String),
        value=value,
        loans=size,
    )
    return wording.with_channel(rows, "channel")


def _band_in_words() -> pl.Expr:
    band = wording.range_in_words(pl.col("band")).str.replace(r"^(\d+)( to \d+k)", "${1}k${2}")
    return wording.capitalized_column(band.str.replace_all(r"(\d)k", "${1},000"))


def _risk_shares(read: Read) -> Chart:
    settings = Method.of(read).settings.of(AccessSettings)
    features = {
        "risky_product": "Risky product",
        "high_dti": f"Debt-to-income over {settings.high_dti:g}%",
        "high_cltv": f"Loan-to-value over {settings.high_cltv:g}%",
    }
    shares = _in_views_words(read, HMDA_RISK_SHARES, "share", "reported")
    return Chart(
        "Risk factors of the loans that were made",
        "bars",
        charts.named(shares, "feature", features, "label"),
        Unit("Percent of the first-lien loans made"),
        _SOURCE,
        [APPLICATION_CHANNEL, charts.PURPOSE, YEAR],
        label_name="Risk factor",
        note="A risky product is, for example, an interest-only loan. A conventional loan that "
        "its lender did not sell to Fannie Mae or Freddie Mac within the year counts as a "
        "portfolio loan.",
    )
