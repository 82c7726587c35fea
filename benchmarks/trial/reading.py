"""Reads a figure's scope as an analyst would, and gives the loans that its words describe.

It uses the words alone, and none of the code that wrote them.
"""

import re
from dataclasses import dataclass, replace

import polars as pl

from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, SEGMENTS
from trial.cuts import Holding
from trial.nation import TABLE_YEARS, nation, outcomes_by, scale

_SEGMENTS = {
    **{"Fannie Mae and Freddie Mac": "enterprise", "FHA": "fha", "VA": "va"},
    **{"rural": "rural", "Rural": "rural", "private-label": "pls", "Private-label": "pls"},
    **{"portfolio": "portfolio", "Portfolio": "portfolio"},
}
_LIST = r"{0}(?:(?:, | and ){0}\b(?! loans))*"
_STATES = rf" (?P<side>in|outside) (?P<states>{_LIST.format('[A-Z][A-Z]')})"
_POPULATION = re.compile(
    rf"(?:[Tt]he book named (?P<book>\w+)|(?P<segment>{'|'.join(_SEGMENTS)}) loans)"
    r"(?: \(going by the tape (?P<tape>\w+)\))?"
    rf"(?: of (?P<quarters>{_LIST.format('Q[1-4]')}))?"
    rf"(?:{_STATES})?"
    r"(?: \(taken as (?P<plain>[^)]*)\))?"
)


@dataclass(frozen=True)
class Words:
    """One population of a scope: a book, or a segment, perhaps as one `source` shows it."""

    segment: str | None
    source: str | None = None
    states: pl.Expr | None = None
    quarters: pl.Expr | None = None
    is_plain: bool = False


def states_named(text: str) -> pl.Expr:
    match = re.search(_STATES, text)
    if not match:
        return pl.lit(True)
    named = pl.col("state").is_in(re.findall("[A-Z][A-Z]", match["states"]))
    return named if match["side"] == "in" else ~named


def populations(text: str) -> list[Words]:
    found = []
    for match in _POPULATION.finditer(text):
        quarters = pl.col("quarter").str.tail(2).is_in(re.findall("Q.", match["quarters"] or ""))
        found.append(
            Words(
                segment=_SEGMENTS.get(match["segment"]),
                source=match["book"] or match["tape"],
                states=states_named(match[0]),
                quarters=quarters if match["quarters"] else None,
                is_plain=bool(match["plain"]),
            )
        )
    return found


@dataclass(frozen=True)
class Reader:
    """`loaded` has the published `loans`, and `weight`s in the result are the true ones."""

    holding: Holding
    loaded: pl.DataFrame

    def loans(self, scope: str, period: str, state: str | None) -> pl.DataFrame:
        """The true loans that a scope describes in a year or quarter, and perhaps one state."""
        within = pl.col("quarter").str.starts_with(period)
        within &= pl.col("state") == state if state else pl.lit(True)
        scope = re.split("; (?:rated on the defaults of|government or private-label)", scope)[0]
        head, described = re.split("; |, with ", scope)[0], dict[str, Words]()
        if head.startswith("The nation"):
            absent = {code for name, code in _SEGMENTS.items() if re.search(rf"\b{name}\b", head)}
            # Places and quarters stand for the whole of their segment, as the scope claims.
            described = {code: Words(code) for code in SEGMENTS if code not in absent}
            for words in populations(scope):
                if words.segment in described:
                    described[words.segment] = replace(words, states=None, quarters=None)
            named = list(described.values())
        else:
            named = populations(head)
        year, parts = int(period[:4]), []
        for words in named:
            loans = self._true_loans(words, within)
            size = self._size(words, scope, within, year, loans.height, is_state=bool(state))
            parts.append(loans.with_columns(weight=size / max(loans.height, 1)))
        return pl.concat(parts)

    def _true_loans(self, words: Words, within: pl.Expr) -> pl.DataFrame:
        if words.source:
            (source,) = (s for s in self.holding.sources if s.name == words.source)
            loans = source.loans.filter(within)
        else:
            loans = nation().filter(within, segment=words.segment)
        narrowing = (test for test in (words.states, words.quarters) if test is not None)
        loans = loans.filter(True, *narrowing)
        if words.is_plain:  # the trial blanks only one such feature
            loans = loans.with_columns(documentation=pl.lit("full"))
        return self._observed(loans, words.source)

    def _size(
        self, words: Words, scope: str, within: pl.Expr, year: int, own: int, is_state: bool
    ) -> float:
        """The weight that the scope gives a population, which has `own` true loans."""
        loaded = self.loaded.filter(within)
        count = loaded.filter(source=words.source or f"tape_{words.segment}").height
        if words.segment is None:
            return count
        true_size = scale(year) * nation().filter(within, segment=words.segment).height
        has_total = words.segment in self.holding.totals
        if "published shares" in scope and not has_total:
            channel = CHANNEL_OF_SEGMENT[words.segment]
            members = [code for code in SEGMENTS if CHANNEL_OF_SEGMENT[code] == channel]
            in_channel = pl.col("segment").is_in(members)
            share = count / max(loaded.filter(in_channel, "in_market").height, 1)
            return share * scale(year) * nation().filter(within, in_channel).height
        if scope.startswith("The nation"):
            return true_size
        if "weighted to their totals" in scope:
            has_register = is_state and not has_total and year == TABLE_YEARS[-1]
            return own if has_register else true_size
        return count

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
