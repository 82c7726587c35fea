"""The published DuckDB file as a whole: which tables it has, and reading it back."""
