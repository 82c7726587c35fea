"""What servicers' words say of a loan: whether it has ended, and how late it is."""

import re
from functools import lru_cache
from typing import NamedTuple

from mortgage_risk.files.cell_parsing import YES_NO, as_key
from mortgage_risk.files.dates import could_be_date, is_placeholder

FORECLOSURE_MONTHS = 6  # the least, so that a loan in foreclosure has defaulted
USUAL_FORECLOSURE_MONTHS = 12  # our own figure, for want of a count
_MOST_MONTHS = 720  # the longest term, so anything more is a code


class Status(NamedTuple):
    """The plain `Status()` is a live loan, of which no more is said."""

    ending: str | None = None
    months: int | None = None
    usual_months: int | None = None  # of loans that are so described, for want of a count
    foreclosure: bool = False
    unless_owed: bool = False  # the ending's words are also used of loans that stay on a book


_FORECLOSURE = r"foreclos\w*|fc|fcl|fcls|fclr|f c"
_LOST = (
    r"o?reo|ra|real estate owned|repossess\w*|(charged?|chg|writ(e|ten)) ?offs?|c o|lost home"
    r"|short (sale|pay ?off)|in lieu|dil|(third|3 rd) party( sale)?|foreclosed"
    rf"|({_FORECLOSURE}) (sale|sold|complete\w*)"
)
_PAID = r"pa(id|y) ?(off|out|in full)|pif|^(closed )?paid$|p?repaid|matured|satisfied|refinanced"
_REMOVED = r"sold|transfer\w*+(?! in\b)|repurchase\w*|servic\w* released?|removed"
_MAY_STAY = r"matured|repurchase\w*|participat\w*|retained|active"
_MAY_STAY += r"|(?<!service )(?<!servicing )transfer\w*"
_SERIOUS = (
    r"serious\w*( delinq\w*)?|sdq|default\w*|non ?(accr\w*|perf\w*)|npl"
    r"|bankr\w*|bk|bky|ch(apter)? (7|11|13)|forbear\w*|fb|loss mit\w*|workout|special assets?"
)
_LATE = r"delinq\w*|del|dlq|delq|dq|late|past due|arrears|collections?"
_LIVE = r"active|open|live|accru\w*|modif\w*|funded|originated|booked|held for \w+|normal"
_LIVE += r"|^(act|actv|actve|accr|opn|norm|reg|regular|good|ok)$"  # only as the whole status
_CURRENT = (
    r"current|curr?|(re ?)?performing|paid ahead|as agreed|good standing|on time|up to date"
    r"|reinstated|grace|^perf$"
)
_ANY_TROUBLE = f"{_LOST}|{_FORECLOSURE}|{_PAID}|{_REMOVED}|default\\w*|bankr\\w*|forbear\\w*"
_DENIED = rf"\b(no|non|not|never|out of) ?(in |yet |been )?({_ANY_TROUBLE}|{_LATE})\b"
_PAST = r" (prior|previous\w*|was|former\w*|cured)\b.*|.+ (cancel+ed|dismissed)$"
_CODE_FIRST = r"(?i)^[012]?\d ?[-:=] ?(?!mo|pay(ment|s)|pmt|day)(?=[a-z])"  # "2 - Delinquent"
_NOT_YET = r"\b(pend\w*|sched\w*|request\w*|quote\w*|approved|partial\w*|in pro[cg]\w*)\b"
# A count or a range, such as "60", "30-59 days", "90+", "D90", "< 30" or "2 payments".
_COUNT = re.compile(
    r"(?<![\w.])(?P<under>(<|under|less than) ?)?(?P<low>\d+)(( ?- ?| to )(?P<high>\d+))?"
)
_BARE_COUNT = r"(under |over |less than )?[\d<+ ]+(to \d+)?"
_MONTHS = r"months?|mos?|mths?|payments?|pmts?|cycles?"
_DAYS = r"days?|dpd|d"
_ANSWERS = {**YES_NO, "x": True, "-1": True}


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def _words(text: str) -> str:
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])", " ", text[:100])
    ranges = re.sub(r"(?<=\d) ?[-\u2013_] ?(?=\d)", " to ", apart.lower())
    return " ".join(re.findall(r"[a-z]+|\d+(?:\.\d+)?|[<+]", ranges))


