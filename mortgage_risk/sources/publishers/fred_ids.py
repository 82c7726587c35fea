"""What the name of a dated column means: FRED's ids, and Freddie Mac's names for its rate."""

import re
from dataclasses import dataclass

from mortgage_risk.files.grid import simplified
from mortgage_risk.sources.publishers import other_price_indexes
from mortgage_risk.sources.publishers.federal_reserve import DEBT_SERIES
from mortgage_risk.vocabulary.geography import STATES

USED = "CPIAUCNS, MORTGAGE30US, a state's CAUR or CASTHPI, a metro's ATNHPIUS#####Q, or ASHMA"


@dataclass(frozen=True)
class Series:
    kind: str  # cpi, house_prices, or a series of `file_series`
    area: str = "US"
    unadjusted: bool = False


_RATE = Series("mortgage_rate")
_SERIES = {
    **dict.fromkeys(("cpiaucns", "cuur0000sa0"), Series("cpi", unadjusted=True)),
    **dict.fromkeys(("cpiaucsl", "cusr0000sa0", "cpi", "cpiu"), Series("cpi")),
    **dict.fromkeys(("mortgage30us", "pmms30", "us30yrfrm", "30yrfrm", "30yearfrm"), _RATE),
    **{f"{state.lower()}ur": Series("unemployment", state) for state in STATES},
    **{f"{state.lower()}sthpi": Series("house_prices", state) for state in STATES},
    **{f"bogz1{code}q": Series("debt", holder) for code, holder in DEBT_SERIES.items()},
    "ashma": Series("debt", "all"),
}
# FRED adds these to an id when it gives a change, a log or a rescaled index.
_TRANSFORMED = r"chg|ch1|pch|pc1|pca|cch|cca|log|nbd\d*"
_OTHER_INDEXES = {
    r"\w+sthpi": other_price_indexes.NATIONAL,
    r"atnhpius\d{5}a": other_price_indexes.BY_COUNTY,
    r"hpipon\w+|ponhpi\w+": other_price_indexes.PURCHASE_ONLY,
    r"csushpi\w+|spcs\w+|\w\wxr\w{0,2}n?sa": other_price_indexes.CASE_SHILLER,
    r"\w+ucsfrcondo\w*": other_price_indexes.ZILLOW,
}
_OTHER_SERIES = {
    f"({'|'.join(STATES).lower()})urn": "not seasonally adjusted",
    r"unrate\w*": "the nation's rate, and not a state's",
    r"mortgage(15|5)us": "not the 30-year rate",
    r"bogz1\w+": "not home mortgages in all, at the enterprises or in agency pools",
    **_OTHER_INDEXES,
}


def series_of(label: str) -> Series | None:
    name = simplified(re.sub(r"_\d{8}$", "", label))  # ALFRED adds the date of a release
    if metro := re.fullmatch(r"atnhpius(\d{5})q", name):
        return Series("house_prices", metro[1])
    return _SERIES.get(name)


def label_in(file_name: str) -> str | None:
    """The series that a file's name gives to a column called `value`."""
    words = re.split(r"[^a-z0-9]+", file_name.lower())
    if any(re.fullmatch(f"{_TRANSFORMED}|core|w|inflation|change|yoy", word) for word in words):
        return None
    ids = [word.upper() for word in words if series_of(word) and word not in ("cpi", "cpiu")]
    is_cpi = any(re.fullmatch(r"(us|monthly)?cpiu?(data|monthly)?\d*", word) for word in words)
    return ids[0] if ids else "CPI" if is_cpi else None


def described(label: str) -> str:
    """An unused series' name, with what it is where that is known."""
    if re.search(f"_({_TRANSFORMED})$", label.lower()):
        return f"{label} (a transformed series, and not the level)"
    name = simplified(label)
    what = next((w for pattern, w in _OTHER_SERIES.items() if re.fullmatch(pattern, name)), None)
    return f"{label} ({what})" if what else label


def is_other_index(label: str) -> bool:
    name = simplified(label)
    return not series_of(label) and any(re.fullmatch(pattern, name) for pattern in _OTHER_INDEXES)
