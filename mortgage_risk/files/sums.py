"""Recognizes a total that has no label, by adding up the rows above it."""

from collections.abc import Iterable

import polars as pl

from mortgage_risk.files.numbers import parse_numbers

_FEWEST_ADDENDS = 3  # different ones, or any column of ones would end in its sum
_TOLERANCE = 1e-5


def is_row_of_sums(row: pl.DataFrame, above: Iterable[pl.DataFrame]) -> bool:
    """Whether the row lacks what all rows above it have, and has only numbers, one of them a sum.

    The batches of rows `above` are read only for as long as the answer is in doubt.
    """
    cells = row.drop("line").row(0, named=True)
    stated = {name: text for name, text in cells.items() if text}
    lacking = cells.keys() - stated.keys()
    texts = pl.Series(list(stated.values()), dtype=pl.String)
    if not lacking or parse_numbers(texts, large=True).has_nulls():
        return False
    # It is not known whether 1,234 is a large number or a small one, so both are tried.
    sums = {(name, large): 0.0 for name in stated for large in (True, False)}
    addends: dict[tuple[str, bool], set[float]] = {reading: set() for reading in sums}
    for batch in above:
        lacking = {name for name in lacking if not batch[name].has_nulls()}
        if not lacking:
            return False
        for name, large in sums:
            values = parse_numbers(batch[name], large)
            sums[name, large] += float(values.sum())
            addends[name, large].update(values.filter(values != 0).unique().head(_FEWEST_ADDENDS))
    return any(
        len(addends[name, large]) >= _FEWEST_ADDENDS
        and (total := parse_numbers(row[name], large).item())
        and abs(column_sum - total) <= _TOLERANCE * abs(total)
        for (name, large), column_sum in sums.items()
    )
