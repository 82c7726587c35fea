"""Gives each field of the loan tape the column that fits it best, by name and by values."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from mortgage_risk.files.dates import could_be_date
from mortgage_risk.sources.proposal import code_fit, id_date_place_fit, products
from mortgage_risk.sources.proposal.code_spellings import CODINGS
from mortgage_risk.sources.proposal.columns import ColumnFit, TapeColumn
from mortgage_risk.sources.proposal.name_fit import (
    LOOKALIKE,
    NAMINGS,
    PRODUCT,
    likeness,
    odd_words,
)
from mortgage_risk.sources.proposal.number_fit import (
    QUANTITIES,
    is_home_value,
    quantity_fit,
    value_likeness,
)
from mortgage_risk.sources.proposal.title_words import KNOWN_WORDS
from mortgage_risk.sources.tapes.implied_fields import DEBTS, FIRST_CHANGE, IMPLIED_BY, VALUE
from mortgage_risk.sources.tapes.refining_flags import REFINEMENTS

# Strengths: the least that is used, and those of a vague name and of a clear one.
_LEAST, _VAGUE, _WELL_NAMED = 0.25, 0.55, 0.75
_OUR_OWN = 2.0  # in a tape that has our names, no other column displaces one of them
_TIE = 0.05
_EVIDENT_BONUS, _UNKNOWN_CODE_COST, _DESCRIBED = 0.5, 0.3, 0.3
# One column, such as "FHA 30 Yr Fixed IO", may give several of these.
_SHARING = {"segment", "rate_type", "units", "property_type", *products.PRODUCT_FIELDS}
_SELF_EVIDENT = {
    *("loan_id", "origination_date", "credit_score", "interest_rate", "loan_amount"),
    "term_months",
}
_SAYING_LITTLE = {"loan", "original", "note", "value", "percent", "code", "description", "id"}
# Either of two such columns would do.
_INTERCHANGEABLE = {"loan_id", "origination_date"}


@dataclass(frozen=True)
class Match:
    field: str
    column: TapeColumn
    fit: ColumnFit
    strength: float

    @property
    def is_usable(self) -> bool:
        return self.strength >= _LEAST

    @property
    def is_named(self) -> bool:
        """Whether the column's title says that it is the field, whatever its values."""
        return likeness(NAMINGS[self.field], self.column.words) >= _VAGUE

    def rivals(self, chosen: "Match") -> bool:
        return self.field == chosen.field and chosen.strength - self.strength < _TIE

    def assuming(self, text: str) -> "Match":
        return replace(self, fit=replace(self.fit, assumptions=(text, *self.fit.assumptions)))

    def asking(self, text: str) -> "Match":
        return replace(self, fit=replace(self.fit, questions=(text, *self.fit.questions)))


def candidates(
    table: Sequence[TapeColumn], fields: Collection[str] = tuple(NAMINGS)
) -> list[Match]:
    """Every column that could be each of the fields, the likeliest first. An empty one is none."""
    filled = [column for column in table if not column.is_empty]
    tried = {"loan_id", *fields}  # the ids show which columns change within a loan
    matches = [m for one in filled for m in _matches_of(one, filled, tried) if m.strength > 0]
    matches.sort(key=lambda match: -match.strength)
    sure_ids = (m for m in matches if m.field == "loan_id" and m.is_usable and not m.fit.questions)
    ids = next((match.column for match in sure_ids), None)
    if ids and ids.filled.is_duplicated().any():
        matches = [
            replace(match, strength=LOOKALIKE)
            if match.field != "loan_id"
            and match.strength < _OUR_OWN
            and id_date_place_fit.changes_within(match.column, ids)
            else match
            for match in matches
        ]
    return sorted((m for m in matches if m.field in fields), key=lambda match: -match.strength)


def best_matches(matches: Sequence[Match]) -> dict[str, Match]:
    """The column of each field that has one. A tie between two that differ is a question."""
    chosen: dict[str, Match] = {}
    for match in sorted(matches, key=lambda match: match.field in REFINEMENTS):
        if match.is_usable and match.field not in chosen and _is_free(match, chosen):
            chosen[match.field] = match
    for name, (refined, _, exact) in REFINEMENTS.items():
        if refined not in chosen or exact in chosen[refined].fit.codes.values():
            chosen.pop(name, None)
    if "cltv" in chosen or "loan_amount" not in chosen:
        chosen.pop(VALUE, None)
    for name, source in IMPLIED_BY.items():
        if name in chosen or (source == DEBTS and "income" not in chosen):
            chosen.pop(source, None)
        elif source in chosen:
            chosen[source] = chosen[source].assuming(f"{chosen[source].column} gives the {name}.")
    for name, match in chosen.items():
        rivals = (
            other
            for other in matches
            if other.field == name and other.column is not match.column
            if other.rivals(match) and _is_free(other, chosen)
        )
        if rival := next((other for other in rivals if _differ(match, other)), None):
            doubt = f"{match.column} is taken for {name}, but {rival.column} fits as well."
            chosen[name] = (match.assuming if name in _INTERCHANGEABLE else match.asking)(doubt)
    return {name: chosen[name] for name in NAMINGS if name in chosen}


def _is_free(match: Match, chosen: dict[str, Match]) -> bool:
    users = {name for name, other in chosen.items() if other.column is match.column}
    return not users or (users | {match.field} <= _SHARING and bool(match.fit.codes))


def _differ(one: Match, other: Match) -> bool:
    ours, theirs = (match.column.cells.replace(match.fit.codes) for match in (one, other))
    return bool((ours != theirs).any())


