"""The chain from raw files to the DuckDB file, as Dagster assets, with a file for each stage.

    input_files -> sources -> reported_loans -> cleaning -> shocks -> imputation
        -> default_tables, smooth_rate -> weights -> stressed_default
        -> hcai, access, scorecards, outstanding -> answers, coverage -> publishing -> report

An asset's arguments name the tables and settings that it reads, and it yields the pieces that its
work splits into. `support/table_assets.py` has the details, and `steps.py` makes Dagster's steps.
"""
