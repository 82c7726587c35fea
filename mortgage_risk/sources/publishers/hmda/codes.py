"""HMDA's codes, and the words that stand for them in any era.

The words are those of CFPB's code sheets and of the National Archives' layouts. A word is given a
code that means the same in every year, since some of HMDA's own changed in 2004 and 2018.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import simplified

RACES = tuple(f"race_{n}" for n in range(1, 6))
ETHNICITIES = tuple(f"ethnicity_{n}" for n in range(1, 6))
DENIALS = tuple(f"denial_{n}" for n in range(1, 5))
EXEMPT = 1111
# These two are ours. Only words can say them in every era.
HISPANIC_RACE = 90
JOINT_ETHNICITY = 91  # one applicant is Hispanic, and the file does not say which

_NOT_GIVEN = (
    "(information)?not(provided|given|available|reported).*|notapplicable.*|.*notavailable"
    "|freeformtextonly|nocoapplicant"
)
_CODE_AND_WORDS = re.compile(r"(?i)(?:code\s*)?(\d+)\s*(?:[-\u2013\u2014.:=)]+\s*|\()[a-z].*")


@dataclass(frozen=True)
class Codes:
    listed: Collection[int]
    words: Mapping[str, int | None]  # patterns for a text without its case and punctuation

    def code(self, text: str) -> int | None:
        """The code of `3`, `Application denied` or `3 - Denied`. Other texts raise ValueError."""
        key = as_key(both[1] if (both := _CODE_AND_WORDS.fullmatch(text)) else text)
        if re.fullmatch(r"\d{1,6}", key):
            return None if int(key) == EXEMPT else int(key)
        for pattern, code in {**self.words, f"exempt.*|{_NOT_GIVEN}": None}.items():
            if re.fullmatch(pattern, simplified(text)):
                return code
        raise ValueError


def _flag(feature: str) -> Codes:
    return Codes((1, 2), {f"y|yes|true|{feature}.*": 1, f"n|no|false|not?(an?)?{feature}.*": 2})


_ACTION = Codes(
    range(1, 9),
    {
        "(loan)?originat(ed|ion)": 1,
        "(application)?approved(but)?notaccepted": 2,
        "(application)?deni(ed|al)(by.*)?": 3,
        "(application)?withdrawn(by.*)?": 4,
        "(file)?closed(for)?incomplete(ness)?|incomplete": 5,
        "(loan)?purchased(loan|by.*)?": 6,
        "preapproval(request)?denied.*": 7,
        "preapproval(request)?approved.*": 8,
    },
)
_LOAN_TYPE = Codes(
    range(1, 5),
    {
        "conventional.*|conv": 1,
        "fha.*|federalhousing.*": 2,
        "va((guaranteed|firstlien|subordinatelien).*)?|veterans.*": 3,
        "(fsa|rhs|usda|fmha|rural|farmservice|farmershome).*": 4,
    },
)
_PURPOSE = Codes(
    (1, 2, 3, 4, 5, 31, 32),
    {
        "(home)?purchase.*": 1,
        "(home)?improvement.*": 2,
        "cashout.*|refi(nanc(e|ing))?cashout": 32,
        "(nocashout|rate(and)?term)?refi(nanc(e|ing))?((one|1)(to)?(four|4)family)?": 31,
        "multifamily.*": 4,  # a purpose until 2003
        "other(purpose)?|notapplicable": 5,
    },
)
_PURCHASER = Codes(
    (*range(10), 71, 72),
    {
        "(loanwas)?not(originated|sold).*|notapplicable": 0,
        "(fannie|fnma|federalnational).*": 1,
        "(ginnie|gnma|governmentnational).*": 2,
        "(freddie|fhlmc|federalhomeloanmortgage).*": 3,
        "(farmer|famc|fmha|federalagricultural).*": 4,
        "privatesecuriti.*": 5,
        "(commercialbank|savings).*": 6,
        "(lifeinsurance|creditunion).*": 7,
        "affiliate.*": 8,
        "other.*": 9,
    },
)
_OCCUPANCY = Codes(
    range(1, 4),
    {
        "(owner|principal|primary).*": 1,
        "(no[tn]owner|second).*": 2,
        "invest.*|notapplicable": 3,
    },
)
_LIEN = Codes(
    range(1, 5),
    {
        ".*firstlien|first": 1,
        ".*(subordinate|junior|second)(lien)?": 2,
        "(not|un)secured.*": 3,
    },
)
_PROPERTY = Codes(
    range(1, 4),
    {"((one|1)(to)?(four|4)|singlefamily).*": 1, "manufactured.*": 2, "multifamily.*": 3},
)
_RACE = Codes(
    (*range(1, 9), *range(21, 28), *range(41, 45), HISPANIC_RACE),
    {
        "(americanindian|nativeamerican).*|other|2ormoreminorityraces": 1,
        "asian.*|chinese|filipino|japanese|korean|vietnamese|otherasian": 2,
        "black.*|africanamerican": 3,
        "(nativehawaiian|guamanian|samoan|(other)?pacificislander).*": 41,
        "white.*": 5,
        "hispanic.*": HISPANIC_RACE,  # a race until 2003
        "joint": None,
    },
)
_ETHNICITY = Codes(
    (*range(1, 6), *range(11, 15), JOINT_ETHNICITY),
    {
        "(other)?hispanic.*|mexican|puertorican|cuban": 1,
        "no[tn]hispanic.*": 2,
        "joint": JOINT_ETHNICITY,
    },
)
_DENIAL = Codes(
    range(1, 11),  # 10 is no denial
    {
        "debttoincome.*|dti": 1,
        "employment.*": 2,
        "credithistory": 3,
        "collateral": 4,
        "insufficientcash.*": 5,
        "unverifiable.*": 6,
        "(credit)?applicationincomplete": 7,
        "mortgageinsurance.*": 8,
        "other": 9,
    },
)

CODES = {
    "action": _ACTION,
    "loan_type": _LOAN_TYPE,
    "purpose": _PURPOSE,
    "purchaser": _PURCHASER,
    "occupancy": _OCCUPANCY,
    "lien": _LIEN,
    "property": _PROPERTY,
    "sex": Codes(range(1, 7), {"m(ale)?": 1, "f(emale)?": 2, ".*bothmaleandfemale|joint": 6}),
    "reverse": _flag("reverse"),
    "open_end": _flag("openend"),
    **dict.fromkeys(RACES, _RACE),
    **dict.fromkeys(ETHNICITIES, _ETHNICITY),
    **dict.fromkeys(DENIALS, _DENIAL),
    "construction": Codes((1, 2), {"sitebuilt": 1, "manufactured.*": 2}),
    "submission": Codes(range(1, 4), {"submitteddirectly.*": 1, "notsubmitteddirectly.*": 2}),
    "balloon": _flag("balloon"),
    "interest_only": _flag("interestonly"),
    "negative_amortization": _flag("negativeamortization"),
}
