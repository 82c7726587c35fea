"""Says in words what part of the market each measure rests on, or why it was skipped."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsInt

import polars as pl

from mortgage_risk.measures.access import NEW_QUESTIONS
from mortgage_risk.quarters import spans
from mortgage_risk.readers.freddie_mac import SAMPLE_NOTE
from mortgage_risk.settings import Settings
from mortgage_risk.store.database import SIMULATED_LABEL
from mortgage_risk.store.tables.provenance import COVERAGE
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, CHANNELS

_ADD_LOANS = "Add Fannie Mae or Freddie Mac files, or a loan tape."
_ENTERPRISE_GAP = (
    "The public Enterprise files omit 45% of 2000-07 purchase loans, the riskiest (Davis et al., "
    "footnote 14), so figures drawn from them are too low for the market."
)
_WEIGHTS = {
    "control_totals": "your control totals",
    "published_shares": "the published channel shares",
    "unweighted": "none, so each counts once",
}


@dataclass(frozen=True)
class Facts:
    settings: Settings
    loans: pl.DataFrame  # counts of loans, and of their filled columns, by source and quarter
    sources: pl.DataFrame
    matches: pl.DataFrame
    exclusions: pl.DataFrame
    windows: pl.DataFrame
    weights: pl.DataFrame
    hcai: pl.DataFrame
    models: pl.DataFrame
    shocks: pl.DataFrame
    demand: pl.DataFrame
    access: pl.DataFrame

    def count(self, column: str = "loans") -> int:
        return int(self.loans[column].sum())

    def has(self, layout: str) -> bool:
        return self.sources["layout"].str.contains(layout).any()


@dataclass(frozen=True)
class Note:
    """`gaps` make a measure partial. Empty texts are left out."""

    basis: str
    gaps: Iterable[str] = ()
    skipped: bool = False


def coverage(facts: Facts) -> pl.DataFrame:
    notes = {
        "loans": _loans(facts),
        "imputation": _imputation(facts),
        "weights": _weights(facts),
        "hcai": _hcai(facts),
        "hcai_estimated": _hcai_estimated(facts),
        "stressed_default": _stressed_default(facts),
        "house_price_shocks": _shocks(facts),
        "local_risk": _local_risk(facts),
        "lcp_demand": _lcp_demand(facts),
        "access": _access(facts),
    }
    label = SIMULATED_LABEL if facts.sources["simulated"].any() else ""
    rows = []
    for measure, note in notes.items():
        gaps = list(filter(None, note.gaps))
        status = "skipped" if note.skipped else "partial" if gaps else "computed"
        start = label if measure != "access" else ""  # which rests on the paper alone
        rows.append((measure, status, " ".join(filter(None, [start, note.basis, *gaps]))))
    return pl.DataFrame(rows, schema=COVERAGE.schema, orient="row")


def _skipped(reason: str) -> Note:
    return Note(reason, skipped=True)


def _no_loans(facts: Facts) -> Note:
    if facts.exclusions.height:
        return _skipped("Every loan was excluded: see `exclusions`.")
    return _skipped(f"There are no loans. {_ADD_LOANS}")


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, sorted(set(values), key=str)))


def _share(part: SupportsInt, whole: SupportsInt) -> str:
    return f"{int(part):,} of {int(whole):,} loans"


def _enterprise_gap(facts: Facts) -> str:
    is_public = facts.has("^(fannie|freddie)") and not facts.sources["simulated"].any()
    return _ENTERPRISE_GAP if is_public else ""


def _market_gaps(facts: Facts, purchases_only: bool = False) -> list[str]:
    """How the loaded loans fall short of the market. It holds for every measure built on them."""
    weights = facts.weights.filter(purpose="purchase") if purchases_only else facts.weights
    channel = pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String)
    present = weights.select("quarter", channel)
    quarters, gaps = set(present["quarter"]), []
    for name in CHANNELS:
        if absent := quarters - set(present.filter(segment=name)["quarter"]):
            gaps.append(name if absent == quarters else f"{name} in {spans(absent)}")
    unweighted = weights.filter(basis="unweighted")["loans"].sum()
    is_sample = facts.sources["notes"].str.contains(SAMPLE_NOTE, literal=True).any()
    return [
        f"`all` is only what was loaded. Channels missing: {'; '.join(gaps)}." if gaps else "",
        f"{_share(unweighted, weights['loans'].sum())} have no market weight."
        if unweighted
        else "",
        "Freddie Mac samples hold 50,000 loans a year whatever the volume." if is_sample else "",
        _enterprise_gap(facts),
    ]


def _loans(facts: Facts) -> Note:
    if not facts.count():
        return _no_loans(facts)
    unknown = (
        facts.count()
        - facts.loans.select(pl.max_horizontal("defaulted_90", "defaulted_180").sum()).item()
    )
    orphans = facts.matches.filter(pl.col("orphans") > 0)
    return Note(
        f"{facts.count():,} loans kept and {facts.exclusions['loans'].sum():,} excluded, from "
        f"{_listed(facts.loans['source'])}. Quarters: {spans(facts.loans['quarter'])}.",
        [
            f"{unknown:,} have no known outcome: they are scored, but are in no default rate."
            if unknown
            else "",
            f"{orphans['orphans'].sum():,} histories of {_listed(orphans['source'])} have no loan: "
            "add their origination files."
            if orphans.height
            else "",
            _enterprise_gap(facts),
        ],
    )


def _imputation(facts: Facts) -> Note:
    if not facts.count():
        return _no_loans(facts)
    windows = facts.windows
    imputed = windows.filter(pl.col("status") != "no_donors")
    totals = imputed.group_by("variable").agg(pl.col("missing").sum()).sort("variable").rows()
    thin, none = (windows.filter(status=status) for status in ("thin", "no_donors"))
    return Note(
        f"{facts.settings.imputation.imputations} imputations of: "
        f"{', '.join(f'{name} ({count:,} loans)' for name, count in totals)}. They assume that "
        "values are missing at random, which Enterprise DTIs are not."
        if totals
        else "No value was imputed.",
        [
            f"{thin['missing'].sum():,} values had few donors." if thin.height else "",
            f"{none['missing'].sum():,} values of {_listed(none['variable'])} had no donor in "
            "their segment and purpose, and were not imputed."
            if none.height
            else "",
        ],
    )


def _weights(facts: Facts) -> Note:
    if not facts.count():
        return _no_loans(facts)
    by_basis = facts.weights.group_by("basis").agg(pl.col("loans").sum()).sort("basis").rows()
    used = "; ".join(f"{_WEIGHTS[basis]} ({count:,} loans)" for basis, count in by_basis)
    mixed = facts.weights.filter(
        (pl.col("basis") == "unweighted").n_unique().over(pl.col("quarter").str.head(4), "purpose")
        > 1
    )
    return Note(
        f"Weights: {used}.",
        [
            *_market_gaps(facts),
            f"In {spans(mixed['quarter'])}, unweighted loans count for almost nothing beside the "
            "weighted ones: add control totals for them."
            if mixed.height
            else "",
        ],
    )


def _hcai(facts: Facts) -> Note:
    index = facts.hcai.filter(channel="all", lookup="published", scenario="weighted")
    if index.is_empty():
        reason = _skipped(f"There are no owner-occupied purchase loans. {_ADD_LOANS}")
        return reason if facts.count() else _no_loans(facts)
    kinds = index["weights"].str.split(", ").explode()
    return Note(
        f"The published lookup on {index['loans'].sum():,} owner-occupied purchase loans, in "
        f"{spans(index['quarter'])}. Weights: {_listed(kinds)}.",
        [
            *_market_gaps(facts, purchases_only=True),
            "No loan is marked as a risky product, so product risk is zero."
            if not index["product_risk"].abs().sum()
            else "",
        ],
    )


def _hcai_estimated(facts: Facts) -> Note:
    settings = facts.settings.hcai
    years = f"{_listed(settings.normal_years)} and of {_listed(settings.stressed_years)}"
    index = facts.hcai.filter(channel="all", lookup="estimated", scenario="weighted")
    if index.is_empty():
        return _skipped(
            f"It needs owner-occupied purchase loans of {years}, with 90-day outcomes: at least "
            f"{settings.min_loans:,} loans and {settings.min_defaults} defaults in each. Add "
            "those years' files with their histories."
        )
    unscored = index.filter(pl.col("scored_share") < 1 - 1e-9)
    return Note(
        f"A lookup estimated on the loaded loans of {years}.",
        [
            *_market_gaps(facts, purchases_only=True),
            "It has no rate for kinds of loan that those years lack: see `hcai.scored_share`."
            if unscored.height
            else "",
        ],
    )


def _stressed_default(facts: Facts) -> Note:
    settings, rated = facts.settings.stressed_default, facts.count("stressed_default_rate")
    if not facts.count():
        return _no_loans(facts)
    if not rated:
        return _skipped(
            f"Its tables need loans of {_listed(settings.cohort_years)} with a score, CLTV, DTI "
            f"and 180-day outcome: at least {settings.min_loans} loans and "
            f"{settings.min_defaults} defaults of the same purpose, in the Enterprise segment or "
            "the loans' own. Add those years' files with their histories."
        )
    own = facts.models.filter(table_set="baseline")["segment"]
    borrowing = facts.loans.filter(
        pl.col("segment") != pl.col("table_segment"), pl.col("segment") != "portfolio"
    ).select(pl.format("{} {}", "segment", "purpose"))
    return Note(
        f"Tables from the loaded {_listed(own)} loans of {_listed(settings.cohort_years)}.",
        [
            f"{_share(facts.count() - rated, facts.count())} have no rate: they lack a risk "
            "factor, or those years have too few loans of their kind."
            if rated < facts.count()
            else "",
            f"For want of their own, these use the Enterprise tables: "
            f"{_listed(borrowing.to_series())}."
            if borrowing.height
            else "",
            *_market_gaps(facts),
        ],
    )


def _shocks(facts: Facts) -> Note:
    shocks, settings = facts.shocks, facts.settings.shock
    if shocks.is_empty():
        wanted = {
            "fhfa_annual_(state|cbsa)": "FHFA's hpi_at_state.xlsx and hpi_at_cbsa.xlsx",
            "^cpi$": "the CPI (CPIAUCNS.csv from FRED)",
        }
        if lacking := [files for layout, files in wanted.items() if not facts.has(layout)]:
            return _skipped(f"Add {' and '.join(lacking)}.")
        return _skipped(f"No area has {settings.min_years} years of both house prices and CPI.")
    areas = shocks.unique(["area_type", "area"])
    states, metros = (areas.filter(area_type=kind) for kind in ("state", "cbsa"))
    first, last = shocks.select(pl.col("year").min(), last=pl.col("year").max()).row(0)
    return Note(
        f"{states.height} states and {metros.height} metro areas, {first} to {last}, the last year "
        "with both house prices and CPI. The trend ends in "
        f"{min(settings.trend_end_year or last, last)}. "
        f"{(metros['area'] != metros['index_area']).sum()} metro series are short or broken, "
        "and take their state's.",
        [
            "" if states.height else "Add hpi_at_state.xlsx for loans outside these metros.",
            "" if metros.height else "Add hpi_at_cbsa.xlsx for metro areas.",
        ],
    )


def _local_risk(facts: Facts) -> Note:
    shocked, rated = facts.count("shock_cltv"), facts.count("shock_default_rate")
    if not facts.count():
        return _no_loans(facts)
    if not shocked:
        return _skipped(
            "No loan has a shock CLTV. It needs a CLTV, a state or metro area, and "
            "`house_price_shocks` for the loan's year."
        )
    return Note(
        f"{_share(shocked, facts.count())} have a shock CLTV: {facts.count('by_metro'):,} from "
        "their metro area, and the rest from their state.",
        [
            "The others lack a CLTV, or house prices and CPI for their place and year."
            if shocked < facts.count()
            else "",
            f"{shocked - rated:,} of them have no rate from the shock tables."
            if rated < shocked
            else "",
            *_market_gaps(facts),
        ],
    )


def _lcp_demand(facts: Facts) -> Note:
    waves = facts.demand.filter(basis="survey")["survey_year"]
    if waves.is_empty():
        return Note(
            "Only the shares printed by Li et al. (2014).",
            ["Add the summary extract of the Survey of Consumer Finances to compute your own."],
        )
    changed = (waves >= NEW_QUESTIONS).any()
    return Note(
        f"The survey's waves of {_listed(waves)}, beside the shares printed by Li et al. (2014)."
        + changed * f" Its questions changed in {NEW_QUESTIONS}: later shares are not comparable."
    )


def _access(facts: Facts) -> Note:
    first, last = facts.access.select(pl.col("year").min(), last=pl.col("year").max()).row(0)
    return Note(
        f"The equations of Li et al. (2014) on that paper's own inputs, {first} to {last}.",
        ["None of the loaded files is used."],
    )
