"""What the proposer can tell from a table's first rows, if no reader knows the table.

A run stores those rows as it reads, and works out the hints later. So a change to the proposer
reads no file again.
"""

from collections.abc import Iterator

from mortgage_risk.sources.proposal.columns import are_pools, columns_below, loan_header
from mortgage_risk.sources.reader_types import UnrecognizedHead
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
ROWS_ARE_POOLS = NoticeKind(
    "rows_are_pools",
    Severity.UNUSED,
    "Its rows are pools of loans, not loans. The risk of a pool's average loan is not its loans' "
    "average risk, so get a file with a row for each loan.",
)
UNREAD_SHEET_OF_LOANS = NoticeKind(
    "unread_sheet_of_loans",
    Severity.WARNING,
    "The sheet {sheet!r} looks like loans too, but has other columns and is not read. If they are "
    "loans, save it as a file of its own.",
    ALL_FROM_LOANS,
)

_WORTH_NAMING = 0.4  # the likeness at which another layout is named beside the loan tape
_NAMES_SHOWN = 5


def hints(head: UnrecognizedHead | None) -> list[Notice]:
    """The notices that come before those of a table's reading."""
    return list(_of_unrecognized(head)) if head else []


def _of_unrecognized(head: UnrecognizedHead) -> Iterator[Notice]:
    if head.folder_map:
        yield NOT_THE_FOLDERS_TAPE(map=head.folder_map)
    closest = max([head.as_tape, *head.near_misses], key=lambda miss: miss.likeness)
    header = loan_header(head.rows)
    if header and are_pools(columns_below(header, head.rows)):
        yield ROWS_ARE_POOLS()
    elif header:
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
