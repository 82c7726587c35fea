"""Thin Dagster assets: each runs one step of the library's pipeline and reports on it."""
