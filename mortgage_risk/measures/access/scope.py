"""Which records and loans a year's rates describe. Comparable years get the same words."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from mortgage_risk.geography import STATES
from mortgage_risk.settings import AccessSettings

PAPER = "The paper's inputs, for the nation"
_NAMED_LENDERS = 3
_NATIONAL_DEMAND = "; deter rates and DOPR set these applicants against the nation's demand"


@dataclass(frozen=True)
class Register:
    """The HMDA records of one year: where they are a whole market, and whose the rest are."""

    year: int
    whole_states: Collection[str]
    other_states: Collection[str]
    other_lenders: Collection[str | None]

    @property
    def is_national(self) -> bool:
        return set(self.whole_states) == set(STATES)


def matched_scope(register: Register, sums: pl.DataFrame, settings: AccessSettings) -> str:
    """`sums` are the reweighted match."""
    return f"HMDA's records of {_records(register)}, matched to {_loans(sums, settings)}"


def with_survey(scope: str, register: Register) -> str:
    """The survey cannot be cut to a place or a lender."""
    return scope if register.is_national else scope + _NATIONAL_DEMAND


def _records(register: Register) -> str:
    whole = [_states(register.whole_states)] if register.whole_states else []
    if whole and not register.other_states:
        return whole[0]
    lenders = sorted(filter(None, register.other_lenders))
    if 0 < len(lenders) == len(register.other_lenders) <= _NAMED_LENDERS:
        whose = f"lender {' and '.join(lenders)}"
    else:  # Nothing shows that another year's are the same lenders, or sampled alike.
        whose = f"some lenders or a sample of {register.year}"
    where = f" in {_states(register.other_states)}" if register.other_states else ""
    return " and of ".join([*whole, whose + where])


def _loans(sums: pl.DataFrame, settings: AccessSettings) -> str:
    used = sums.filter(pl.col("weight") * pl.col("matched") > 0)
    if used.is_empty():
        return "no channel's loans"
    loans = f"{', '.join(used['channel'].unique().sort())} loans"
    states = used["state"].drop_nulls().unique()
    reached = pl.col("originations").filter(pl.col("state").is_in(states.implode())).sum()
    share = sums.select(reached / pl.col("originations").sum()).item()
    # Where loans come from only some states, those states' borrowers stand in for the rest.
    narrow = states.len() and share < settings.min_represented_share
    return f"{loans} in {_states(states.to_list())}" if narrow else loans


def _states(states: Collection[str]) -> str:
    missing = sorted(set(STATES) - set(states))
    if len(missing) >= len(states):
        return ", ".join(sorted(states))
    return f"the nation without {', '.join(missing)}" if missing else "the nation"
