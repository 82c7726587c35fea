"""Dagster resources that hand the assets plain library objects."""
