"""Benchmarks: the user's outside distributions of credit scores and DTIs."""

from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources.header_matching import header_with, lacking_columns
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.reference_files import note_unused_columns
from mortgage_risk.sources.tables import FILE_BENCHMARKS
from mortgage_risk.vocabulary.codes import PURPOSES, SEGMENTS
from mortgage_risk.vocabulary.layouts import Layout

_REQUIRED = ("year", "segment", "variable", "up_to", "share")
_WORDS = {"segment": SEGMENTS, "variable": ("credit_score", "dti"), "purpose": PURPOSES}
_DISTRIBUTION = ("year", *_WORDS)
_TOTAL = pl.col("share").sum().over(_DISTRIBUTION)
_ROUNDING = 0.02  # printed shares seldom add up exactly


def identify(file: InputTable) -> Plan | None:
    header = header_with(file.grid, ["variable", "up_to"])
    if not header:
        if header_with(file.grid, ["up_to"]) or header_with(file.grid, ["variable", "share"]):
            file.near_misses.append(lacking_columns(file.grid, "a benchmark file", _REQUIRED))
        return None
    return Plan(Layout.BENCHMARKS, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    body = file.grid.under(header, {name: name for name in (*_REQUIRED, "purpose")})
    if absent := [name for name in _REQUIRED if name not in body.columns]:
        raise file.grid.error(header.line, f"a benchmark file needs {' and '.join(absent)}.")
    note_unused_columns(file, body, usual="source|notes?")
    cells = InputCells.of(file, body)
    buckets = pl.DataFrame(
        [
            cells.require("year", cells.whole("year")),
            cells.number("up_to"),
            cells.require("share", cells.number("share")),
            *(
                cells.require(name, cells.coded(name, {word: word for word in words}))
                for name, words in _WORDS.items()
                if cells.has(name)
            ),
        ]
    )
    if not cells.has("purpose"):
        buckets = buckets.with_columns(purpose=pl.lit("purchase"))
    _refuse_faults(cells, buckets)
    shares = buckets.with_columns(share=pl.col("share") / _TOTAL, place=cells.places())
    return Reading(Layout.BENCHMARKS, buckets.height, {FILE_BENCHMARKS: shares})


def _refuse_faults(cells: InputCells, buckets: pl.DataFrame) -> None:
    up_to = pl.col("up_to")
    is_dti = pl.col("variable") == "dti"
    faults = (
        ("share", pl.col("share") < 0, "which is below zero"),
        ("up_to", is_dti & ~up_to.is_between(1, 100), "which is no DTI in percent"),
        ("up_to", ~is_dti & ~up_to.is_between(300, 850), "which is no credit score"),
        ("up_to", ~up_to.is_first_distinct().over(_DISTRIBUTION), "as on an earlier row"),
        (
            "up_to",
            up_to.is_not_null().all().over(_DISTRIBUTION)
            & (up_to == up_to.max().over(_DISTRIBUTION)),
            "but the top bucket must leave it empty",
        ),
        (
            "share",
            ((_TOTAL - 1).abs() > _ROUNDING) & ((_TOTAL / 100 - 1).abs() > _ROUNDING),
            "and its distribution's shares add up to neither 1 nor 100",
        ),
    )
    for name, wrong, cause in faults:
        cells.refuse(name, buckets.select(wrong).to_series(), cause)
