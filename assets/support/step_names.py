"""What each asset's step is called beside its bar, and what its pieces are."""

_PARTS = "parts"  # of no one kind, such as a large year's shares or several small years together

# An 80-column terminal has room for 34 characters.
STEP_NAMES = {
    "input_files": ("Reading the files", "files"),
    "sources": ("Listing the sources", _PARTS),
    "linked_files": ("Linking files that share loans", _PARTS),
    "reported_loans": ("Joining loans to their histories", _PARTS),
    "removed_loans": ("Finding duplicate loans", _PARTS),
    "sample_weights": ("Weighting Freddie Mac's samples", _PARTS),
    "cleaned_loans": ("Cleaning the loans", "quarters"),
    "exclusions": ("Counting the dropped records", _PARTS),
    "cohorts": ("Judging each source's vintages", _PARTS),
    "imputation_windows": ("Finding donors for missing values", _PARTS),
    "imputations": ("Imputing missing values", _PARTS),
    "hmda_files": ("Counting HMDA's records", "years"),
    "market_weights": ("Weighting loans to the market", _PARTS),
    "benchmarks": ("Weighting to your benchmarks", "years"),
    "scopes": ("Judging what the data can show", _PARTS),
    "house_price_shocks": ("Working out house price shocks", _PARTS),
    "mean_scores": ("Averaging credit scores", "years"),
    "pre_crisis_scores": ("Comparing with pre-crisis scores", _PARTS),
    "default_tables": ("Fitting the default tables", _PARTS),
    "smooth_coefficients": ("Fitting the smooth rate", _PARTS),
    "loans": ("Rating each loan", "quarters"),
    "stressed_default": ("Summing stressed default rates", _PARTS),
    "vintage_defaults": ("Counting each vintage's defaults", "years"),
    "local_risk": ("Rating states and metro areas", _PARTS),
    "risk_factors": ("Summing the risk factors", "years"),
    "risk_changes": ("Explaining changes in risk", "years"),
    "model_scores": ("Fitting the comparison models", "segments"),
    "model_rates": ("Applying the comparison models", "years"),
    "hcai_counts": ("Counting loans for the HCAI", "years"),
    "hcai": ("Computing the HCAI", _PARTS),
    "urban_hcai": ("Reading Urban's own HCAI", _PARTS),
    "nsmo_loans": ("Cleaning the NSMO survey", _PARTS),
    "nsmo_hcai": ("Computing the survey's HCAI", _PARTS),
    "nsmo_stressed_default": ("Rating the survey's loans", _PARTS),
    "denials": ("Counting HMDA's denials", "years"),
    "lcp_demand": ("Estimating demand for credit", _PARTS),
    "lcp_tables": ("Calibrating credit profiles", _PARTS),
    "match_rates": ("Matching HMDA to the loans", "years"),
    "access": ("Measuring access to credit", _PARTS),
    "scorecard_coefficients": ("Fitting the scorecards", _PARTS),
    "scorecard_results": ("Testing the scorecards", _PARTS),
    "outstanding_loans": ("Finding the outstanding loans", _PARTS),
    "outstanding_models": ("Fitting outstanding loans' models", _PARTS),
    "outstanding_risk": ("Rating the outstanding loans", _PARTS),
    "economic_series": ("Gathering the economic series", _PARTS),
    "life_coefficients": ("Fitting the life model", _PARTS),
    "nmdb_checks": ("Comparing with the NMDB", _PARTS),
    "validation": ("Comparing with published figures", _PARTS),
    "loan_counts": ("Counting the published loans", _PARTS),
    "coverage": ("Noting what each measure rests on", _PARTS),
    "database": ("Writing the DuckDB file", _PARTS),
    "report": ("Writing the report", _PARTS),
}


def name_and_unit(asset: str) -> tuple[str, str]:
    """Return a step's name and unit. An asset that is not listed gets plain ones."""
    return STEP_NAMES.get(asset, (f"Computing {asset.replace('_', ' ')}", _PARTS))
