"""One year of HMDA: its denials, and the match of its originations to the loaded loans."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.groups import Groups
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.loans.imputation.completed import LOAN
from mortgage_risk.loans.lenders.firms import Firms
from mortgage_risk.loans.metro_areas import with_cbsa, with_metro
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.hmda_registers import applications, state_coverage
from mortgage_risk.measures.access import borrower_shares
from mortgage_risk.measures.access.applications import (
    count_outcomes,
    denials,
    in_scope,
    supported_denials,
    with_totals,
)
from mortgage_risk.measures.access.breakdown_tables import DENIALS_BY_LENDER
from mortgage_risk.measures.access.breakdowns import FIRST_YEAR, breakdowns
from mortgage_risk.measures.access.credit_profiles import (
    PUBLISHED,
    in_imputation,
    with_lcp_chances,
)
from mortgage_risk.measures.access.demand import demand_in
from mortgage_risk.measures.access.lender_denials import denials_by_lender
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.place_overlap import choose_crosswalk, place_loans
from mortgage_risk.measures.access.rates_by_group import Year
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import (
    ACCESS_BY_DEFINITION,
    DENIALS,
    LOCAL_ACCESS,
    MATCH_COMPARISON,
    MATCH_RATES,
    MATCHED_ACCESS,
)
from mortgage_risk.store.rows import ByFile, ByKey, Rows
from mortgage_risk.vocabulary.codes import CONVENTIONAL
from mortgage_risk.vocabulary.layouts import lacks

_PLACE = ("state", "county", "msa", "tract")
_TRACT_ID = (pl.col("county") + pl.col("tract").cast(pl.String).str.zfill(6)).alias("tract_id")
_COMPARED = ("purpose", "loan_amount", "interest_rate", "term_months", "cltv")
_OF_RECORDS = (
    *(*_PLACE, *_COMPARED, "dti", "year", "loan_type", "purchaser", "owner_occupied"),
    *("junior_lien", "race", "sex", "income", "lacks"),
)
_OF_LOANS = (
    *LOAN,
    "credit_score",
    "dti",
    *_COMPARED,
    "occupancy",
    "segment",
    "state",
    "msa",
    "zip",
)


def denials_of_year(
    year: int,
    files: ByKey,
    units: pl.DataFrame,
    own_lenders: pl.DataFrame,
    hmda_lenders: pl.DataFrame,
    settings: AccessSettings,
    min_fixed_months: int,
    weights: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    records = applications(year, files, units)
    register = _register(year, records, weights)
    yield Rows(DENIALS, supported_denials(denials(records, settings), register, evidence))
    firms = Firms(own_lenders, hmda_lenders, year)
    yield Rows(DENIALS_BY_LENDER, denials_by_lender(records, register, firms, settings, evidence))
    if year >= FIRST_YEAR:
        yield from breakdowns(records, register, min_fixed_months, settings, evidence)


def match_year(
    year: int,
    files: ByKey,
    units: pl.DataFrame,
    cleaned_loans: pl.LazyFrame,
    imputations: pl.LazyFrame,
    crosswalks: ByFile,
    counties: pl.DataFrame,
    metro_codes: pl.DataFrame,
    lcp_tables: pl.DataFrame,
    lcp_demand: pl.DataFrame,
    copies: int,
    settings: AccessSettings,
    weights: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    unplaced = applications(year, files, units)
    is_origination = in_scope(settings) & (pl.col("action") == 1)
    # Tracts are named once each, and not once for each of their records.
    places = unplaced.filter(is_origination).select(_PLACE).unique()
    tract_ids = with_cbsa(places, metro_codes, counties).select(_TRACT_ID.unique()).collect()
    crosswalk = choose_crosswalk(tract_ids.to_series().drop_nulls(), list(crosswalks.values()))
    definitions = lcp_tables["definition"].unique().sort().to_list()
    chances = [*definitions, *(in_imputation(PUBLISHED, n) for n in range(1, copies + 1))]

    record_sums, loan_counts = [], []
    # A year with no originations still gets its rows.
    originations = unplaced.filter(is_origination).select(_OF_RECORDS)
    candidates = cleaned_loans.select(_OF_LOANS)
    for in_states in state_batches(originations) or [pl.lit(False)]:
        batch = _in_fixed_order(originations.filter(in_states).collect())
        batch = _without_unknown_channels(_with_places(batch, metro_codes, counties))
        nearby = with_metro(candidates.filter(in_states), metro_codes).collect()
        classed = with_lcp_chances(nearby, imputations, lcp_tables, copies)
        loans = place_loans(classed, crosswalk, batch["cbsa"].drop_nulls())
        matched_records, is_matched = match(batch, loans, crosswalk, chances)
        record_sums.append(borrower_shares.sum_records(matched_records, chances))
        by_level = loans.group_by("segment", "level", is_matched.alias("matched"))
        loan_counts.append(by_level.len("loans"))
    rates = borrower_shares.match_rates(pl.concat(record_sums), pl.concat(loan_counts))
    weighted = borrower_shares.reweighted(pl.concat(record_sums), rates, settings)

    register = _register(year, unplaced, weights)
    counts = count_outcomes(unplaced, settings, ["channel", "purpose", "state", "county", "msa"])
    counts = with_cbsa(counts.lazy(), metro_codes, counties).collect()
    by_channel = with_totals(counts, ["channel", "purpose"])
    figures = Year(weighted, rates, by_channel, register, settings, evidence)
    by_area = {kind: with_totals(counts, [kind]) for kind in ("state", "cbsa")}
    for table, rows in (
        (MATCH_RATES, rates),
        (MATCH_COMPARISON, borrower_shares.comparison(weighted)),
        (MATCHED_ACCESS, figures.access(demand_in(year, lcp_demand, settings))),
        (LOCAL_ACCESS, figures.by_area(by_area)),
        (ACCESS_BY_DEFINITION, figures.by_definition(definitions)),
    ):
        yield Rows(table, rows.with_columns(year=year))


def state_batches(records: pl.LazyFrame) -> list[pl.Expr]:
    """Filters for the states to match together. Each batch reads the year again."""
    state = pl.col("state").fill_null("")
    sizes = records.group_by(state).len().sort("state").collect()
    batch = pl.col("len").cum_sum() // BATCH_ROWS
    batches = sizes.group_by(batch, maintain_order=True).agg("state")["state"].to_list()
    return [state.is_in(states) for states in batches]


def _in_fixed_order(records: pl.DataFrame) -> pl.DataFrame:
    """So that sums do not depend on the order of a file's rows."""
    return records.rechunk()[records.hash_rows().arg_sort()]


