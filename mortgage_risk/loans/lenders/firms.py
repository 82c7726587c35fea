"""The firm that a name or a HMDA id stands for.

The user's table comes first, then HMDA's list, then the package's table, and last the plain rules.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cache, cached_property
from importlib.resources import files
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.lenders.spelling import name_key, tidied, type_by_name
from mortgage_risk.sources.tables import FILE_HMDA_LENDERS, FILE_LENDER_NAMES
from mortgage_risk.vocabulary.codes import OTHER_SELLERS, OTHER_SERVICERS

# Fannie Mae, and Freddie Mac from Release 47, write only "Other".
_POOLED = {name_key(name) for name in ("Other", OTHER_SELLERS, OTHER_SERVICERS)}
# HMDA's codes. The CFPB, which is 9, has large firms of every type.
_BANK_REGULATORS, _NCUA, _HUD = ("1", "2", "3", "4"), "5", "7"
_DEPOSITORY, _INDEPENDENT, _OWNED_BY_BANK = "0", "3", ("1", "2", "5")

# An LEI. Before 2018, the agency's code and the respondent's id, which is unique only within it.
HMDA_ID = (
    pl.when(pl.col("lender").str.len_chars() <= 10, pl.col("year") < 2018)
    .then(pl.concat_str("agency", pl.col("lender").str.zfill(10), separator="-", ignore_nulls=True))
    .otherwise("lender")
    .alias("lender_id")
)


class Firm(NamedTuple):
    name: str
    type: str | None


def shipped_lenders() -> pl.DataFrame:
    """The package's table, which is model-labelled."""
    return pl.read_csv((files(__package__) / "lenders.csv").read_bytes(), infer_schema=False)


@cache
def _shipped_firms() -> dict[str, Firm]:
    return {
        name_key(name): Firm(lender, kind)
        for lender, kind, others, hmda_id in shipped_lenders().rows()
        for name in filter(None, (lender, hmda_id, *(others or "").split("; ")))
    }


def _by_name(name: str) -> Firm:
    return _shipped_firms().get(name_key(name)) or Firm(tidied(name), type_by_name(name))


def _listed_type(by_name: str | None, agency: str | None, lender_code: str | None) -> str | None:
    """The type that a lender's regulator shows, with its `other_lender_code` in the panel."""
    if agency in _BANK_REGULATORS:
        return "bank"
    if agency == _NCUA or by_name == "credit_union":
        return "credit_union"
    if lender_code in _OWNED_BY_BANK:
        return "bank"
    if agency == _HUD:
        return "nonbank"
    return by_name or {_DEPOSITORY: "bank", _INDEPENDENT: "nonbank"}.get(lender_code or "")


class Firms:
    """Looks names up, given the rows of the user's `own` tables and of HMDA's `lists`.

    A lender is named as in the list that is nearest to the `year`.
    """

    def __init__(
        self, own: pl.DataFrame | None = None, lists: pl.DataFrame | None = None, year: int = 0
    ) -> None:
        distance = (pl.col("year") - year).abs()
        self._lists = (
            (FILE_HMDA_LENDERS.empty() if lists is None else lists)
            .with_columns(HMDA_ID)
            .sort(distance, "other_lender_code", "year", "name", nulls_last=True)
            .unique("lender_id", keep="first")
        )
        self._listed_ids = set(self._lists["lender_id"])
        rows = (FILE_LENDER_NAMES.empty() if own is None else own).sort(pl.all()).rows()
        # The exact spelling comes first, so that a user can part two firms of like names.
        self._names: dict[str, str] = {name_key(given): name for given, name, _ in rows if name}
        self._exact_names: dict[str, str] = {
            given.casefold(): name for given, name, _ in rows if name
        }
        self._types = {self._name(given): kind for given, _, kind in rows if kind}

    def firm(self, given: str, pooled: str = OTHER_SELLERS) -> Firm:
        if name_key(given) in _POOLED:
            return Firm(pooled, None)
        name, usual = self._name(given), self._usual(given)
        if name == usual.name:
            return Firm(name, self._types.get(name, usual.type))
        return Firm(name, self._types.get(name) or _by_name(name).type or usual.type)

    def _name(self, given: str) -> str:
        own = self._exact_names.get(given.casefold()) or self._names.get(name_key(given))
        usual = self._usual(given).name
        if given in self._listed_ids:  # whose name may have a place, to part it from its namesakes
            return own or self._exact_names.get(usual.casefold(), usual)
        return own or self._names.get(name_key(usual), usual)

    def _usual(self, given: str) -> Firm:
        return self._listed[given] if given in self._listed_ids else _by_name(given)

    @cached_property
    def _listed(self) -> dict[str, Firm]:
        """Many banks share a name, so all but the one in the package's table add their place."""
        rows = self._lists.rows(named=True)
        firms = [_by_name(row["name"]) for row in rows]
        namesakes = Counter(firm.name for firm in firms)
        listed = {}
        for row, (name, kind) in zip(rows, firms, strict=True):
            if namesakes[name] > 1 and _by_name(row["lender_id"]).name != name:
                place = ", ".join(filter(None, ((row["city"] or "").title(), row["state"])))
                name = f"{name} ({place or row['lender_id']})"
            kind = _listed_type(kind, row["agency"], row["other_lender_code"])
            listed[row["lender_id"]] = Firm(name, kind)
        return listed


def with_firms(loans: pl.DataFrame, firms: Firms) -> pl.DataFrame:
    """Clean `lender` and `servicer`, and add `lender_as_given`. A file's own type is kept."""
    lenders, servicers = (loans[name].drop_nulls().unique() for name in ("lender", "servicer"))
    sellers = [firms.firm(name) for name in lenders]

    def replaced(names: pl.Series, values: Iterable[str | None]) -> pl.Expr:
        return pl.col(names.name).replace(names, pl.Series(list(values), dtype=pl.String))

    lender = replaced(lenders, (firm.name for firm in sellers))
    kind = pl.coalesce("lender_type", replaced(lenders, (firm.type for firm in sellers)))
    return loans.with_columns(
        lender_as_given="lender",
        lender=lender,
        lender_type=pl.when(lender.ne_missing(OTHER_SELLERS)).then(kind),
        servicer=replaced(servicers, (firms.firm(one, OTHER_SERVICERS).name for one in servicers)),
    )
