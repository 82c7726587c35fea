"""The section on lenders: the risk that they take, how their loans did, and whom they deny."""

import polars as pl

from mortgage_risk.questions.slices.loan_measures import ACTUAL_TO_EXPECTED, SHARE
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import PURPOSE, Chart, Choice, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.slices import Slices
from mortgage_risk.summary.vocabulary import DENIAL_RATE, STRESSED_RATE
from mortgage_risk.vocabulary.codes import OTHER_SELLERS
from mortgage_risk.vocabulary.phrases import in_words

NOT_FOR_PLACE = (
    "The ratio does not allow for where the homes are, so a lender in a place whose prices fell "
    "most is not thereby a poor underwriter."
)
_MODEL_LABELLED = (
    "The cleaned names and the kinds that come with mortgage-risk are model-labelled: a language "
    "model wrote them."
)
_SELLERS = (
    "In the public loan files, a loan's lender is the firm that sold it on, which is not always "
    "the one that made it."
)
_SOURCE = "the loan files"
_MOST_DRAWN = 16
_RISK = Unit("Percent of the loans that would fall 180 days behind in another crisis", 2)
_RATIO = Unit("Defaults over those that the loans' stressed rates predict", 2, "", scale=1)


def lenders(slices: Slices, method: Method) -> PageSection:
    rows = slices.pooled.filter(pl.col("label").is_not_null())
    firms = rows.filter(by="lender")
    kinds = charts.named(rows.filter(by="lender_type"), "label", wording.LENDER_TYPES, "label")
    yearly = slices.by_year.filter(by="lender_type").with_columns(pl.col("label").fill_null(""))

    of_firms = of_kinds = _SELLERS
    if OTHER_SELLERS in firms["label"]:
        of_firms += f" “{OTHER_SELLERS}” pools the small ones, and is never marked higher or lower."
        of_kinds += " The files pool small sellers, whose kind is not known."

    def over_time(title: str, name: str, unit: Unit, unknown: dict[str, str]) -> Chart:
        own = charts.named(
            yearly.filter(measure=name), "label", wording.LENDER_TYPES | unknown, "series"
        )
        compared = charts.with_several(own, "series", [PURPOSE])
        points = charts.over_time(compared, [PURPOSE])
        return Chart(title, "lines", points, unit, _SOURCE, [PURPOSE], note=of_kinds)

    expected = f"All loans of a year and purpose together give 1. {NOT_FOR_PLACE}"
    denials = _by_size(firms.filter(measure=DENIAL_RATE))
    drawn = [
        _compared(
            "Risk taken by the largest lenders",
            firms.filter(measure=STRESSED_RATE),
            _RISK,
            "A lender's risk also depends on the channels and years in which it lent. "
            f"{of_firms}{_pooled_share(firms)}",
        ),
        _compared(
            "Actual against expected defaults, by lender",
            firms.filter(measure=ACTUAL_TO_EXPECTED),
            _RATIO,
            f"{expected} {of_firms}",
        ),
        over_time("Risk taken by banks and nonbanks", STRESSED_RATE, _RISK, {}),
        over_time(
            "Banks' and nonbanks' shares of the loans",
            SHARE,
            Unit("Percent of the year's loans"),
            {"": "Kind not known"},
        ),
        _compared(
            "Actual against expected defaults, by kind of lender",
            kinds.filter(measure=ACTUAL_TO_EXPECTED),
            _RATIO,
            f"{expected} {of_kinds}",
        ),
        _compared(
            "Denials by the largest lenders",
            denials.filter(pl.int_range(pl.len()).over("purpose") < _MOST_DRAWN),
            Unit("Percent of decided applications that were denied"),
            f"The rate counts all decided applications, {method.denials}. "
            "Lenders draw different applicants, and the records have no credit score. So a higher "
            "rate does not show a stricter lender, and is no test of discrimination. The "
            "DuckDB file has every lender's.",
            source="the records that lenders reported under the HMDA",
            figure="denials",
        ),
    ]
    return PageSection("Lenders", _MODEL_LABELLED, drawn, figures=["stressed_default"])


def _compared(
    title: str, rows: pl.DataFrame, unit: Unit, note: str, source: str = _SOURCE, figure: str = ""
) -> Chart:
    periods = {period: period for period in rows["period"]}
    choices = [PURPOSE, Choice("Years", "period", periods)]
    is_whole = pl.col("label") == ""
    compared = rows.filter(
        pl.col("value").filter(~is_whole).count().over("purpose", "period") > 1
    ).with_columns(pl.col("label").replace("", "All lenders"))
    return Chart(
        title,
        "dots",
        _by_size(compared),
        unit,
        source,
        choices,
        label_name="Lender",
        note=f"{note} The order is by size, and is no ranking.",
        counts="Applications" if figure else "Loans",
        figures=[figure] if figure else (),
        most_drawn=_MOST_DRAWN,
    )


def _by_size(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("loans", descending=True, maintain_order=True)


def _pooled_share(firms: pl.DataFrame) -> str:
    """A sentence that holds whichever purpose is chosen."""
    others = firms.filter(measure=SHARE, label=OTHER_SELLERS).drop_nulls("value")
    rows = charts.named(others, "purpose", wording.PURPOSES, "purpose")["value", "purpose"].rows()
    shares = [f"{share:.0%} of the {purpose.lower()} loans" for share, purpose in rows]
    return f" It has {in_words(shares)}." if shares else ""
