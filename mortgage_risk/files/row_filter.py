"""Takes the rows that are not data out of a batch, and records each one's line.

Only a row that lacks what the others have, or starts with a word like Total, is looked at whole.
A publisher's file has next to none of those, so it is read as quickly as without this.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.files.non_data_rows import HAS_TOTAL_WORD, RowClassifier, Texts, is_row_of_sums
from mortgage_risk.files.read_errors import MAX_PASSED_OVER, ReadLog

# Given some lines and a regular expression, every cell of each of those rows that matches it.
WholeRows = Callable[[pl.Series, str], Mapping[int, Texts]]

_MOST_FOOTNOTES = 60
_ANY_TEXT = r"\w"
_WORD_OR_MARK = r"[A-Za-z]{3}|[*#/:]|[^\x00-\x7f]"  # which a column of ids or numbers lacks


class RowFilter:
    def __init__(
        self,
        read_log: ReadLog,
        pattern: RowClassifier,
        columns: Mapping[str, int],
        header: Texts | None,
    ) -> None:
        self._read_log, self._pattern, self._columns, self._header = (
            read_log,
            pattern,
            columns,
            header,
        )

    def data_rows(
        self, cells: pl.DataFrame, whole_rows: WholeRows, malformed_rows: Sequence[int] = ()
    ) -> pl.DataFrame:
        """The rows of data among trimmed cells. `malformed_rows` have the wrong number of fields.

        Doubtful rows are looked at in slices, so that a file of nothing else is soon refused.
        """
        if not self._columns:
            return cells.clear()
        cells = self._without(cells, "a repeat of the header", self._headers(cells))
        is_blank = cells.select(pl.all_horizontal(pl.col(*self._columns).is_null())).to_series()
        if (
            malformed_rows
        ):  # one that was cut before the first wanted cell is damaged, and not blank
            is_blank &= ~cells["line"].is_in(malformed_rows)
        if is_blank.any():
            if len(self._columns) > 1:
                for blank in cells.filter(is_blank).iter_slices(MAX_PASSED_OVER):
                    lines = list(whole_rows(blank["line"], _ANY_TEXT))
                    self._read_log.pass_over("text outside the columns that are read", lines)
            cells = cells.filter(~is_blank)
        for odd in self._odd_lines(cells).iter_slices(MAX_PASSED_OVER):
            odd_rows = whole_rows(odd["line"], HAS_TOTAL_WORD + r"|(?i:source|note)|[*†#©]|//")
            for kind, is_of_kind in (
                ("a total", self._pattern.is_total),
                ("a note", self._pattern.is_marked_note),
            ):
                lines = [line for line, row in odd_rows.items() if is_of_kind(row)]
                cells = self._without(cells, kind, lines)
        cells = self._without(cells, "a note", list(self._footnotes(cells, whole_rows)))
        telling = cells.select("line", *self._columns)
        above = telling.head(-1)
        # This spares most batches of a long file the slow parsing of texts that are no numbers.
        stands_out = cells.height and any(
            not column[-1] and not above[column.name].has_nulls() for column in telling
        )
        if stands_out and is_row_of_sums(telling.tail(1), [above]):
            return self._without(cells, "a total", [cells["line"][-1]])
        return cells

    def _without(self, cells: pl.DataFrame, kind: str, lines: Sequence[int]) -> pl.DataFrame:
        if not lines:
            return cells
        is_listed = cells["line"].is_in(lines)
        self._read_log.pass_over(kind, cells["line"].filter(is_listed).to_list())
        return cells.filter(~is_listed)

    def _headers(self, cells: pl.DataFrame) -> list[int]:
        if not self._header:
            return []
        titles = dict(enumerate(self._header))
        is_header = pl.all_horizontal(
            pl.col(name).eq_missing(titles.get(place) or None)
            for name, place in self._columns.items()
        )
        return cells.select(pl.col("line").filter(is_header)).to_series().to_list()

    def _odd_lines(self, cells: pl.DataFrame) -> pl.DataFrame:
        def filled_and_empty(places: set[int]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
            """How many of each row's cells in these places are so."""
            columns = [cells[name] for name, place in self._columns.items() if place in places]
            empty = np.zeros(cells.height, np.int32)
            for column in filter(pl.Series.has_nulls, columns):
                empty += column.is_null().to_numpy()
            return len(columns) - empty, empty

        descriptions, lacking_descriptions = filled_and_empty(self._pattern.describing)
        _, lacking_usual = filled_and_empty(self._pattern.usual)
        is_odd = pl.Series(((lacking_descriptions > 0) | (lacking_usual > 1)) & (descriptions <= 2))
        first = cells[min(self._columns, key=self._columns.__getitem__)]
        if first.str.join("|").str.contains(_WORD_OR_MARK).any():
            is_odd |= first.str.contains(HAS_TOTAL_WORD + r"|^[*†#©/]|: ")
        return cells["line"].filter(is_odd).to_frame()

    def _footnotes(self, cells: pl.DataFrame, whole_rows: WholeRows) -> Iterator[int]:
        if cells.is_empty():
            return
        texts = [text for text in cells.select(*self._columns).row(-1) if text]
        if len(texts) > 3 and 2 * len(texts) > len(self._columns):
            return
        last_lines = cells["line"].tail(_MOST_FOOTNOTES)
        rows = whole_rows(last_lines, "")
        for line in last_lines.reverse():
            if not self._pattern.is_note(rows[line]):
                return
            yield line
