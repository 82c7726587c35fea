"""Reads the tables of figures, as their authors printed them, that ship beside a module."""

from importlib.resources import files

import polars as pl


def printed_table(package: str, name: str) -> pl.DataFrame:
    return pl.read_csv(files(package).joinpath(f"{name}.csv").read_bytes())
