"""The tape's flags in which a yes turns one value of another field into a more exact one."""

from typing import NamedTuple

from mortgage_risk.vocabulary.codes import CONVENTIONAL


class Refinement(NamedTuple):
    field: str
    general: str
    exact: str


REFINEMENTS = {
    "cash_out_refinance": Refinement("purpose", general="refinance", exact="cash_out"),
    "sold_to_enterprise": Refinement("segment", general=CONVENTIONAL, exact="enterprise"),
}
