"""The columns that loans can be cut by, and the checking of a user's `by` and `where`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import duckdb
import polars as pl

from mortgage_risk.errors import InputError, QueryError, suggestion
from mortgage_risk.results.migrations import LATER_LOAN_COLUMNS
from mortgage_risk.results.reading import Results
from mortgage_risk.store.existing_database import sql_text
from mortgage_risk.summary.columns import renamed
from mortgage_risk.summary.vocabulary import CHANNEL_OF
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT


def _bands(column: str, ends: Sequence[int], labels: Sequence[str]) -> str:
    """A band includes its upper end."""
    cases = (
        f"WHEN {column} <= {end} THEN '{label}'"
        for end, label in zip(ends, labels[:-1], strict=True)
    )
    return f"CASE {' '.join(cases)} WHEN {column} > {ends[-1]} THEN '{labels[-1]}' END"


def _ranges(ends: Sequence[int], unit: str = "") -> list[str]:
    return [*(f"{low}-{high}{unit}" for low, high in pairwise((0, *ends))), f"{ends[-1]}{unit}+"]


_SIZES, _CLTVS, _DTIS = (100, 200, 300, 400, 600), (60, 80, 90, 95), (36, 43, 50)
_SCORES = (619, 659, 699, 739, 779)
# Beside those of `loans`. Each band's labels sort in their order.
DERIVED = {
    "year": "year(origination_date)::INTEGER",
    "quarter": "origination_quarter",
    "channel": renamed("segment", {s: CHANNEL_OF[name] for s, name in CHANNEL_OF_SEGMENT.items()}),
    "loan_size": _bands("loan_amount / 1000", _SIZES, [f"${one}" for one in _ranges(_SIZES, "k")]),
    "score_band": _bands(
        "credit_score",
        _SCORES,
        [f"{low + 1}-{high}" for low, high in pairwise((299, *_SCORES, 850))],
    ),
    "cltv_band": _bands("cltv", _CLTVS, _ranges(_CLTVS)),
    "dti_band": _bands("dti", _DTIS, _ranges(_DTIS)),
}
_NAMED_EXPRESSION = re.compile(r"(.+)\s+as\s+(\w+)", re.IGNORECASE | re.DOTALL)
_LIST_PART = re.compile(r"""'[^']*'|"[^"]*"|.""", re.DOTALL)


@dataclass(frozen=True)
class Columns:
    """Some rows of the file, as SQL that can follow FROM, and the names of their columns."""

    results: Results
    rows: str
    names: Sequence[str]
    hints: Sequence[str] = ()  # other names that the user may have meant

    @classmethod
    def of(cls, results: Results, rows: str) -> "Columns":
        return cls(results, rows, results.query(f"FROM {rows} LIMIT 0").columns)

    @classmethod
    def of_loans(cls, results: Results) -> "Columns":
        """`loans`, with the `DERIVED` columns and those that a map's `keep` named."""
        stored, added = cls.of(results, "loans").names, dict(DERIVED)
        added |= {name: sql for name, sql in LATER_LOAN_COLUMNS.items() if name not in stored}
        if "kept" in stored:
            kept = (
                "SELECT DISTINCT unnest(map_keys(kept)) AS name FROM loans WHERE kept IS NOT NULL"
            )
            for name in results.query(kept)["name"].sort():
                # Where one of ours has its name, the user can still write `kept['name']`.
                if name.lower() not in map(str.lower, (*stored, *added)):
                    added[name] = f"kept[{sql_text(name)}]"
        selected = ", ".join(f"{sql} AS {quoted(name)}" for name, sql in added.items())
        # A metro area that has no name goes by its code.
        own = "* REPLACE (coalesce(metro, cbsa) AS metro)" if "metro" in stored else "*"
        return cls(results, f"(SELECT {own}, {selected} FROM loans)", [*stored, *added])

    def by(self, asked: Sequence[str]) -> dict[str, str]:
        """The SQL of each column, or of each `expression AS name`, by its name in the answer."""
        known, columns = {name.lower(): name for name in self.names}, {}
        for part in asked:
            written = part.strip().lower()
            if name := known.get(written) or known.get(written.strip('"')):
                sql = quoted(name)
            elif named := _NAMED_EXPRESSION.fullmatch(part.strip()):
                name, sql = named[2], _expression(named[1], "by")
                if name.lower() in known:
                    raise InputError(f"by: {name!r} is already a column. Choose another name.")
            else:
                raise InputError(f"by: there is no column {part.strip()!r}. {self._hint(part)}")
            if self._type_of(sql, f"by: {part.strip()}").is_nested():
                raise InputError(f"by: {name} holds several values for each loan. Name one.")
            columns[name] = sql
        return columns

    def where(self, asked: str | None) -> str | None:
        """The condition as one checked expression, which can add no clause or statement."""
        if asked is None:
            return None
        sql = _expression(asked, "where")
        if self._type_of(sql, f"where: {asked}") != pl.Boolean:
            raise InputError(f"where: {asked} is not a condition. Write one like ltv > 90.")
        return sql

    def query(self, sql: str, asked: str) -> pl.DataFrame:
        """The rows of a query whose only likely fault is in the part that the user `asked`."""
        try:
            return self.results.query(sql)
        except QueryError as error:
            raise InputError(f"{asked}\n{_without_query(error.refusal)}") from None

    def _type_of(self, sql: str, asked: str) -> pl.DataType:
        probe = f"SELECT {sql} FROM {self.rows} WHERE {sql} IS NULL LIMIT 0"
        return self.query(probe, asked).dtypes[0]

    def _hint(self, name: str) -> str:
        names = list(dict.fromkeys([*self.names, *self.hints]))
        if re.fullmatch(r"[\w ]+", name):
            return suggestion(name.strip(), names)
        return f"Write an expression as `ltv > 90 AS high_ltv`, or use: {', '.join(names)}."


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _expression(text: str, option: str) -> str:
    """The text as DuckDB writes it again, once its parser has taken it for one expression."""
    try:
        return f"({duckdb.SQLExpression(f'({text}{chr(10)})')})"
    except duckdb.Error as error:
        raise InputError(
            f"{option}: {text}\nIt is not one SQL expression. {_without_query(str(error))}"
        ) from None


def _without_query(refusal: str) -> str:
    """DuckDB ends its message by quoting the query, most of which the user never wrote."""
    return refusal.split("\n\n")[0]


def listed(text: str) -> Iterator[str]:
    """The parts between those commas that are outside quotes and brackets."""
    part, depth = "", 0
    for piece in _LIST_PART.findall(f"{text},"):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if piece != "," or depth > 0:
            part += piece
        elif part.strip():
            yield part
            part = ""
    if part.strip():
        yield part.removesuffix(",")
