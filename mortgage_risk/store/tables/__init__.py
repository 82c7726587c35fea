"""Every table, declared once. `PUBLISHED` lists those of the DuckDB file."""

from mortgage_risk.store.tables import access, hcai, loans, provenance, stressed_default

PUBLISHED = (
    hcai.HCAI,
    hcai.HCAI_PERIODS,
    hcai.HCAI_VOLUMES,
    hcai.HCAI_VOLUME_SUMMARY,
    hcai.HCAI_CHANNEL_SHARES,
    hcai.HCAI_LOOKUPS,
    stressed_default.STRESSED_DEFAULT,
    stressed_default.DEFAULT_TABLES,
    stressed_default.ADJUSTMENT_FACTORS,
    stressed_default.DEFAULT_MODELS,
    stressed_default.HOUSE_PRICE_SHOCKS,
    stressed_default.LOCAL_RISK,
    access.LCP_DEMAND,
    access.ACCESS,
    loans.LOANS,
    loans.EXCLUSIONS,
    loans.IMPUTATIONS,
    loans.IMPUTATION_WINDOWS,
    loans.IMPUTATION_CHAINS,
    loans.MARKET_WEIGHTS,
    provenance.SOURCES,
    provenance.COVERAGE,
    provenance.LINEAGE,
    provenance.ABOUT,
)
