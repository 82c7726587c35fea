"""Table declarations, the Parquet lake and the published DuckDB file."""
