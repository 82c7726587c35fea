"""A stress test in sentences and tables, which the terminal and the board's page share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from mortgage_risk.measures.losses.scenarios import BASELINE
from mortgage_risk.measures.market_losses.coverage import STOCK_ESTIMATED
from mortgage_risk.questions.stress.answering import SCHEDULED, StressTest
from mortgage_risk.questions.stress.book_portfolio import month_in_words
from mortgage_risk.questions.stress.break_even import DEEPEST_FALL
from mortgage_risk.questions.stress.change import AFTER, BEFORE, Change
from mortgage_risk.questions.stress.portfolio import ENDED
from mortgage_risk.report.charts import STATE_NAMES
from mortgage_risk.report.wording import counted, dollars, scenario_title
from mortgage_risk.vocabulary.notices import Severity
from mortgage_risk.vocabulary.phrases import capitalized

ALLOWANCE = (
    "The baseline's lifetime loss is a benchmark for an allowance for credit losses (CECL), and is "
    "not an allowance."
)
MEANING = (
    "Losses are over the loans' remaining lives, are not discounted, and count in the year of "
    "default. The range allows for the model's error, and not for which economy comes. Defaults "
    "and payoffs are the balances that end so, and the rest is repaid month by month."
)
_MOST_GROUPS, _MOST_YEARS, _MOST_LOANS = 10, 5, 10
_MOST_LETTERS = 60
_WORST_SHARE, _LEAST_EXCESS = 0.1, 0.02
_DATES = ("vintage", "year", "quarter")
_BLANK = "not given"
_COLUMNS = {"current_ltv_band": "current loan-to-value", "cltv_band": "original loan-to-value"}
_YEARLY = {
    "gross_loss": "  before insurance",
    "defaulted_balance": "  defaults",
    "paid_off_balance": "  payoffs",
}
_CAUSES = {
    "new_loans": "New loans",
    "payoffs": "Payoffs",
    "other_exits": "Other exits, such as sales and foreclosures",
    "delinquency": "Loans that fell behind or caught up",
    "prices": "House prices",
    "remainder": "Payments, time and all else",
    "unrated": "Loans rated in only one of the two",
}
_COVERS = {
    "unknown": "not given, and taken as none though over 80% was lent",
    "private_assumed": "its coverage is not given, and is taken as the usual",
}
_APPROXIMATIONS = {
    SCHEDULED: "its balance is the scheduled one",
    "credit_score": "it has no credit score",
    "interest_rate": "it has no interest rate",
    "loan_amount": "it has no original amount",
    "state": "it has no state, or is in a territory",
    "age": "it is older than the model's loans",
    **{
        term: f"the model saw no {loans}"
        for term, loans in {
            "adjustable": "adjustable rates",
            "long_term": "terms over 30 years",
            "low_documentation": "low-documentation loans",
            "less_amortization": "interest-only, balloon or negative-amortization loans",
            "government": "government-insured loans",
            "private_label": "private-label loans",
            "junior_lien": "junior liens",
        }.items()
    },
}


class Table(NamedTuple):
    title: str
    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # the first columns, which are not numbers


class Scale(NamedTuple):
    size: float
    words: str

    @classmethod
    def of(cls, test: StressTest) -> "Scale":
        """The unit of all of a test's tables, which leaves its largest loss four digits or more."""
        scales = (cls(1e6, "millions of dollars"), cls(1e3, "thousands of dollars"))
        largest = test.totals["expected_loss"].sort()[-1]
        return next((one for one in scales if largest >= 1000 * one.size), cls(1, "dollars"))

    def shown(self, value: float, sign: str = "") -> str:
        number = round(value / self.size)
        return f"{number:{sign if number else ''},}"


def column_title(name: str) -> str:
    return _COLUMNS.get(name, name.replace("_", " "))


def title(test: StressTest) -> str:
    start = test.portfolio.start
    when = f"as of {month_in_words(start)}" if start else "from each loan's origination"
    return f"Stress test of {test.portfolio.name}, {when}"


