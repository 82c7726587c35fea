"""What is assumed where a file is silent: an absent column, an empty cell, an ARM's period."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.sources.proposal.assumptions import (
    FEATURES,
    LONG_PERIOD,
    RISK_FIELDS,
    UNUSUAL,
    USUAL,
    Assumption,
    Sample,
    in_words,
    quoted,
    share_of,
)
from mortgage_risk.sources.tapes.implied_fields import IMPLIED_BY
from mortgage_risk.vocabulary.codes import GOVERNMENT
from mortgage_risk.vocabulary.phrases import in_words as listed

UNKNOWN = "unknown"  # the topic of values that are missing
# The other readings of an absent column are our own round figures, and are shown with the result.
_STRONG_AND_WEAK = {"credit_score": (760, 680), "cltv": (75, 97), "dti": (25, 45)}
_RARE, _SOME, _MANY = 0.01, 0.1, 0.2
_BOOM_YEARS = (2003, 2007)  # when risky products were common among private loans
_REFINANCE_LTV = 80  # few refinances are above it
_PRODUCT = ("rate_type", *FEATURES)


def defaults(sample: Sample) -> Iterator[Assumption]:
    yield from _unknown_numbers(sample)
    yield from _unknown_kinds(sample)
    yield from _absent_kinds(sample)
    yield from _unknown_periods(sample)


def _unknown_numbers(sample: Sample) -> Iterator[Assumption]:
    for field, ends in _STRONG_AND_WEAK.items():
        values, source = sample.loans[field], "ltv" if field == "cltv" else field
        name, rows = RISK_FIELDS[source], values.is_null()
        column = sample.column_of(source) or sample.column_of(IMPLIED_BY.get(field, field))
        if values.count():
            middle = values.drop_nulls().sort()[values.count() // 2]
            held = f", where {column} has {quoted(column.cells.filter(rows))}" if column else ""
            taken, others = f"The {name} is unknown for some loans{held}.", [middle]
        else:
            taken, others = f"It has no {name}, so the HCAI takes the market's average.", [*ends]
        for other in others:
            yield Assumption(
                source,
                column.title if column else "",
                taken,
                f"their {name} were {other:g}{', the median of the rest' * bool(values.count())}",
                rows,
                {source: other, field: other},
                topic=UNKNOWN,
            )


def _unknown_kinds(sample: Sample) -> Iterator[Assumption]:
    for field, unusual in UNUSUAL.items():
        values, column = sample.loans[field], sample.column_of(field)
        if sample.lacks(field) or not values.has_nulls():
            continue
        rows = values.is_null()
        held = f", where {column} has {quoted(column.cells.filter(rows))}" if column else ""
        taken = f"The {RISK_FIELDS[field]} is unknown for some loans{held}."
        # A column that never has the unusual kind may leave it blank.
        share = share_of(values != USUAL[field]) or 1
        for value, its_share in ((unusual, share), (USUAL[field], 1)):
            who = "they" if its_share == 1 else f"{its_share:.0%} of them, like the rest,"
            yield Assumption(
                field,
                column.title if column else "",
                taken,
                f"{who} {in_words(field, value)}",
                rows,
                {field: value},
                its_share,
                topic=UNKNOWN,
            )


def _absent_kinds(sample: Sample) -> Iterator[Assumption]:
    """Nothing shows which loans are otherwise, so the other reading is a likely share of them."""

    def absent(field: str, taken: str, some: str, rows: pl.Series, share: float) -> Assumption:
        otherwise = f"{share:.0%} of {some} {in_words(field, UNUSUAL[field])}"
        return Assumption(field, "", taken, otherwise, rows, {field: UNUSUAL[field]}, share)

    loans, every_loan = sample.loans, sample.every_loan
    if sample.lacks("purpose"):
        taken = "No column gives the purpose, so every loan is taken for a purchase."
        some = f"those with an LTV of up to {_REFINANCE_LTV}"
        rows = (loans["cltv"] <= _REFINANCE_LTV).fill_null(True)
        yield absent("purpose", taken, some, rows, _SOME)
    if sample.lacks("occupancy"):
        taken = "No column gives the occupancy, so every home is taken to be its owner's."
        yield absent("occupancy", taken, "them", every_loan, _SOME)
    if sample.lacks("lien"):
        taken = "No column gives the lien position, so every loan is taken for a first lien."
        some = "those whose CLTV is over twice their LTV"
        yield absent("lien", taken, some, loans["cltv"] > 2 * loans["ltv"], 1)
    if sample.lacks("documentation"):
        taken = "No column gives the documentation, so every loan is taken to be fully documented."
        yield absent("documentation", taken, "them", every_loan, _RARE)
    if not (lacked := [field for field in _PRODUCT if sample.lacks(field)]):
        return
    names = ["adjustable rate" if one == "rate_type" else RISK_FIELDS[one] for one in lacked]
    taken = f"No column shows any {listed(names, 'or')}, so no loan is taken to have one."
    is_private = ~loans["segment"].is_in([*GOVERNMENT, "enterprise"])
    of_the_boom = is_private & loans["origination_date"].dt.year().is_between(*_BOOM_YEARS)
    if len(lacked) == len(_PRODUCT) and of_the_boom.any():
        yield absent(lacked[0], taken, "the private loans of 2003-07", of_the_boom, _MANY)
    else:
        yield absent(lacked[0], taken, "them", every_loan, _RARE)


def _unknown_periods(sample: Sample) -> Iterator[Assumption]:
    loans = sample.loans
    yield Assumption(
        "fixed_period_months",
        sample.use.titles.get("fixed_period_months") or sample.use.titles.get("rate_type", ""),
        "Adjustable-rate loans with no fixed period are taken to adjust within five years, which "
        "is a risky product.",
        "they were fixed for five years or more, as a 7/1 ARM is",
        (loans["rate_type"] == "adjustable") & (loans["fixed_period_months"].fill_null(0) == 0),
        {"fixed_period_months": LONG_PERIOD},
    )
