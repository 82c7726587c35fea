"""Runs the steps on a data folder, recomputing only what has changed. It does not need Dagster."""
