"""The report's findings, in plain sentences. Each rests on complete figures of one scope."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from mortgage_risk.report.caveats import behind, in_brief
from mortgage_risk.report.findings import applications, groups, loans
from mortgage_risk.report.findings.figures import Figures, Finding
from mortgage_risk.report.headlines import Headline
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.assumptions import Assumption
from mortgage_risk.store.rows import Read

_MOST = 5
# By importance, each with the measure that it is about.
_FINDERS = {
    **dict.fromkeys((loans.availability, loans.against_history), "hcai"),
    loans.stressed: "stressed_default",
    loans.channels: "hcai",
    applications.access: "access_matched",
    **dict.fromkeys((applications.denials, applications.denials_by_race), "denials"),
    groups.first_time_buyers: "hcai",
    groups.places: "local_risk",
    groups.lenders: "stressed_default",
    loans.vintages: "vintage_defaults",
    **dict.fromkeys((applications.denial_reasons, applications.denials_by_purpose), "denials"),
}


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

    found = (
        replace(one, assumptions=named(figure))
        for find, figure in _FINDERS.items()
        for one in find(figures)
    )
    return list(islice(found, _MOST))
