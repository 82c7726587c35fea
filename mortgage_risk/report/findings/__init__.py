"""The report's findings, in plain sentences. Each rests on complete figures of one scope."""

from collections.abc import Sequence
from itertools import islice

from mortgage_risk.report.findings import applications, loans
from mortgage_risk.report.findings.figures import Figures, Finding
from mortgage_risk.report.headlines import Headline
from mortgage_risk.store.rows import Read

_MOST = 5
_BY_IMPORTANCE = (
    *(loans.availability, loans.against_history, loans.stressed, loans.channels),
    *(applications.access, applications.denials, applications.denials_by_race),
    *(loans.vintages, loans.places),
    *(applications.denial_reasons, applications.denials_by_purpose),
)


def findings(read: Read, headlines: Sequence[Headline]) -> list[Finding]:
    leads = {one.row["measure"]: one for one in reversed(headlines) if not one.row["withheld"]}
    figures = Figures(read, leads)
    return list(islice((one for find in _BY_IMPORTANCE for one in find(figures)), _MOST))
