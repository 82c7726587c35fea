"""The table of comparisons."""

from dataclasses import replace

from mortgage_risk.evidence.tables import SCOPE
from mortgage_risk.store.schema import Table, flag, number, text, whole

_OURS = (
    "hcai.total_risk default_tables.default_rate house_price_shocks.loss lcp_demand.share "
    "access.dopr vintage_defaults.defaulted_180_by_balance"
)

VALIDATION = Table(
    "validation",
    "Each published figure that the loaded data lets us recompute, with ours beside it.",
    ("source", "figure", "item"),
    (
        text("source", "Where it is published."),
        text("figure", "What it is."),
        text("item", "Which one: its period, channel, race or cell."),
        number("published", "Theirs.", "", "fraction"),
        number("ours", "Ours.", _OURS, "fraction"),
        number(
            "difference", "Ours less theirs.", "validation.ours validation.published", "fraction"
        ),
        text("why", "Why they can differ."),
        flag("from_loaded_data", "False if ours is from the paper's own inputs."),
        replace(SCOPE, meaning="The loans that ours describes, if it is of loans."),
        text("figure_id", "A code for the kind of `figure`, whose words may change."),
    ),
    from_paper="NOT from_loaded_data",
)

NMDB_CHECKS = Table(
    "nmdb_checks",
    "The DTIs and CLTVs of national sources beside the National Mortgage Database's.",
    ("year", "channel", "lending", "sample", "figure"),
    (
        whole("year", "Origination year."),
        text("channel", "A channel, or the market."),
        text("lending", "Purchases, or refinances of every kind."),
        text("sample", "The loaded loans, or the survey's."),
        text("series", "FHFA's name for the figure."),
        text("figure", "A mean, or a share of the loans."),
        number("ours", "Ours.", unit="fraction"),
        number("published", "FHFA's.", unit="fraction"),
        SCOPE,
    ),
)


PUBLISHED = (VALIDATION,)
