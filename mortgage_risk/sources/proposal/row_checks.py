"""Doubts about whole rows: some are no loans, are parts of others, or are unlike the rest."""

import re
from collections.abc import Iterator

import polars as pl

from mortgage_risk.sources.proposal.assumptions import (
    RISK_FIELDS,
    USUAL,
    Assumption,
    Sample,
    quoted,
    share_of,
)
from mortgage_risk.sources.proposal.code_fit import flags_of, says, spaced
from mortgage_risk.sources.proposal.columns import TapeColumn
from mortgage_risk.sources.proposal.matching import candidates
from mortgage_risk.sources.tapes.implied_fields import months_to

_UNMADE = (
    r"\b(deni(ed|al)|declin|withdr|cancel|reject|adverse|fall ?out|fell out|rescind|incomplete"
    r"|not accepted|unfunded|not funded|turn(ed)? ?down|pre ?(qual|approv)|void|deleted)"
)
_OTHER_CREDIT = (
    r"^((new|used) )?(auto|vehicle|boat|consumer|commercial|reverse|hecm|land|lot|test)"
    r"( loan| mortgage| real estate)?$"
)
_MADE = r"^(loan )?(funded|closed|originated|booked|disbursed)\b"
_AFTER_MAKING = (
    r"sold|ship|purchas|paid|servic|active|current|deliver|complet|board|post|settl|open|perform"
    r"|delinq|late|forecl|default|charge|accru|reo|bankr|forbear|transfer"
)
_FEW_CODES, _BLOCKS, _LEAST_GROUP = 12, 10, 15
# How far below and above the rest's a group's median must lie. Many a program has high LTVs.
_UNLIKE = {"credit_score": (-60, 60), "cltv": (-30, 60), "dti": (-12, 12)}
_HIGHEST_DTI, _LARGEST_SECOND = 60, 25


def doubts(sample: Sample) -> Iterator[Assumption]:
    for column in sample.columns:
        yield from _no_loans(sample, column)
    yield from _repeats(sample)
    yield from _unlike_the_rest(sample)
    yield from _swapped(sample)
    yield from _seconds(sample)
    yield from _group_heads(sample)


def _left_out(title: str, taken: str, rows: pl.Series) -> Assumption:
    changes = {"set_aside": "no_loan"}
    return Assumption("loan_id", title, taken, "they were deleted", rows, changes, topic="rows")


def _no_loans(sample: Sample, column: TapeColumn) -> Iterator[Assumption]:
    """Where some rows are marked as funded, the others may not have been."""
    title, words = spaced(column.title), {text: spaced(text) for text in column.codes or ()}
    if column.words & {"mi", "party", "person"}:
        return
    texts = [t for t, its in words.items() if says(f"{_UNMADE}|{_OTHER_CREDIT}", its)]
    if len(words) <= _FEW_CODES and any(says(_MADE, its) for its in words.values()):
        texts += [t for t, its in words.items() if not says(f"{_MADE}|{_AFTER_MAKING}", its)]
    elif re.fullmatch("action( taken)?( type| code)?", title):  # HMDA's codes
        texts += [text for text in words if text in set("234578")]
    elif re.search(_UNMADE, title):
        flags = flags_of(column.filled.unique().to_list())
        texts += [text for text, flag in flags.items() if flag == "yes"]
    cells = column.in_groups
    rows = cells.is_in(texts)
    if re.fullmatch(r"(is |date )?(fund(ed|ing)?|clos(ed?|ing))( date| dt| flag)?", title):
        flags = flags_of(column.filled.unique().to_list())
        rows = cells.is_null() | cells.is_in([text for text in flags if flags[text] == "no"])
        rows &= share_of(rows) < 0.5  # or it tells of accounts that were closed
    if rows.any() and not rows.fill_null(False).all():
        taken = f"Rows with {quoted(cells.filter(rows))} in {column} count as home loans."
        yield _left_out(column.title, taken, rows)


def _repeats(sample: Sample) -> Iterator[Assumption]:
    for match in candidates(sample.unread, ["loan_id"]) if sample.use.map.number_rows else ():
        if match.fit.questions:
            taken = f"Rows that repeat an id in {match.column} count as other loans."
            yield _left_out(match.column.title, taken, ~match.column.cells.is_first_distinct())


