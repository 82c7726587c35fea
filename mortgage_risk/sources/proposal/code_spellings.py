"""How lenders write the values of each field that takes one of a few words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mortgage_risk.sources.proposal.columns import NONE


@dataclass(frozen=True)
class Coding:
    """Patterns are tried in order, on a text in lower case with spaces between its words."""

    patterns: Mapping[str, str]  # these show the field, whatever the column's name
    # By meaning, the usual one first: whole texts, and words that may lose their ends or vowels.
    short: Mapping[str, str] = field(default_factory=dict)
    guesses: Mapping[str, str] = field(default_factory=dict)  # patterns that say less
    # Where a column answers yes or no: by a word of its name, what yes and no then mean.
    answers: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    if_empty: str | None = None  # where the column never gives this, its usual meaning
    rivals: Mapping[str, str] = field(default_factory=dict)  # what some systems mean by a code

    @property
    def usual(self) -> str:
        return next(iter(self.short))


ADJUSTABLE = (
    r"\b(arms?|adj\w*|variable|var|hybrid|float\w*|libor|sofr|cmt|mta|cofi|non fixed)\b"
    r"|(?<![\d/])\d\d?/(1|6|2[578])(?![\d/])"  # 5/1 or 2/28, but no date
)
FIXED = r"\b(fixed\w*|fix|fxd?|frm)\b"
MANUFACTURED = r"\bmf[dgh]\b|\b(single|double|triple|sgl|dbl) ?wide|trailer"
FEATURES = {
    "interest_only": r"\bi/?o\b|\bint(erest)? only|^interest$",
    "negative_amortization": r"\bneg\w* ?am|option arm|pay option",
    "balloon": r"\bballoon|\bbln\b",
}
# A product such as "IO" or "FHA 30" names no rate. Lenders say so when one is adjustable.
_PLAIN_PRODUCT = "|".join([*FEATURES.values(), r"^(?=.*[a-z]).*\b(10|15|20|25|30|40|180|360)\b"])

CODINGS = {
    "segment": Coding(
        {
            r"\b(fha|hud)\b|federal housing": "fha",
            r"\bva\b|veteran": "va",
            r"\b(usda|rhs|recd|rural|fmha|fsa|farm\w*|grh)\b": "rural",
            r"^(?!\d+ (?!yr|year|fix)[a-z]+ ).*\brd\b": "rural",  # but not "12 Mill Rd"
            r"\b(fnma?|fhlmc|fre|fannie|freddie|gse|enterprise)\b": "enterprise",
            r"\bportfolio\b|held for investment": "portfolio",
            r"\bpls\b|private label": "pls",
            r"\b(conv\w*|cnv|(non ?)?conf\w*|jumbo|non ?qm|alt a|subprime)\b": "conventional",
        },
        {"conventional": "c j conventional jumbo", "fha": "f fh", "va": "v", "rural": "r u us"}
        | {"portfolio": "hfi portfolio"},
        guesses={f"{ADJUSTABLE}|{FIXED}|dscr|bank st|home ?(ready|possible)": "conventional"},
        if_empty="conventional",
    ),
    "purpose": Coding(
        {
            r"\b(no|non|limited|ltd|lim|without|w/o) ?(cash|c/?o\b)|\b(nco|lcor?)\b": "refinance",
            r"cash ?out|\bc/o\b|\bco ref|\bref\w* (co|cash)\b|consol|equity (take|rel)": "cash_out",
            r"\brefi|rate\W*(and )?term|\br ?[/&] ?t\b|streamline|irrrl|remortgage": "refinance",
            r"\bpur(ch?\w*)?\b|\bprch\b|\bbuy\b|acquisition": "purchase",
        },
        {"purchase": "p pu pm purchase", "cash_out": "c co cor rc cashout"}
        | {"refinance": "r n rf rt rtr rr rn nc refinance"},
        guesses={r"construct|^c/?2?p$": "purchase", "improve|renovat|equity|cash": "cash_out"},
        answers={"refinance": ("refinance", "purchase"), "purchase": ("purchase", "refinance")},
        rivals=dict.fromkeys(("c", "n"), "purchase"),  # construction, new
    ),
    "occupancy": Coding(
        {
            r"\b(second|2 ?nd)\b.*(home|hm|res)|vacation|secondary": "second_home",
            r"invest|\b(non|not) ?(own|oo)|\bnoo\b|\bn/o/o\b|rental": "investor",
            r"primary|principal|\bowner|\bo/o\b": "owner",
        },
        {"owner": "p o oo pr primary principal owner occupied"}
        | {"second_home": "s sh v 2nd secondhome", "investor": "i ip n investor nonowner"},
        guesses={"^0?1$|^yes": "owner", "^0?2$": "second_home", "^0?3$|^non prim": "investor"},
        answers={"owner": ("owner", "investor")},
        rivals={"s": "owner", "o": "investor"},  # self, other
    ),
    "rate_type": Coding(
        {ADJUSTABLE: "adjustable", FIXED: "fixed"},
        {"fixed": "f fr fixed", "adjustable": "a v ar vr fl adjustable variable floating"},
        guesses={rf"\bnon? (arm|adj)|{_PLAIN_PRODUCT}": "fixed"},
        if_empty="fixed",
        answers={"arm": ("adjustable", "fixed"), "fixed": ("fixed", "adjustable")},
    ),
    "documentation": Coding(
        {
            r"\b(low|no|lite|alt\w*) ?doc|stated|\b[sn]i[svn]a\b|no ratio|bank st|dscr": "low",
            r"asset (depl|qual)|\bp&l\b|\b1099\b": "low",
            r"\bfull ?(doc|$)": "full",
        },
        {"full": "f fd full", "low": f"l s n r no {NONE}"},
        guesses={r"full|\bw ?2|tax ret|standard": "full", "[a-z]{3}|[a-z]&[a-z]": "low"},
        answers={"full": ("full", "low"), "low": ("low", "full")},
        rivals=dict.fromkeys(("s", "n", "r", NONE), "full"),  # standard, normal, regular
    ),
    "property_type": Coding(
        {
            rf"manuf|mobile|{MANUFACTURED}": "manufactured",
            r"\bco ?op": "coop",
            r"condo": "condo",
            r"\bpud\b|planned": "pud",
            r"single fam|\bsf[rdah]\b|detached|town ?ho|plex\b": "single_family",
        },
        {"single_family": "sf th 24 singlefamily townhouse house attached detached multiunit"}
        | {"condo": "co cd condo", "pud": "pu", "coop": "cp", "manufactured": "mh manufactured"},
        guesses={
            r"(\d|two|three|four|multi) (unit|fam|f$)|^2 (to )?4$|single|attached": "single_family"
        },
    ),
    "lien": Coding(
        {r"(first|1 st) lien": "first", r"(second|2 nd|subordinate|junior|jr) lien": "junior"},
        {"first": "1 f", "junior": "2 3 s"},
        guesses={"first|1 st|senior": "first", "second|2 nd|junior|subord|heloc": "junior"},
    ),
    "origination_channel": Coding(
        {"retail": "retail", "wholesale|broker": "wholesale", "corresp|third party": "other"},
        {"retail": "r retail branch", "wholesale": "b w ws bkr broker wholesale"}
        | {"other": "c t tpo other correspondent"},
        guesses={"direct": "retail"},
    ),
}
