"""The few figures that lead the report and the command's summary."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mortgage_risk.measures.access.breakdown_tables import DENIALS_BY_LENDER
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.report.method import Method
from mortgage_risk.report.wording import PURPOSES, period_in_words
from mortgage_risk.store.rows import Read
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.latest import LATEST
from mortgage_risk.vocabulary.codes import MARKET

Row = dict[str, Any]
NOT_URBANS_INDEX = "Do not quote this as the Urban Institute's index."


@dataclass(frozen=True)
class Measure:
    title: str
    short_title: str
    meaning: str  # these two may name the loans' purpose
    figure: str  # the measure as `coverage` names it
    decimals: int
    counts: str = "loan"

    def percent(self, value: float) -> str:
        return f"{value:.{self.decimals}%}"

    def points(self, change: float) -> str:
        return f"{100 * change:+z.{max(self.decimals, 1)}f}"

    def interval(self, row: Row) -> str:
        if row["low"] is None:
            return ""
        return f"{self.percent(row['low'])} to {self.percent(row['high'])}"


MEASURES = {
    words.HCAI: Measure(
        "Housing Credit Availability Index (HCAI)",
        "Credit availability (HCAI)",
        "The share of home purchase loans expected to fall 90 days behind. Higher means easier "
        f"credit. {NOT_URBANS_INDEX}",
        figure="hcai",
        decimals=2,
    ),
    words.STRESSED_RATE: Measure(
        "Stressed default rate",
        "Stressed default, {short}",
        "The share of {purpose} loans that would default in a repeat of {method.crisis}.",
        figure="stressed_default",
        decimals=2,
    ),
    words.SHOCK_CLTV: Measure(
        "Loan-to-value after a price shock",
        "Loan-to-value after a shock",
        "The original balance of {purpose} loans, as a share of the home's value after "
        "{method.shock_in_brief}. {method.not_owed}",
        figure="local_risk",
        decimals=0,
    ),
    words.OUTSTANDING_RATE: Measure(
        "Risk of outstanding loans",
        "Outstanding default risk",
        "The share of the balance still owed that is expected to default.",
        figure="outstanding_risk",
        decimals=2,
    ),
    words.DENIAL_RATE: Measure(
        "Denial rate",
        "Denial rate, {short}",
        "The share of decided applications of every purpose that were denied, {method.denials}.",
        figure="denials",
        decimals=1,
        counts="application",
    ),
    words.REAL_DENIAL_RATE: Measure(
        "Real denial rate",
        "Real denial rate",
        "The share of applicants with weak credit who were denied.",
        figure="access_matched",
        decimals=1,
        counts="application",
    ),
    words.DOPR: Measure(
        "Demand-to-origination progression rate (DOPR)",
        "Demand that got a loan (DOPR)",
        "Of the consumers with weak credit who wanted a mortgage, the share who got one.",
        figure="access_matched",
        decimals=1,
        counts="application",
    ),
}
_SHORT_PURPOSES = {
    "purchase": "purchases",
    "refinance": "refinances",
    "cash_out": "cash-outs",
    "relief_refinance": "relief",
    "all": "all purposes",
}
# Whoever loads loans or applications looks for these, and so is told why one is missing.
_EXPECTED = (words.HCAI, words.STRESSED_RATE, words.DENIAL_RATE)
_FROM_HMDA = (words.DENIAL_RATE, words.REAL_DENIAL_RATE, words.DOPR)


class Whose(NamedTuple):
    """What keeps a figure from HMDA from being read as the market's. Empty for the nation's."""

    label: str = ""
    sentence: str = ""

    @classmethod
    def of(cls, read: Read, year: int) -> "Whose":
        whole = {"year": year, "channel": "all", "purpose": "all"}
        decided = read(DENIALS).filter(race="all", **whole)
        if decided["national"].all():
            return cls()
        sole = read(DENIALS_BY_LENDER).filter(applications=decided["applications"].sum(), **whole)
        for name, its_id in sole["lender", "lender_id"].rows():
            # The scope gives the id of a lender that has no name.
            named = "" if name == its_id else f"These are the applications to {name}."
            return cls("one lender only", named)
        return cls("not national")


@dataclass(frozen=True)
class Headline:
    """A `row` of the view `latest`."""

    measure: Measure
    row: Row
    whose: Whose

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.measure.title, self.whose.label)))

    @property
    def period(self) -> str:
        return period_in_words(self.row["period"])

    @property
    def short_title(self) -> str:
        short = self.whose.label or _SHORT_PURPOSES.get(self.row["purpose"])
        return self.measure.short_title.format(short=short)

    @property
    def purpose(self) -> str:
        return PURPOSES[self.row["purpose"]].lower()

    def meaning(self, method: Method) -> str:
        meaning = self.measure.meaning.format(purpose=self.purpose, method=method)
        return f"{meaning} {self.whose.sentence}".strip()

    def years_of(self, era: str) -> list[int]:
        """The years in the mean of `pre_boom` or `boom`."""
        return [int(year) for year in (self.row[f"{era}_years"] or "").split(", ") if year]


def headlines(read: Read) -> list[Headline]:
    """Each measure's figure for the nation, and then that of other loans, if there is each."""
    latest, found = read(LATEST), list[Headline]()
    for name, measure in MEASURES.items():
        rows = latest.filter(measure=name).to_dicts()
        given = [row for row in rows if row["value"] is not None]
        national = sorted(filter(_is_whole_market, given), key=_recency)[-1:]
        others = [row for row in given if not _is_whole_market(row)]
        shown = [*national, *others] or (rows[:1] if name in _EXPECTED else [])
        found += (
            Headline(measure, row, Whose.of(read, row["year"]) if name in _FROM_HMDA else Whose())
            for row in shown
        )
    return found


def _is_whole_market(row: Row) -> bool:
    """Whether a figure is the nation's, in every channel. HMDA's records have every lender's."""
    return bool(row["channel"] == MARKET or (row["measure"] in _FROM_HMDA and row["national"]))


def _recency(row: Row) -> tuple[int, bool]:
    return row["year"], row["basis"] == words.LOAN_FILES
