"""The severity model in use, and the Federal Reserve's scenarios."""

from mortgage_risk.store.columns import FILE
from mortgage_risk.store.schema import Table, count, day, flag, number, text

_FITTED_ON = "vintage_losses.net_loss loans.loan_amount loans.ltv economic_series.value"

SEVERITY_MODEL = Table(
    "severity_model",
    "The severity model in use: whether a default ends in a sale, and what the sale loses.",
    ("term",),
    (
        text("term", "docs/models.md defines each."),
        number("value", "Its value.", _FITTED_ON),
        text(
            "basis",
            "Whether it was `fitted` on the loaded losses, `calibrated` to Fannie Mae's published "
            "tables, or `assumed`.",
            _FITTED_ON,
            ("fitted", "calibrated", "assumed"),
        ),
        count("loans", "The loans behind a `fitted` term.", _FITTED_ON),
    ),
    from_paper="basis != 'fitted'",
)

SUPERVISORY_SCENARIOS = Table(
    "supervisory_scenarios",
    "The Federal Reserve's scenarios among the loaded files, as changes since each one's start.",
    ("scenario", "quarter_start"),
    (
        text("scenario", "Its name, which `stress --scenario` takes.", FILE),
        day("quarter_start", "The quarter's first day.", FILE),
        number("price_change", "Of the national index, by the quarter's end.", FILE, "fraction"),
        number("unemployment_change", "Of the national rate.", FILE, "points"),
        number("rate_change", "Of the mortgage rate.", FILE, "points"),
        flag("start_estimated", "Whether that year's historic file was lacking.", FILE),
    ),
)

PUBLISHED = (SEVERITY_MODEL, SUPERVISORY_SCENARIOS)