def _unlike_the_rest(sample: Sample) -> Iterator[Assumption]:
    """Rows from another system, or of another kind, show in a block or in a column's level."""
    loans = sample.loans
    kind = ("segment", "purpose", "lien")  # each has its own usual values
    gaps = loans.select(pl.col(field) - pl.col(field).median().over(kind) for field in _UNLIKE)
    places = pl.int_range(loans.height, eager=True)
    blocks = places // max(_LEAST_GROUP, loans.height // _BLOCKS)
    levels = [
        column
        for column in sample.unread
        if 0 < len(column.codes or ()) <= _FEW_CODES
        if not column.words & {"measure", "credit", "score", "ltv", "cltv", "dti", "late"}
    ]
    for column in (*levels, None):
        groups = column.in_groups.fill_null("") if column else blocks
        for field, rows in _outlying(gaps, groups):
            if column:
                which = f"Rows with {quoted(groups.filter(rows))} in {column}"
            elif _is_sorted(loans[field]):
                continue
            else:
                which = "Some blocks of rows"
            theirs, others = (
                loans[field].filter(one).round(1).quantile(0.5) for one in (rows, ~rows)
            )
            if theirs is None or others is None:  # no other rows have the value to be unlike
                continue
            taken = (
                f"{which} are read like the rest, though their median {RISK_FIELDS[field]} is "
                f"{theirs:g} against {others:g}."
            )
            yield _left_out(column.title if column else "", taken, rows)


def _is_sorted(values: pl.Series) -> bool:
    steps = values.drop_nulls().diff()
    return not 0.1 < share_of(steps.filter(steps != 0) > 0) < 0.9


def _outlying(gaps: pl.DataFrame, groups: pl.Series) -> Iterator[tuple[str, pl.Series]]:
    """For each field, the rows of the groups that lie far from the other rows."""
    large = [one for one, count in groups.value_counts().rows() if count >= _LEAST_GROUP]
    found: dict[str, list[object]] = {}
    for group in large:
        inside, outside = gaps.filter(groups == group), gaps.filter(groups != group)
        if inside.height > outside.height:
            continue
        for gap in inside.median() - outside.median():
            low, high = _UNLIKE[gap.name]
            if inside[gap.name].count() >= _LEAST_GROUP and not low < (gap[0] or 0) < high:
                found.setdefault(gap.name, []).append(group)
    return ((field, groups.is_in(its)) for field, its in found.items())


def _swapped(sample: Sample) -> Iterator[Assumption]:
    source = "ltv" if sample.column_of("ltv") else "cltv"
    ltv, dti = sample.numbers_of(source), sample.numbers_of("dti")
    if ltv is None or dti is None:
        return
    titles = sample.use.titles
    yield Assumption(
        "dti",
        titles["dti"],
        f"In some rows, {titles['dti']!r} is like an LTV and {titles[source]!r} is like a DTI.",
        "the two had changed places",
        (dti > _HIGHEST_DTI) & (dti <= 105) & (ltv > 2) & (ltv < _HIGHEST_DTI),
        {"ltv": dti, "cltv": dti, "dti": ltv},
    )


def _seconds(sample: Sample) -> Iterator[Assumption]:
    """A second lien's row has its first lien's date, and its home's value, address or borrower."""
    loans = sample.loans
    ltv, amount = loans["ltv"], loans["loan_amount"]
    is_second = loans["lien"].eq_missing("junior") | (ltv <= _LARGEST_SECOND).fill_null(False)
    if not is_second.any():
        return
    homes = [
        column.cells
        for column in sample.columns
        if column.codes is None or 4 * len(column.codes) > loans.height
        if column in sample.unread or column is sample.column_of("zip")
        if not months_to(column.cells.head(20), loans["origination_date"].head(20)).count()
    ]
    for home in (*homes, (amount / ltv).round_sig_figs(3)):
        rows = loans.select("origination_date", home=home, second=is_second, amount=amount)
        firsts = rows.filter(~is_second).select("origination_date", "home").drop_nulls("home")
        if share_of(firsts.is_duplicated()) > 0.1:  # so rows would match by chance
            continue
        of_home = pl.col("amount").filter("second").sum().over("origination_date", "home")
        added = rows.select(pl.when(~pl.col("second") & home.is_not_null()).then(of_home))
        combined = (ltv * (1 + added.to_series() / amount)).round(1)
        if ((combined > ltv + 1) & (combined <= 125)).sum() > max(2, is_second.sum() / 2):
            yield Assumption(
                "cltv",
                sample.use.titles.get("lien", ""),
                "Some rows look like second liens on other rows' homes, but are in no CLTV.",
                "each were added to its first lien",
                combined > loans["cltv"] + 1,
                {"cltv": combined},
            )
            return


def _group_heads(sample: Sample) -> Iterator[Assumption]:
    for column in (one for one in sample.columns if one.heads_groups):
        fields = [name for name in RISK_FIELDS if sample.column_of(name) is column]
        if field := next((name for name in fields if name in ("segment", *USUAL)), None):
            heads = column.cells.is_not_null().cum_sum().alias("head")
            filled = sample.loans.select(pl.col(fields).first().over(heads)).to_dict()
            taken = f"{column} seems to be filled only on the first row of each group."
            otherwise, rows = "each row were like the one above", column.cells.is_null()
            yield Assumption(field, column.title, taken, otherwise, rows, filled, topic="groups")
