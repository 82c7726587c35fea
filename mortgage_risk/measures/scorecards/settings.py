"""The settings of the scorecards."""

from typing import Annotated, Any

from pydantic import Field

from mortgage_risk.config.sections import OURS, Rising, Section, setting

_COURCHANE = "Courchane et al. (2015)"
_THREE: dict[str, Any] = {"min_length": 3, "max_length": 3}


class ScorecardSettings(Section):
    heading = "scorecards"

    cutpoints: Rising = setting([5, 10, 15, 20], "Risk accepted, in percent.", _COURCHANE)
    prime_cutpoint: float = setting(5, "The select one for prime loans.", _COURCHANE, gt=0, lt=100)
    subprime_cutpoint: float = setting(15, "For subprime loans.", _COURCHANE, gt=0, lt=100)
    government_cutpoint: float = setting(10, "For government loans.", _COURCHANE, gt=0, lt=100)
    blends: list[Annotated[int, Field(gt=0, lt=100)]] = setting(
        [50], "For each blended scorecard, the stress one's weight in percent.", OURS
    )
    cycle_price_growth: float = setting(
        0.02, "Yearly growth of house prices through the cycle.", _COURCHANE, gt=-1, lt=1
    )
    cycle_unemployment: float = setting(6, "Its unemployment, in percent.", _COURCHANE, ge=0)
    stress_prices: list[Annotated[float, Field(gt=-1, lt=1)]] = setting(
        [-0.124, -0.242, -0.247],
        "Change in prices after 1, 2 and 3 years of stress.",
        _COURCHANE,
        **_THREE,
    )
    stress_unemployment: list[Annotated[float, Field(ge=0)]] = setting(
        [9, 10, 8],
        "Unemployment then, without the scenario file of 2014.",
        "Our assumption",
        **_THREE,
    )
    stress_rate_changes: list[float] = setting(
        [0, 0, 0], "Points of change in mortgage rates, likewise.", "Our assumption", **_THREE
    )
    target_tract_income: float = setting(
        80,
        "Target borrowers' tracts are under this percent of the area's income.",
        _COURCHANE,
        gt=0,
    )
    target_score: int = setting(720, "Their highest score.", _COURCHANE)
    target_ltv: float = setting(90, "Their lowest LTV.", _COURCHANE, ge=0)
    min_defaults: int = setting(200, "Defaults that a market's model needs.", OURS, ge=1)
    min_vintages: int = setting(3, "Origination years that it needs.", OURS, ge=1)
    max_loans: int = setting(
        300_000, "Most loans of a market to fit on, and to hold out.", OURS, ge=1000
    )
