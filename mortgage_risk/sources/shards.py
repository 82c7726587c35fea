"""Splits a source by loan id into shards that fit in memory.

A large file is stored in shards too, so that a piece reads only those that overlap its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.arrays.seeding import fixed_hash

PLAIN_ID = pl.col("loan_id").str.strip_chars_start("0")  # since a spreadsheet drops leading zeros
SHARD_NUMBER = fixed_hash(PLAIN_ID)


@dataclass(frozen=True)
class Shard:
    """`of` is a power of two, so that each shard of a fine split is inside one of a coarser."""

    number: int
    of: int

    @property
    def holds(self) -> pl.Expr:
        return SHARD_NUMBER % self.of == self.number

    def overlaps(self, other: "Shard") -> bool:
        return (self.number - other.number) % min(self.of, other.of) == 0


def shards_for(rows: int, most: int) -> list[Shard]:
    of = 1 << (rows // most).bit_length()
    return [Shard(number, of) for number in range(of)]


def in_shards(path: str, rows: pl.DataFrame, most: int) -> Iterator[tuple[str, pl.DataFrame]]:
    """A file's rows in pieces, each with the key of its part."""
    shards = shards_for(rows.height, most)
    numbers = rows.select(SHARD_NUMBER % len(shards)).to_series()
    for shard in shards:
        yield f"{shard.number}/{shard.of} {path}", rows.filter(numbers == shard.number)


def shard_and_path(key: str) -> tuple[Shard, str]:
    """What `in_shards` wrote into a key."""
    shard, _, path = key.partition(" ")
    return Shard(*map(int, shard.split("/"))), path
