"""Reads a figure's scope as an analyst would, and gives the loans that its words describe.

It uses the words alone, and none of the code that wrote them.
"""

import re
from dataclasses import dataclass

import polars as pl

from trial.cuts import TOTALS_SCALE, Holding
from trial.nation import nation, outcomes_by

_SEGMENTS = {
    **{"Enterprise": "enterprise", "FHA": "fha", "VA": "va", "rural": "rural", "Rural": "rural"},
    **{"PLS": "pls", "portfolio": "portfolio", "Portfolio": "portfolio"},
}
_LIST = r"{0}(?:(?:, | and ){0}\b(?! loans))*"
_POPULATION = re.compile(
    rf"(?:[Tt]he book (?P<book>\w+)|(?P<segment>{'|'.join(_SEGMENTS)}) loans)"
    rf"(?: (?P<side>in|outside) (?P<states>{_LIST.format('[A-Z][A-Z]')}))?"
    r"(?: \(taken as (?P<plain>[^)]*)\))?"
    rf"(?: of (?P<quarters>{_LIST.format('Q[1-4]')}))?"
)


@dataclass(frozen=True)
class Reader:
    """`loaded` has the published `loans`, and `weight`s in the result are the true ones."""

    holding: Holding
    loaded: pl.DataFrame

    def loans(self, scope: str, period: str, state: str | None) -> pl.DataFrame:
        """The true loans that a scope describes in a year or quarter, and perhaps one state."""
        within = pl.col("quarter").str.starts_with(period)
        within &= pl.col("state") == state if state else pl.lit(True)
        head = scope.split("; ")[0]
        if head.startswith("The nation"):
            absent = [
                segment for name, segment in _SEGMENTS.items() if re.search(rf"\b{name}\b", head)
            ]
            whole = nation().filter(within, ~pl.col("segment").is_in(absent))
            plain = [
                _SEGMENTS[m["segment"]]
                for m in _POPULATION.finditer(scope)
                if m["plain"] and m["segment"]
            ]
            return self._observed(
                _taken_as_plain(whole, pl.col("segment").is_in(plain)).with_columns(weight=1.0),
                None,
            )
        is_weighted = "weighted to their totals" in scope
        return pl.concat(
            self._population(match, within, is_weighted, by_register=bool(state))
            for match in _POPULATION.finditer(head)
        )

    def _population(
        self, words: re.Match[str], within: pl.Expr, is_weighted: bool, by_register: bool
    ) -> pl.DataFrame:
        if words["book"]:
            (source,) = (s for s in self.holding.sources if s.name == words["book"])
            loans = source.loans.filter(within).with_columns(weight=1.0)
        else:
            segment = _SEGMENTS[words["segment"]]
            everywhere = loans = nation().filter(within, segment=segment)
            if words["states"]:
                named = pl.col("state").is_in(re.findall("[A-Z][A-Z]", words["states"]))
                loans = loans.filter(named if words["side"] == "in" else ~named)
            if words["quarters"]:
                loans = loans.filter(
                    pl.col("quarter").str.tail(2).is_in(re.findall("Q.", words["quarters"]))
                )
            count = self.loaded.filter(within, source=f"tape_{segment}").height
            if is_weighted and segment in self.holding.totals:
                count = TOTALS_SCALE * everywhere.height
            elif is_weighted:
                count = loans.height if by_register else TOTALS_SCALE * everywhere.height
            loans = loans.with_columns(weight=count / max(loans.height, 1))
        return self._observed(_taken_as_plain(loans, pl.lit(bool(words["plain"]))), words["book"])

    def _observed(self, loans: pl.DataFrame, book: str | None) -> pl.DataFrame:
        """Add the `source` that stands for each loan, and its defaults by that source's end."""
        named = loans.with_columns(source=pl.lit(book) if book else pl.format("tape_{}", "segment"))
        for flag in ("defaulted_90", "defaulted_180"):
            by_source = (
                pl.when(source=source.name).then(outcomes_by(source.observed_through)[flag])
                for source in self.holding.sources
            )
            named = named.with_columns(pl.coalesce(*by_source, flag).alias(f"{flag}_so_far"))
        return named


def _taken_as_plain(loans: pl.DataFrame, which: pl.Expr) -> pl.DataFrame:
    """The trial blanks only one such feature."""
    return loans.with_columns(
        documentation=pl.when(which).then(pl.lit("full")).otherwise("documentation")
    )
