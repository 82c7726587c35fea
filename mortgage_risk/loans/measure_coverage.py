"""Makes the tables `coverage` and `notices` from the notices that each `coverage.py` yields."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import polars as pl

from mortgage_risk.config.changed_settings import changes, setting_notices
from mortgage_risk.config.sections import Section
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import COUNTED_COLUMNS, EXCLUSIONS, LOAN_COUNTS
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS
from mortgage_risk.store.provenance import COVERAGE, FILE_NOTICES, NOTICES, SIMULATED_LABEL, SOURCES
from mortgage_risk.store.rows import Read, Rows
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity, notice_rows

S = TypeVar("S", bound=Section)

# Every `coverage.py` may read these without naming them.
SHARED_READS = (LOAN_COUNTS, SOURCES, FILE_NOTICES, EXCLUSIONS, COHORTS, MARKET_WEIGHTS)

MEASURES_SKIPPED = NoticeKind(
    "setting_of_skipped_measure",
    Severity.WARNING,
    "The run has no figure for it to act on, since it skipped {measures:and}.",
)


@dataclass(frozen=True)
class LoadedData:
    """The tables and settings that a measure's notices are found from."""

    read: Read
    sections: Sequence[Section]
    loans: pl.DataFrame  # counts of loans, and of their filled columns, by source and quarter
    weights: pl.DataFrame  # those of the published quarters

    def settings(self, section: type[S]) -> S:
        return next(values for values in self.sections if isinstance(values, section))

    def count(self, column: str = "loans") -> int:
        """The number of published loans, or of those that have a value in a column."""
        return int(self.loans[column].sum())

    def lacking(self, *kinds: Kind) -> list[Kind]:
        """Those of some kinds of file that are not loaded."""
        return [kind for kind in kinds if kind not in self.read(SOURCES)["kind"]]


class Unmet(NamedTuple):
    """Why the data cannot honor some settings, or whole sections, named with spaces between."""

    settings: str
    cause: Notice


def coverage_and_notices(
    measures: Mapping[str, Callable[[LoadedData], Iterable[Notice]]],
    from_papers: Sequence[str],
    unmet: Callable[[LoadedData], Iterable[Unmet]],
    read: Read,
    sections: list[Section],
    quarters: list[str],
) -> Iterator[Rows]:
    """The measures named in `from_papers` rest on no loaded file, so they are never simulated."""
    weights = read(MARKET_WEIGHTS).filter(pl.col("quarter").is_in(quarters))
    data = LoadedData(read, sections, loans=read(LOAN_COUNTS), weights=weights)
    is_simulated = read(SOURCES)["simulated"].any()
    coverage, of_measures = [], []
    for measure, find_notices in measures.items():
        notices = list(find_notices(data))
        label = [SIMULATED_LABEL] if is_simulated and measure not in from_papers else []
        note = " ".join([*label, *(notice.text for notice in notices)])
        coverage.append((measure, _status(notices), note))
        figures = pl.concat_list(pl.lit(measure), "figures").list.unique(maintain_order=True)
        paths = pl.Series("path", [dict(one.values).get("path") for one in notices], pl.String)
        of_measures.append(
            notice_rows(notices).with_columns(paths, measure=pl.lit(measure), figures=figures)
        )
    yield Rows(COVERAGE, pl.DataFrame(coverage, schema=COVERAGE.schema, orient="row"))
    of_settings = setting_notices(sections, _causes(data, unmet, coverage))
    of_files = read(FILE_NOTICES).sort(FILE_NOTICES.key)
    rows = pl.concat([*of_measures, of_settings, of_files], how="diagonal")
    yield Rows(NOTICES, rows.with_columns(position=pl.int_range(1, pl.len() + 1)))


def _causes(
    data: LoadedData,
    unmet: Callable[[LoadedData], Iterable[Unmet]],
    coverage: Iterable[tuple[str, str, str]],
) -> dict[str, Notice]:
    """Why the data cannot honor a changed setting, for each one that they cannot."""
    changed = list(changes(data.sections))
    skipped = {measure for measure, status, _ in coverage if status == "skipped"}
    known = list(unmet(data)) if changed else []
    causes = {}
    for change in changed:
        names = {change.setting, change.setting.split(".")[0]}
        found = [one.cause for one in known if names.intersection(one.settings.split())]
        if skipped.issuperset(change.figures):
            found.append(MEASURES_SKIPPED(measures=change.figures))
        if found:
            causes[change.setting] = found[0]
    return causes


def count_loans(loans: pl.LazyFrame) -> Iterator[Rows]:
    counts = loans.group_by(*LOAN_COUNTS.key[1:], quarter="origination_quarter").agg(
        pl.len().alias("loans"),
        pl.col(COUNTED_COLUMNS).count(),
        by_metro=(pl.col("shock_area_type") == "cbsa").sum(),
    )
    yield Rows(LOAN_COUNTS, counts.collect())


def _status(notices: Iterable[Notice]) -> str:
    severities = {notice.severity for notice in notices}
    if Severity.SKIPPED in severities:
        return "skipped"
    return "partial" if severities & {Severity.GAP, Severity.WARNING} else "computed"
