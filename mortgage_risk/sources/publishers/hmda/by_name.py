"""Finds HMDA's fields by a header's names, in any order or subset."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mortgage_risk.files.grid import Body, Grid, Row, simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import find_header, named_like
from mortgage_risk.sources.publishers.hmda.codes import CODES, DENIALS, ETHNICITIES, RACES
from mortgage_risk.sources.reader_types import InputTable, NearMiss
from mortgage_risk.sources.tapes import loan_tape

_REQUIRED = {
    "action": "action_taken",
    "loan_type": "loan_type",
    "purpose": "loan_purpose",
    "loan_amount": "loan_amount",
}
_APPLICANT = "(of)?(applicant|borrower)(orborrower)?"
_CO_APPLICANT = "(of)?co(applicant|borrower)(orcoborrower)?"
_THOUSANDS = "(in)?(000s?|thousands)"


def _of_applicant(trait: str, number: int) -> str:
    place = "1?" if number == 1 else number
    return f"({_APPLICANT}|app)?{trait}({_APPLICANT})?(name)?{place}"


def _of_denial(number: int) -> str:
    return f"(denialreasons?|reasons?fordenial)(name)?{'1?' if number == 1 else number}"


# Each field's names, without their case and punctuation, as patterns in order of preference. They
# are those of the public files, of the Filing Instructions Guide, and the usual short forms.
_OF_APPLICATIONS = {
    "year": ("activityyear|asof(year|date)", "(hmda|data|filing|calendar|reporting)?year"),
    "action_date": ("action(taken)?date|dateofaction(taken)?",),
    "lender": ("lei|legalentityidentifier(lei)?", "resp(ondent)?id"),
    "agency": ("agency", "agency.+"),
    "action": ("(typeof)?actiontaken(type)?", "action(type)?"),
    "loan_type": ("loantype|typeof(covered)?loan", "derivedloanproducttype"),
    "purpose": ("loanpurpose|purposeof(covered)?loan", "purpose"),
    "loan_amount": (f"loan(amount|amt){_THOUSANDS}", "loan(amount|amt)|amountofloan", "amount"),
    "state": ("state(code|fips)", "stateabb?re?v?(iation)?", "(property)?state"),
    "county": ("county(code|fips)", "county"),
    "msa": ("derivedmsamd", "msamd|msa(ofproperty)?|metropolitanstatisticalarea.*"),
    "tract": ("censustract(number)?", "tract"),
    "income": (f"(applicant|grossannual)?income({_THOUSANDS})?",),
    "sex": (_of_applicant("sex", 1),),
    "interest_rate": ("(contract)?interestrate|noterate",),
    "term_months": ("loanterm(months)?|termofloan",),
    "cltv": ("combinedloantovalue(ratio)?|cltv", "loantovalueratio"),
    "dti": ("debttoincome(ratio)?|dti(ratio)?",),
    "purchaser": ("purchaser(type)?|typeofpurchaser",),
    "occupancy": ("(owner)?occupancytype|owneroccupancy", "occupancy"),
    "lien": ("lien(status)?", "derivedloanproducttype"),
    "property": ("propertytype", "deriveddwellingcategory"),
    "units": ("totalunits(interest)?",),
    "reverse": ("reversemortgage|revmtg",),
    "open_end": ("openend(lineofcredit)?|openloc",),
    **{name: (_of_applicant("race", n),) for n, name in enumerate(RACES, 1)},
    **{name: (_of_applicant("ethnicity", n),) for n, name in enumerate(ETHNICITIES, 1)},
    "race_1": (_of_applicant("race", 1), "derivedrace"),
    "ethnicity_1": (_of_applicant("ethnicity", 1), "derivedethnicity"),
}
# Only the breakdowns from 2018 need these of a register, so an odd one stops nothing else.
OF_BREAKDOWNS = {
    "penalty_months": ("prepaymentpenaltyterm|pppterm",),
    "fixed_period_months": ("intro(ductory)?rateperiod",),
    "balloon": ("balloon(payment|pmt)?",),
    "interest_only": ("interestonly(payments?)?|iopmt",),
    "negative_amortization": ("negativeamortization|negam",),
    "tract_income": ("tracttomsa(md)?income(percentage|pct)?",),
    **{name: (_of_denial(n),) for n, name in enumerate(DENIALS, 1)},
}
# The fields that are read only from a lender's own filing, for its loans.
OF_LOANS = {
    "loan_id": (
        "n?uli|ulinuli|universalloanid.*",
        "(loan|(loan)?app(l|lication)?)(id|number|numb?|no)",
    ),
    "zip": ("(property)?zip",),
    "borrower_score": (f"({_APPLICANT})?(creditscore|fico(score)?)({_APPLICANT})?",),
    "co_borrower_score": (f"({_CO_APPLICANT}|coa)creditscore|creditscore{_CO_APPLICANT}",),
    "property_value": ("propertyvalue|valueofproperty",),
    "construction": ("constructionmethod",),
    "submission": ("submissionofapplication",),
}
_ENDINGS = ("(code)?", "name|label|desc(ription)?")  # of a column of codes, and of words
_FIELDS = {
    name: named_like(*(f"({pattern})({ending})" for pattern in patterns for ending in _ENDINGS))
    for name, patterns in (_OF_APPLICATIONS | OF_BREAKDOWNS | OF_LOANS).items()
}

# Names that only HMDA's public files have.
_MARKS = named_like(
    "activityyear|asofyear|respondentid|lei|.*000s|derived.+|msamd(name)?|tracttomsa.*"
    "|(hud|ffiecmsamd)medianfamilyincome|applicant(race|ethnicity)(name)?1?"
)
UNREAD = named_like(
    "co(applicant|borrower).*|.*denial.*|editstatus.*|sequencenumber|hoepa.*|ratespread"
    "|.*population.*|preapproval.*|.*medianfamilyincome.*|tracttomsa.*"
)


def find_columns(file: InputTable) -> Body | None:
    """The body under a header of HMDA's, which may lack fields that are needed."""
    found = find_header(file.grid.head, _FIELDS)
    if not found:
        return None
    header, candidates = found.row, found.places
    below = [row for row in file.grid.head if row.line > header.line]
    present = set(candidates)
    if not any(_holds_actions(header, place, below) for place in candidates.get("action", ())):
        present.discard("action")
    if not _is_register(file, header, present - {"agency"}):
        return None
    places = {
        name: _best_place(file.grid, header, candidates[name], below)
        for name in _FIELDS
        if name in present
    }
    for name in ("county", "msa"):  # whose names are of no use without their codes
        if name in places and _holds_words(places[name], below):
            del places[name]
    if any(header.names[places[n]].startswith("derived") for n in present & {*RACES, *ETHNICITIES}):
        file.note(notices.DERIVED_RACES())
    return replace(file.grid.under(header, {}), columns=places)


