"""The report's findings, in plain sentences. Each gives its numbers, and `ranking` orders them."""

from collections.abc import Sequence
from dataclasses import replace

from mortgage_risk.report.caveats import behind, in_brief
from mortgage_risk.report.findings import applications, groups, loans, losses
from mortgage_risk.report.findings.figures import Figures
from mortgage_risk.report.findings.ranking import Finding, ranked
from mortgage_risk.report.headlines import Headline
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.assumptions import Assumption
from mortgage_risk.store.rows import Read

# Their order only settles ties.
_FINDERS = (
    *(loans.availability, loans.stressed, loans.shock, loans.channels),
    *(loans.worst_vintage, loans.pandemic_vintages, loans.early_defaults),
    *(groups.first_time_buyers, groups.places, groups.lenders, losses.losses),
    *(applications.access, applications.denials, applications.denials_by_race),
    *(applications.denials_by_purpose, applications.denial_reasons),
)


def findings(
    read: Read,
    headlines: Sequence[Headline],
    slices: Slices,
    assumptions: Sequence[Assumption] = (),
) -> list[Finding]:
    leads = {one.row["measure"]: one for one in reversed(headlines) if not one.row["withheld"]}
    figures = Figures(read, leads, slices)
    assumptions = [one for one in assumptions if not one.is_minor]

    def named(figure: str) -> str:
        lead = next((one for one in leads.values() if one.measure.figure == figure), None)
        return in_brief(
            behind(lead, assumptions)
            if lead
            else (one for one in assumptions if one.bears_on(figure))
        )

    return ranked(
        replace(one, assumptions=named(one.figure)) for find in _FINDERS for one in find(figures)
    )
