"""A lending rule, and the conditions in SQL under which a loan breaks each of its limits."""

from dataclasses import dataclass

from pydantic import Field

from mortgage_risk.config.toml_models import Model
from mortgage_risk.measures.hcai.lookup_cells import RISKY_FEATURES
from mortgage_risk.measures.hcai.settings import HcaiSettings


class CreditBox(Model):
    """A loan at a limit is inside the box. So is one whose value is unknown."""

    max_dti: float | None = Field(default=None, ge=1)
    max_cltv: float | None = Field(default=None, ge=2)
    min_credit_score: float | None = Field(default=None, ge=300, le=850)
    no_risky_products: bool = False
    full_documentation: bool = False


@dataclass(frozen=True)
class Scale:
    """A number that a box can limit."""

    column: str
    words: str
    riskier: int  # 1 if a higher value is, and else -1
    band: float  # the width of "just inside" a limit


SCALES = {
    "min_credit_score": Scale("_credit_score", "credit score", -1, band=40),
    "max_cltv": Scale("cltv", "CLTV", 1, band=5),
    "max_dti": Scale("_dti", "DTI", 1, band=5),
}
# A copy of a loan has each of these, with its imputed value if need be, as `_dti` and so on.
COMPLETED = (
    *("credit_score", "dti", "documentation"),
    *("interest_only", "negative_amortization", "balloon"),
)


@dataclass(frozen=True)
class Limit:
    """One key of a box. A ban on a kind of loan has no `value`."""

    key: str
    value: float | None
    breaks: str  # in SQL, and never null

    def __str__(self) -> str:
        return self.key if self.value is None else f"{self.key} = {self.value:g}"

    @property
    def scale(self) -> Scale | None:
        return SCALES.get(self.key)


def limits_of(box: CreditBox, settings: HcaiSettings) -> list[Limit]:
    features = (f"_{name}" if name in COMPLETED else name for name in RISKY_FEATURES)
    resets_early = f"coalesce(fixed_period_months < {settings.min_fixed_months}, true)"
    bans = {
        "no_risky_products": " OR ".join(
            [f"(rate_type = 'adjustable' AND {resets_early})", *features]
        ),
        "full_documentation": "_documentation = 'low'",
    }
    values = box.model_dump()
    return [
        *(
            Limit(key, values[key], beyond(scale, values[key]))
            for key, scale in SCALES.items()
            if values[key] is not None
        ),
        *(Limit(key, None, f"coalesce({sql}, false)") for key, sql in bans.items() if values[key]),
    ]


def beyond(scale: Scale, value: float) -> str:
    """In SQL, whether a loan is known to be on the riskier side of a value."""
    return f"coalesce({scale.column} {'>' if scale.riskier > 0 else '<'} {value!r}, false)"


def breaks_any(limits: list[Limit]) -> str:
    return f"({' OR '.join(limit.breaks for limit in limits) or 'false'})"