def _matches_of(
    column: TapeColumn, table: Sequence[TapeColumn], fields: set[str]
) -> Iterator[Match]:
    is_in_our_names = {"origination_date", "segment"} <= {other.title for other in table}
    for name, naming in NAMINGS.items():
        if name not in fields or name == VALUE:
            continue
        is_ours = is_in_our_names and column.title == name
        by_name = _OUR_OWN if is_ours else likeness(naming, column.words)
        if fit := _fit(name, column, table, by_name):
            yield _weighed(Match(name, column, fit, by_name))
        elif by_name >= _WELL_NAMED:
            yield Match(name, column, ColumnFit(), LOOKALIKE)
    if VALUE in fields and (by_name := value_likeness(column)):
        fit = quantity_fit("loan_amount", column)
        if fit and not fit.scale:
            yield Match(VALUE, column, ColumnFit(), by_name)
    if code_fit.is_product(column) or likeness(PRODUCT, column.words) > LOOKALIKE:
        for name in products.PRODUCT_FIELDS:
            if name in fields and (fit := products.described_fit(name, column)):
                yield Match(name, column, fit, _DESCRIBED)
    is_property_type = likeness(NAMINGS["property_type"], column.words) > LOOKALIKE
    if "units" in fields and is_property_type and (fit := _described("units", column)):
        yield Match("units", column, fit, _DESCRIBED)


def _fit(
    name: str, column: TapeColumn, table: Sequence[TapeColumn], by_name: float
) -> ColumnFit | None:
    if name in CODINGS:
        could_be = by_name or not column.words & {"state", "party"}
        return code_fit.coded_fit(name, column, is_named=by_name > LOOKALIKE) if could_be else None
    if name == "state":
        return id_date_place_fit.state_fit(column)
    if not by_name and not _may_show_itself(name, column, table):
        return None
    if name in QUANTITIES:
        fit = quantity_fit(name, column)
        if not fit or (name == "units" and fit.unknown_codes):
            fit = _described(name, column) or fit
        is_doubtful = fit and name == "loan_amount" and by_name < _VAGUE
        if is_doubtful and fit and not fit.is_evident and column is table[0]:  # a "Member Loan"
            return None if id_date_place_fit.are_serial_numbers(column) else fit
        return None if is_doubtful and is_home_value(column, table) else fit
    if name == FIRST_CHANGE:
        return ColumnFit() if any(map(could_be_date, column.filled.unique().head(20))) else None
    if name == DEBTS:
        return ColumnFit() if column.amounts.drop_nulls().is_between(200, 5e4).any() else None
    if name in code_fit.FLAGS:
        return code_fit.flag_fit(column)
    if name in REFINEMENTS:
        return code_fit.refinement_fit(name, column)
    if name == "loan_id":
        return id_date_place_fit.id_fit(column, table, is_well_named=by_name >= _WELL_NAMED)
    if name == "origination_date":
        return id_date_place_fit.date_fit(column, table)
    return id_date_place_fit.digits_fit(column)


def _may_show_itself(name: str, column: TapeColumn, table: Sequence[TapeColumn]) -> bool:
    """Some fields can be told by their values, where the name says nothing against it."""
    says_little = not column.words & KNOWN_WORDS - _SAYING_LITTLE
    return says_little and name in _SELF_EVIDENT and (name != "loan_id" or column is table[0])


def _described(name: str, column: TapeColumn) -> ColumnFit | None:
    """A count that is written with words: "30 Yr", "2 Units", "2-4"."""
    has_words = column.filled.str.contains("[A-Za-z]|^2 ?- ?4$").any()
    is_count = name in ("term_months", "units")
    return products.described_fit(name, column) if is_count and has_words else None


def _weighed(match: Match) -> Match:
    """Add what the values say to what the name says."""
    name, fit, column, by_name = match.field, match.fit, match.column, match.strength
    if by_name == LOOKALIKE or not (by_name or fit.is_evident):
        return match
    unknown = fit.unknown_codes
    unknown_share = column.share_of(unknown)
    # Strange codes are a field's only if its name leaves no doubt. Strange words are another's.
    are_words = any(re.search("[A-Za-z]{5}", text) for text in unknown)
    if unknown_share > 0.5 and (by_name < _WELL_NAMED or (are_words and unknown_share == 1)):
        return replace(match, strength=LOOKALIKE if by_name > _VAGUE else 0)
    # Words can be of only one field, but a date or an amount is like the others of its table.
    bonus = _EVIDENT_BONUS if name in CODINGS else _LEAST
    strength = by_name + bonus * fit.is_evident - _UNKNOWN_CODE_COST * unknown_share
    if name == "loan_id" and id_date_place_fit.counts_rows(column):
        strength = min(strength, _LEAST)
    if name == "loan_id" and fit.questions:
        strength = _LEAST + _TIE  # a column that does tell the loans apart is better
    if name == "origination_date" and id_date_place_fit.are_years(column):
        strength = min(strength, _LEAST)  # any column of whole dates is better
    match = replace(match, strength=strength)
    if name == "origination_date" and "payment" in column.words:
        return match.assuming(f"{column} dates the loans, a month or two after they were made.")
    if not by_name:
        return match.assuming(f"{column} is {name}, to judge by its values.")
    is_plain = by_name == _OUR_OWN or (
        by_name >= _VAGUE and not odd_words(NAMINGS[name], column.words)
    )
    if is_plain or (fit.is_evident and name in CODINGS):
        return match
    return match.assuming(f"{column} is {name}, though its name does not quite say so.")
