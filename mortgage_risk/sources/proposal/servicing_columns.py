"""Finds the columns that say how each loan stands now, among those of its past and its terms."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.dates import is_placeholder
from mortgage_risk.files.grid import simplified
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.proposal.code_fit import spaced
from mortgage_risk.sources.proposal.columns import ColumnFit, TapeColumn
from mortgage_risk.sources.proposal.id_date_place_fit import date_fit
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.tapes.loan_status import Status, status_of
from mortgage_risk.sources.tapes.servicing_fields import (
    BALANCE,
    BUCKETS,
    DUE_DATES,
    ENDING,
    FIELDS,
    FLAGS,
    LATENESS,
    STATUSES,
)

_LATE = r"delinq|delq|dlq|\bdq|dpd|past ?due|(\b|days|months|mos|pmts)late\b|arrear|overdue|behind"
_LATE += r"|missed|\b(mba|ots|aging)|(days?|mos?|months|pmts|payments) ?del\b|days? ?(pd|past)\b"
_LATE += r"|\bdel ?(day|mos?\b|month|stat)|\bpd ?days"
# A column of an aging report, such as "30-59 Days", "Past Due 61-90" or "90+ DPD".
_AGING = r"(days?|dpd|past ?due|pd|late|del\w*|dl?q|over|to|and|or more|plus|amount|amt|bal\w*)"
_BUCKET = rf"({_AGING} )*(?P<days>\d\d\d?)( ({_AGING}|\d+))*"
_RANGE = r"(?i)[+>]|\d ?(-|\u2013|_|to) ?\d|over|plus|more"
# Patterns for a title's words, as `spaced` gives them. A column is the first field that it fits.
_TITLES = {
    "as_of": r"\bas ?(of|at)|^(report\w*|rpt|data|extract|snapshot|cut ?off|tape|activity|balance"
    r"|(month|period) end\w*|proc(ess\w*)?|business) ?(date|dt|month|period)$"
    r"|^(snapshot|cut ?off|month( end)?|period)$",
    "next_due_date": r"(next|nxt) ?(pay\w*|pmt|install\w*)? ?(due|date|dt)"
    r"|^((payment|pmt|current) )?due ?(date|dt)$",
    "paid_to_date": r"(paid|pd) ?(to|thru|through)|last paid install|\b(dd)?lpi\b|\bptd\b",
    "foreclosure": r"foreclos|^(in )?(fcl?|fcls|f/c)(\b|flag|ind|stat)",
    "lost_home": r"\bo?reo(\b|flag|ind)|(charged?|chg|writ(e|ten)) ?off",
    "paid_off": r"pa(id|y) ?(off|in full)|\bpif\b",
    "months_late": _LATE,
    ENDING: r"stat(us|s|cd|code)?\b|\bsts\b|^ending$|zero bal\w* (code|reason)|^performance$",
    BALANCE: r"(?<!glo)bal|upb|\bprin|prin$|outstanding|owe[ds]\b",
}
# What is of an earlier time, of another debt or party, or a forecast.
_OTHER = (
    r"^(non|not)|prior|prev|\borig|\borg|ever\b|\bever|times|\bmax|worst|high|hist|string|\b[ly]td|life"
    r"|prob|risk|score|fee|charges|late ch|\btax|escrow|insur|\bp?mi\b|reason|attorney|rate\b"
    r"|last (month|year|\d)|\d+ ?(m|mo|mos|months|x)\b|senior|junior|second|2 nd|\blien|ltv"
    r"|since|judicial|\bdebt|borrower"
)
_NOT_OF = {
    "as_of": r"fico|credit|val|apprai|avm|bpo",
    "next_due_date": r"change|chg|adj|reset|first",
    "months_late": r"\d|amount|amt|bal|upb|interest|date|\bdt\b|grace|last|total"
    r"|late (pay|pmt)"
    r"|^(?!.*(day|dpd|month|mo?s|pay|pmt)).*(count|cnt|num|\bno\b|lates)",
    ENDING: r"marit|occ|employ|citizen|doc|apprai|propert|flood|mod|\bapp|lock|underw|\buw|date"
    r"|\bdt\b|\bqm|hoepa|veteran|resid|title|member|bankr|\bbk|forb|review|audit|mers",
    BALANCE: r"balloon|begin|\bbeg|start|open|init|defer|forb|suspense|unappl|interest|\bint\b"
    r"|pay|pmt|\bpaid|due|fund|note|issu|purch|acqui|sold|avg|average|limit|pool|reserve|deposit"
    r"|saving|share|date|\bdt\b|code|pct|percent|advance|face|avail",
    **dict.fromkeys(FLAGS, r"amount|amt|bal|cost|sale|sched|quote|request|expect|state\b|type"),
}
_DATE_LAST = r"(?<=[a-z]) (as of |at )?(\d+/\d.*|(19|20)\d\d.*|(?<=of )cut ?off.*)$"
_LOANS_STATUS = r"(cur\w* ?)?(loan|ln|acc\w*|servic\w*|pay\w*|mba|ots)? ?(stat(us)?|sts)"
_LOANS_STATUS += r" ?(code|cd|desc\w*)?"
_CURRENT = r"\bcur|unpaid|outstanding|ending|\bend\b|remaining|owe[ds]|cut ?off|actual|present"
_DAYS, _MONTHS = r"day|dpd", r"month|\bmos?|mth|payment|pmt|cycle|install"
# Those of the Mortgage Bankers Association's method, as data vendors write them.
_MBA = {"c": "current", "3": "30 days", "6": "60 days", "9": "90 days", "0": "paid_off"}
_LETTERS = {"a": "live", "c": "current", "d": "late", "f": "foreclosure", "r": "lost_home"}
_LETTERS |= {"b": "bankruptcy"}
_ENDED = r"[cpz]|po|pd|closed|inactive|liquidated|terminated"  # if those loans owe nothing
_MOST, _NEARLY_ALL = 0.5, 0.9
_MOST_TIMES = 12
_USUAL_BALANCES = (2e3, 4e6)  # of a book's median loan
_MONTHS_AHEAD = timedelta(days=400)


def field_named(column: TapeColumn) -> str | None:
    """The field that a column's title suggests. `months_late` stands for days too."""
    for ours in ("as_of", *FIELDS):
        if simplified(column.title) == simplified(ours):
            return ours
    title = re.sub(_DATE_LAST, "", spaced(column.title))
    if re.search(_OTHER, title):
        return None
    if (bucket := re.fullmatch(_BUCKET, title)) and (months := int(bucket["days"]) // 30):
        return list(BUCKETS)[min(months, len(BUCKETS)) - 1]
    name = next((name for name, pattern in _TITLES.items() if re.search(pattern, title)), None)
    return None if name and re.search(_NOT_OF.get(name, "^$"), title) else name


def lookalikes(titles: Iterable[str], fields: Collection[str]) -> list[str]:
    """The titles that speak of these fields' matter, and not of the past."""
    pattern = "|".join(_TITLES[name] for name in fields)
    return [t for t in titles if re.search(pattern, spaced(t)) and not re.search(_OTHER, spaced(t))]


def has_statuses(column: TapeColumn) -> bool:
    """Whether its words show it to be a status, whatever its title."""
    texts = [text for text in column.codes or () if re.search("[A-Za-z]{3}", text)]
    statuses = {text: status for text in texts if (status := status_of(text))}
    return (
        column.share_of(statuses) >= _NEARLY_ALL
        and Status(months=0) in statuses.values()
        and len(set(statuses.values())) > 1
        and not re.search(f"{_OTHER}|{_NOT_OF[ENDING]}", spaced(column.title))
    )


def servicing_matches(
    table: Sequence[TapeColumn], taken: Collection[str] = (), given: Collection[str] = ()
) -> dict[str, Match]:
    """The column of each field but those `given`, among the columns whose titles are not `taken`.

    A doubt is an assumption and never a question, since most uses of a tape need none of these.
    """
    free = [column for column in table if column.title not in taken and not column.is_empty]
    found = [match for column in free for match in _matches_of(column, table)]
    chosen: dict[str, Match] = {}
    for match in sorted(found, key=lambda match: -match.strength):
        group = LATENESS if match.field in LATENESS else (match.field,)
        is_free = all(match.column is not other.column for other in chosen.values())
        if is_free and not set(group) & {*given, *chosen}:
            chosen[match.field] = match
    read = [match.column for match in chosen.values()]
    for name, best in chosen.items():
        if name in STATUSES and name not in (*FLAGS, *BUCKETS):
            best = _with_codes(best, chosen.get(BALANCE))
        for other in (one for one in found if one.field == name and one.column not in read):
            is_rival = other.rivals(best) or _tells_more(other, best)
            if is_rival and not other.column.cells.equals(best.column.cells):
                best = best.assuming(f"{best.column} is read as {name}, and {other.column} is not.")
        chosen[name] = best
    return {name: chosen[name] for name in ("as_of", *FIELDS) if name in chosen}


def with_servicing(mapping: MapFile, matches: Mapping[str, Match]) -> MapFile:
    """The map with these columns too. What it already says of their fields stands."""
    fits = {name: match.fit for name, match in matches.items()}
    formats = {name: fit.date_format for name, fit in fits.items() if fit.date_format}
    values = {
        name: fit.codes | mapping.values.get(name, {}) for name, fit in fits.items() if fit.codes
    }
    sections = {
        "columns": mapping.columns | {name: m.column.title for name, m in matches.items()},
        "formats": formats | mapping.formats,
        "scale": {name: fit.scale for name, fit in fits.items() if fit.scale} | mapping.scale,
        "values": mapping.values | values,
    }
    return mapping.model_copy(update=sections)


def _tells_more(other: Match, best: Match) -> bool:
    """Whether a column that is not read ends or forecloses loans in a way that no other shows."""

    def events(match: Match) -> set[tuple[str | None, bool]]:
        statuses = filter(None, map(STATUSES[match.field], match.column.codes or ()))
        return {(one.ending, one.foreclosure) for one in statuses} - {(None, False)}

    return other.field == ENDING and bool(events(other) - events(best))


def _matches_of(column: TapeColumn, table: Sequence[TapeColumn]) -> Iterator[Match]:
    name, title = field_named(column), spaced(column.title)
    if name is None and not has_statuses(column):
        return
    name = name or ENDING
    is_ours = simplified(column.title) == simplified(name)
    strength = 1 + 2 * is_ours + 0.5 * bool(re.search(_CURRENT, title))
    if name == BALANCE:
        if fit := _balance_fit(column) or (ColumnFit() if is_ours else None):
            is_principal = bool(re.search("prin|upb", title)) - bool(re.search("sched|inv", title))
            match = Match(name, column, fit, strength + 0.2 * is_principal)
            said = f"{column} is what each loan owes now, and not its original amount."
            yield match if strength > 1 else match.assuming(said)
    elif name == "as_of" or name in DUE_DATES:
        if not is_ours and name == "as_of" and _are_not_of_extracts(column):
            return
        blanks = [text for text in column.filled.unique() if is_placeholder(text)]
        dated = replace(column, cells=column.cells.replace(blanks, None))
        if not dated.filled.is_empty() and (
            fit := date_fit(dated, table, until=date.today() + _MONTHS_AHEAD)
        ):
            # Without a format, next month's extract may write its dates in another way.
            fit = fit if fit.assumptions else ColumnFit()
            yield Match(name, column, fit, strength - 0.6 - 0.1 * DUE_DATES.get(name, 0))
    elif name in BUCKETS:  # small numbers may count the times that a loan was so late
        some = column.amounts.filter(column.amounts > 0)
        is_dollars = 0 < some.len() <= 2 * (some > _MOST_TIMES).sum()
        is_answer = _is_flag(column) or (column.amounts.count() and some.is_empty())
        if is_ours or is_dollars or (is_answer and re.search(_RANGE, column.title)):
            yield Match(name, column, ColumnFit(), strength)
    elif column.codes is not None or name != ENDING:
        yield from _of_statuses(name, column, strength)


def _balance_fit(column: TapeColumn) -> ColumnFit | None:
    """Cells that are no numbers do not hide the column. Reading it names them."""
    owed = column.amounts.filter(column.amounts > 0).sort()
    if owed.is_empty() or column.amounts.count() < _MOST * column.filled.len():
        return None
    for scale, unit in ((1, ""), (1000, "thousands"), (0.01, "cents")):
        is_denied = "thousands" in column.words and scale != 1000
        if (
            _USUAL_BALANCES[0] <= scale * owed[owed.len() // 2] <= _USUAL_BALANCES[1]
            and not is_denied
        ):
            return (
                ColumnFit(scale=scale, assumptions=(f"{column} is in {unit}.",))
                if unit
                else ColumnFit()
            )
    return None


def _are_not_of_extracts(column: TapeColumn) -> bool:
    """Extracts are of a few days, and a year is no day."""
    texts = column.filled.unique()
    is_vague = not re.search(r"\bas ?(of|at)", spaced(column.title))
    return texts.str.contains(r"^\d{1,4}$").all() or (
        is_vague and texts.len() > max(12, column.filled.len() / 5)
    )


def _of_statuses(name: str, column: TapeColumn, strength: float) -> Iterator[Match]:
    match = Match(name, column, ColumnFit(), strength)
    if name == "months_late":
        match = _in_days_or_months(match)
    texts = column.filled.unique()
    known = [text for text in texts if STATUSES[match.field](text)]
    share = column.share_of(known)
    has_dates = name in FLAGS and texts.str.contains(r"\d{4}|/").any()
    is_plain = re.fullmatch(_LOANS_STATUS, spaced(column.title))
    is_coded = name != ENDING and name not in FLAGS and texts.str.len_chars().max() in (1, 2)
    if name == "months_late" and _is_flag(column):
        codes = {text: "late" if as_key(text)[0] in "yt" else "0" for text in texts}
        yield Match(name, column, ColumnFit(codes), 0.2)
    elif share >= _MOST or is_plain or is_coded or strength >= 3:
        are_numbers = name in LATENESS and column.amounts.count() == column.filled.len()
        bonus = share / 2 + are_numbers + 0.6 * bool(is_plain) - has_dates / 2
        yield replace(match, strength=match.strength + bonus)
    if name in LATENESS and has_statuses(column):  # for when another column gives the count
        yield Match(ENDING, column, ColumnFit(), 0.1)
    if name == ENDING and has_statuses(column):  # and for when another gives the ending
        yield Match("months_late", column, ColumnFit(), 0.1)


def _is_flag(column: TapeColumn) -> bool:
    return set(map(as_key, column.codes or ["0"])) <= {"y", "n", "yes", "no", "true", "false"}


def _in_days_or_months(match: Match) -> Match:
    column, title = match.column, spaced(match.column.title)
    late = column.amounts.filter((column.amounts > 0) & (column.amounts < 999))
    # In Freddie Mac's samples, a late loan's median is at most 5 months.
    seem_days = 2 * (late > 12).sum() > late.len()
    if re.search(_DAYS, title):
        return replace(match, field="days_late")
    if late.is_empty() or (re.search(_MONTHS, title) and not (late % 30 == 0).all()):
        return match
    unit, other = ("days", "months") if seem_days else ("months", "days")
    said = f"{column} counts {unit} late. If it counts {other}, name it as {other}_late."
    return replace(match, field=f"{unit}_late").assuming(said)


def _with_codes(match: Match, balance: Match | None) -> Match:
    """Guess the usual codes. Those that stay unknown are named when the file is read."""
    column = match.column
    keys = {text: as_key(text) for text in column.codes or ()}
    seen = set(keys.values())
    if "c" in seen and seen & {"3", "6", "9"} and not seen & {"1", "2", "4", "5"}:
        match = replace(match, fit=ColumnFit())
        codes = {text: meaning for text in keys if (meaning := (_LETTERS | _MBA).get(keys[text]))}
    else:
        codes = {}
        for text, key in keys.items():
            owed = balance.column.amounts.filter(column.cells == text) if balance else pl.Series()
            if re.fullmatch(_ENDED, key) and owed.len() and (owed.fill_null(0) == 0).all():
                codes[text] = "paid_off"
            elif key in _LETTERS and not (key == "c" and "a" in seen):  # beside Active, Closed
                codes[text] = _LETTERS[key]
            elif key == "0" and match.field == ENDING and seen & {"30", "60", "90"}:
                codes[text] = "current"
    if not codes:
        return match
    guesses = ", ".join(f"{text} is {meaning}" for text, meaning in codes.items())
    match = replace(match, fit=replace(match.fit, codes=match.fit.codes | codes))
    return match.assuming(f"In {column}, {guesses}.")
