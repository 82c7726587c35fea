"""Matches each year's HMDA originations to the loaded loans, for the access rates."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.places import with_cbsa
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS, RISK_FACTORS
from mortgage_risk.loans.weights.tables import HMDA_UNITS
from mortgage_risk.measures.access import estimates, published, tables
from mortgage_risk.measures.access.applications import denials, in_scope
from mortgage_risk.measures.access.demand import demand_in
from mortgage_risk.measures.access.groups import Year
from mortgage_risk.measures.access.matching import match
from mortgage_risk.measures.access.places import choose_crosswalk, place_loans
from mortgage_risk.measures.access.profiles import (
    PUBLISHED,
    in_imputation,
    lcp_by_imputation,
    lcp_chances,
    lcp_tables,
)
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.evidence import usable_loans
from mortgage_risk.pipeline.steps.hmda import applications, register_of
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_CROSSWALKS, FILE_DELINEATIONS
from mortgage_risk.store.lake import Part, read, scan

BATCH_RECORDS = 200_000  # states are matched together up to about this many originations
_SHARED = (FILE_CROSSWALKS, FILE_DELINEATIONS, METRO_CODES, tables.LCP_TABLES, tables.LCP_DEMAND)


def _plan_profiles(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.access
    quarters = [quarter for year in settings.lcp_years for quarter in quarters_of(year)]
    yield Task(
        "profiles",
        _profiles,
        (
            inputs.parts(CLEANED_LOANS, COHORTS, keys={*quarters, *(q[:4] for q in quarters)}),
            settings,
        ),
    )


def _profiles(parts: list[Part], settings: AccessSettings) -> Iterator[Output]:
    found = lcp_tables(usable_loans(parts), published.lcp_borrowers(), settings)
    yield tables.LCP_TABLES, "", found


def _plan_match(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    for year, units in by_key(inputs.parts(HMDA_UNITS)).items():
        if inputs.quarters & set(quarters := quarters_of(int(year))):
            parts = [*units, *(p for p in inputs.parts(FILE_APPLICATIONS) if p.key[:4] == year)]
            parts += inputs.parts(CLEANED_LOANS, IMPUTATIONS, keys=quarters) + inputs.parts(
                *_SHARED
            )
            copies, access = settings.imputation.imputations, settings.access
            yield Task(
                year,
                _match,
                (int(year), parts, copies, access, settings.evidence, settings.weights),
            )


def _match(
    year: int,
    parts: list[Part],
    copies: int,
    settings: AccessSettings,
    evidence: EvidenceSettings,
    weights: WeightSettings,
) -> Iterator[Output]:
    codes, counties = read(METRO_CODES, parts), read(FILE_DELINEATIONS, parts)
    records = with_cbsa(applications(parts, read(HMDA_UNITS, parts)), codes, counties)
    made = records.filter(in_scope(settings), action=1).with_columns(
        tract_id=pl.col("county") + pl.col("tract").cast(pl.String).str.zfill(6)
    )
    tracts = made.select(pl.col("tract_id").drop_nulls().unique()).collect().to_series()
    files = sorted((p for p in parts if p.table == FILE_CROSSWALKS.name), key=lambda p: p.digest)
    crosswalk = choose_crosswalk(tracts, [read(FILE_CROSSWALKS, [file]) for file in files])
    definitions = read(tables.LCP_TABLES, parts)["definition"].unique().sort().to_list()
    values = [*definitions, *(in_imputation(PUBLISHED, n) for n in range(1, copies + 1))]

    sums, counts = [], []
    for here in state_batches(made) or [pl.lit(False)]:  # A year with no loans keeps its rows.
        ours = made.filter(here).collect()
        ours = ours.sort(ours.columns)
        loans = place_loans(_loans(parts, here, copies), crosswalk, ours["cbsa"].drop_nulls())
        matched, found = match(ours, loans, crosswalk, values)
        sums.append(estimates.sum_records(matched, values))
        counts.append(loans.group_by("segment", "level", found.alias("matched")).len("loans"))
    rates = estimates.match_rates(pl.concat(sums), pl.concat(counts))
    weighted = estimates.reweighted(pl.concat(sums), rates, settings)
    register = register_of(year, records, weights)
    figures = Year(weighted, rates, denials(records, settings), register, settings, evidence)
    results = (
        rates,
        estimates.comparison(weighted),
        figures.access(demand_in(year, read(tables.LCP_DEMAND, parts), settings)),
        figures.by_area({kind: denials(records, settings, [kind]) for kind in ("state", "cbsa")}),
        figures.by_definition(definitions),
    )
    for table, rows in zip(MATCHED.writes, results, strict=True):
        yield table, "", rows.with_columns(year=year)


def state_batches(records: pl.LazyFrame) -> list[pl.Expr]:
    """Filters for the states to match together. Larger batches take more memory and time a row."""
    state = pl.col("state").fill_null("")
    sizes = records.group_by(state).len().sort("state").collect()
    batch = pl.col("len").cum_sum() // BATCH_RECORDS
    batches = sizes.group_by(batch, maintain_order=True).agg("state")["state"].to_list()
    return [state.is_in(states) for states in batches]


def _loans(parts: list[Part], keep: pl.Expr, copies: int) -> pl.DataFrame:
    """The loans that can be classed, with their chance of being LCP under each definition."""
    loans = (
        scan(CLEANED_LOANS, parts)
        .filter(keep)
        .join(read(METRO_CODES, parts).lazy(), on="msa", how="left")
        .with_columns(cbsa=pl.coalesce("cbsa", "msa"))
        .sort("loan_id", "source")
        .collect()
    )
    drawn = (
        scan(IMPUTATIONS, parts)
        .filter(pl.col("variable").is_in(["credit_score", "dti"]))
        .join(loans.lazy(), on=["source", "loan_id"], how="semi")
    )
    filled = completed(
        loans.select("source", "loan_id", "cltv", *RISK_FACTORS), drawn.collect(), copies
    )
    profiles = read(tables.LCP_TABLES, parts)
    chances = lcp_chances(filled, profiles).hstack(lcp_by_imputation(filled, profiles, copies))
    return loans.hstack(chances).drop_nulls(PUBLISHED)


PROFILES = Step(
    "lcp_tables",
    "access",
    "Which borrowers have a low credit profile: the paper's table, and calibrated ones.",
    (CLEANED_LOANS, COHORTS),
    (tables.LCP_TABLES,),
    _plan_profiles,
)
MATCHED = Step(
    "match_rates",
    "access",
    "The probabilistic match of HMDA's originations to the loaded loans.",
    (HMDA_UNITS, FILE_APPLICATIONS, CLEANED_LOANS, IMPUTATIONS, *_SHARED),
    (
        tables.MATCH_RATES,
        tables.MATCH_COMPARISON,
        tables.MATCHED_ACCESS,
        tables.LOCAL_ACCESS,
        tables.ACCESS_BY_DEFINITION,
    ),
    _plan_match,
)
