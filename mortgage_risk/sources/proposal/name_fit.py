"""How well a column's name fits each field of the loan tape."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

# The name has the field's words and others that contradict them, as "Current LTV" has.
LOOKALIKE = 0.1
_FAINT = 0.15  # the name has the field's words among many others
CONTRARY = frozenset({"current", "remaining", "measure", "most"})
_ANY_FIELD = {"loan", "original", "type", "code", "description", "flag", "percent", "ratio"}
_ORIGINAL_BONUS = 0.15
_USUAL_WORD_COST, _ODD_WORD_COST, _MOST_ODD_WORDS = 0.01, 0.15, 3


@dataclass(frozen=True)
class Naming:
    phrases: Mapping[str, float]  # the words that a name must have, and how well it then fits
    may_have: str = ""  # the other words that leave its meaning as it is
    never: str = ""  # those that make it another thing, besides the ones in `CONTRARY`
    contrary: str = ""  # those that make it only a lookalike, as the ones in `CONTRARY` do

    @cached_property
    def fit_of_words(self) -> list[tuple[frozenset[str], float]]:
        return [(frozenset(phrase.split()), fit) for phrase, fit in self.phrases.items()]


_SCORE_WORDS = "credit score borrower representative value closing funding"
_PRODUCT_WORDS = "product amortization rate interest payment note fixed arm"
_FEATURE_WORDS = "term months years period status"
_NO_TERM = "io prepay penalty balloon negam fixed initial reset arm late"

NAMINGS = {
    "loan_id": Naming(
        {"loan id": 1, "loan key": 0.9, "account id": 0.8, "note id": 0.8, "loan account": 0.8}
        | {
            "person loan id": 0.9,
            "account": 0.6,
            "id": 0.6,
            "key": 0.5,
            "loan description": 0.4,
            "loan": 0.5,
        },
        may_have="account note current party",
        never="borrower co person units amount balance score term date rate type value ltv zip "
        "payment",
    ),
    "origination_date": Naming(
        {"original date": 1, "note date": 1, "closing date": 0.9, "original months": 0.8}
        | {"closing": 0.8, "funding": 0.7, "opened": 0.6, "original": 0.6, "loan date": 0.6}
        | {"contract date": 0.7, "date": 0.35, "initial payment": 0.3},
        may_have="date months years note closing funding opened account",
        never="maturity reset late status score",
        contrary="event",
    ),
    "segment": Naming(
        {"agency": 0.9, "loan type": 0.9, "product": 0.6, "type": 0.5, "investor": 0.4}
        | {"fha": 0.6, "va": 0.6},
        may_have="product agency investor",
        never="purpose occupancy property rate amortization documentation lien channel payment "
        "id interest arm score prepay refinance cashout io mi income",
    ),
    "credit_score": Naming(
        {"representative score": 1.15, "credit score": 1, "score": 0.8, "credit": 0.5},
        may_have=_SCORE_WORDS,
        never="co 2 date",
    ),
    "co_borrower_score": Naming({"co score": 1, "score 2": 0.9}, _SCORE_WORDS, never="date"),
    "ltv": Naming(
        {"ltv": 1}, "initial lien closing funding representative", never="combined total cltv"
    ),
    "cltv": Naming(
        {"cltv": 1, "combined ltv": 1, "total ltv": 0.9, "hcltv": 0.4},
        may_have="initial closing total representative combined lien",
    ),
    "dti": Naming(
        {"back dti": 1.15, "total dti": 1.15, "dti": 1, "debt ratio": 1, "back ratio": 1}
        | {"debt income": 1, "debt percent": 0.8, "total ratio": 0.7, "back": 0.6, "ratio": 0.2},
        may_have="back total borrower representative debt income",
        never="front ltv cltv hcltv value",
    ),
    "interest_rate": Naming(
        {"note rate": 1.1, "interest rate": 1, "coupon": 0.9, "rate": 0.85, "interest": 0.6},
        may_have="interest rate note contract initial gross annual",
        never="mi reset period term months date",
    ),
    "loan_amount": Naming(
        {
            "loan amount": 1,
            "note amount": 1,
            "original amount": 0.9,
            "original note": 0.6,
            "original balance": 0.9,
        }
        | {"funding amount": 0.8, "initial balance": 0.8, "closing balance": 0.7, "amount": 0.7}
        | {"balance": 0.4, "loan": 0.4},
        may_have="amount balance note total gross closing thousands initial representative",
        never="id key account income payment property value purchase mi cashout balloon debt "
        "interest term score ltv late 2",
        contrary="event",
    ),
    "term_months": Naming(
        {
            "term": 1,
            "amortization term": 0.7,
            "amortization years": 0.6,
            "maturity months": 0.7,
            "maturity years": 0.7,
        }
        | {"maturity period": 0.7, "amortization months": 0.6, "amortization period": 0.6}
        | {"payment count": 0.6, "payment id": 0.5, "years": 0.4, "months": 0.4},
        may_have="months years maturity note contract period count id amortization",
        never=_NO_TERM,
    ),
    "units": Naming({"units": 1}, "id count property total funding"),
    "state": Naming({"property state": 1.15, "state": 1}, contrary="party person"),
    "msa": Naming({"msa": 1}, "property id"),
    "zip": Naming({"property zip": 1.15, "zip": 1}, contrary="party person"),
    "purpose": Naming(
        {"purpose": 1, "loan reason": 0.8, "purchase refinance": 0.9, "refinance": 0.4},
        "refinance purchase",
        "cashout",
    ),
    "cash_out_refinance": Naming({"cashout": 1, "refinance type": 0.7}, "refinance amount purpose"),
    "sold_to_enterprise": Naming({"investor": 1, "agency": 0.6}, may_have="current"),
    "occupancy": Naming({"occupancy": 1}, "owner property status borrower"),
    "rate_type": Naming(
        {"rate type": 1, "amortization type": 1, "arm": 0.9, "fixed": 0.9, "interest type": 0.9}
        | {"amortization": 0.8, "product": 0.6, "note type": 0.6, "loan type": 0.4},
        may_have=_PRODUCT_WORDS,
        never="term period months years reset date negam purpose occupancy property documentation",
    ),
    "fixed_period_months": Naming(
        {"fixed period": 1, "fixed term": 0.9, "fixed months": 0.9, "fixed years": 0.9}
        | {"initial period": 0.8, "initial reset": 0.8, "initial term": 0.7, "arm term": 0.6}
        | {"initial months": 0.6, "initial years": 0.6},
        may_have="initial fixed arm rate interest period months years term count",
        never="io prepay",
    ),
    "first_rate_change": Naming(
        {"initial reset": 0.8}, "date rate arm interest", never="payment next months period"
    ),
    "monthly_debt": Naming(
        {"debt monthly": 0.8, "debt payment": 0.8, "total debt": 0.6},
        may_have="total monthly payment amount borrower",
        never="income ratio percent other non front",
    ),
    "original_value": Naming({}),  # `number_fit.value_likeness` judges its name
    "documentation": Naming({"documentation": 1}, "income full low status", never="date id"),
    "interest_only": Naming({"io": 1, "amortizing": 0.2}, _FEATURE_WORDS, never="date"),
    "negative_amortization": Naming({"negam": 1}, _FEATURE_WORDS, never="date"),
    "balloon": Naming({"balloon": 1}, f"{_FEATURE_WORDS} payment", never="date"),
    "prepayment_penalty": Naming({"prepay penalty": 1, "prepay": 0.7}, _FEATURE_WORDS, "date"),
    "property_type": Naming(
        {"property type": 1, "property": 0.6},
        never="occupancy state zip msa units value id purpose borrower",
    ),
    "lien": Naming({"lien": 1, "position": 0.6}, "position status", never="amount balance ltv 2"),
    "origination_channel": Naming({"channel": 1}),
    "mortgage_insurance": Naming(
        {"mi": 1, "coverage percent": 0.6}, "status coverage", never="date id account"
    ),
    "income": Naming(
        {"income": 1},
        may_have="borrower total annual monthly gross amount representative thousands",
        never="co debt documentation",
    ),
    "subprime": Naming({"subprime": 1}),
    "relief_refinance": Naming({"relief": 1}, "refinance"),
    "defaulted_90": Naming({"ever 90": 1, "defaulted 90": 1}, "late date"),
    "defaulted_180": Naming({"ever 180": 1, "defaulted 180": 1}, "late date"),
    "worst_months_late": Naming({"most months late": 1}),
}
PRODUCT = Naming(
    {"product": 0.6, "amortization type": 0.6, "loan type": 0.4, "payment type": 0.4},
    may_have=_PRODUCT_WORDS,
)


def likeness(naming: Naming, words: frozenset[str]) -> float:
    """About 1 for the field's usual name, `LOOKALIKE` for a contrary one, and 0 for another."""
    best = 0.0
    for needed, fit in naming.fit_of_words:
        if not needed <= words:
            continue
        others = words - needed
        if others & set(naming.never.split()):
            continue
        usual = others & {*_ANY_FIELD, *naming.may_have.split()}
        contrary = (others - usual) & {*CONTRARY, *naming.contrary.split()}
        if "original" in words:  # as in "Estimated LTV at Origination"
            contrary -= {"current"}
        odd = min(len(odd_words(naming, others)), _MOST_ODD_WORDS)
        cost = _USUAL_WORD_COST * len(usual) + _ODD_WORD_COST * odd
        bonus = _ORIGINAL_BONUS * ("original" in others)
        best = max(best, LOOKALIKE if contrary else max(_FAINT, fit - cost + bonus))
    return best


def odd_words(naming: Naming, words: frozenset[str]) -> set[str]:
    """The words that the field's names do not usually have."""
    usual = {*_ANY_FIELD, *" ".join([*naming.phrases, naming.may_have]).split()}
    return {word for word in words - usual if not word.isdigit()}
