"""Whether the loaded loans are like the nation's."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.measures.validation.tables import NMDB_CHECKS
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_FAR_POINTS = 10  # a gap in a mean or a share that chance and differing definitions do not explain

NMDB_NEEDED = NoticeKind(
    "nmdb_needed",
    Severity.SKIPPED,
    "To check DTIs and CLTVs against the nation's, add loans from a national source and the "
    "statistics that `mortgage-risk fetch nmdb` gets.",
)
CHECKED = NoticeKind(
    "checked_against_nmdb",
    Severity.NOTE,
    "DTIs and CLTVs of {years:spans} are set beside the National Mortgage Database's, in "
    "`validation`.",
)
UNLIKE_NATION = NoticeKind(
    "unlike_the_nation",
    Severity.GAP,
    "{far:,} of {figures:,} figures are over {points} points from the National Mortgage "
    "Database's, so the loans are unlike the nation's. The furthest is of {channel} {lending} "
    "loans in {year} ({sample}): {figure}, {ours:.0%} for the nation's {published:.0%}.",
)


def nmdb_checks(data: LoadedData) -> Iterator[Notice]:
    checks = data.read(NMDB_CHECKS)
    if checks.is_empty():
        yield NMDB_NEEDED()
        return
    yield CHECKED(years=set(checks["year"]))
    gap = (pl.col("ours") - pl.col("published")).abs()
    if (far := checks.filter(gap > _FAR_POINTS / 100).sort(gap, *NMDB_CHECKS.key)).height:
        described = far.select(
            "channel", "lending", "year", "sample", "figure", "ours", "published"
        )
        furthest = described.row(-1, named=True)
        yield UNLIKE_NATION(far=far.height, figures=checks.height, points=_FAR_POINTS, **furthest)


READS = (NMDB_CHECKS,)
MEASURES = {"nmdb_checks": nmdb_checks}
