"""What the proposer can tell from a table's first rows: what it may be, and what was left unread.

A run stores those rows as it reads, and works out the hints later. So a change to the proposer
reads no file again.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import polars as pl

from mortgage_risk.sources.proposal.columns import columns_of, loan_header
from mortgage_risk.sources.proposal.matching import Match, candidates
from mortgage_risk.sources.reader_types import Head, TapeHead, UnrecognizedHead
from mortgage_risk.sources.tapes import loan_tape
from mortgage_risk.vocabulary.notices import ALL_FROM_LOANS, Notice, NoticeKind, Severity

CLOSEST_LAYOUT = NoticeKind(
    "closest_layout", Severity.UNUSED, "It comes closest to {layout}, but {missing}."
)
NEEDS_A_MAP = NoticeKind(
    "needs_a_map",
    Severity.UNUSED,
    "It comes closest to a loan tape, but {missing}. `mortgage-risk inspect --write-map` proposes "
    "a map file for it.",
)
ALSO_LIKE = NoticeKind("also_like", Severity.NOTE, "It is also like {layout}, but {missing}.")
NO_CLOSE_LAYOUT = NoticeKind(
    "no_close_layout",
    Severity.UNUSED,
    "No layout comes close: its {row} has {width} fields, starting with {start}. The closest "
    "would be a loan tape, which needs columns named {needed}.",
)
NOT_THE_FOLDERS_TAPE = NoticeKind(
    "not_the_folders_tape",
    Severity.UNUSED,
    "It is in no known layout, and is not a tape that {map} describes.",
)
UNREAD_RISK_FACTOR = NoticeKind(
    "unread_risk_factor",
    Severity.WARNING,
    "{column!r} looks like {what}, but is not read as {field}. So {consequence}, and the risk may "
    "be too low.{advice}",
    ALL_FROM_LOANS,
)
APPLICATIONS_AMONG_LOANS = NoticeKind(
    "applications_among_loans",
    Severity.WARNING,
    "{column!r} holds {status!r}, so some rows may be no loans. They all count as loans: delete "
    "those that were not made.",
    ALL_FROM_LOANS,
)
UNREAD_SHEET_OF_LOANS = NoticeKind(
    "unread_sheet_of_loans",
    Severity.WARNING,
    "The sheet {sheet!r} looks like loans too, but has other columns and is not read. If they are "
    "loans, save it as a file of its own.",
    ALL_FROM_LOANS,
)
SHEETS_NAME_LOAN_TYPES = NoticeKind(
    "sheets_name_loan_types",
    Severity.WARNING,
    "The sheets' names look like loan types. Add a column of them.",
    ALL_FROM_LOANS,
)

_WORTH_NAMING = 0.4  # the likeness at which another layout is named beside the loan tape
_NAMES_SHOWN = 5
# What each field is in words, and what the loans are taken to be without it.
_WITHOUT = {
    "credit_score": ("a credit score", "no loan has one"),
    "ltv": ("an LTV", "no loan has one"),
    "cltv": ("a CLTV", "second liens are left out"),
    "dti": ("a DTI", "no loan has one"),
    "segment": ("a loan type", "no loan has one"),
    "rate_type": ("a product or rate type", "every loan is taken to have a fixed rate"),
    "interest_only": ("a mark of interest-only loans", "no loan is taken to be one"),
    "negative_amortization": ("a mark of negative amortization", "no loan is taken to have it"),
    "balloon": ("a mark of balloon loans", "no loan is taken to be one"),
    "prepayment_penalty": ("a mark of prepayment penalties", "no loan is taken to have one"),
    "documentation": ("a documentation type", "every loan is taken to be fully documented"),
    "purpose": ("a loan purpose", "every loan is taken for a purchase"),
    "occupancy": ("an occupancy", "every home is taken to be its owner's"),
    "lien": ("a lien position", "every loan is taken for a first lien"),
}
_NOT_MADE = r"(?i)(loan |application )?(denied|declined|withdrawn|cancell?ed|rejected)( by \w+)?"
RISK_FIELDS = frozenset(_WITHOUT)


def hints(head: Head) -> list[Notice]:
    """The notices that come before those of a table's reading."""
    if isinstance(head, TapeHead):
        return list(_of_tape(head))
    return list(_of_unrecognized(head)) if head else []


def _of_unrecognized(head: UnrecognizedHead) -> Iterator[Notice]:
    if head.folder_map:
        yield NOT_THE_FOLDERS_TAPE(map=head.folder_map)
    closest = max([head.as_tape, *head.near_misses], key=lambda miss: miss.likeness)
    if loan_header(head.rows):
        yield NEEDS_A_MAP(missing=head.as_tape.missing)
        if closest is not head.as_tape and closest.likeness >= _WORTH_NAMING:
            yield ALSO_LIKE(layout=closest.layout, missing=closest.missing)
    elif closest.likeness:
        yield CLOSEST_LAYOUT(layout=closest.layout, missing=closest.missing)
    else:
        widest = max(head.rows, key=lambda row: len(row.cells))
        yield NO_CLOSE_LAYOUT(
            row=f"{head.row_word} {widest.line}",
            width=len(widest.cells),
            start=", ".join(repr(cell[:30]) for cell in widest.cells[:_NAMES_SHOWN]),
            needed=loan_tape.REQUIRED,
        )


def _of_tape(head: TapeHead) -> Iterator[Notice]:
    first_rows = pl.DataFrame(
        pl.Series(str(place), [row[place] or None for row in head.rows], pl.String)
        for place in range(len(head.header.cells))
    )
    table = columns_of(head.header, [first_rows])
    unread = candidates(table, RISK_FIELDS.difference(head.fields_read))
    advice = f" To read it, name it under [columns] in {head.map_name}."
    yield from unread_risk_factors(
        unread, head.fields_read, head.titles_read, head.constants, advice
    )
    for column in table:  # a pipeline report also lists the applications that never became loans
        if unmade := [text for text in column.codes or () if re.fullmatch(_NOT_MADE, text)]:
            yield APPLICATIONS_AMONG_LOANS(column=column.title, status=unmade[0])


def unread_risk_factors(
    matches: Sequence[Match],
    fields_read: Collection[str],
    titles_read: Collection[str],
    constants: Mapping[str, str],
    advice: str = "",
) -> list[Notice]:
    """A warning for each risk factor that is not read, though some column resembles it."""
    warnings: dict[str, Notice] = {}
    for match in matches:
        # A column that is read as one field may still say more, as "ARM IO" does.
        is_explained = match.column.title in titles_read and not match.is_usable
        is_explained |= set(match.fit.codes.values()) == {constants.get(match.field)}
        if match.field in RISK_FIELDS - {*fields_read, *warnings} and not is_explained:
            what, consequence = _WITHOUT[match.field]
            if constant := constants.get(match.field):
                consequence = f"it is {constant} for every loan"
            warnings[match.field] = UNREAD_RISK_FACTOR(
                column=match.column.title,
                what=what,
                field=match.field,
                consequence=consequence,
                advice=advice,
            )
    return list(warnings.values())
