"""The tables that say what the results rest on."""

from mortgage_risk.store.schema import Column, Table, count, flag, number, text, whole
from mortgage_risk.vocabulary.layouts import Kind, Publisher
from mortgage_risk.vocabulary.notices import Severity

SIMULATED_LABEL = "SIMULATED DATA, not a market fact."
SIMULATED = flag(
    "simulated", "True if the row rests on simulated data, not on the market.", "sources.simulated"
)

SOURCES = Table(
    "sources",
    "Each input file, or member of an archive, and what it was taken for.",
    ("path",),
    (
        text("path", "Its place under raw/, continued inside any archive."),
        text("file", "The file under raw/ that is or holds it."),
        text("layout", "What it was read as, or `unrecognized`."),
        text(
            "publisher",
            "Whose layout that is. `user` is a lender's own.",
            values=tuple(map(str, Publisher)),
        ),
        text("kind", "What it mainly holds.", values=tuple(map(str, Kind))),
        Column("fields", "VARCHAR[]", "For a file of loans, the columns of `loans` that it gives."),
        text("source", "For loans and histories: the source that they belong to."),
        count("rows", "Rows of data read."),
        count("loans", "Loan records taken from it. Each is in `loans` or `exclusions`."),
        text("content_hash", "SHA-256 of `file`."),
        flag("simulated", "True if the demo wrote it."),
        flag("servicer", "Whether its map says that one loan may have two ids in it."),
        text("notes", "Defaults taken, values set aside, or why it was not used."),
    ),
)

_POSITION = whole("position", "Its place in the order in which they are shown.")
_NOTICE = (
    text("code", "The kind of notice. It stays the same when the wording changes."),
    text(
        "severity",
        "A `gap` makes a measure partial. An `assumption` is a changed setting or a guess that "
        "moves a figure. A `warning` is of a file that can make a figure wrong, or of a setting "
        "that the data cannot honor.",
        values=tuple(map(str, Severity)),
    ),
    Column(
        "figures",
        "VARCHAR[]",
        "The measures that it bears on, as `coverage` names them. `loans` stands for every measure "
        "that is computed from loans.",
    ),
    text("values", "The numbers and names in it, as a JSON object."),
    text("text", "The notice in words."),
)

FILE_NOTICES = Table(
    "file_notices",
    "The notices on each input file.",
    ("path", "position"),
    (text("path", "The file, as in `sources`."), _POSITION, *_NOTICE),
    part_of=SOURCES.name,
)

NOTICES = Table(
    "notices",
    "What a reader should know about each measure, input file and changed setting. The notes in "
    "`coverage` and `sources` are made of these.",
    ("position",),
    (
        _POSITION,
        text("measure", "The row of `coverage` that it belongs to, if any.", "coverage.measure"),
        text("path", "The file that it is about, if any.", "sources.path"),
        text("setting", "The changed setting that it is about, if any, as `about` names it."),
        *_NOTICE,
    ),
)

COVERAGE = Table(
    "coverage",
    "What part of the market each measure rests on, or why it was skipped. Read it first.",
    ("measure",),
    (
        text("measure", "A table, or one way of computing it."),
        text(
            "status",
            "`partial` means computed, with a gap that the note names.",
            "sources.layout",
            ("computed", "partial", "skipped"),
        ),
        text("note", "The data behind it and their limits, or the files to add.", "sources.layout"),
    ),
)

LINEAGE = Table(
    "lineage",
    "The columns that each column is computed from. `sources.path` stands for an input file.",
    ("table_name", "column_name", "upstream_table", "upstream_column"),
    (
        text("table_name", "The table."),
        text("column_name", "The column."),
        text("upstream_table", "The table that it draws on."),
        text("upstream_column", "The column that it draws on."),
    ),
)

ABOUT = Table(
    "about",
    "How this file was made: versions, the quarters and months published, and every setting.",
    ("name",),
    (text("name", "A fact, or `section.key` of a setting."), text("value", "Its value.")),
)

REVISIONS = Table(
    "revisions",
    "The headline figures that changed since the last publication in which any differed. Old "
    "loans gain defaults with each release, so history moves.",
    ("measure", "series", "period"),
    (
        text("measure", "A table and its column."),
        text("series", "Which of its rows, by their keys."),
        text("period", "The year or quarter."),
        number("previous", "The figure then. Null if it is new."),
        number("current", "The figure now. Null if it is gone."),
        number("change", "Now less then.", "revisions.previous revisions.current"),
    ),
)


PUBLISHED = (SOURCES, COVERAGE, NOTICES, REVISIONS, LINEAGE, ABOUT)
