"""Gathers what `report.html` shows."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from mortgage_risk.measures.hcai.tables import URBAN_HCAI
from mortgage_risk.measures.hcai.urban_institute import yearly_means
from mortgage_risk.report import caveats
from mortgage_risk.report.findings import findings
from mortgage_risk.report.findings.ranking import RULE
from mortgage_risk.report.first_screen import FirstScreen
from mortgage_risk.report.headlines import Headline, headlines
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.published_figures import comparisons
from mortgage_risk.report.rendering import render_page
from mortgage_risk.report.sections.access import access
from mortgage_risk.report.sections.applications import applications
from mortgage_risk.report.sections.first_time_buyers import first_time_buyers
from mortgage_risk.report.sections.hcai import availability
from mortgage_risk.report.sections.histories import what_happened
from mortgage_risk.report.sections.lenders import lenders
from mortgage_risk.report.sections.local_risk import places
from mortgage_risk.report.sections.losses import losses
from mortgage_risk.report.sections.outstanding import outstanding
from mortgage_risk.report.sections.risk_factors import missing_values, risk_factors
from mortgage_risk.report.sections.scorecards import underwriting
from mortgage_risk.report.sections.stressed_default import stressed
from mortgage_risk.report.slices import Slices
from mortgage_risk.report.suggested_files import additions
from mortgage_risk.report.wording import counted, period_in_words
from mortgage_risk.store.provenance import COVERAGE, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.store.views import with_views
from mortgage_risk.summary.latest import ERAS
from mortgage_risk.summary.vocabulary import HCAI
from mortgage_risk.vocabulary.codes import MARKET, NSMO, NSMO_NOTICE
from mortgage_risk.vocabulary.phrases import years_in_words

_WITHOUT_SLICES = (
    "Any figures on first-time buyers, lenders and the most exposed places are left out, since the "
    "file mortgage_risk.duckdb could not be read when this page was written."
)


@dataclass(frozen=True)
class Cell:
    """A figure of the first table, with the small print under it."""

    figure: str
    detail: str = ""
    is_urbans: bool = False


@dataclass(frozen=True)
class TableRow:
    headline: Headline
    cells: dict[str, Cell]  # by the column of a comparison
    meaning: str  # with the loans that it covers
    assumptions: str


def render(read_table: Read, await_slices: Callable[[], Slices | None]) -> str:
    """Without slices, the page says that the DuckDB file could not be read."""
    read = with_views(read_table)
    leading, simulated = headlines(read), read(SOURCES)["simulated"].any()
    method = Method.of(read)
    is_like_urbans = method.settings.hcai.is_as_published and not simulated
    urban = yearly_means(read(URBAN_HCAI) if is_like_urbans else URBAN_HCAI.empty())
    assumptions = caveats.assumptions_of(read)
    rows = [
        TableRow(
            one,
            _comparisons_of(one, urban),
            _meaning(one, method),
            caveats.in_brief(caveats.behind(one, assumptions)),
        )
        for one in leading
    ]
    columns = [name for name in ("change", *ERAS) if any(name in row.cells for row in rows)]
    # It is said once: under the table if that has earlier eras, and otherwise in the list.
    on_eras = caveats.riskiest_loans_caveat(read) if set(columns).intersection(ERAS) else []
    is_surveyed = read(COVERAGE).filter(pl.col("status") != "skipped", measure=NSMO).height
    limits = [one for one in caveats.caveat_sentences(read) if one not in on_eras]
    opening = [section(read) for section in (availability, stressed, risk_factors)]
    closing = [
        section(read)
        for section in (
            *(applications, access, underwriting, what_happened),
            *(outstanding, losses, missing_values),
        )
    ]
    if (slices := await_slices()) is None:
        slices, limits = Slices(), [_WITHOUT_SLICES, *limits]
    groups = [first_time_buyers(slices), lenders(slices, method), places(read, slices)]
    found, footnote = findings(read, leading, slices, assumptions), _footnote(rows, method, on_eras)
    holdings = caveats.loaded_data_in_words(read)
    major = [one for one in assumptions if not one.is_minor]
    dateline = _dateline(holdings, bool(simulated))
    screen = FirstScreen(f"30 September 2000. {dateline}", bool(simulated), bool(major))
    return render_page(
        "page.html",
        [*opening, *groups, *closing],
        simulated,
        method,
        assumptions,
        inputs=Inputs.of_folder(read),
        dateline=dateline,
        has_data=bool(holdings),
        findings=found,
        first_findings=screen.findings(found),
        ranking_rule=RULE,
        rows=rows,
        first_rows=screen.figures([(row.meaning, row.assumptions) for row in rows], footnote),
        columns=columns,
        footnote=footnote,
        is_small_book=caveats.is_small_book(read),
        limits=limits,
        additions=additions(read),
        comparisons=comparisons(read),
        files=_files(read),
        notice=NSMO_NOTICE if is_surveyed else "",
    )


def _dateline(holdings: list[str], simulated: bool) -> str:
    if not holdings:
        return "The files hold no loans or applications that could be used."
    return f"Based on {'simulated data: ' if simulated else ''}{'; '.join(holdings)}."


def _meaning(headline: Headline, method: Method) -> str:
    row, meaning = headline.row, headline.meaning(method)
    if row["withheld"]:
        return meaning
    return f"{meaning} Covers: {row['scope']} ({counted(row['loans'], headline.measure.counts)})."


def _footnote(rows: list[TableRow], method: Method, on_eras: list[str]) -> str:
    if all(row.headline.row["withheld"] for row in rows):
        return ""
    cells = [cell for row in rows for cell in row.cells.values()]
    if not cells:
        compared = "The files have no earlier figures for the same kinds of loan."
    elif any(cell.is_urbans for cell in cells):
        compared = (
            "The Urban Institute's index rests on other data and credit scores, so it is only a "
            "rough guide. Other comparisons are with the same kinds of loan."
        )
    else:
        compared = "Comparisons are with the same kinds of loan."
    return " ".join([f"In brackets are {method.confidence} intervals.", compared, *on_eras])


def _comparisons_of(headline: Headline, urban: pl.DataFrame) -> dict[str, Cell]:
    """The market's index takes the Urban Institute's for years that it lacks, and says so."""
    row, measure, cells = headline.row, headline.measure, {}
    if row["change"] is not None:
        earlier = measure.percent(row["year_ago"])
        if row["year_ago_period"][4:] != row["period"][4:]:
            earlier += f" in {period_in_words(row['year_ago_period'])}"
        cells["change"] = Cell(f"{measure.points(row['change'])} points", f"from {earlier}")
    is_markets_index = (row["measure"], row["channel"], row["withheld"]) == (HCAI, MARKET, None)
    for era, (first, last) in ERAS.items():
        theirs = urban.filter(pl.col("year").is_between(first, last), channel=MARKET)
        if row[era] is not None:
            cells[era] = Cell(measure.percent(row[era]), _which_years(headline, era))
        elif is_markets_index and theirs.height:
            mean = theirs.select(pl.col("total_risk").mean()).item()
            cells[era] = Cell(measure.percent(mean), "Urban Institute's", is_urbans=True)
    return cells


def _which_years(headline: Headline, era: str) -> str:
    first, last = ERAS[era]
    years = headline.years_of(era)
    return "" if years == list(range(first, last + 1)) else f"{years_in_words(years)} only"


def _files(read: Read) -> list[dict[str, object]]:
    """The input files, with quotation marks for the backticks of their notes."""
    notes = pl.col("notes").str.replace_all("`([^`]*)`", "“$1”")
    return caveats.flagged_files(read).with_columns(notes).to_dicts()
