"""The firm that a name stands for: by the user's table, or the package's, or else by rule."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.lenders.spelling import name_key, tidied, type_by_name
from mortgage_risk.sources.tables import FILE_LENDER_NAMES
from mortgage_risk.vocabulary.codes import OTHER_SELLERS, OTHER_SERVICERS

# Fannie Mae, and Freddie Mac from Release 47, write only "Other".
_POOLED = {name_key(name) for name in ("Other", OTHER_SELLERS, OTHER_SERVICERS)}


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
        for lender, kind, others in shipped_lenders().drop("hmda_id").rows()
        for name in (lender, *(others.split("; ") if others else ()))
    }


class Firms:
    """Looks names up. `own` holds the rows of the user's tables, of which the later win."""

    def __init__(self, own: pl.DataFrame | None = None) -> None:
        rows = (FILE_LENDER_NAMES.empty() if own is None else own).rows()
        # The exact spelling comes first, so that a user can part two firms of like names.
        self._names = {name_key(given): name for given, name, _ in rows if name}
        self._exact_names = {given.casefold(): name for given, name, _ in rows if name}
        self._types = {self._name(given): kind for given, _, kind in rows if kind}

    def _name(self, given: str) -> str:
        usual = _usual_firm(given).name
        own = self._exact_names.get(given.casefold()) or self._names.get(name_key(given))
        return own or self._names.get(name_key(usual), usual)

    def own_type(self, given: str) -> str | None:
        """The type that the user gives the firm, if any."""
        return self._types.get(self._name(given))

    def firm(self, given: str, pooled: str = OTHER_SELLERS) -> Firm:
        if name_key(given) in _POOLED:
            return Firm(pooled, None)
        name = self._name(given)
        return Firm(name, self.own_type(given) or _usual_firm(name).type or _usual_firm(given).type)


def _usual_firm(name: str) -> Firm:
    return _shipped_firms().get(name_key(name)) or Firm(tidied(name), type_by_name(name))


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