def holdings(test: StressTest) -> Iterator[str]:
    """What is owed, and how much of it is unrated or approximate."""
    total = test.totals.row(0, named=True)
    rated, unrated, rough = (total[f"{kind}balance"] for kind in ("", "unrated_", "approximate_"))
    is_weighted = (test.portfolio.loans["weight"] != 1).any()
    count = "about " * is_weighted + counted(
        round(float(f"{total['loans']:.3g}")) if is_weighted else total["loans"], "loan"
    )
    yield f"The figures cover {count} with a balance of {dollars(rated)}."
    yield from (one.text for one in test.notices if one.kind == STOCK_ESTIMATED)
    if total["unrated_loans"]:
        share = f", or {unrated / (rated + unrated):.1%} of all that is owed" if unrated else ""
        loans = counted(total["unrated_loans"], "loan")
        yield f"They leave out {loans} that could not be rated, with {dollars(unrated)}{share}."
    else:
        yield "No balance is left unrated."
    yield (
        f"They are approximate for {dollars(rough)} ({rough / rated:.1%})."
        if rough
        else "None is marked as approximate."
    )
    if ended := round(
        test.portfolio.loans["weight", "status"].filter(status=ENDED)["weight"].sum()
    ):
        yield f"{counted(ended, 'other loan')} had ended, and can lose nothing more."


def headline(test: StressTest) -> str:
    if test.portfolio.is_mostly_unrated:
        return "There is no figure for the whole, since most of its balance could not be rated."
    totals = {row["scenario"]: row for row in test.totals.iter_rows(named=True)}
    worst = totals[test.worst]
    which = "the worst scenario" if len(totals) > 1 else "this scenario"
    usual = totals.get(BASELINE, worst)
    return (
        f"In {which} ({scenario_title(test.worst)}), the loans lose "
        f"{dollars(worst['expected_loss'])}, or {worst['loss_rate'] or 0:.2%} of their balance."
    ) + ("" if usual is worst else f" In the baseline they lose {dollars(usual['expected_loss'])}.")


def findings(test: StressTest) -> Iterator[str]:
    """The fall that was asked for, the change, and where the worst loss is concentrated."""
    if test.portfolio.is_mostly_unrated:
        return
    if found := test.break_even:
        target, loss = dollars(found.target), dollars(found.loss)
        if found.fall is None:
            yield (
                f"No fall in house prices brings losses to {target}. Even one of "
                f"{DEEPEST_FALL:.0%} costs {loss}."
            )
        elif found.fall:
            yield (
                f"Losses reach {target} if house prices fall by {found.fall:.1%} in two years, "
                "with unemployment as in the baseline."
            )
        else:
            yield f"Losses pass {target} with no fall at all: two years of flat prices cost {loss}."
    if test.change:
        yield _since(test, test.change)
    yield from _concentrations(test)


def _since(test: StressTest, change: Change) -> str:
    """The net change, and the causes that raised it most and that lowered it most."""
    if change.last.is_mostly_unrated:
        return f"The change since {change.last.name} is unknown, as most of that was not rated."
    parts = dict(change.parts.filter(scenario=test.worst)["cause", "expected_loss"].rows())
    moved = parts[AFTER] - parts[BEFORE]
    down, *_, up = sorted(_CAUSES, key=parts.__getitem__)
    causes = [
        f" The largest {move}, of {dollars(size)}, came from {_CAUSES[cause].lower()}."
        for cause, move, size in ((up, "rise", parts[up]), (down, "fall", -parts[down]))
        if size >= 1
    ]
    if not causes:
        return f"Nothing has changed since {change.last.name}."
    return (
        f"Since {change.last.name}, {_the_loss(test)} has {'risen' if moved > 0 else 'fallen'} by "
        f"{dollars(abs(moved))} in all.{''.join(causes)}"
    )


def _the_loss(test: StressTest) -> str:
    return "the worst scenario's loss" if len(test.scenarios) > 1 else "the loss"


