"""Which severity model is in use."""

from collections.abc import Iterator

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import no_loans
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.losses.notices import severity_basis
from mortgage_risk.measures.losses.severity import Severity as Model
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

SALES_NEEDED = NoticeKind(
    "sales_needed",
    Severity.NOTE,
    "A severity model of your own needs {needed:,} sales with their losses, from Fannie Mae's or "
    "Freddie Mac's monthly files.",
)
TERMS_KEPT = NoticeKind(
    "severity_terms_kept",
    Severity.NOTE,
    "Too few of your loans show {terms:and}, which {terms:stays|stay} as shipped.",
    item_words={"terms": "`{}`".format},
)


def severity_model(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
        return
    rows, settings = data.read(SEVERITY_MODEL), data.settings(LifeSettings)
    yield severity_basis(Model.of(rows))
    kept = rows.filter(rows["basis"] != "fitted")["term"].to_list()
    if len(kept) == rows.height and settings.model != "shipped":
        yield SALES_NEEDED(needed=settings.min_events)
    elif 0 < len(kept) < rows.height:
        yield TERMS_KEPT(terms=kept)


READS = (SEVERITY_MODEL,)
MEASURES = {"severity_model": severity_model}
