"""What is most worth saying of a series' latest figure, given its earlier ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from mortgage_risk.report.findings.ranking import Contrast, Finding, direction
from mortgage_risk.report.headlines import Headline, Row
from mortgage_risk.report.wording import period_in_words
from mortgage_risk.vocabulary.phrases import years_in_words

_BOOM = "in the boom"
_ERAS = {"pre_boom": "before the boom", "boom": _BOOM}
_YEARS_FOR_A_RECORD = 4


@dataclass(frozen=True)
class Trend:
    """A figure, with others of its scope. `eras` are older ones, by the words for their time."""

    now: Row
    earlier: pl.DataFrame  # by year
    before: Row | None  # a year earlier
    decimals: int
    eras: Mapping[str, Row] = field(default_factory=dict)

    @classmethod
    def of(cls, lead: Headline, years: pl.DataFrame, *quarters: pl.DataFrame) -> "Trend":
        """With the comparisons of the headline's row in the table."""
        year_ago = pl.concat([years, *quarters]).filter(period=lead.row["year_ago_period"] or "")
        eras = {}
        for era, when in _ERAS.items():
            own = years.filter(pl.col("year").is_in(lead.years_of(era)), "complete")
            if own.height:
                # The mean of the years' intervals is no narrower than the interval of their mean.
                mean = own.select(pl.col("low", "high").mean()).row(0, named=True)
                eras[when] = lead.row | mean | {"value": lead.row[era], "years": lead.years_of(era)}
        before = next(year_ago.iter_rows(named=True), None)
        return cls(lead.row, years, before, lead.measure.decimals, eras)

    def finding(
        self, subject: str, evidence: str, figure: str, reach: float = 1, on_eras: str = ""
    ) -> Finding:
        """`evidence` may name the `period` and the `value`, with what that is set `against`.

        `on_eras` is a caveat on the figures of the boom and before it.
        """
        history = self.earlier.filter("complete").to_dicts()
        standing, reference, era = self._standing(history)
        text = evidence.format(
            period=period_in_words(self.now["period"]),
            value=self._percent(self.now),
            against=self._against_year_before() + self._against_era(era),
        )
        return Finding(
            f"{subject} {standing}.",
            f"{text} {on_eras}".strip() if era else text,
            self.now["scope"],
            figure,
            Contrast(self.now, reference, history, reach),
        )

    def _standing(self, history: list[Row]) -> tuple[str, Row, str | None]:
        """The claim's words, the figure that they set this one against, and any era to give."""
        now, before, eras = self.now, self.before, self.eras
        is_above_boom = _BOOM in eras and direction(now, eras[_BOOM]) > 0
        sides = {direction(now, one) for one in history}
        if len(history) >= _YEARS_FOR_A_RECORD and sides in ({1}, {-1}):
            words = f"is the {'highest' if sides == {1} else 'lowest'} in these files"
            if is_above_boom:
                return f"{words}, above even the boom's", history[-1], _BOOM
            return words, history[-1], None

        claims: list[tuple[str, Row, str | None]] = []
        era = _BOOM if is_above_boom else next(iter(eras), None)
        if before:
            moves = {1: "rose", -1: "fell", 0: "did not clearly change"}
            claims.append((f"{moves[direction(now, before)]} in a year", before, era))
        if era:
            levels = {1: "above", -1: "below", 0: "not clearly different from"}
            level = levels[direction(now, eras[era])]
            claims.append((f"is {level} its level {era}", eras[era], era))
        alone = (f"is {self._percent(now)}", now, None)
        return max(claims, key=lambda claim: Contrast(now, claim[1]).size, default=alone)

    def _against_year_before(self) -> str:
        if not self.before:
            return ""
        is_alike = self.before["period"][4:] == self.now["period"][4:]
        when = "a year earlier" if is_alike else f"in {self.before['period']}"
        move = direction(self.now, self.before)
        if not move and self._percent(self.now) == self._percent(self.before):
            return f", about the same as {when}"
        words = {1: "up from", -1: "down from", 0: "against"}[move]
        return f", {words} {self._percent(self.before)} {when}"

    def _against_era(self, era: str | None) -> str:
        if not era:
            return ""
        row = self.eras[era]
        if "years" in row:
            return f". It averaged {self._percent(row)} {era} ({years_in_words(row['years'])})"
        return f". It was {self._percent(row)} {era}"

    def _percent(self, row: Row) -> str:
        return f"{row['value']:.{self.decimals}%}"
