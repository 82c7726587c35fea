"""Splits a source by loan id into lots that fit in memory.

A large file's loans are stored in lots too, so that a piece reads only those that overlap its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.seeding import fixed_hash

LOT_NUMBER = fixed_hash(pl.col("loan_id"))


@dataclass(frozen=True)
class Lot:
    """`of` is a power of two, so that each lot of a fine split is inside one of a coarser."""

    number: int
    of: int

    @property
    def holds(self) -> pl.Expr:
        return LOT_NUMBER % self.of == self.number

    def overlaps(self, other: "Lot") -> bool:
        return (self.number - other.number) % min(self.of, other.of) == 0


def lots_for(rows: int, most: int) -> list[Lot]:
    of = 1 << (rows // most).bit_length()
    return [Lot(number, of) for number in range(of)]


def in_lots(path: str, rows: pl.DataFrame, most: int) -> Iterator[tuple[str, pl.DataFrame]]:
    """A file's rows in pieces, each with the key of its part."""
    lots = lots_for(rows.height, most)
    numbers = rows.select(LOT_NUMBER % len(lots)).to_series()
    for lot in lots:
        yield f"{lot.number}/{lot.of} {path}", rows.filter(numbers == lot.number)


def lot_and_path(key: str) -> tuple[Lot, str]:
    """What `in_lots` wrote into a key."""
    lot, _, path = key.partition(" ")
    return Lot(*map(int, lot.split("/"))), path
