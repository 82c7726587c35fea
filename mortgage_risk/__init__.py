"""Risk and access in the US mortgage market, from raw files to one DuckDB file."""

__version__ = "0.1.0"