def _with_places(
    records: pl.DataFrame, metro_codes: pl.DataFrame, counties: pl.DataFrame
) -> pl.DataFrame:
    """Add `cbsa` and `tract_id`, which are worked out once for each tract."""
    places = Groups.by_value(records.select(_PLACE))
    named = with_cbsa(places.keys().lazy().with_row_index(), metro_codes, counties).sort("index")
    return records.hstack(named.select("cbsa", _TRACT_ID).collect()[places.of_row])


def _without_unknown_channels(originations: pl.DataFrame) -> pl.DataFrame:
    """Keep a conventional record from matching, by its amount, if its file shows no purchasers.

    It would pass for a private loan, and give that channel the Enterprises' borrowers.
    """
    is_unknown = lacks("purchaser_type") & (pl.col("loan_type") == CONVENTIONAL)
    return originations.with_columns(pl.when(~is_unknown).then("loan_amount")).drop("lacks")


def _register(year: int, records: pl.LazyFrame, settings: WeightSettings) -> Register:
    """Not from `hmda_coverage`, which also counts the files that have no denials."""
    states = state_coverage(records, settings)
    whole, others = (states.filter(whole_market=flag)["state"].to_list() for flag in (True, False))
    elsewhere = records.filter(pl.col("state").is_in(others))
    lenders = elsewhere.group_by("state").agg(pl.col("lender").unique()).collect()
    return Register(year, whole, dict(lenders.rows()))
