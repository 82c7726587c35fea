"""Which records and loans a year's rates describe. Comparable years get the same words."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import polars as pl

from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.geography import POPULATION, STATES
from mortgage_risk.vocabulary.phrases import in_words

PAPER = Scope("the paper's inputs, for the nation", national=True)
_CHANNEL_NAMES = {"fvr": "government", "gse": "Fannie Mae and Freddie Mac", "pp": "private"}
_NAMED_LENDERS = 3


@dataclass(frozen=True)
class Register:
    """The HMDA records of one year: where they are a whole market, and whose the rest are."""

    year: int
    whole_states: Collection[str]
    lenders_elsewhere: Mapping[str, Collection[str | None]]  # by state

    def is_national(self, settings: EvidenceSettings) -> bool:
        """Whether the states that are whole hold nearly all of the nation's residents."""
        residents = sum(POPULATION[state] for state in self.whole_states)
        return residents >= settings.min_covered_share * sum(POPULATION.values())

    def least_records(self, settings: EvidenceSettings) -> int:
        """The fewest records that a figure needs."""
        is_national = self.is_national(settings)
        return settings.min_effective_loans if is_national else settings.min_area_loans

    def scope(self, settings: EvidenceSettings) -> Scope:
        return Scope(f"HMDA's records of {self._in_words()}", self.is_national(settings))

    def within(self, states: Collection[str | None]) -> "Register":
        return replace(
            self,
            whole_states=[state for state in self.whole_states if state in states],
            lenders_elsewhere={
                state: lenders
                for state, lenders in self.lenders_elsewhere.items()
                if state in states
            },
        )

    def _in_words(self) -> str:
        whole = [_states_in_words(self.whole_states)] if self.whole_states else []
        if whole and not self.lenders_elsewhere:
            return whole[0]
        lenders = set[str | None]().union(*self.lenders_elsewhere.values())
        names = sorted(filter(None, lenders))
        if 0 < len(names) == len(lenders) <= _NAMED_LENDERS:
            whose = f"lender {' and '.join(names)}"
        else:  # Nothing shows that another year's are the same lenders, or sampled alike.
            whose = f"some lenders or a sample of {self.year}"
        where = f" in {_states_in_words(self.lenders_elsewhere)}" if self.lenders_elsewhere else ""
        return " and of ".join([*whole, whose + where])


def matched_channels(sums: pl.DataFrame) -> list[str]:
    """The channels whose loans count in the reweighted match."""
    return sums.filter(pl.col("weight") > 0)["channel"].unique().sort().to_list()


def matched_scope(
    register: Register, channels: Collection[str], settings: EvidenceSettings
) -> Scope:
    """The scope of a match, which is national only if it has the loans of every channel."""
    records, has_every_channel = register.scope(settings), set(channels) == set(_CHANNEL_NAMES)
    if has_every_channel:
        loans = "loans of every channel"
    else:
        names = [_CHANNEL_NAMES[channel] for channel in channels] or ["no channel's"]
        loans = f"{in_words(names)} loans"
    return Scope(f"{records.sources}, matched to {loans}", records.national and has_every_channel)


def _states_in_words(states: Collection[str]) -> str:
    missing = sorted(set(STATES) - set(states))
    if len(missing) > len(states):
        return ", ".join(sorted(states))
    return f"the nation without {', '.join(missing)}" if missing else "the nation"
