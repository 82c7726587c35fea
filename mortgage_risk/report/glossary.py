"""The terms of the trade. They make the glossary of the manual, and that of each page."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mortgage_risk.report.method import Method


@dataclass(frozen=True)
class Term:
    name: str
    template: str  # of its meaning, which may name parts of the `method`
    abbreviation: str = ""
    pattern: str = ""  # how a page uses it, if not by its name or abbreviation
    in_tables: str = ""  # for the manual alone

    @property
    def title(self) -> str:
        return f"{self.name} ({self.abbreviation})" if self.abbreviation else self.name

    def meaning(self, method: Method) -> str:
        return self.template.format(method=method)

    def is_in(self, text: str) -> bool:
        uses = filter(None, [f"(?i:{self.pattern or self.name})", self.abbreviation])
        return bool(re.search(rf"\b({'|'.join(uses)})", text))


# fmt: off
TERMS = (
    Term("Book", "One lender's own loans. Each counts once, and they stand for no wider market."),
    Term("Borrower risk",
         "What the Housing Credit Availability Index would be had no loan been a risky product."),
    Term("Cash-out refinance", "A refinance in which the borrower also takes cash out."),
    Term("Channel",
         "Who bears a loan's credit risk: Fannie Mae or Freddie Mac, a government program, or a "
         "private lender or investor.",
         in_tables="The tables call them `gse`, `fvr` and `pp`, and divide them into segments."),
    Term("Combined loan-to-value ratio",
         "All the mortgages on a home, as a share of its value.", "CLTV", "loan-to-value"),
    Term("Conventional loan", "A loan that no government program insures.", pattern="conventional"),
    Term("Cutpoint", "The highest predicted chance of default that a scorecard accepts."),
    Term("Debt-to-income ratio",
         "A borrower's monthly debt payments, as a share of income.", "DTI", "debt-to-income"),
    Term("Demand-to-origination progression rate",
         "Of the consumers with a low credit profile who want a mortgage, the share who get one.",
         "DOPR"),
    Term("Department of Veterans Affairs", "It guarantees veterans' mortgages.", "VA"),
    Term("Deter rate",
         "Of the consumers with a low credit profile who want a mortgage, the share who do not "
         "apply."),
    Term("Effective loans",
         "The number of equally weighted loans that would give a figure as precise as the weighted "
         "loans do.", pattern="effective loans|allowing for their weights"),
    Term("Fannie Mae and Freddie Mac",
         "The two government-sponsored enterprises that buy and guarantee mortgages.",
         pattern="Fannie|Freddie", in_tables="The tables call them `enterprise` or `gse`."),
    Term("Federal Housing Administration",
         "It insures mortgages, most of them with small down payments.", "FHA"),
    Term("Federal Housing Finance Agency", "The regulator of Fannie Mae and Freddie Mac.", "FHFA"),
    Term("First-time buyer",
         "A buyer whom the loan file marks as one. For Fannie Mae and Freddie Mac, that is one who "
         "has owned no home in the last three years."),
    Term("Forbearance",
         "An agreement that lets a borrower pause payments, as millions did in 2020-21."),
    Term("Ginnie Mae",
         "It guarantees securities made of government-insured loans, and publishes their records."),
    Term("Home Mortgage Disclosure Act",
         "The law under which most lenders report each application and its outcome. The public "
         "records have no credit score.", "HMDA"),
    Term("Housing Credit Availability Index",
         "The share of owner-occupied purchase loans that are expected to fall 90 days behind. A "
         "higher index means that lenders take more risk, so that credit is easier to get.",
         "HCAI"),
    Term("Imputation",
         "Filling in a missing value with those of similar loans, several times over, so that the "
         "intervals allow for the doubt.", pattern="imput"),
    Term("Interval",
         "The range in which the true figure is likely to lie, allowing for chance. It does not "
         "allow for loans that the files leave out.", in_tables="Its level is 95% by default."),
    Term("Life model",
         "The model of each loan's chances of default and of payoff, quarter by quarter."),
    Term("Loan-to-value ratio",
         "The first mortgage on a home, as a share of its value.", "LTV", "(?-i:LTV)"),
    Term("Low credit profile",
         "A credit score, down payment and debt load weak enough that a lender might deny the "
         "application.", "LCP"),
    Term("National Survey of Mortgage Originations",
         "A free, national sample of borrowers and their loans, in every channel, since 2013.",
         "NSMO", "survey of borrowers"),
    Term("Nonbank", "A lender that takes no deposits, and is no part of a bank."),
    Term("Point", "A percentage point. A rise from 2% to 3% is one point.", pattern=r"points?\b"),
    Term("Portfolio loan", "A loan that its lender keeps.", pattern="portfolio"),
    Term("Predictive mean matching",
         "The kind of imputation used here: a missing value is copied from a similar loan.", "PMM"),
    Term("Private-label loan",
         "A loan sold in a security that has no guarantee from the government, Fannie Mae or "
         "Freddie Mac.", pattern="private-label", in_tables="The tables call it `pls`."),
    Term("Real denial rate",
         "The share of applicants with a low credit profile who are denied. It assumes that no "
         "other applicant is."),
    Term("Relief refinance",
         "A refinance under the programs of 2009-18 for borrowers with little or no equity."),
    Term("Risky product",
         "A loan whose rate can change within {method.fixed_period}, or that has a prepayment "
         "penalty, a balloon payment, interest-only payments or a balance that can grow."),
    Term("Scope", "The loans that a figure describes. Only figures with one scope are compared."),
    Term("Severity model",
         "The model of whether a default ends in a sale of the home, and of what the sale loses."),
    Term("Shock loan-to-value ratio",
         "What a loan's combined loan-to-value ratio would be, on its original balance, if local "
         "house prices, after inflation, fell {method.shock}. Also called shock CLTV.",
         pattern="shock"),
    Term("Stressed default rate",
         "The share of loans that would fall 180 days behind, or lose the home, if "
         "{method.crisis} began again just after they were made."),
    Term("Tape", "A table of loans, with a row for each, from a lender, servicer or vendor."),
    Term("Unexpected loss",
         "The loss beyond the expected one, in a year as bad as {method.bad_year}."),
    Term("VantageScore",
         "A credit score that puts more borrowers in the low ranges than the FICO score does."),
    Term("Vintage", "The loans that were made in one year."),
    Term("Withheld", "Left blank, with the reason, because the files cannot support the figure."),
)
# fmt: on

# VA is Virginia too, but only the department is beside other kinds of loan.
_USES = {
    "VA": r"(?<=FHA, )VA|(?<=FHA and )VA|VA(?=,? (and )?(rural|private-label|portfolio) )"
    r"(?<!in VA)(?<!and VA)(?<!, VA)|VA(?= loans)|^VA$"
}


class Speller:
    """Spells out each abbreviation at its first use. A page's texts must pass through in order."""

    def __init__(self) -> None:
        self._unmet = {term.abbreviation: term for term in TERMS if term.abbreviation}

    def spelled_out(self, text: str) -> str:
        for term, use in reversed(self._first_uses(text)):
            if text[use.start() - 1 : use.end() + 1] != f"({term.abbreviation})":
                owner = "'s" if text.startswith("'s", use.end()) else ""
                text = text[: use.start()] + _in_a_sentence(term) + text[use.end() + len(owner) :]
        return text

    def key_to(self, texts: Iterable[str]) -> str:
        """Explain the new abbreviations of some labels, which are too short to hold them."""
        terms = [term for term, _ in self._first_uses("\n".join(texts))]
        return " ".join(f"{term.abbreviation} stands for {_name(term)}." for term in terms)

    def _first_uses(self, text: str) -> list[tuple[Term, re.Match[str]]]:
        uses = {
            letters: re.search(rf"\b(?:{_USES.get(letters, letters)})\b", text, re.MULTILINE)
            for letters in self._unmet
        }
        found = [(self._unmet.pop(letters), use) for letters, use in uses.items() if use]
        return sorted(found, key=lambda pair: pair[1].start())


def _name(term: Term) -> str:
    return term.name if term.name.split()[-1].istitle() else term.name.lower()


def _in_a_sentence(term: Term) -> str:
    return f"{_name(term)} ({term.abbreviation})"
