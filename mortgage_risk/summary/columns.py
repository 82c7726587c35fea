"""The columns that every view has, and the pieces of SQL that fill them."""

from collections.abc import Mapping

from mortgage_risk.evidence.tables import NATIONAL, SCOPES
from mortgage_risk.store.provenance import ABOUT, SIMULATED, SOURCES
from mortgage_risk.store.schema import Column, Table, count, flag, number, text, whole
from mortgage_risk.store.views import View
from mortgage_risk.summary.vocabulary import CHANNEL_OF, HMDA, LOAN_FILES, PAPER, SURVEY
from mortgage_risk.vocabulary.codes import NSMO

_Z = 1.959964  # for 95%

MEASURE = text("measure", "What `value` measures.")
WHOSE = (
    text(
        "basis",
        "What the figure is computed from: your loan files, the National Survey of Mortgage "
        "Originations, the applications reported under the Home Mortgage Disclosure Act alone, "
        "or a paper's own inputs.",
        values=(LOAN_FILES, SURVEY, HMDA, PAPER),
    ),
    text(
        "channel",
        "Who holds or insures the loans. `market` is the nation, and `all_loaded` is whatever was "
        "loaded. `government` is `fha`, `va` and `rural`; `private` is `portfolio` and "
        "`private_label`; and `conventional` is all but `government`. They overlap, so never sum "
        "over them.",
        values=tuple(dict.fromkeys(CHANNEL_OF.values())),
    ),
    text("purpose", "What the loans were for. `all` is every purpose together."),
)
WHEN = (
    whole("year", "The year of `period`."),
    text("period", "A year, a quarter like `2022Q2`, or a part of a year like `2022Q1+Q2`."),
)
FIGURE = (
    flag("complete", "False if only a part of the period, or of its outcomes, is in the data."),
    number("value", "The figure. It is null if it is withheld.", unit="fraction"),
    number("low", "The lower end of its interval, where one is estimated.", unit="fraction"),
    number("high", "The upper end of its interval.", unit="fraction"),
    count("loans", "The loans, or applications, that it rests on."),
)
CLAIM = (
    text("scope", "The loans that it describes. Compare only figures with the same scope."),
    text("withheld", "Why the figure is null, and what to add."),
    SIMULATED,
    NATIONAL,
)

BASIS_OF_WEIGHTS = f"CASE weights WHEN '{NSMO}' THEN '{SURVEY}' ELSE '{LOAN_FILES}' END AS basis"
NO_INTERVAL = "NULL AS low, NULL AS high"
_IS_OWN = "overflow IS NOT TRUE"
_IS_PUBLISHED = """EXISTS (
    FROM (SELECT unnest(string_split(value, ', ')) AS span FROM main.about WHERE name = 'quarters')
    WHERE period BETWEEN left(span, 6) AND right(span, 6))"""


def part_years(purpose: str = "purpose") -> str:
    """The years of which only some quarters' loans are published, with a name for that part."""
    return f"""(
    SELECT left(period, 4)::INTEGER AS year, purpose, segments,
        left(min(period), 4) || string_agg(right(period, 2), '+' ORDER BY period) AS part
    FROM (SELECT DISTINCT period, {purpose} AS purpose, segments FROM main.scopes
        WHERE length(period) = 6 AND {_IS_OWN} AND {_IS_PUBLISHED})
    GROUP BY 1, 2, 3 HAVING count(*) < 4)"""


PART_YEARS = part_years()
# The same name for a row from the survey.
SURVEYED_PART = "year::VARCHAR || part_year AS part"
CLAIMED = "scope, withheld, national, overflow"


def figures_view(
    name: str,
    meaning: str,
    query: str,
    reads: tuple[Table, ...],
    by: tuple[Column, ...] = (),
    beside: tuple[Column, ...] = (),
) -> View:
    """A view with the shared columns. It has a row for each `by` too, and `beside` its figure.

    The `query` also gives `overflow`. A period that holds only the overflow of another's file is
    left out.
    """
    labelled = f"""
        SELECT *, basis <> '{PAPER}' AND EXISTS (FROM main.sources WHERE simulated) AS simulated
        FROM ({query}) WHERE {_IS_OWN}"""
    key = (MEASURE, *WHOSE, *by, *WHEN)
    return View(
        name,
        meaning,
        key=tuple(column.name for column in key),
        columns=(*key, *FIGURE, *beside, *CLAIM),
        query=labelled,
        reads=(*reads, *(SCOPES, ABOUT) * (PART_YEARS in query), SOURCES),
    )


def renamed(column: str, names: Mapping[str, str]) -> str:
    cases = " ".join(f"WHEN '{old}' THEN '{new}'" for old, new in names.items() if old != new)
    return f"CASE {column} {cases} ELSE {column} END"


def channel_of(column: str) -> str:
    return f"{renamed(column, CHANNEL_OF)} AS channel"


def share_with_interval(share: str) -> str:
    """With Wilson's interval, for a share that its table gives with none."""
    middle = f"{share} * effective_loans + {_Z**2 / 2}"
    margin = f"{_Z} * sqrt(greatest({share} * (1 - {share}), 0) * effective_loans + {_Z**2 / 4})"
    low, high = (f"({middle} {sign} {margin}) / (effective_loans + {_Z**2})" for sign in "-+")
    # Adding zero turns the -0 that rounding can give into 0.
    return f"{share} AS value, round({low}, 12) + 0 AS low, round({high}, 12) AS high"