def _concentrations(test: StressTest) -> Iterator[str]:
    """In each column, the group whose share of the loss most exceeds its share of the balance."""
    if not test.totals["expected_loss"].sum():
        return
    loans, share = test.share_of_worst(_WORST_SHARE)
    if loans:
        yield (
            f"The tenth of the loans that lose most ({loans:,}) bear {share:.0%} of "
            f"{_the_loss(test)}."
        )
    shares = (pl.col(name) / pl.sum(name).over("by") for name in ("balance", "expected_loss"))
    excess = pl.col("expected_loss") - pl.col("balance")
    heaviest = (
        test.groups.filter(scenario=test.worst)
        .select("by", "group", *shares)
        .filter(excess >= _LEAST_EXCESS)
        .sort(excess, descending=True, maintain_order=True)
        .unique("by", keep="first", maintain_order=True)
    )
    for by, group, owed, lost in heaviest.rows():
        part = f"{owed:.1%}" if owed < 0.1 else f"{owed:.0%}"
        yield (
            f"{capitalized(column_title(by))} “{_group_title(by, group)}” has {part} of the "
            f"balance, and {lost:.0%} of {_the_loss(test)}."
        )


def _group_title(by: str, group: str | None) -> str:
    if group is None:
        return _BLANK
    words = STATE_NAMES.get(group, group) if by == "state" else " ".join(group.split())
    return words if len(words) <= _MOST_LETTERS else f"{words[:_MOST_LETTERS]}…"


def totals_table(test: StressTest) -> Table:
    rows = [
        (
            scenario_title(row["scenario"]),
            dollars(row["expected_loss"]),
            f"{dollars(row['low'])} to {dollars(row['high'])}",
            f"{row['loss_rate'] or 0:.2%}",
            dollars(row["gross_loss"]),
            dollars(row["defaulted_balance"]),
            dollars(row["paid_off_balance"]),
        )
        for row in test.totals.iter_rows(named=True)
    ]
    headings = (
        "Scenario",
        "Loss",
        "Range",
        "Of balance",
        "Before insurance",
        "Defaults",
        "Payoffs",
    )
    has_baseline = BASELINE in test.figures
    return Table(
        "Lifetime losses", f"{MEANING} {ALLOWANCE}" if has_baseline else MEANING, headings, rows
    )


def years_table(test: StressTest) -> Table:
    scale, year = Scale.of(test), pl.col("year").clip(upper_bound=_MOST_YEARS + 1)
    rows = []
    for name in test.figures:
        own = test.years.filter(scenario=name)
        for column, label in {"expected_loss": f"{scenario_title(name)}: loss", **_YEARLY}.items():
            sums = dict(own.group_by(year).agg(pl.sum(column)).rows())
            losses = [sums.get(number + 1, 0) for number in range(_MOST_YEARS + 1)]
            rows.append((label, *map(scale.shown, (*losses, sum(losses)))))
    years = (f"Year {number + 1}" for number in range(_MOST_YEARS))
    return Table("Year by year", f"In {scale.words}.", ("Scenario", *years, "Later", "All"), rows)


def group_tables(test: StressTest) -> Iterator[Table]:
    """Where a column has many groups, those that lose most come first and the rest share a row."""
    scale, names = Scale.of(test), list(test.figures)
    for (by,), own in test.groups.group_by("by", maintain_order=True):
        losses = (
            own.filter(scenario=name)["expected_loss"].alias(f"loss {name}") for name in names
        )
        wide = own.filter(scenario=test.worst).select("group", "loans", "balance", *losses)
        wide = wide.filter(pl.col("loans") > 0).with_row_index()
        worst, others = f"loss {test.worst}", wide.clear()
        if wide.height > _MOST_GROUPS + 1:
            ranked = wide.sort(worst, descending=True, maintain_order=True)
            wide, others = ranked.head(_MOST_GROUPS), ranked.slice(_MOST_GROUPS)
            wide = wide.sort("index") if by in _DATES else wide
        sums = [(_group_title(str(by), group), rest) for _, group, *rest in wide.rows()]
        if others.height:
            sums.append(("All others", [*others.drop("index", "group").sum().row(0)]))
        rows = [
            (
                *(label, f"{loans:,}", *map(scale.shown, (balance, *lost))),
                f"{lost[names.index(test.worst)] / balance:.2%}",
            )
            for label, (loans, balance, *lost) in sums
        ]
        column = column_title(str(by))
        headings = (capitalized(column), "Loans", "Balance", *map(scenario_title, names), "Rate")
        note = f"In {scale.words}. The rate is the worst scenario's loss over the balance."
        yield Table(f"Losses by {column}", note, headings, rows)


