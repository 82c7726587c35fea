"""Work that is done a year at a time, on as many years at once as are worth a piece."""

from collections.abc import Mapping

_WIDEST = 64


def year_batches(rows_by_year: Mapping[int, int], most_rows: int) -> list[list[int]]:
    """Runs of years with at most so many rows, or else single years.

    Spans of the calendar are halved until they are small enough, so more rows in one year leave
    the batches of the others as they are.
    """

    def within(years: list[int], span: int) -> list[list[int]]:
        batches: list[list[int]] = []
        for number in sorted({year // span for year in years}):
            batch = [year for year in years if year // span == number]
            fits = len(batch) == 1 or sum(rows_by_year[year] for year in batch) <= most_rows
            batches += [batch] if fits else within(batch, span // 2)
        return batches

    return within(sorted(rows_by_year), _WIDEST)