@lru_cache(1 << 12)
def status_of(text: str, days_each: int | None = None) -> Status | None:
    """None if it cannot be told. A bare number counts periods of `days_each`, if that is given."""
    if re.fullmatch(r"-?\d{1,9}(\.0*)?", text):
        return _counted(int(float(text)), days_each)
    words = re.sub(f"{_DENIED}|{_PAST}", " active ", _words(re.sub(_CODE_FIRST, "", text)))
    words = re.sub(r"no[tn] ?current", "late", words)
    is_done = not re.search(_NOT_YET, words)
    if is_done and _has(_LOST, words):
        return Status("lost_home")
    if is_done and _has(_PAID, words):
        return Status("paid_off", unless_owed=_has(_MAY_STAY, words))
    if _has(_FORECLOSURE, words):
        return Status(foreclosure=True)
    if is_done and _has(_REMOVED, words) and not _has(f"to ({_SERIOUS}|{_LATE})", words):
        return Status("removed", unless_owed=_has(_MAY_STAY, words))
    if (months := _months_in(words, days_each)) is not None:
        return Status(months=months)
    if _has(_CURRENT, words) and not re.search(r"\b(non|not|sub) ?(perform|cur)", words):
        return Status(months=0)
    if _has(f"{_SERIOUS}|{_LOST}", words):
        return Status(usual_months=3)
    if _has(_LATE, words):
        return Status(usual_months=1)
    is_denied = _has("not|no|non|never", words)
    return Status() if _has(f"{_LIVE}|{_PAID}|{_REMOVED}", words) and not is_denied else None


def _counted(number: int, days_each: int | None) -> Status | None:
    if days_each is None:  # among words, 60 is days and 2 is a code
        return Status(months=number // 30) if number in range(30, 181, 30) else None
    days = number * days_each
    is_code = number in (999, 9999) or days > 30 * _MOST_MONTHS or (number < 0 and days_each > 1)
    return None if is_code else Status(months=max(days, 0) // 30)


def _months_in(words: str, days_each: int | None) -> int | None:
    """A range counts as its lower end, which is in days if the range reaches a month of them."""
    counts = [one for one in _COUNT.finditer(words) if one["high"]] or [*_COUNT.finditer(words)]
    says_late = _has(f"{_MONTHS}|{_DAYS}|{_LATE}", words) and not _has("ch|chapter", words)
    if "." in words or not counts or not (says_late or re.fullmatch(_BARE_COUNT, words)):
        return None
    low, high = int(counts[-1]["low"]), int(counts[-1]["high"] or counts[-1]["low"])
    is_days = not _has(_MONTHS, words) and (high >= 29 or _has(_DAYS, words))
    if not (is_days or says_late or days_each):
        return None
    each = 1 if is_days else 30 if _has(_MONTHS, words) else days_each or 30
    status = _counted(0 if counts[-1]["under"] else low, each)
    return status.months if status else None


def is_troubled(text: str) -> bool:
    """Whether it tells of default, bankruptcy or relief, whatever it says of lateness."""
    words = re.sub(f"{_DENIED}|\\b(no|not) modif\\w*|{_PAST}", " ", _words(text))
    return _has(f"{_SERIOUS}|{_LOST}|modified|restructured|tdr", words)


def in_bucket(text: str, months: int) -> Status | None:
    """What a column such as "30-59 days" says. Only the first one's no can mean current."""
    is_amount = re.fullmatch(r"[$\d,. -]+", text)
    answer = bool(re.search("[1-9]", text)) if is_amount else _ANSWERS.get(as_key(text))
    if answer is None:
        return None
    return Status(months=months if answer else 0 if months == 1 else None)


def flagged(text: str, if_so: Status) -> Status | None:
    """What a column of one event says. It may hold an answer, the event's date, or its stage."""
    answer = _ANSWERS.get(as_key(text))
    words = _words(text)
    if answer is False or is_placeholder(text) or _has(r"not?|never|cancel\w*|reinstat\w*", words):
        return Status()
    if if_so.foreclosure and _has(r"complete\w*|sold|o?reo", words):
        return Status("lost_home")
    is_under_way = _has(r"active|open|start\w*|refer\w*|filed|in pro[cg]\w*|hold", words)
    return if_so if answer or could_be_date(text) or is_under_way else status_of(text)