def change_table(test: StressTest) -> Table | None:
    if not test.change:
        return None
    last, scale = test.change.last, Scale.of(test)
    ends = {
        cause: f"{one.name}, {month_in_words(one.start)}"
        for cause, one in ((BEFORE, last), (AFTER, test.portfolio))
        if one.start
    }
    rows = [
        (
            (ends | _CAUSES)[str(cause)],
            f"{own['loans'][0]:,}",
            *(scale.shown(loss, "" if cause in ends else "+") for loss in own["expected_loss"]),
        )
        for (cause,), own in test.change.parts.group_by("cause", maintain_order=True)
    ]
    note = f"In {scale.words}. An exit lowers the loss to come, whatever was lost on it."
    headings = ("Cause", "Loans", *map(scenario_title, test.figures))
    return Table("The change in lifetime loss", note, headings, rows)


def largest_table(test: StressTest) -> Table:
    rows = [
        (
            loan["loan_id"] or "no id",
            loan["state"] or "",
            loan["delinquency"],
            f"{loan['origination_date']:%Y}",
            f"{loan['current_ltv']:.0f}%",
            f"{loan['default_probability']:.0%}",
            *(f"${loan[name]:,.0f}" for name in ("balance", "expected_loss")),
        )
        for loan in test.largest(_MOST_LOANS).iter_rows(named=True)
    ]
    headings = ("Loan", "State", "Status", "Made", "Loan-to-value", "Default", "Balance", "Loss")
    note = (
        "These loans lose most in the worst scenario. Each figure is an average for loans like it, "
        "and is not fit for a decision on any borrower. A late loan's is too high if your late "
        "loans cure more often than the model's do."
    )
    return Table("The largest exposures", note, headings, rows, labels=3)


def gaps_table(test: StressTest) -> Table:
    rough = (
        (_APPROXIMATIONS.get(term, f"the model saw no such {column_title(term)}"), *rest)
        for term, *rest in test.approximate.rows()
    )
    guessed = ((_COVERS[kind], *rest) for kind, *rest in test.covers.rows() if kind in _COVERS)
    tallies = {"Not rated": test.unrated.rows(), "Approximate": rough, "Insurance": guessed}
    rows = [
        (kind, capitalized(why), f"{loans:,}", f"${balance:,.0f}")
        for kind, tally in tallies.items()
        for why, loans, balance in tally
    ]
    note = (
        "A loan needs a date, a balance and a loan-to-value ratio (LTV). One that is unrated and "
        "has no current balance is shown at its original one."
    )
    headings = ("Figure", "Why", "Loans", "Balance")
    return Table("What is unrated or approximate", note, headings, rows, labels=2)


def sentences(test: StressTest, *severities: Severity) -> list[str]:
    """The notices of those severities, with any of the fall that was found."""
    later = (one for one in test.notices if one.kind != STOCK_ESTIMATED)  # `holdings` has that
    said = [one.text for one in later if one.severity in severities]
    if found := test.break_even:
        further = (one for one in found.notices if one not in test.notices)
        said += (f"For --loss: {one.text}" for one in further if one.severity in severities)
    return said


def of_last_book(test: StressTest, *severities: Severity) -> list[str]:
    if not test.change:
        return []
    last = test.change.last
    return [f"{last.name}: {one.text}" for one in last.notices if one.severity in severities]