def lacking(body: Body) -> list[str]:
    """The usual names of the needed fields that it does not have."""
    return [title for name, title in _REQUIRED.items() if name not in body.columns]


def has_amount_in_thousands(body: Body) -> bool:
    title = body.label("loan_amount")
    return re.search(f"{_THOUSANDS}$", simplified(title)) is not None


def _is_register(file: InputTable, header: Row, present: set[str]) -> bool:
    absent = [title for name, title in _REQUIRED.items() if name not in present]
    if not absent:
        return True
    if (
        set(map(simplified, loan_tape.REQUIRED)) <= set(header.names)
        or "respondentname" in header.names
    ):
        return False
    marks = len(_MARKS.places(header))
    if "action" in present:
        is_register = marks > 0 or len(present) > 2
    else:  # a tape of loans may have been given some of HMDA's columns
        is_register = marks > 1 and len(present) > 2 and "loan_id" not in present
    if not is_register and (marks or "action" in present) and "loan_id" not in present:
        missing = f"it has no column named {' or '.join(absent)}"
        likeness = max(1, len(_REQUIRED) - len(absent)) / len(_REQUIRED)
        file.near_misses.append(NearMiss("a HMDA register", likeness, missing))
    return is_register


def _holds_actions(header: Row, place: int, below: list[Row]) -> bool:
    """Other tables have an `action` too, so unless it is HMDA's own name its cells decide."""

    def is_action(text: str) -> bool:
        try:
            return CODES["action"].code(text) in CODES["action"].listed
        except ValueError:
            return False

    actions = sum(is_action(row[place]) for row in below)
    return "taken" in header.names[place] or 2 * actions > len(below)


def _best_place(grid: Grid, header: Row, candidates: Sequence[int], below: list[Row]) -> int:
    """The likeliest column that is not empty. Codes and their words may share one name."""
    filled = [place for place in candidates if any(row[place] for row in below)]
    first = (filled or candidates)[0]
    namesakes = {place for place in filled if header.names[place] == header.names[first]}
    if len({tuple(row[place] for row in below) for place in namesakes}) < 2:
        return first
    coded = [place for place in namesakes if not _holds_words(place, below)]
    if len(coded) != 1:
        raise grid.error(header.line, f"two columns are named {header[first]!r}. Rename one.")
    return coded[0]


def _holds_words(place: int, below: list[Row]) -> bool:
    texts = [row[place] for row in below]
    words = sum(1 for text in texts if re.search("[A-Za-z]{4}", text) and text.lower() != "exempt")
    return words > sum(1 for text in texts if text[:1].isdigit())
